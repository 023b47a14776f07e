"""Minimise over the first stage by refining the master until it matches true evaluations.

Benders and column-and-constraint generation are the two ends of this one loop: a function enters
the master through cuts, until it proves too curved for them and is copied in whole.
"""

import logging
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
from gridrisk.twostage.solution import Method

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Round:
    plan: Plan
    upper: float | None
    """The model's objective at the plan's decision, if every function was evaluated there."""


Risk = Callable[[Plan, dict[State, Evaluation]], float]
"""The risk, from the evaluations at hand and the plan's values for the rest."""


class Decomposition:
    """Refines the master against one oracle. It may be run again after the pool has grown."""

    def __init__(
        self,
        master: Master,
        pool: Pool,
        oracle: Oracle,
        method: Method = "z1",
        at_once: bool = True,
    ) -> None:
        """Without ``at_once``, a state is copied only after cuts have failed it."""
        self.master, self.pool, self.oracle = master, pool, oracle
        effort, weak = master.problem.effort, master.problem.weak_cuts
        self._at_once = effort.copied_at_once_if_weak if weak else effort.copied_at_once * at_once
        eager = weak or method == "ccg"
        self._patience = 1 if eager else effort.copy_patience
        self._limit = math.inf if eager else effort.copied_in_all
        if method == "benders":
            self._at_once = self._limit = 0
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
        effort, previous = problem.effort, -math.inf
        for number in range(1, most + 1):
            plan = self._plan(gap / 5, deadline)
            z = self._z(plan)
            cost = problem.first_stage.objective(plan.decision)
            close = gap * abs(plan.lower) + problem.unit * problem.tolerance / 10
            stalled = stalled + 1 if plan.lower - previous < close / 100 else 0
            previous = max(previous, plan.lower)
            last = number == most or stalled == effort.stalled_rounds

            # Most states are harmless most of the time, so look first where cuts were wrong.
            thorough = last or number % effort.full_pass_every == 0 or not self._suspects
            for batch in (among or self.states,) if thorough else (self._suspects, self.states):
                self.oracle.evaluate(z, batch, deadline)
                upper = cost + problem.unit * risk(plan, self.oracle.known(z))
                if upper - plan.lower > close or not verify:
                    break
            known = self.oracle.known(z)
            complete = all(state in known for state in self.states)
            best = min(best, upper) if complete else best
            self._note_misses(plan.assumed, known)
            yield Round(plan, upper if complete else None)
            if (met := (best if verify else upper) - plan.lower <= close) or last:
                why = "its bounds met" if met else "no rounds left" if number == most else "stalled"
                logger.info("The master stopped at round %d: %s.", number, why)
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
        logger.info("The master failed with copies of states, so it goes on with cuts alone.")
        self._copies, self._at_once, self._limit = {}, 0, 0
        return self.master.solve(self.pool, self.oracle, (), deadline, tolerance)

    def _z(self, plan: Plan) -> Floats:
        linked = plan.decision[self.master.problem.linking]
        return np.append(linked, plan.price) if self.relaxed else linked

    def _copy_if_small(self) -> None:
        self._copies = {state: self._size(state) for state in self._copies}
        # A relaxation is steep where α is too low, which cuts discover only one flip at a time.
        if self.relaxed and self._size(self.states[0]) <= self._limit:
            self._copies[self.states[0]] = self._size(self.states[0])
        room = self._at_once * (1 + self.relaxed) - sum(self._copies.values())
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
        patience = self._patience / (1 + self.relaxed + len(self._copies) // 3)
        for state in self._suspects:
            if state not in self._copies and self._misses[state] >= patience:
                size = self._size(state) if self._limit else 1
                total = sum(self._copies.values()) + size
                if max(total, self.master.problem.effort.fewest_copies * size) > self._limit:
                    break
                self._copies[state] = size

    def _size(self, state: State) -> int:
        return self.oracle.copy(state).program.rows.matrix.nnz


def pooled_risk(pool: Pool) -> Risk:
    """The worst case over the pool's states, by their true losses."""

    def risk(plan: Plan, known: dict[State, Evaluation]) -> float:
        pairs = zip(pool.states, plan.assumed, strict=True)
        return pool.risk(np.array([known[s].base if s in known else v for s, v in pairs]))[0]

    return risk
