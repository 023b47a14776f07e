"""Z⁰ and Z̃¹ at a fixed decision, as a search of all states at once.

The duals of a policy are the relaxation's worst state: how far it flips each component, and what
each priced row is then worth. A model can round those to real states. The same policy bounds the
loss in every state.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.solver import Deadline, solve
from gridrisk.twostage.engine.oracle import Evaluation
from gridrisk.twostage.engine.pool import least_risk
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.relaxations.policy import Policy, build_policy, neighbourhood
from gridrisk.twostage.solution import Settings

TOL = 0.01
"""The paper's: a flip within this of 0 or 1 is not fractional."""
LIFTS_A_STEP = 2


@dataclass(frozen=True, eq=False)
class Fractional:
    """The relaxation's worst state near ``origin``. No set of flips loses more than ``base``
    plus their ``gains``."""

    origin: State
    lifts: tuple[int, ...]
    flips: Floats
    prices: Floats
    """Of `Problem.priced_rows`."""
    base: float
    gains: Floats


class FractionalSearch:
    """For one problem and one ball under the 1-norm, at any decision."""

    def __init__(self, problem: Problem, ambiguity: Ambiguity, settings: Settings) -> None:
        self.problem, self.ambiguity, self._settings = problem, ambiguity, settings
        self._unlifted: dict[State, Policy] = {}

    def lifted(
        self, z: Floats, price: float, found: Fractional, most: int, deadline: Deadline
    ) -> Iterator[Fractional]:
        """The heuristic Z̃¹: lift where the worst state of Z⁰ asks for it, and solve again."""
        tol = self._settings.tol or TOL
        for _ in range(self._settings.niter - 1):
            wanted = found.flips >= tol
            if self._settings.lift_rule == "fractional":
                wanted &= found.flips <= 1 - tol
            wanted[list(found.lifts)] = False
            largest_first = np.argsort(-found.flips * wanted, kind="stable")[: wanted.sum()]
            new = largest_first[: min(LIFTS_A_STEP, most - len(found.lifts))].tolist()
            if not new:
                return
            yield (found := self.worst(z, price, found.origin, (*found.lifts, *new), deadline))

    def worst(
        self, z: Floats, price: float, origin: State, lifts: Sequence[int], deadline: Deadline
    ) -> Fractional:
        """With these components lifted, when a unit of distance costs ``price`` (α)."""
        policy, given = self._policy(origin, lifts), np.append(z, price)
        # On a linearised grid of 2,000 buses, HiGHS takes six to ten times as long.
        program, tolerance = policy.program.given(given), self.problem.tolerance
        optimum = solve(program, tolerance, deadline, highs_first=False)
        point = np.concatenate([given, optimum.point])
        flips, gains = np.zeros((2, self.problem.components))
        flips[policy.monitored] = optimum.duals[policy.excess_rows]
        gains[policy.monitored] = policy.gains.at(point)
        base = float(policy.base.at(point)[0]) + optimum.error
        prices = optimum.duals[policy.priced_rows]
        return Fractional(origin, tuple(lifts), flips, prices, base, gains)

    def upper_risk(
        self, recourse: Recourse, z: Floats, found: Sequence[Fractional], deadline: Deadline
    ) -> float:
        """A bound on the risk at ``z``. A state's own recourse is a policy too, if a loose one."""
        ball, problem = self.ambiguity, self.problem
        states = ball.centre.states
        places = [*range(len(states)), *(states.index(each.origin) for each in found)]
        policies: list[Evaluation | Fractional] = [*recourse.evaluate(z, states, deadline), *found]
        bases = np.array([each.base for each in policies])
        gains = np.zeros((len(places), problem.components))
        for row, place, each in zip(gains, places, policies, strict=True):
            free = ball.support.flippable(states[place], problem.can_fail)
            row[free] = each.gains[free]
        steps = ball.metric.steps(problem.components)

        def worst(price: float) -> Floats:
            least = np.full(len(states), np.inf)
            np.minimum.at(least, places, bases + (gains - price * steps).clip(0).sum(axis=1))
            return least

        return least_risk(ball, worst, 0.0, float((gains / steps).max(initial=0)))[0]

    def _policy(self, origin: State, lifts: Sequence[int]) -> Policy:
        if not lifts and origin in self._unlifted:
            return self._unlifted[origin]
        problem = self.problem
        every = np.ones(len(problem.recourse.cones), dtype=bool)
        free = self.ambiguity.support.flippable(origin, problem.can_fail)
        reach = {j: neighbourhood(problem, j, problem.effort.lift_reach) for j in lifts}
        policy = build_policy(problem, self.ambiguity, origin, every, free, reach)
        return policy if lifts else self._unlifted.setdefault(origin, policy)
