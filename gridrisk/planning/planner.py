"""What fits and costs decisions. Comparisons and studies work through this, whatever the model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from gridrisk.arrays import Bools, Floats, State
from gridrisk.outages.log import OutageLog
from gridrisk.planning.assessment import Assessment, Loss
from gridrisk.planning.fitting import Fit, Progress, fit, scoring_law, silent
from gridrisk.planning.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.solution import Solution


class Planner(ABC):
    """What a planner has met steers its later fits a little. A fair trial starts `anew`."""

    can_fail: Bools
    unit: float
    """Money for each unit of loss."""
    tolerance: float
    """A loss below this is the solver's rounding."""

    @abstractmethod
    def anew(self) -> "Planner":
        """A planner of the same model that has met no log."""

    @abstractmethod
    def fit(
        self,
        log: OutageLog | None,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
    ) -> Fit: ...

    @abstractmethod
    def fit_to(self, law: Distribution, deadline: Deadline = NEVER) -> Solution:
        """The decision of least expected cost under a law that is known."""

    @abstractmethod
    def cost(self, decision: Floats) -> float:
        """Of the first stage."""

    @abstractmethod
    def losses(
        self, decision: Floats, states: Sequence[State], deadline: Deadline = NEVER
    ) -> tuple[Loss, ...]: ...

    @abstractmethod
    def assess(
        self, decision: Floats, law: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        """With ``whole``, every state of the law gets a value. Otherwise a sample may serve."""


class SolverPlanner(Planner):
    """For a convex two-stage problem, which the methods solve as it stands."""

    def __init__(
        self, problem: Problem, jobs: int | None = None, near: Floats | None = None
    ) -> None:
        """``near`` is a typical decision, at which to tell which states are worth sampling."""
        self.solver, self._near = Solver(problem, jobs), near
        self.can_fail, self.unit, self.tolerance = problem.can_fail, problem.unit, problem.tolerance

    def anew(self) -> "SolverPlanner":
        return SolverPlanner(self.solver.problem, self.solver.recourse.jobs)

    def fit(
        self,
        log: OutageLog | None,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
    ) -> Fit:
        fitted = fit(self.solver, log, recipe, deadline, progress)
        if fitted.trials and fitted.unhedged:
            self._near = fitted.unhedged.decision  # The ladder's sample, whose solves are at hand.
        return fitted

    def fit_to(self, law: Distribution, deadline: Deadline = NEVER) -> Solution:
        return self.solver.fit(Ambiguity(law), deadline=deadline)

    def cost(self, decision: Floats) -> float:
        return self.solver.problem.first_stage.objective(decision)

    def losses(
        self, decision: Floats, states: Sequence[State], deadline: Deadline = NEVER
    ) -> tuple[Loss, ...]:
        z = decision[self.solver.problem.linking]
        solved = self.solver.recourse.evaluate(z, states, deadline)
        return tuple(Loss(each.value, each.readout) for each in solved)

    def assess(
        self, decision: Floats, law: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        near = decision if self._near is None else self._near
        scored = law if whole else scoring_law(self.solver, law, near, deadline)
        return Assessment.of_solved(scored, self.losses(decision, scored.states, deadline), law)
