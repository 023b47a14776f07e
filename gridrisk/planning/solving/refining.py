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
from gridrisk.grid.convex.linear import linear_problem
from gridrisk.grid.convex.model import GridModel, build_model
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import AddRisk, Physics, Risk, no_risk
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.solving.bounds import adopt_ac_solutions, convex_bounds
from gridrisk.planning.solving.guard import Guard, single_outages
from gridrisk.planning.solving.linearisations import Linearisations
from gridrisk.planning.solving.period import Period
from gridrisk.planning.solving.planner import Fit, Previous, Stop
from gridrisk.planning.solving.recipe import NOTHING_OUT, Pull, Recipe
from gridrisk.planning.solving.refined import RefinedDispatch
from gridrisk.planning.solving.rounds import Optimise, Rounds
from gridrisk.planning.solving.searching import Searcher
from gridrisk.planning.solving.worst_case import Adversary, Examined
from gridrisk.planning.workload import Workload
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.methods import require_workable
from gridrisk.twostage.problem import Problem

logger = logging.getLogger(__name__)

FIRM_PULL = 0.1
"""Of the penalty: more than any unit costs, and less than shedding load."""
HEADROOM_PULL = FIRM_PULL / 2
"""On headroom that is lost: enough to choose which units move, and too little to move more."""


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
        return self._fresh(self.economic_base.p, self.economic_base)

    def held(self, p: Floats) -> RefinedDispatch:
        return self._fresh(p, None)

    def resumed(self, previous: Previous, deadline: Deadline) -> RefinedDispatch:
        """The units that take up a change leave the headroom alone, or they would block a droop."""
        earlier, units = previous.dispatch, self.snapshot.units
        firmly = Pull(previous.p, np.where(previous.known, FIRM_PULL * self.unit, 0.0))
        within = previous.known & (previous.p == previous.p.clip(*units.limits_pu))
        kept = units.headroom(previous.p, within).ravel() * self.snapshot.response.can_block

        def distance(builder: Builder, p: Affine, headroom: Affine) -> Risk:
            lost = builder.nonnegative_variables(len(kept))
            builder.nonnegative(headroom + lost - kept)
            return Risk(firmly.add(builder, p) + HEADROOM_PULL * self.unit * lost.dot())

        models, feared = Linearisations(self.snapshot), previous.feared
        if isinstance(earlier, RefinedDispatch):
            models = earlier.linearisations.carried_to(self.snapshot, earlier.analysis.points)
            feared = earlier.feared[: self.workload.carried_rivals]
        models.harmed.update(previous.binding)
        near = earlier.base if earlier else self.economic_base
        base = replace(self.physics.plan(distance, near, deadline)[0], prices=None)
        analysis = Analysis(self.physics, self._sensitivities, base.p, base, models.points)
        return RefinedDispatch(analysis, models, self.workload, self.seed, feared, is_warm=True)

    def solve(
        self,
        ball: Ambiguity,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
        start: RefinedDispatch | None = None,
    ) -> Fit[RefinedDispatch]:
        starts = [start or self.economic()]
        (fit,) = refine([self], [ball], [recipe], starts, self.optimise, deadline, progress)
        return fit

    def sketches(
        self, ball: Ambiguity, recipe: Recipe, near: RefinedDispatch, deadline: Deadline
    ) -> list[RefinedDispatch]:
        """One OPF, against what ``near`` fears or else what Z⁰ finds there."""
        period = self.period(ball, replace(recipe, method="z0"), near, deadline)
        if not near.feared:
            period.examine(near.analysis, in_full=False)
        rounds = Rounds([period], self.optimise, self.workload, deadline)
        (analysis,), _ = rounds.step([near.analysis], self.workload.sketched_screen_rounds)
        return [replace(near, analysis=analysis, linearisations=period.linearisations, relaxed=())]

    def period(
        self, ball: Ambiguity, recipe: Recipe, start: RefinedDispatch, deadline: Deadline
    ) -> Period:
        ball, guard = self._capped(ball), start.guard if recipe.is_secure else None
        searcher = self._searcher(ball, recipe) if ball.radius > 0 else None
        adversary = Adversary(ball, searcher, start.analysis, start.feared, self.workload, deadline)
        return Period(adversary, start.linearisations.copy(), deadline, guard, recipe.pull)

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
            if self.physics.name == "ac" and response.name == "droop":
                adopt_ac_solutions(searcher, z, self._least_risky(dispatch, ball))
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
    def economic_base(self) -> BaseCase:
        """In a span, this is set to the period's part of the economic schedule."""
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

    def _least_risky(
        self, dispatch: RefinedDispatch, ball: Ambiguity
    ) -> dict[State, OperatingPoint]:
        """The solved states of the centre, but for those whose cuts the lower bound needs."""
        points, pairs = (
            dispatch.analysis.points,
            zip(ball.centre.states, ball.centre.weights, strict=True),
        )
        risks = {
            state: weight * points[state].penalty
            for state, weight in pairs
            if state and state in points
        }
        return {s: points[s] for s in sorted(risks, key=lambda s: -risks[s])[self.workload.cuts :]}

    def _searcher(self, ball: Ambiguity, recipe: Recipe) -> Searcher:
        return Searcher(self.snapshot, *self._searched, ball, recipe, self.jobs)

    def _capped(self, ball: Ambiguity) -> Ambiguity:
        """A radius beyond the number of elements adds nothing, and would swamp the solver."""
        count = int(np.sum(self.can_fail))
        return replace(ball, radius=count) if count < ball.radius < math.inf else ball

    def optimise(
        self, risks: Sequence[AddRisk], near: Sequence[BaseCase | None], deadline: Deadline
    ) -> list[tuple[BaseCase, float]]:
        return [self.physics.plan(risks[0], near[0], deadline)]

    def _fresh(self, p: Floats, base: BaseCase | None) -> RefinedDispatch:
        analysis = Analysis(self.physics, self._sensitivities, p, base, {})
        return RefinedDispatch(analysis, Linearisations(self.snapshot), self.workload, self.seed)


def refine(
    planners: Sequence[RefiningPlanner],
    balls: Sequence[Ambiguity],
    recipes: Sequence[Recipe],
    starts: Sequence[RefinedDispatch],
    optimise: Optimise,
    deadline: Deadline,
    progress: Progress,
    jobs: int = 1,
) -> list[Fit[RefinedDispatch]]:
    """Fit the periods that ``optimise`` ties together. ``starts`` are warm, or else economic.

    Their recipes differ only in their pulls.
    """
    workload, recipe, count = planners[0].workload, recipes[0], len(planners)

    def fitted(
        balls: Sequence[Ambiguity],
        recipes: Sequence[Recipe],
        starts: Sequence[RefinedDispatch],
        by: Deadline,
    ) -> list[Fit[RefinedDispatch]]:
        each = list(zip(balls, recipes, starts, strict=True))
        periods = [
            planner.period(*given, by) for planner, given in zip(planners, each, strict=True)
        ]
        rounds = Rounds(periods, optimise, workload, by, progress, jobs)
        best, stopped, failure = rounds.run([s.analysis for s in starts], starts[0].is_warm)
        return [
            _fit(period, *given, found, stopped, failure)
            for period, given, found in zip(periods, each, best, strict=True)
        ]

    if all(map(_is_riskless, balls)) and not (recipe.is_secure or starts[0].is_warm or recipe.pull):
        logger.info("Nothing can fail, so this is the economic dispatch.")
        return [
            Fit(
                recipe=recipe,
                ball=ball,
                decision=start,
                objective=start.cost,
                centre_cost=start.cost,
            )
            for ball, start in zip(balls, starts, strict=True)
        ]
    if not recipe.is_secure or starts[0].guard:
        return fitted(balls, recipes, starts, deadline)
    progress("Securing the listed contingencies")
    starts = [
        replace(start, guard=Guard.of(_listed(planner, recipe), start.analysis, workload, deadline))
        for planner, start in zip(planners, starts, strict=True)
    ]
    least = fitted(
        [NOTHING_OUT] * count, [Recipe(method="scopf")] * count, starts, deadline.share(0.6)
    )
    progress(f"Fitting {recipe.label} within that")
    starts = [_levelled(*each, deadline) for each in zip(least, starts, strict=True)]
    fits = fitted(balls, recipes, starts, deadline)
    if least[0].cause:
        return [replace(fit, stopped=least[0].stopped, failure=least[0].failure) for fit in fits]
    return fits


def _is_riskless(ball: Ambiguity) -> bool:
    return ball.centre.states == ((),) and 0 in (ball.radius, ball.support.budget)


def _listed(planner: RefiningPlanner, recipe: Recipe) -> list[State]:
    listed = single_outages(planner.snapshot) if recipe.listed is None else recipe.listed
    return [planner.snapshot.elements.state(state) for state in listed]


def _levelled(
    least: Fit[RefinedDispatch], start: RefinedDispatch, deadline: Deadline
) -> RefinedDispatch:
    """The dispatch of least summed penalty, as a start whose guard has its levels."""
    dispatch = least.decision
    assert start.guard
    dispatch.analysis.base = replace(dispatch.base, prices=None)  # Those were of another objective.
    guard = start.guard.levelled_at(dispatch.analysis, deadline)
    return replace(dispatch, guard=guard, feared=start.feared, is_warm=True)


def _fit(
    period: Period,
    ball: Ambiguity,
    recipe: Recipe,
    start: RefinedDispatch,
    best: Examined,
    stopped: Stop,
    failure: str | None,
) -> Fit[RefinedDispatch]:
    adversary = period.adversary
    try:
        moves = adversary.moves(best)
    except SolverError as error:
        moves, stopped, failure = (), "failure", str(error)
    dispatch = replace(
        start,
        analysis=best.analysis,
        linearisations=period.linearisations,
        feared=adversary.worst_first(best),
        relaxed=best.relaxed,
        is_warm=False,
    )
    return Fit(
        recipe=recipe,
        ball=ball,
        decision=dispatch,
        objective=best.cost,
        moves=moves,
        stopped=stopped,
        failure=failure,
        search=adversary.record(),
        centre_cost=adversary.centre_cost(best),
    )
