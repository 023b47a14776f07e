"""The planner of a convex two-stage problem, which the paper's methods solve as it stands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.outages.sampling import thinned
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.solving.planner import Fit, WorstCaseSearch
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import Solver, require_workable
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.solution import Duals, Settings, Solution

MOST_SCORED = 260
"""A distribution of more states than this is thinned before decisions are scored on it."""
STEP = 24
"""States solved before a decision's standing is looked at again."""


@dataclass(frozen=True, eq=False)
class ConicDecision:
    recourse: Recourse
    vector: Floats
    """Every variable of the first stage."""
    typical: Floats
    """The decision whose exposures say which states are worth sampling. Rivals share it."""
    duals: Duals | None = None

    @property
    def cost(self) -> float:
        return self.recourse.problem.first_stage.objective(self.vector)

    @property
    def linking(self) -> Floats:
        return self.vector[self.recourse.problem.linking]

    def penalties(self, states: Sequence[State], deadline: Deadline = NEVER) -> tuple[Penalty, ...]:
        solved = self.recourse.evaluate(self.linking, states, deadline)
        return tuple(Penalty(each.value, each.readout) for each in solved)

    def assess(
        self, distribution: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        scored = distribution if whole else self.thinned(distribution, deadline)
        return Assessment.of_solved(scored, self.penalties(scored.states, deadline), distribution)

    def thinned(self, distribution: Distribution, deadline: Deadline = NEVER) -> Distribution:
        """A sample that favours the heavily loaded."""
        if len(distribution.states) <= MOST_SCORED:
            return distribution
        z = self.typical[self.recourse.problem.linking]
        (intact,) = self.recourse.evaluate(z, [()], deadline)
        exposure = np.nan_to_num(intact.gains.clip(0), posinf=1.0)
        size = np.array([exposure[list(state)].sum() for state in distribution.states])
        return thinned(distribution, size, MOST_SCORED)

    def score(self, distribution: Distribution, tail: float, deadline: Deadline) -> "CutScore":
        return CutScore(self, distribution, tail)


class CutScore:
    """Cuts stand in, from below, for the penalties that are not solved yet."""

    def __init__(self, decision: ConicDecision, distribution: Distribution, tail: float) -> None:
        self.first_stage_cost, self._decision = decision.cost, decision
        self._distribution, self._tail = distribution, tail
        self._values = np.full(len(distribution.states), np.nan)

    @property
    def exact(self) -> bool:
        return not np.isnan(self._values).any()

    def risk(self) -> float:
        recourse, z, values = self._decision.recourse, self._decision.linking, self._values.copy()
        for place in np.flatnonzero(np.isnan(values)):
            values[place] = recourse.estimate(z, self._distribution.states[place])
        return recourse.problem.unit * tail_mean(values, self._distribution.weights, self._tail)

    def refine(self, deadline: Deadline) -> None:
        """Solve more states, first those that have proved the most harmful elsewhere."""
        states, weights = self._distribution.states, self._distribution.weights
        unsolved, highest = np.flatnonzero(np.isnan(self._values)), self._decision.recourse.highest
        harm = np.array([highest.get(states[place], np.inf) for place in unsolved])
        chosen = unsolved[np.argsort(-harm * weights[unsolved], kind="stable")[:STEP]]
        solved = self._decision.penalties([states[place] for place in chosen], deadline)
        self._values[chosen] = [each.value for each in solved]


class ConicPlanner:
    """Its cuts hold for every ball, so it keeps them. They steer its later fits a little."""

    def __init__(self, problem: Problem, jobs: int | None = None, name: str = "convex") -> None:
        self.solver, self._name = Solver(problem, jobs), name
        self.can_fail, self.unit, self.tolerance = problem.can_fail, problem.unit, problem.tolerance

    def anew(self) -> Self:
        return type(self)(self.solver.problem, self.solver.recourse.jobs, self._name)

    def decided(self, vector: Floats, duals: Duals | None = None) -> Any:
        return ConicDecision(self.solver.recourse, vector, vector, duals)

    def require_workable(self, ball: Ambiguity, recipe: Recipe) -> None:
        require_workable(self.solver.problem, ball, recipe.convex_method, recipe.settings)

    def solve(
        self,
        ball: Ambiguity,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
        start: ConicDecision | None = None,
    ) -> Fit[Any]:
        found, ran = self._solution(ball, recipe, deadline, start)
        beyond = {move.state for move in found.moves} - set(ball.centre.states)
        search = WorstCaseSearch(
            method=ran, model=self._name, lifts=found.lifts, states_found=len(beyond)
        )
        return Fit(
            recipe=recipe,
            ball=ball,
            decision=self.decided(found.decision, found.duals),
            objective=float(found.objective),
            moves=found.moves,
            stopped="converged" if found.status == "ok" else "time_limit",
            search=search if ball.radius else None,
            upper_bound=found.upper_bound,
            lower_bound=float(found.lower_bound) if math.isfinite(found.lower_bound) else None,
        )

    def sketches(
        self, ball: Ambiguity, recipe: Recipe, near: ConicDecision, deadline: Deadline
    ) -> list[Any]:
        """Z̃¹'s decision lies between Z⁰'s and the exact one, which a local search approaches.

        Only on a small problem can it afford the lifts that take it far from Z⁰'s.
        """
        solver, vectors = self.solver, []
        if not recipe.is_exact:
            vectors.append(solver.sketch(ball, near.vector, deadline))
        if recipe.is_exact or (solver.problem.is_small and recipe.method != "z0"):
            rough = Settings(gap=solver.problem.effort.rough_gap)
            vectors.append(solver.fit(ball, "search", rough, deadline).decision)
        return [self.decided(vector) for vector in vectors]

    def _solution(
        self, ball: Ambiguity, recipe: Recipe, deadline: Deadline, start: ConicDecision | None
    ) -> tuple[Solution, str]:
        """Also the method that gave it.

        A small problem lifts every state of the centre, and an estimate has many. There Z̃¹ stops
        at its first step, Z⁰, if that decision is already as good as any.
        """
        solver, settings, problem = self.solver, recipe.settings, self.solver.problem
        if not (
            recipe.prior == "auto" and recipe.method == "z1" and ball.radius and problem.is_small
        ):
            near = start.vector if start else None
            return solver.fit(ball, recipe.convex_method, settings, deadline, near), recipe.method
        first = solver.fit(ball, "z0", settings, deadline)
        regret = first.attained - first.lower_bound
        if first.status != "ok" or regret <= problem.effort.as_good * abs(first.lower_bound):
            return first, "z0"
        try:
            lifted = solver.fit(ball, "z1", settings, deadline, first.decision)
        except OutOfTime:
            return replace(first, status="time_limit"), "z0"
        if lifted.upper_bound is None:
            return replace(first, status=lifted.status), "z0"
        return lifted, "z1"
