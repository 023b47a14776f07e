"""Solve over a growing pool of states: SAA, the robust problem, Benders, and C&CG."""

import logging
import math
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.twostage.conic.solver import LAST_RESORT, Deadline, OutOfTime
from gridrisk.twostage.engine.decomposition import Decomposition, pooled_risk
from gridrisk.twostage.engine.master import TOLERANCE, Master, cost_unit
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.separation.proof import Quota
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.solution import Duals, Method, Solution

EXACT = ("ccg", "benders")
logger = logging.getLogger(__name__)


def search_solves(master: Master) -> int:
    """How many recourse solves one local search may spend."""
    return master.problem.effort.search_solves * (2 if master.problem.is_small else 1)


class Generation:
    """Alternates between the best decision for the pool and worse states for that decision."""

    def __init__(self, master: Master, pool: Pool, method: Method, gap: float, deadline: Deadline):
        self.master, self.pool, self.gap, self.deadline = master, pool, gap, deadline
        self.decomposition = Decomposition(master, pool, master.recourse, method)
        self.complete = pool.ambiguity.radius == 0 or method == "enumerate"
        self.exact = method in EXACT
        self.quota = Quota() if self.exact else None
        if method == "search" and pool.ambiguity.radius == math.inf:
            self.quota = Quota.limited(master.problem)
        self._best: Solution | None = None
        self._duals: Duals | None = None
        self._lower, self._searched = -math.inf, False

    def run(self, searches: int, near: Floats | None = None) -> Solution:
        """The best solution, also when the deadline cuts the work short."""
        try:
            logger.info("Generating states stopped: %s.", self._iterate(searches, near))
        except OutOfTime:
            if self._best is None:
                raise
            self._best = replace(self._best, status="time_limit")
        assert self._best is not None
        if self._best.upper_bound is None:  # Its cost is known only over the pool of its time.
            return replace(self._best, duals=self._duals)
        require_ordered(self.master.problem, self._best, self._lower, self._best.upper_bound)
        return replace(self._best, lower_bound=self._lower, duals=self._duals)

    def _iterate(self, searches: int, near: Floats | None) -> str:
        """Returns why it stopped."""
        master, problem, decomposition = self.master, self.master.problem, self.decomposition
        if near is not None and not self.complete:
            search = Search(master.recourse, self.pool, near, self.deadline)
            search.explore(search_solves(master), problem.tolerance)
            decomposition.suspect(search.found)
        for number in range(1, problem.effort.most_rounds + 1):
            decision = self._minimise()
            if self.complete:
                return "every state that matters is listed"
            search = Search(master.recourse, self.pool, decision, self.deadline)
            assumed = search.risk
            slack = self.gap * abs(self._lower) / problem.unit / 2 + problem.tolerance / 10
            # A proof may spend the slack twice: on the states it finds, and on those it rules out.
            slack /= 2 if self.quota else 1
            search.explore(search_solves(master), slack)
            self._searched = True
            self._offer(decision, search.losses, search.upper_risk(slack))
            if self.quota is not None and search.risk <= assumed + slack:
                risk = self.quota.prove(search, slack)
                self._offer(decision, search.losses, risk)
                if risk > search.risk + 2 * slack:
                    self.deadline.check()
            enough, most = (slack, 3 * searches) if self.quota else (5 * slack, searches)
            if search.risk <= assumed + enough:
                return f"search {number} found nothing notably worse"
            if not self.exact and number == most:
                break
            decomposition.suspect(search.found)
        return f"all {number} searches are spent"

    def _minimise(self) -> Floats:
        """The best decision against the pool as it stands."""
        recourse, best, decision = self.master.recourse, math.inf, np.empty(0)
        risk, most = pooled_risk(self.pool), recourse.problem.effort.most_rounds
        for each in self.decomposition.rounds(risk, self.gap / 2, most, self.deadline):
            self._lower, self._duals = max(self._lower, each.plan.lower), each.plan.duals
            if each.upper is not None and each.upper < best:
                best, decision = each.upper, each.plan.decision
                known = recourse.known(decision[recourse.problem.linking])
                losses = np.array([known[state].base for state in self.pool.states])
                if not self._searched:
                    self._offer(decision, losses, math.inf)
        return decision

    def _offer(self, decision: Floats, losses: Floats, risk: float) -> None:
        """Keep a decision if it is the best so far."""
        if self.complete:
            risk = self.pool.risk(losses)[0]
        solution = describe(self.master, self.pool, decision, losses, risk, self._lower)
        require_ordered(self.master.problem, solution, self._lower, solution.attained)
        # A proof ranks decisions by their bounds. A mere search knows its last decision best.
        by_bound = self.complete or self.exact
        kept = None if self._best is None or not by_bound else self._best.upper_bound
        if kept is None or (solution.upper_bound is not None and solution.upper_bound <= kept):
            self._best = solution


def describe(
    master: Master, pool: Pool, decision: Floats, losses: Floats, bound: float, lower: float
) -> Solution:
    """A solution from a decision's losses over the pool, and a ``bound`` on its risk."""
    problem = master.problem
    cost, (risk, price) = problem.first_stage.objective(decision), pool.risk(losses)
    solution = Solution(
        ambiguity=pool.ambiguity,
        decision=decision,
        first_stage_cost=cost,
        attained=cost + problem.unit * risk,
        upper_bound=float(cost + problem.unit * bound) if bound < math.inf else None,
        lower_bound=lower,
        alpha=problem.unit * price / pool.ambiguity.tail,
        moves=pool.moves(problem.unit * losses),
    )
    if solution.upper_bound is not None:
        require_ordered(problem, solution, max(lower, solution.attained), solution.upper_bound)
    return solution


def require_ordered(problem: Problem, solution: Solution, low: float, high: float) -> None:
    """Refuse two bounds on a solution's cost that cross by more than the solves may be off."""
    size = abs(solution.first_stage_cost) + abs(solution.attained - solution.first_stage_cost)
    error = TOLERANCE * cost_unit(problem.first_stage, size) + problem.unit * problem.tolerance
    if not low <= high + LAST_RESORT * error:
        raise SolverError(
            f"The bounds cross: the cost is at least {low:.7g} and at most {high:.7g}. "
            "Look for data of very different sizes, or for a dual bound or price that is too low."
        )
