"""Each method's way to look for the worst contingencies of a dispatch, in a convex model.

What they propose is only a lead. `worst_case.py` solves it under the run's own physics.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import SolverError
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.solving.rounding import rounded
from gridrisk.planning.workload import SearchSize
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.engine.oracle import in_parallel
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.relaxations.fractional import TOL, Fractional, FractionalSearch
from gridrisk.twostage.separation.search import Search

logger = logging.getLogger(__name__)

PROGRAMS = (0, 0.8), (0, 0.55), (0, 1.0), (0, 0.4), (1, 0.9), (0, 0.3), (2, 0.9), (1, 0.6), (3, 0.9)
"""The relaxations of one search, most useful first: which origin, and at what share of the price
of distance (α). A convex model understates a penalty, and a cut that another origin has begun is
cheaper from there. So a lower price finds contingencies that are worth the full one."""
BUDGETED = 0.85
"""Below this share of the price, a relaxation ignores the budget, and rounding applies it."""
SOLVES_A_PROGRAM = 6
"""About how many recourse solves take as long as one relaxation."""


@dataclass(frozen=True, eq=False)
class Leads:
    states: list[State]
    relaxed: tuple[Fractional, ...] = ()
    """The answers that they were rounded from. These also bound the worst case."""


class Searcher:
    """``problem`` is the SOC model or the linearised network, as ``model`` says."""

    def __init__(
        self,
        snapshot: Snapshot,
        problem: Problem,
        model: str,
        ball: Ambiguity,
        recipe: Recipe,
        jobs: int,
    ) -> None:
        if recipe.method == "robust":
            problem = replace(problem, can_fail=snapshot.elements.guarded)
        self.snapshot, self.problem, self.model, self.method = (
            snapshot,
            problem,
            model,
            recipe.method,
        )
        self.recourse = Recourse(problem, jobs)
        self.relaxation = FractionalSearch(problem, ball, recipe.settings)
        unbudgeted = replace(ball, support=replace(ball.support, budget=None))
        self._unbudgeted = FractionalSearch(problem, unbudgeted, recipe.settings)
        self._ball, self.is_exact = ball, recipe.is_exact

    def leads(
        self,
        p: Floats,
        price: float,
        origins: Sequence[State],
        size: SearchSize,
        deadline: Deadline,
    ) -> Leads:
        """From these states of the centre, the likeliest first, when distance costs ``price``."""
        z = self.snapshot.units.linking(p)
        if self.is_exact:
            return Leads(self._branched(z, origins, self._programs(size), deadline))
        relaxed = self._relaxed(z, price, origins, size, deadline)
        support, can_fail = self._ball.support, self.problem.can_fail
        ranked = zip_longest(*(rounded(self.snapshot, support, can_fail, each) for each in relaxed))
        states = dict.fromkeys(state for rank in ranked for state in rank if state)
        return Leads(list(states)[: self.affordable(size)], tuple(relaxed))

    def penalties(self, p: Floats, states: Sequence[State], deadline: Deadline) -> Floats:
        solved = self.recourse.evaluate(self.snapshot.units.linking(p), states, deadline)
        return np.array([each.value for each in solved])

    def affordable(self, size: SearchSize) -> int:
        """How many contingencies one step of a search may solve in this model."""
        return min(SOLVES_A_PROGRAM * self._programs(size), size.leads)

    def _programs(self, size: SearchSize) -> int:
        return max(size.nonzeros // self.problem.recourse.rows.matrix.nnz, 2)

    def _relaxed(
        self,
        z: Floats,
        price: float,
        origins: Sequence[State],
        size: SearchSize,
        deadline: Deadline,
    ) -> list[Fractional]:
        """Z⁰ at each price. Z̃¹ then lifts at the highest price that leaves an outage."""
        asked = [(origins[k], share * price) for k, share in PROGRAMS if k < len(origins)]
        asked, relaxation = asked[: min(self._programs(size), size.programs)], self.relaxation

        def unlifted(question: tuple[State, float]) -> Fractional | SolverError:
            # A budget's toll would make up for any cut in the price, so low prices go without.
            search = relaxation if question[1] >= BUDGETED * price else self._unbudgeted
            try:
                return search.worst(z, question[1], question[0], (), deadline)
            except SolverError as error:
                return error

        answers = in_parallel(unlifted, asked, self.recourse.jobs)
        deadline.check()
        solved = [
            (a, q[1]) for a, q in zip(answers, asked, strict=True) if isinstance(a, Fractional)
        ]
        if not solved:
            raise SolverError(f"The search for the worst case failed. {answers[0]}")
        found = [answer for answer, _ in solved]
        flipping = [(a, at) for a, at in solved if a.origin == origins[0] and a.flips.max() >= TOL]
        if self.method == "z0" or not flipping:
            return found
        first, at = max(flipping, key=lambda each: each[1])
        try:
            if self.method == "z1-full":
                every = self._ball.support.flippable(first.origin, self.problem.can_fail).tolist()
                found.append(relaxation.worst(z, at, first.origin, every, deadline))
            else:
                most = size.lifts if self.problem.is_small else min(size.lifts, 2)
                found += relaxation.lifted(z, at, first, most, deadline)
        except OutOfTime:
            raise
        except SolverError as error:
            logger.info("A lifted relaxation failed, so those before it serve. %s", error)
        return found

    def _branched(
        self, z: Floats, origins: Sequence[State], count: int, deadline: Deadline
    ) -> list[State]:
        """The exact methods' best-first tree. Every state that it solves is a lead."""
        centre = Distribution.from_weights({s: 0.01**k for k, s in enumerate(origins[:4])})
        tree = Search(self.recourse, Pool(replace(self._ball, centre=centre)), z, deadline)
        solves = self.problem.effort.search_solves
        tree.explore(int(np.clip(2 * count, 8, 4 * solves)), self.problem.tolerance)
        return list(self.recourse.known(z))
