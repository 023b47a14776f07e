"""Solve over a growing pool of states: SAA, the robust problem, Benders, and C&CG."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.engine.decomposition import Copying, Decomposition, pooled_risk
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.solution import Duals, Solution

MOST_ROUNDS = 300
MOST_SEARCHES = 6
"""Without a proof to finish, later searches add little."""

Prover = Callable[[Search, float], float]
"""Bounds the risk over the whole support to within a slack, or adds worse states to the search."""


def search_solves(master: Master) -> int:
    """How many recourse solves one local search may spend."""
    return 96 if master.problem.is_small else 48


@dataclass
class Generation:
    """Alternates between the best decision for the pool and worse states for that decision."""

    master: Master
    pool: Pool
    copying: Copying
    gap: float
    deadline: Deadline
    complete: bool = False
    """The pool already holds every state that matters."""
    prover: Prover | None = None
    exact: bool = False
    """The prover never gives up, so the work ends only with a proof or at the deadline."""
    searches: int = MOST_SEARCHES
    _best: Solution | None = None
    _lower: float = -math.inf
    _duals: Duals | None = None
    _searched: bool = False

    def run(self, near: Floats | None = None) -> Solution:
        """The best solution, also when the deadline cuts the work short."""
        try:
            self._iterate(near)
        except OutOfTime:
            if self._best is None:
                raise
            self._best = replace(self._best, status="time_limit")
        assert self._best is not None
        lower = min(self._lower, self._best.objective)
        return replace(self._best, lower_bound=lower, duals=self._duals)

    def _iterate(self, near: Floats | None) -> None:
        master, problem = self.master, self.master.problem
        decomposition = Decomposition(master, self.pool, master.recourse, self.copying)
        if near is not None and not self.complete:
            search = Search(master.recourse, self.pool, near, self.deadline)
            search.explore(search_solves(master), problem.tolerance)
            decomposition.suspect(search.found)
        for number in range(1, MOST_ROUNDS + 1):
            decision = self._minimise(decomposition)
            if self.complete:
                return
            search = Search(master.recourse, self.pool, decision, self.deadline)
            assumed = search.risk
            slack = self.gap * abs(self._lower) / problem.unit / 2 + problem.tolerance / 10
            # A proof may spend the slack twice: on the states it finds, and on those it rules out.
            slack /= 2 if self.prover else 1
            search.explore(search_solves(master), slack)
            self._searched = True
            self._offer(decision, search.losses, search.upper_risk(slack))
            if self.prover is not None and search.risk <= assumed + slack:
                risk = self.prover(search, slack)
                self._offer(decision, search.losses, risk)
                if risk > search.risk + 2 * slack:
                    self.deadline.check()
            enough, most = (slack, 3 * self.searches) if self.prover else (5 * slack, self.searches)
            if search.risk <= assumed + enough or (not self.exact and number == most):
                return
            decomposition.suspect(search.found)

    def _minimise(self, decomposition: Decomposition) -> Floats:
        """The best decision against the pool as it stands."""
        recourse, best, decision = self.master.recourse, math.inf, np.empty(0)
        risk = pooled_risk(self.pool)
        for each in decomposition.rounds(risk, self.gap / 2, MOST_ROUNDS, self.deadline):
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
    return Solution(
        ambiguity=pool.ambiguity,
        decision=decision,
        first_stage_cost=cost,
        attained=cost + problem.unit * risk,
        upper_bound=float(cost + problem.unit * max(bound, risk)) if bound < math.inf else None,
        lower_bound=min(lower, cost + problem.unit * risk),
        alpha=problem.unit * price / pool.ambiguity.tail,
        moves=pool.moves(problem.unit * losses),
    )
