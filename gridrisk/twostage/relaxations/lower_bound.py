"""The lower bound that goes with Z⁰ and Z̃¹: the master problem over the worst states found."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.engine.decomposition import Decomposition, pooled_risk
from gridrisk.twostage.engine.generation import Generation, describe
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.separation.search import BATCH, Search
from gridrisk.twostage.solution import Solution

logger = logging.getLogger(__name__)

NEARLY_CLOSED = 0.015
"""If a glance comes within this share of the bound needed, the search may spare the next lifts."""


class LowerBound:
    """A bound that was found before the relaxation, and needs no more work."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        """It holds the bound, and is the answer if the relaxation gives none in time."""

    @property
    def pending(self) -> bool:
        """Whether `finish` has work to do."""
        return False

    def reaches(self, needed: float, decision: Floats, deadline: Deadline) -> bool:
        """Whether the bound is at least ``needed``, after any work that may take it there."""
        return self.solution.lower_bound >= needed

    def finish(self, deadline: Deadline) -> None:
        """Do the work that was put off. No failure escapes, so it may run beside another solve."""

    def insist(self, needed: float, deadline: Deadline) -> bool:
        """Like `reaches`, but short of ``needed`` it goes on until no worse state is found."""
        return self.solution.lower_bound >= needed


class DeferredLowerBound(LowerBound):
    """A bound that is sought from the relaxation's decisions, while the next lifts are solved.

    Near those decisions one search often finds what takes several from afar. Every master's optimum
    is a lower bound, so none of their decisions needs verifying.
    """

    def __init__(self, master: Master, pool: Pool, gap: float, deadline: Deadline) -> None:
        self._master, self._pool, self._gap = master, pool, gap
        self._search: Search | None = None
        self._settled, self._hope = False, math.inf
        """What the last decision searched was found to cost. The bound can hardly pass it."""
        plan = next(self._decomposition().rounds(pooled_risk(pool), gap, 1, deadline)).plan
        losses = Search(master.recourse, pool, plan.decision, deadline).losses
        solution = describe(master, pool, plan.decision, losses, math.inf, plan.lower)
        super().__init__(replace(solution, duals=plan.duals))

    @property
    def pending(self) -> bool:
        return self._search is not None

    def reaches(self, needed: float, decision: Floats, deadline: Deadline) -> bool:
        lower = self.solution.lower_bound
        # The first decision is always searched, for the bound that the solution will report.
        if self._hope == math.inf or lower < needed <= self._hope:
            search = Search(self._master.recourse, self._pool, decision, deadline)
            search.glance(self._slack)
            found = describe(self._master, self._pool, decision, search.losses, math.inf, lower)
            self.solution = replace(found, duals=self.solution.duals, status=self.solution.status)
            self._search = search
            # A glance finds less than a search, and a gap that may close is worth the wait.
            if needed - found.attained <= NEARLY_CLOSED * abs(needed):
                self.finish(deadline)
        return super().reaches(needed, decision, deadline)

    def finish(self, deadline: Deadline) -> None:
        search, self._search = self._search, None
        if search is not None:
            with self._failures_contained():
                self._raise(search, deadline)

    def insist(self, needed: float, deadline: Deadline) -> bool:
        self.finish(deadline)
        if self.solution.lower_bound < needed and not self._settled:
            self._settled, self._hope = True, -math.inf
            generation = Generation(self._master, self._pool, "z1", self._gap, deadline)
            with self._failures_contained():
                found = generation.run(self._master.problem.effort.most_searches)
                lower = max(self.solution.lower_bound, found.lower_bound)
                self.solution = replace(self.solution, lower_bound=lower)
                if found.status != "ok":
                    raise OutOfTime
        return super().insist(needed, deadline)

    @contextmanager
    def _failures_contained(self) -> Iterator[None]:
        try:
            yield
        except OutOfTime:
            self.solution = replace(self.solution, status="time_limit")
        except SolverError:
            logger.info("A solve for the lower bound failed. The bound found before it stands.")

    def _raise(self, search: Search, deadline: Deadline) -> None:
        problem, pool = self._master.problem, self._pool
        search.explore(problem.effort.search_solves // 2 - BATCH, self._slack)
        self._hope = self.solution.first_stage_cost + problem.unit * search.risk
        losses = self._master.recourse.evaluate(search.z, pool.states, deadline)
        harmless, most = problem.floor + problem.tolerance, problem.effort.sketch_rounds
        among = [s for s, loss in zip(pool.states, losses, strict=True) if loss.value > harmless]
        rounds = self._decomposition().rounds
        for each in rounds(pooled_risk(pool), self._gap, most, deadline, among):
            lower = max(self.solution.lower_bound, each.plan.lower)
            self.solution = replace(self.solution, lower_bound=lower)

    def _decomposition(self) -> Decomposition:
        return Decomposition(self._master, self._pool, self._master.recourse, at_once=False)

    @property
    def _slack(self) -> float:
        problem, lower = self._master.problem, self.solution.lower_bound
        return self._gap * abs(lower) / problem.unit / 2 + problem.tolerance / 10
