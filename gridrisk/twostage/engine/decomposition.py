"""Minimise over the first stage by refining the master until it matches true evaluations.

Benders and column-and-constraint generation are the two ends of this one loop: a function enters
the master through cuts, until it proves too curved for them and is copied in whole.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import SolverError
from gridrisk.twostage.conic.solver import Deadline, Infeasible, OutOfTime, Unbounded
from gridrisk.twostage.engine.master import Master, Plan
from gridrisk.twostage.engine.oracle import Evaluation, Oracle
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.problem import Problem

FULL_PASS_EVERY = 8
"""Rounds between evaluations of every state, which keep a valid answer in hand."""
FEWEST_COPIES = 20
"""Where fewer would fit, each makes the master dearer than all the cuts it could save."""


@dataclass(frozen=True)
class Copying:
    """When a function is copied into the master. Sizes count nonzeros, never seconds."""

    at_once: int = 60_000
    """Copy everything from the start if it all fits in this size."""
    patience: int = 8
    """Otherwise copy a function once cuts have failed it this often…"""
    limit: float = 400_000
    """…while the copies stay within this size."""


ONLY_CUTS = Copying(at_once=0, limit=0)
ONLY_COPIES = Copying(patience=1, limit=math.inf)
COPIES_AT_ONCE = Copying(at_once=2_000_000, patience=1, limit=math.inf)
"""For a problem whose cuts are weak."""


def default_copying(problem: Problem) -> Copying:
    return COPIES_AT_ONCE if problem.weak_cuts else Copying()


@dataclass(frozen=True, eq=False)
class Round:
    plan: Plan
    upper: float | None
    """The model's objective at the plan's decision, if every function was evaluated there."""
    price: float
    """The α that attains ``upper``."""


Risk = Callable[[Plan, dict[State, Evaluation]], tuple[float, float]]
"""The risk and its α, from the evaluations at hand and the plan's values for the rest."""


class Decomposition:
    """Refines the master against one oracle. It may be run again after the pool has grown."""

    def __init__(self, master: Master, pool: Pool, oracle: Oracle, copying: Copying) -> None:
        self.master, self.pool, self.oracle, self.copying = master, pool, oracle, copying
        self.relaxed = oracle is not master.recourse
        # With no floor, cuts alone may fall without end. The observed states in full never do.
        held = pool.ambiguity.centre.states if master.problem.floor == -math.inf else ()
        self._copies: dict[State, int] = dict.fromkeys(held, 0)
        self._misses: Counter[State] = Counter()
        self._suspects: list[State] = []

    @property
    def states(self) -> Sequence[State]:
        return self.pool.ambiguity.centre.states if self.relaxed else self.pool.states

    def suspect(self, states: list[State]) -> None:
        """Look at these states first in the next round."""
        self._suspects = list(dict.fromkeys([*states, *self._suspects]))

    def restart(self, plan: Plan, changed: list[State], deadline: Deadline) -> None:
        """Give functions that have changed a first cut, where the last plan was."""
        self.suspect(changed)
        self.oracle.evaluate(self._z(plan), (s for s in changed if s not in self._copies), deadline)

    def rounds(
        self,
        risk: Risk,
        gap: float,
        most: int,
        deadline: Deadline,
        among: Sequence[State] | None = None,
    ) -> Iterator[Round]:
        """Yield each round until the bounds meet within ``gap``.

        Some round has an upper bound, unless ``among`` asks for a rough answer from those states.
        """
        verify = among is None
        problem, best, stalled = self.master.problem, math.inf, 0
        self._copy_if_small()
        previous = -math.inf
        for number in range(1, most + 1):
            plan = self._plan(gap / 5, deadline)
            z = self._z(plan)
            cost = problem.first_stage.objective(plan.decision)
            close = gap * abs(plan.lower) + problem.unit * problem.tolerance / 10
            stalled = stalled + 1 if plan.lower - previous < close / 100 else 0
            previous, last = max(previous, plan.lower), number == most or stalled == 8

            # Most states are harmless most of the time, so look first where cuts were wrong.
            thorough = last or number % FULL_PASS_EVERY == 0 or not self._suspects
            for batch in (among or self.states,) if thorough else (self._suspects, self.states):
                self.oracle.evaluate(z, batch, deadline)
                value, price = risk(plan, self.oracle.known(z))
                upper = cost + problem.unit * value
                if upper - plan.lower > close or not verify:
                    break
            known = self.oracle.known(z)
            complete = all(state in known for state in self.states)
            best = min(best, upper) if complete else best
            self._note_misses(plan.assumed, known)
            yield Round(plan, upper if complete else None, price)
            if last or (best if verify else upper) - plan.lower <= close:
                return

    def _plan(self, tolerance: float, deadline: Deadline) -> Plan:
        """Solve the master; if its copies upset the solver, go on with cuts alone."""
        try:
            return self.master.solve(self.pool, self.oracle, self._copies, deadline, tolerance)
        except (OutOfTime, Infeasible, Unbounded):
            raise
        except SolverError:
            if not self._copies or self.master.problem.floor == -math.inf:
                raise
        self._copies, self.copying = {}, ONLY_CUTS
        return self.master.solve(self.pool, self.oracle, (), deadline, tolerance)

    def _z(self, plan: Plan) -> Floats:
        linked = plan.decision[self.master.problem.linking]
        return np.append(linked, plan.price) if self.relaxed else linked

    def _copy_if_small(self) -> None:
        self._copies = {state: self._size(state) for state in self._copies}
        # A relaxation is steep where α is too low, which cuts discover only one flip at a time.
        if self.relaxed and self._size(self.states[0]) <= self.copying.limit:
            self._copies[self.states[0]] = self._size(self.states[0])
        room = self.copying.at_once * (1 + self.relaxed) - sum(self._copies.values())
        fresh = {}
        for state in self.states:
            if state not in self._copies:
                fresh[state] = self._size(state)
                room -= fresh[state]
            if room < 0:
                return
        self._copies |= fresh

    def _note_misses(self, assumed: Floats, known: dict[State, Evaluation]) -> None:
        misses = {
            state: known[state].value - known[state].error - value
            for state, value in zip(self.states, assumed, strict=True)
            if state in known
        }
        noise = self.master.problem.tolerance / 10
        self._suspects = sorted((s for s in misses if misses[s] > noise), key=lambda s: -misses[s])
        self._misses.update(self._suspects)
        # The more copies a master holds, the dearer it is to wait for cuts to converge.
        patience = self.copying.patience / (1 + self.relaxed + len(self._copies) // 3)
        for state in self._suspects:
            if state not in self._copies and self._misses[state] >= patience:
                size = self._size(state) if self.copying.limit else 1
                total = sum(self._copies.values()) + size
                if max(total, FEWEST_COPIES * size) > self.copying.limit:
                    break
                self._copies[state] = size

    def _size(self, state: State) -> int:
        return self.oracle.copy(state).program.rows.matrix.nnz


def pooled_risk(pool: Pool) -> Risk:
    """The worst case over the pool's states, by their true losses."""

    def risk(plan: Plan, known: dict[State, Evaluation]) -> tuple[float, float]:
        pairs = zip(pool.states, plan.assumed, strict=True)
        return pool.risk(np.array([known[s].base if s in known else v for s, v in pairs]))

    return risk
