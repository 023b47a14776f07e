"""The planner for physics that no single convex program can state: AC, or saturating units."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError, SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.ac.set_points import checked_set_points
from gridrisk.grid.case import Case
from gridrisk.grid.convex.linear import linear_problem
from gridrisk.grid.convex.model import GridModel, build_model
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import Physics, no_risk
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.solving.bounds import convex_bounds
from gridrisk.planning.solving.linearisations import Linearisations
from gridrisk.planning.solving.planner import Fit
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.solving.reduction import likely_part
from gridrisk.planning.solving.rounds import Rounds
from gridrisk.planning.solving.searching import Searcher
from gridrisk.planning.solving.worst_case import Adversary
from gridrisk.planning.workload import Workload
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.methods import require_workable
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.relaxations.fractional import Fractional

logger = logging.getLogger(__name__)


@dataclass
class SampledScore:
    first_stage_cost: float
    penalty: float
    exact: bool = True

    def risk(self) -> float:
        return self.penalty

    def refine(self, deadline: Deadline) -> None:
        """It is as good from the start as it will be."""


@dataclass(frozen=True, eq=False)
class RefinedDispatch:
    """Set-points with their solved contingencies, and all that another fit can start from."""

    analysis: Analysis
    linearisations: Linearisations
    workload: Workload
    seed: int
    feared: tuple[State, ...] = ()
    """The contingencies beyond its ball's centre that it was planned against."""
    relaxed: tuple[Fractional, ...] = ()
    """The search's answers at these set-points."""

    @property
    def base(self) -> BaseCase:
        assert self.analysis.base
        return self.analysis.base

    @property
    def cost(self) -> float:
        return self.base.cost

    def penalties(self, states: Sequence[State], deadline: Deadline = NEVER) -> tuple[Penalty, ...]:
        return self.analysis.solve(states, deadline)

    def assess(
        self, distribution: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        solves = 2 * self.workload.solves(len(self.analysis.physics.snapshot.case.buses))
        return self.analysis.assess(distribution, solves, self.seed, deadline)

    def thinned(self, distribution: Distribution, deadline: Deadline = NEVER) -> Distribution:
        return likely_part(distribution)

    def score(self, distribution: Distribution, tail: float, deadline: Deadline) -> SampledScore:
        snapshot = self.analysis.physics.snapshot
        solves = self.workload.few_solves(len(snapshot.case.buses))
        values = self.analysis.assess(distribution, solves, self.seed, deadline).values
        risk = snapshot.penalty_per_pu * tail_mean(values, distribution.weights, tail)
        return SampledScore(self.cost, risk)

    def checked(self) -> tuple[Case, AcCheck]:
        return checked_set_points(self.analysis.physics.snapshot, self.base.intact)

    def outputs(self, states: Sequence[State]) -> list[Floats]:
        self.penalties(states)
        return [self.analysis.points[state].p for state in states]


@dataclass(eq=False)
class RefiningPlanner:
    """It remembers no fit. ``model`` is the convex model behind the physics, if there is one."""

    physics: Physics
    jobs: int = 1
    seed: int = 0
    workload: Workload = field(default_factory=Workload)
    model: GridModel | None = None

    def __post_init__(self) -> None:
        self.snapshot = snapshot = self.physics.snapshot
        self.can_fail, self.unit = snapshot.elements.can_fail, snapshot.penalty_per_pu
        self.tolerance = 1e-7 * max(100, len(snapshot.case.buses))
        self._sensitivities = Sensitivities(snapshot)

    def anew(self) -> Self:
        return self

    def require_workable(self, ball: Ambiguity, recipe: Recipe) -> None:
        if recipe.method == "z1-full":
            require_workable(self._searched[0], ball, "z1-full", recipe.settings)

    def economic(self) -> RefinedDispatch:
        return self._fresh(self._economic.p, self._economic)

    def held(self, p: Floats) -> RefinedDispatch:
        return self._fresh(p, None)

    def solve(
        self,
        ball: Ambiguity,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
        start: RefinedDispatch | None = None,
    ) -> Fit[RefinedDispatch]:
        if ball.centre.states == ((),) and 0 in (ball.radius, ball.support.budget):
            logger.info("Nothing can fail, so this is the economic dispatch.")
            cost = self._economic.cost
            return Fit(
                recipe=recipe, ball=ball, decision=self.economic(), objective=cost, centre_cost=cost
            )
        start = start or self.economic()
        progress(f"Screening the contingencies for {recipe.label}")
        rounds = self._rounds(ball, recipe, start, deadline, progress)
        best, stopped, failure = rounds.run(start.analysis)
        adversary = rounds.adversary
        return Fit(
            recipe=recipe,
            ball=ball,
            decision=self._of(best.analysis, rounds, best.relaxed),
            objective=best.cost,
            moves=adversary.moves(best),
            stopped=stopped,
            failure=failure,
            search=adversary.record(),
            centre_cost=adversary.centre_cost(best),
        )

    def sketches(
        self, ball: Ambiguity, recipe: Recipe, near: RefinedDispatch, deadline: Deadline
    ) -> list[RefinedDispatch]:
        """One OPF, against what ``near`` fears or else what Z⁰ finds there."""
        rounds = self._rounds(ball, replace(recipe, method="z0"), near, deadline, silent)
        if not near.feared:
            rounds.learn(rounds.adversary.examine(near.analysis, in_full=False)[0])
        analysis, _ = rounds.step(near.analysis, self.workload.sketched_screen_rounds)
        return [self._of(analysis, rounds)]

    def bounded(
        self, fit: Fit[RefinedDispatch], deadline: Deadline, progress: Progress
    ) -> Fit[RefinedDispatch]:
        ball, dispatch, response = self._capped(fit.ball), fit.decision, self.snapshot.response
        too_dear = "a convex copy of a network this large for each state would take too long"
        if not self._affords_soc:
            return replace(fit, bounds_note=too_dear)
        try:
            searcher = self._searcher(ball, fit.recipe)
            size = searcher.problem.recourse.rows.matrix.nnz
            if len(ball.centre.states) * size > self.workload.bounding_size:
                return replace(fit, bounds_note=too_dear)
            progress("Bounding the worst case in the convex model")
            z, copies = self.snapshot.units.linking(dispatch.base.p), self.workload.copies
            risk, lower = convex_bounds(
                searcher, z, ball, fit.moves, dispatch.relaxed, copies, deadline
            )
        except OutOfTime:
            return replace(fit, bounds_note="the time limit passed")
        except (SolverError, InputError) as error:
            return replace(fit, bounds_note=f"the convex model failed: {error}")
        # The base case is a point of the convex first stage too, so its cost serves.
        upper = dispatch.cost + risk if math.isfinite(risk) else None
        if not response.is_convex:
            note = f"{response.name} is not convex, so the upper bound is that of droop"
            return replace(fit, upper_bound=upper, bounds_note=note)
        unproved = "the worst state was searched for, and not proved" if upper is None else None
        return replace(fit, upper_bound=upper, lower_bound=lower, bounds_note=unproved)

    @cached_property
    def _economic(self) -> BaseCase:
        return self.physics.plan(no_risk, None, NEVER)[0]

    @property
    def _affords_soc(self) -> bool:
        return len(self.snapshot.case.branches) <= self.workload.soc_branches

    @cached_property
    def _searched(self) -> tuple[Problem, str]:
        """The model in which to search, and its name. With no voltage law, it sees cuts best."""
        if not self._affords_soc:
            return linear_problem(self.snapshot), "linear"
        model = self.model or build_model(self.snapshot, "soc")
        return model.problem, model.network

    def _searcher(self, ball: Ambiguity, recipe: Recipe) -> Searcher:
        return Searcher(self.snapshot, *self._searched, ball, recipe, self.jobs)

    def _capped(self, ball: Ambiguity) -> Ambiguity:
        """A radius beyond the number of elements adds nothing, and would swamp the solver."""
        count = int(np.sum(self.can_fail))
        return replace(ball, radius=count) if count < ball.radius < math.inf else ball

    def _rounds(
        self,
        ball: Ambiguity,
        recipe: Recipe,
        start: RefinedDispatch,
        deadline: Deadline,
        progress: Progress,
    ) -> Rounds:
        ball, workload = self._capped(ball), self.workload
        searcher = self._searcher(ball, recipe) if ball.radius > 0 else None
        adversary = Adversary(ball, searcher, start.analysis, start.feared, workload, deadline)
        return Rounds(adversary, start.linearisations.copy(), workload, deadline, progress)

    def _fresh(self, p: Floats, base: BaseCase | None) -> RefinedDispatch:
        analysis = Analysis(self.physics, self._sensitivities, p, base, {})
        return RefinedDispatch(analysis, Linearisations(self.snapshot), self.workload, self.seed)

    def _of(
        self, analysis: Analysis, rounds: Rounds, relaxed: tuple[Fractional, ...] = ()
    ) -> RefinedDispatch:
        feared = rounds.adversary.feared()
        return RefinedDispatch(
            analysis, rounds.linearisations, self.workload, self.seed, feared, relaxed
        )
