"""Solve through a reformulation, and raise its prices until they give the true loss.

Prices that are too low understate the loss and say nothing of it. So a bound is reported only once
the prices are known to be enough at the decision returned, in every state of the support: by the
slack variables, by enumeration, or by an exact search for the true worst case.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import SolverError
from gridrisk.twostage.ambiguity import Ambiguity, flipped
from gridrisk.twostage.conic.solver import Deadline, OutOfTime, Unbounded
from gridrisk.twostage.engine.generation import describe, search_solves
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.penalties.least_prices import HIGHEST, Reformulated, least_factor, shortfall
from gridrisk.twostage.separation.proof import Quota
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.solution import Method, Settings, Solution

MOST_CHECKED = 1024
"""A support of up to this many states is checked one state at a time."""
LEAST_RAISE = 1.25
MOST_RAISES = 40

Check = Literal["slack", "enumeration", "search"]


@dataclass(frozen=True, eq=False)
class Checked:
    solution: Solution
    """By true losses. It has no upper bound if ``check`` is None."""
    prices: Floats
    check: Check | None
    """What showed the prices to be enough."""
    raises: int


def papers_rho(
    solver: Solver,
    reformulated: Reformulated,
    ambiguity: Ambiguity,
    deadline: Deadline,
    proportions: Floats | float = 1.0,
) -> float:
    """The multiplier at the robust decision and its worst state. Other states may need more.

    Each price is that multiplier times its entry of ``proportions``.
    """
    support = replace(ambiguity.support, repairs=True)
    robust = Ambiguity(ambiguity.centre, math.inf, support=support)
    small = support.size(solver.problem.can_fail) <= MOST_CHECKED
    # The value is only a start, so on a large support the worst state need not be proved worst.
    # A finite radius that spans the support is as robust, and spares the attempt.
    ball = robust if small else replace(robust, radius=float(solver.problem.components))
    solution = solver.fit(ball, "enumerate" if small else "search", deadline=deadline)
    z, states = solution.decision[solver.problem.linking], solution.worst_distribution.states
    losses = solver.recourse.evaluate(z, states, deadline)
    state, loss = max(zip(states, losses, strict=True), key=lambda pair: pair[1].value)
    prices = np.full(len(reformulated.sufficient), proportions)
    return least_factor(reformulated, prices, z, state, loss, deadline)


@dataclass(frozen=True, eq=False)
class CheckedFit:
    """One fit of the true problem in ``solver``, by way of its reformulation."""

    solver: Solver
    reformulated: Reformulated
    ambiguity: Ambiguity
    method: Method
    settings: Settings
    deadline: Deadline
    search: bool = True
    """Whether a support too large to list is worth an exact search."""

    def run(self, prices: Floats) -> Checked:
        """At the deadline, returns the last decision with whatever is known of it."""
        sufficient, last = self.reformulated.sufficient, None
        for raises in range(MOST_RAISES):
            prices = np.minimum(prices, sufficient)
            penalised = Solver(self.reformulated.at(prices), self.solver.recourse.jobs)
            try:
                # The check needs time too, unless the prices are beyond doubt.
                limit = self.deadline.share(0.7 if (prices < sufficient).any() else 0.9)
                relaxed = penalised.fit(self.ambiguity, self.method, self.settings, limit)
                last = Checked(self._truly(relaxed, math.inf), prices, None, raises)
                outcome = self._check(penalised.recourse, relaxed, last)
            except Unbounded:
                if (prices == sufficient).all() or prices.max() > HIGHEST:
                    raise
                outcome = 4.0
            except OutOfTime:
                if last is None:
                    raise
                return replace(last, solution=replace(last.solution, status="time_limit"))
            if isinstance(outcome, Checked):
                return outcome
            prices = prices * max(outcome, LEAST_RAISE)
        raise SolverError(f"The penalties were raised {MOST_RAISES} times in vain. Use ccg.")

    def _check(self, penalised: Recourse, relaxed: Solution, last: Checked) -> Checked | float:
        """The result with its bound, or the factor by which the prices must rise."""
        problem, support = self.solver.problem, self.ambiguity.support
        bound = relaxed.upper_bound
        risk = math.inf if bound is None else (bound - relaxed.first_stage_cost) / problem.unit
        if (last.prices >= self.reformulated.sufficient).all():
            return replace(last, solution=self._truly(relaxed, risk), check="slack")

        size = support.size(problem.can_fail)
        listed = support.states is not None or size <= MOST_CHECKED
        states = list(support.listed(problem.can_fail)) if listed else self._suspects(relaxed)
        factor, missed = self._compare(penalised, relaxed.decision, states, last.prices)
        if factor > 1:
            return factor
        if listed:
            solution = self._truly(relaxed, risk + missed, states)
            return replace(last, solution=solution, check="enumeration")
        if not self.search or risk == math.inf:
            return last

        search, proved = self._true_worst_case(relaxed, risk)
        if search.risk > risk:
            factor, _ = self._compare(penalised, relaxed.decision, search.pool.states, last.prices)
            if factor > 1:
                return factor
        solution = self._truly(relaxed, max(risk, proved), search.pool.states)
        if self.deadline.seconds_left == 0:
            solution = replace(solution, status="time_limit")
        return replace(last, solution=solution, check=None if proved == math.inf else "search")

    def _compare(
        self, penalised: Recourse, decision: Floats, states: list[State], prices: Floats
    ) -> tuple[float, float]:
        """The factor that the worst understated state asks for, and the largest difference."""
        problem, z = self.solver.problem, decision[self.solver.problem.linking]
        true = self.solver.recourse.evaluate(z, states, self.deadline)
        pairs = list(zip(true, penalised.evaluate(z, states, self.deadline), strict=True))
        short = np.array([shortfall(*pair, problem.tolerance) for pair in pairs])
        missed = max(0.0, *(loss.value - other.value for loss, other in pairs))
        if short.max() <= 0:
            return 1.0, missed
        worst = int(short.argmax())
        state, loss = states[worst], true[worst]
        factor = least_factor(self.reformulated, prices, z, state, loss, self.deadline)
        return max(factor, LEAST_RAISE), missed

    def _suspects(self, relaxed: Solution) -> list[State]:
        """The observed states, the worst ones found, and those next to the likeliest."""
        centre, support = self.ambiguity.centre, self.ambiguity.support
        free = support.flippable(centre.states[0], self.solver.problem.can_fail)
        near = (flipped(centre.states[0], component) for component in free)
        states = (*centre.states, *(move.state for move in relaxed.moves), *near)
        return [state for state in dict.fromkeys(states) if state in support]

    def _true_worst_case(self, relaxed: Solution, claimed: float) -> tuple[Search, float]:
        """A bound on the decision's true risk: the claim, if a limited effort can prove that."""
        problem, pool = self.solver.problem, Pool(self.ambiguity, self._suspects(relaxed))
        search = Search(self.solver.recourse, pool, relaxed.decision, self.deadline)
        least = self.settings.gap * abs(relaxed.objective) / problem.unit / 2 + problem.tolerance
        search.explore(search_solves(self.solver.master), least)
        quota = Quota.limited(problem)
        while True:
            # Whatever the relaxation gave away is slack that the proof may use.
            assumed = search.risk
            proved = quota.prove(search, max(claimed - assumed, least))
            decided = proved <= claimed + least or search.risk > claimed + least
            if decided or search.risk <= assumed or self.deadline.seconds_left == 0:
                return search, proved

    def _truly(self, relaxed: Solution, risk: float, states: list[State] | None = None) -> Solution:
        """A reformulation's solution by true losses. Its lower bound holds whatever the prices."""
        master, decision = self.solver.master, relaxed.decision
        pool = Pool(self.ambiguity, [*(move.state for move in relaxed.moves), *(states or ())])
        losses = master.recourse.costs(decision, pool.states) / master.problem.unit
        solution = describe(master, pool, decision, losses, risk, relaxed.lower_bound)
        return replace(solution, lifts=relaxed.lifts, status=relaxed.status)
