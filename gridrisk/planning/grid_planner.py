"""A planner of dispatches, and the one for the paper's convex model."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.convex.model import GridModel
from gridrisk.grid.convex.physics import ConvexPhysics
from gridrisk.grid.convex.voltages import checked_voltages
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import Question
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.planning.fitting import Fit, Progress, require_fittable, silent
from gridrisk.planning.planner import Planner, SolverPlanner
from gridrisk.planning.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.solution import Solution


@dataclass(frozen=True)
class Certificate:
    """Bounds of the convex model. The upper one holds at the set-points that are returned."""

    objective: float
    upper: float | None
    lower: float | None
    note: str | None = None
    """Why a bound is missing."""


class GridPlanner(Planner):
    snapshot: Snapshot
    warnings: tuple[str, ...] = ()
    """What a user should know of its fits so far."""

    @abstractmethod
    def anew(self) -> "GridPlanner": ...

    @abstractmethod
    def require_fittable(self, log: OutageLog | None, recipe: Recipe) -> None:
        """Refuse now what a fit would refuse only later."""

    @abstractmethod
    def economic(self) -> Floats:
        """The decision that ignores outages."""

    @abstractmethod
    def held(self, p: Floats) -> Floats:
        """The decision of given set-points, for `losses` alone."""

    @abstractmethod
    def plan(self, decision: Floats, solution: Solution | None = None) -> BaseCase:
        """With prices, where the ``solution`` behind the decision gives them."""

    @abstractmethod
    def checked(self, decision: Floats) -> tuple[Case, AcCheck]:
        """The case holding the decision's set-points, and its AC check."""

    @abstractmethod
    def certify(self, fitted: Fit, deadline: Deadline, progress: Progress) -> Certificate: ...

    @abstractmethod
    def sketch(self, ball: Ambiguity, near: Floats, deadline: Deadline) -> Floats:
        """Roughly the decision for a ball: enough to tell one radius from another."""

    def estimate(self, decision: Floats, law: Distribution, deadline: Deadline) -> float:
        """The expected loss, well enough for a chart."""
        return self.assess(decision, law, deadline).mean

    def outputs(self, p: Floats, states: Sequence[State]) -> list[Floats]:
        """Where the units settle in each state, from set-points ``p``."""
        first, losses = len(self.snapshot.case.buses), self.losses(self.held(p), states)
        return [np.asarray(loss.readout)[first:].real for loss in losses]


class ConvexPlanner(SolverPlanner, GridPlanner):
    def __init__(self, model: GridModel, jobs: int | None = None) -> None:
        super().__init__(model.problem, jobs, model.economic)
        self.model, self.snapshot = model, model.snapshot

    def anew(self) -> "ConvexPlanner":
        return ConvexPlanner(self.model, self.solver.recourse.jobs)

    def require_fittable(self, log: OutageLog | None, recipe: Recipe) -> None:
        require_fittable(self.model.problem, log, recipe)

    def fit(
        self,
        log: OutageLog | None,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
    ) -> Fit:
        if recipe.method == "robust" and (self.snapshot.elements.guarded != self.can_fail).any():
            narrower = SolverPlanner(self.model.guarding().problem, self.solver.recourse.jobs)
            return narrower.fit(log, recipe, deadline, progress)
        return super().fit(log, recipe, deadline, progress)

    def economic(self) -> Floats:
        return self.model.economic

    def held(self, p: Floats) -> Floats:
        return self.snapshot.units.linking(p)

    def outputs(self, p: Floats, states: Sequence[State]) -> list[Floats]:
        """The recourse keeps no solution of a state with no loss, so each is solved on its own."""
        physics = ConvexPhysics(self.model, self.solver.recourse.jobs)
        questions = [Question(state, np.empty(0, dtype=np.int64)) for state in states]
        return [each.p for each in physics.solve(p, physics.rest(p, None, NEVER), questions, NEVER)]

    def plan(self, decision: Floats, solution: Solution | None = None) -> BaseCase:
        plan = self.model.plan(decision, solution.duals if solution else None)
        penalty = self.unit * plan.intact.imbalance
        return replace(plan, cost=self.snapshot.generation_cost(plan.p, plan.intact.q) + penalty)

    def checked(self, decision: Floats) -> tuple[Case, AcCheck]:
        return checked_voltages(self.model, decision)

    def certify(self, fitted: Fit, deadline: Deadline, progress: Progress) -> Certificate:
        solution = fitted.solution
        return Certificate(solution.objective, solution.upper_bound, solution.lower_bound)

    def sketch(self, ball: Ambiguity, near: Floats, deadline: Deadline) -> Floats:
        return self.solver.sketch(ball, near, deadline)
