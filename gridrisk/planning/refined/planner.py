"""Fit by the recipe's method on the convex model, its burn priced, and refine by true losses."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock
from typing import Any

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError, SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.ac.set_points import checked_set_points
from gridrisk.grid.case import Case
from gridrisk.grid.convex.model import GridModel, build_model
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import Physics, Risk, no_risk
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.options import NetworkName
from gridrisk.outages.log import OutageLog
from gridrisk.planning.assessment import Assessment, Loss
from gridrisk.planning.fitting import RADII, TIE, Fit, Progress, require_fittable, silent
from gridrisk.planning.grid_planner import Certificate, GridPlanner
from gridrisk.planning.laws import ball_of, estimated_law
from gridrisk.planning.recipe import Recipe
from gridrisk.planning.refined.bounds import convex_bounds
from gridrisk.planning.refined.costing import Costing
from gridrisk.planning.refined.refinement import Refinement
from gridrisk.planning.refined.sampling import StandIn, likely_part
from gridrisk.planning.refined.surrogate import Surrogate
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.effort import Effort
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.solution import Method, Solution

logger = logging.getLogger(__name__)

NONZEROS_PER_BRANCH = 35
"""About the size of the convex recourse, for judging it without building it."""


@dataclass(eq=False)
class Shared:
    """What does not depend on any log, made once when first needed."""

    physics: Physics
    network: NetworkName
    jobs: int
    seed: int = 0
    effort: Effort = field(default_factory=Effort)
    made: dict[str, Any] = field(default_factory=dict)
    _lock: Any = field(default_factory=RLock)

    def economic(self) -> BaseCase:
        return self._once("economic", lambda: self.physics.plan(no_risk, None, NEVER)[0])

    def sensitivities(self) -> Sensitivities:
        return self._once("sensitivities", lambda: Sensitivities(self.physics.snapshot))

    def convex(self) -> GridModel:
        return self._once("convex", lambda: build_model(self.physics.snapshot, self.network))

    def priced(self) -> GridModel:
        snapshot = self.physics.snapshot
        return self._once(
            "priced", lambda: build_model(snapshot, self.network, self.economic().intact)
        )

    def _once(self, name: str, make: Callable[[], Any]) -> Any:
        with self._lock:
            if name not in self.made:
                self.made[name] = make()
            return self.made[name]


@dataclass(frozen=True)
class Trial:
    """A rung of the ladder of radii, costed under the estimated law."""

    first_stage_cost: float
    loss: float
    exact: bool = True

    def risk(self) -> float:
        return self.loss

    def total(self) -> float:
        return self.first_stage_cost + self.loss

    def finish(self, deadline: Deadline) -> None:
        """Unlike a `Score`, it is costed in full from the start."""


class RefiningPlanner(GridPlanner):
    def __init__(self, shared: Shared) -> None:
        self.shared, self.physics, self.effort = shared, shared.physics, shared.effort
        self.snapshot = snapshot = shared.physics.snapshot
        self.can_fail, self.unit = snapshot.elements.can_fail, snapshot.penalty_per_pu
        self.tolerance = 1e-7 * max(100, len(snapshot.case.buses))
        self._size = NONZEROS_PER_BRANCH * len(snapshot.case.branches)
        self._solves = self.effort.solves(len(snapshot.case.buses))
        self._surrogate = Surrogate(snapshot)
        self._solver: Solver | None = None
        self._costings: dict[bytes, Costing] = {}

    def anew(self) -> "RefiningPlanner":
        return RefiningPlanner(self.shared)

    def require_fittable(self, log: OutageLog | None, recipe: Recipe) -> None:
        if recipe.method == "z1-full":
            require_fittable(self.shared.convex().problem, log, recipe)
        elif recipe.method != "robust":
            ball_of(self.can_fail, log, recipe)

    def fit(
        self,
        log: OutageLog | None,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
    ) -> Fit:
        if recipe.method == "robust":
            progress(f"Fitting {recipe.label}")
            return Fit(
                recipe, self._fit(Ambiguity.robust(recipe.k), recipe, deadline, progress), None
            )
        (ball, radius), trials = ball_of(self.can_fail, log, recipe), dict[float, Any]()
        if radius is None:
            progress("Choosing the radius")
            law = estimated_law(self.can_fail, log, recipe)
            trials = self._ladder(ball, law, deadline.share(0.6))
            least = min(trial.total() for trial in trials.values())
            tied = [r for r, trial in trials.items() if trial.total() <= least + TIE * abs(least)]
            radius = min(tied, key=lambda r: r or math.inf)  # A hedge that is free beats none.
        progress(f"Fitting {recipe.label}" + (f" at radius {radius:.3g}" if radius else ""))
        solution = self._fit(replace(ball, radius=radius), recipe, deadline, progress)
        return Fit(recipe, solution, radius, trials, None if radius else solution)

    def fit_to(self, law: Distribution, deadline: Deadline = NEVER) -> Solution:
        return self._fit(Ambiguity(law), Recipe(method="saa"), deadline, silent)

    def sketch(self, ball: Ambiguity, near: Floats, deadline: Deadline) -> Floats:
        start = self._costings[near.tobytes()]
        refinement = self._refinement(ball, start, (), deadline)
        return self._kept(refinement.step(start, self.effort.sketched_screen_rounds)[0])

    def economic(self) -> Floats:
        return self._kept(self._costing(self.shared.economic()))

    def held(self, p: Floats) -> Floats:
        return self._kept(Costing(self.physics, self.shared.sensitivities(), p, None, {}))

    def plan(self, decision: Floats, solution: Solution | None = None) -> BaseCase:
        plan = self._costings[decision.tobytes()].plan
        assert plan
        return plan if solution else replace(plan, prices=None)

    def cost(self, decision: Floats) -> float:
        return self.plan(decision).cost

    def checked(self, decision: Floats) -> tuple[Case, AcCheck]:
        return checked_set_points(self.snapshot, self.plan(decision).intact)

    def losses(
        self, decision: Floats, states: Sequence[State], deadline: Deadline = NEVER
    ) -> tuple[Loss, ...]:
        return self._costings[decision.tobytes()].solve(states, deadline)

    def assess(
        self, decision: Floats, law: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        return self._costings[decision.tobytes()].assess(
            law, 2 * self._solves, self.shared.seed, deadline
        )

    def estimate(self, decision: Floats, law: Distribution, deadline: Deadline) -> float:
        return self._roughly(decision, law, deadline).mean

    def certify(self, fitted: Fit, deadline: Deadline, progress: Progress) -> Certificate:
        found, response = fitted.solution, self.snapshot.response
        states = len(found.ambiguity.centre.states)
        if self._size > self.effort.convex_size or states * self._size > self.effort.bounding_pass:
            note = "a convex copy of a network this large for each state would take too long"
            return Certificate(found.attained, None, None, note)
        try:
            p, method = self.plan(found.decision).p, _method(fitted.recipe)
            progress("Bounding the worst case in the convex model")
            model = self.shared.convex()
            model = model.guarding() if fitted.recipe.method == "robust" else model
            upper, lower = convex_bounds(model, p, found, method, self.shared.jobs, deadline)
        except OutOfTime:
            return Certificate(found.attained, None, None, "the time limit passed")
        except (SolverError, InputError) as error:
            return Certificate(found.attained, None, None, f"the convex model failed: {error}")
        if not response.is_convex:
            note = f"{response.name} is not convex, so the upper bound is that of droop"
            return Certificate(found.attained, upper, None, note)
        unproved = "the worst state was searched for, and not proved" if upper is None else None
        return Certificate(found.attained, upper, lower, unproved)

    def _fit(
        self, ball: Ambiguity, recipe: Recipe, deadline: Deadline, progress: Progress
    ) -> Solution:
        economic = self._costings[self.economic().tobytes()]
        if ball.centre.states == ((),) and 0 in (ball.radius, ball.support.budget):
            logger.info("Nothing can fail, so this is the economic dispatch.")
            cost = self.shared.economic().cost
            return Solution(
                ambiguity=ball,
                decision=self.economic(),
                first_stage_cost=cost,
                attained=cost,
                upper_bound=None,
                lower_bound=-math.inf,
                alpha=0.0,
                moves=(),
            )
        convex = self._convex_fit(ball, recipe, economic, deadline.share(0.3))
        start, seeds = economic, [move.state for move in convex.moves] if convex else []
        if convex:
            start = self._costing(
                self._nearest(self.snapshot.units.outputs_pu(convex.decision), deadline)
            )
        # A decision that saw only a sample of the states is not worth verifying as it stands.
        saw_all = convex is not None and convex.ambiguity.centre is ball.centre
        progress(f"Screening the outages for {recipe.label}")
        refinement = self._refinement(ball, start, seeds, deadline)
        solution, costing = refinement.run(saw_all, progress)
        if refinement.failure:
            self.warnings += (
                f"{recipe.label} is the best dispatch verified before a solve failed, and a better "
                f"one may exist. {refinement.failure}",
            )
        if convex is None and recipe.method not in ("saa", "robust") and ball.radius > 0:
            self.warnings += (
                f"{recipe.label}'s convex fit was too large or did not finish, so the screen alone "
                "searched for the worst outages.",
            )
        self._costings[solution.decision.tobytes()] = costing
        return replace(solution, lifts=convex.lifts if convex else 0)

    def _convex_fit(
        self, ball: Ambiguity, recipe: Recipe, near: Costing, deadline: Deadline
    ) -> Solution | None:
        """The method's own decision, on a sample of the states if all would be too dear."""
        if self._size > self.effort.large:
            logger.info(
                "The network is too large to copy, so refinement starts from economic dispatch."
            )
            return None
        settings = replace(
            recipe.settings, gap=self.effort.rough_gap, lift_budget=self.effort.lift_share
        )
        if not self.effort.fits_whole(len(ball.centre.states), self._size):
            screened = partial(near.screen.losses, deadline=deadline)
            centre = StandIn(ball.centre).sampled(screened, self.effort.coarse_states).law
            logger.info("The convex fit takes %d states to stand for the law.", len(centre.states))
            ball, settings = replace(ball, centre=centre), replace(settings, niter=2)
        try:
            if recipe.method == "robust":
                solver = Solver(self.shared.priced().guarding().problem, self.shared.jobs)
                return solver.fit(ball, "search", settings, deadline)
            self._solver = self._solver or Solver(self.shared.priced().problem, self.shared.jobs)
            return self._solver.fit(ball, _method(recipe), settings, deadline)
        except SolverError as error:
            logger.info("The convex fit gave no start, so economic dispatch serves. %s", error)
            return None

    def _nearest(self, target: Floats, deadline: Deadline) -> BaseCase:
        """The plan closest to these set-points that the true physics allows."""

        def distance(builder: Builder, p: Affine, headroom: Affine) -> Risk:
            above, below = (builder.nonnegative_variables(len(target)) for _ in range(2))
            builder.zero(p - target - above + below)
            return Risk(self.unit / 4 * (above + below).dot())

        return replace(
            self.physics.plan(distance, self.shared.economic(), deadline)[0], prices=None
        )

    def _ladder(self, ball: Ambiguity, law: Distribution, deadline: Deadline) -> dict[float, Any]:
        """Quick decisions at growing radii, until two in a row do worse than the best."""
        trials: dict[float, Trial] = {}
        outage = sum(w for s, w in zip(law.states, law.weights, strict=True) if s)
        decision, misses = self.economic(), 0
        try:
            for radius in 0.0, *(float(f"{share * outage:.2g}") for share in RADII):
                decision = self.sketch(replace(ball, radius=radius), decision, deadline)
                found = self._roughly(decision, law, deadline)
                self._surrogate.learn(self._costings[decision.tobytes()])
                risk = self.unit * tail_mean(found.values, found.law.weights, ball.tail)
                trials[radius] = Trial(self.cost(decision), risk)
                best = min(map(Trial.total, trials.values()))
                misses = (
                    misses + 1 if trials[radius].total() > best * (1 + self.effort.as_good) else 0
                )
                if misses >= 2 and len(trials) > self.effort.radii_always_tried:
                    logger.info("Ranking stopped at radius %.3g: two in a row did worse.", radius)
                    break
        except OutOfTime:
            if not trials:
                raise
        return trials

    def _roughly(self, decision: Floats, law: Distribution, deadline: Deadline) -> Assessment:
        costing, most = self._costings[decision.tobytes()], max(self._solves // 25, 4)
        return costing.assess(likely_part(law), most, self.shared.seed, deadline)

    def _refinement(
        self, ball: Ambiguity, start: Costing, seeds: Sequence[State], deadline: Deadline
    ) -> Refinement:
        count = int(self.can_fail.sum())
        if ball.radius < math.inf:
            ball = replace(ball, radius=min(ball.radius, count))
        return Refinement(
            self.physics, self._surrogate, self._costing, self.effort, ball, start, seeds, deadline
        )

    def _costing(self, plan: BaseCase) -> Costing:
        return Costing(
            self.physics, self.shared.sensitivities(), plan.p, plan, self._surrogate.points
        )

    def _kept(self, costing: Costing) -> Floats:
        decision = self.snapshot.units.linking(costing.p)
        self._costings.setdefault(decision.tobytes(), costing)
        return decision


def _method(recipe: Recipe) -> Method:
    return (
        "search" if recipe.method == "robust" else "z1" if recipe.method == "saa" else recipe.method
    )
