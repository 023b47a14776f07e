"""Prove that no state is worse than those found, by the cheapest means that will do.

The search tree goes first. What it leaves open is enumerated if that is little, or if SCIP cannot
state it. Otherwise SCIP and the tree take turns with ever more work, since either may be far ahead.
"""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.twostage.ambiguity import Support
from gridrisk.twostage.conic.program import Cone
from gridrisk.twostage.conic.solver import OutOfTime
from gridrisk.twostage.engine.pool import least_risk
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.separation.search import Search

logger = logging.getLogger(__name__)
SETUP = 2000
"""What a solve costs whatever its size, in nonzeros."""
NODES_PER_SOLVE = 2
"""SCIP's share of the work."""
STRIDE = 64
"""Solves in the tree between looks at the bound."""
MOST_EXCLUDED = 50
"""Of the solved states, SCIP starts by knowing this many: those that it could mistake for worse."""


@dataclass
class Quota:
    """The recourse solves and SCIP nodes that proofs may still spend. Neither reads the clock."""

    solves: float = math.inf
    nodes: float = math.inf

    @classmethod
    def limited(cls, problem: Problem) -> "Quota":
        """SCIP gets nodes only on a small problem: no node count bounds the work at its root."""
        solves = problem.effort.limited_work // _solve_size(problem)
        return cls(solves, NODES_PER_SOLVE * solves if problem.is_small else 0)

    def prove(self, search: Search, slack: float) -> float:
        """A bound on the risk over the whole support, or infinity.

        It is within ``slack`` of the search's own risk, unless the quota or the time runs out,
        or states are added to the search that raise that risk by more than ``slack``.
        """
        proof = _Proof(search, slack, self)
        with suppress(OutOfTime):
            proof.run()
        return proof.bound()


def needs_enumeration(problem: Problem, support: Support) -> bool:
    """Whether the worst-state subproblem is one that SCIP cannot state."""
    return support.states is not None or Cone.SEMIDEFINITE in problem.recourse.cones.kind


def _solve_size(problem: Problem) -> int:
    return problem.recourse.rows.matrix.nnz + SETUP


class _Proof:
    """Ceilings on each observed state's ``max Q(ξ) − α·d``, lowered until they meet its level."""

    def __init__(self, search: Search, slack: float, quota: Quota) -> None:
        self.search, self.slack, self.quota = search, slack, quota
        self.problem, self.ambiguity = search.recourse.problem, search.ambiguity
        self.origins = self.ambiguity.centre.states
        self.assumed = search.risk
        self._proved: list[tuple[int, float, float]] = []
        """An observed state's place, an α, and a ceiling that holds at it and any higher one."""

    def run(self) -> None:
        support, quota = self.ambiguity.support, self.quota
        size = support.size(self.problem.can_fail)
        by_list = needs_enumeration(self.problem, support)
        turn = max(self.problem.effort.turn_work // _solve_size(self.problem), STRIDE)
        while not self._settled():
            self._grow_tree(min(turn, quota.solves))
            if self._settled():
                return
            if size <= quota.solves and (by_list or size <= turn):
                logger.info("The proof lists all %d states.", size)
                self._enumerate()
            elif not by_list:
                logger.info("The proof gives SCIP a turn.")
                self._branch(min(NODES_PER_SOLVE * turn, quota.nodes))
            if quota.solves <= 0 and (by_list or quota.nodes <= 0):
                logger.info("The proof stopped: its quota of work is spent.")
                return
            turn *= 2

    def bound(self) -> float:
        prices = {self.search.allowance(self.slack)[0], *(price for _, price, _ in self._proved)}
        bounds = (least_risk(self.ambiguity, self._ceilings, price, price)[0] for price in prices)
        return min(self.search.upper_risk(self.slack), *bounds)

    def _ceilings(self, price: float) -> Floats:
        ceilings = self.search.ceilings(price)
        for place, proved_at, ceiling in self._proved:
            if proved_at <= price:
                ceilings[place] = min(ceilings[place], ceiling)
        return ceilings

    def _unproved(self) -> list[int]:
        price, levels = self.search.allowance(self.slack)
        return np.flatnonzero(self._ceilings(price) > levels).tolist()

    def _settled(self) -> bool:
        """Whether the decision is refuted or its risk is proved."""
        risk = self.search.risk
        refuted = risk > self.assumed + self.slack
        return refuted or not self._unproved() or self.bound() <= risk + self.slack

    def _grow_tree(self, solves: float) -> None:
        for _ in range(math.ceil(solves / STRIDE)):
            self.quota.solves -= STRIDE
            self.search.explore(STRIDE, self.slack)
            if self._settled():
                return
        # The tree passes over a state that is above its level only by the error of its solve.
        for place in self._unproved():
            price = self.search.allowance(self.slack)[0]
            self._admit(place, self._net_losses(place, price))

    def _enumerate(self) -> None:
        search = self.search
        states = list(self.ambiguity.support.listed(self.problem.can_fail))
        self.quota.solves -= len(states)
        search.recourse.evaluate(search.z, states, search.deadline)
        while not self._settled():
            place, price = self._unproved()[0], search.allowance(self.slack)[0]
            net_losses = self._net_losses(place, price)
            self._proved.append((place, price, max(net_losses.values())))
            self._admit(place, net_losses)

    def _branch(self, nodes: float) -> None:
        """Put each unproved observed state to SCIP, likeliest first, and check what it proposes."""
        from gridrisk.twostage.separation.worst_state import Question, worst_states

        search, known = self.search, self.search.recourse.known(self.search.z)
        proposed: list[State] = []
        while nodes > 0 and not self._settled():
            search.deadline.check()
            place, (price, levels) = self._unproved()[0], search.allowance(self.slack)
            net_losses = self._net_losses(place, price)
            if self._admit(place, net_losses):
                continue
            nearest = sorted(net_losses, key=lambda state: -net_losses[state])[:MOST_EXCLUDED]
            solved = {state: known[state] for state in (self.origins[place], *nearest, *proposed)}
            question = Question(self.origins[place], price, levels[place], solved)
            verdict = worst_states(
                self.problem, self.ambiguity, search.z, question, nodes, search.deadline
            )
            self._proved.append((place, price, verdict.ceiling))
            # A fresh start costs SCIP as much as many nodes do.
            spent = verdict.nodes + STRIDE
            nodes, self.quota.nodes = nodes - spent, self.quota.nodes - spent
            search.recourse.evaluate(search.z, verdict.suspects, search.deadline)
            proposed += verdict.suspects
            self._admit(place, self._net_losses(place, price))

    def _net_losses(self, place: int, price: float) -> dict[State, float]:
        """``Q(ξ) − α·d`` for each solved state that this observed state may move to."""
        origin, ambiguity = self.origins[place], self.ambiguity
        return {
            state: loss.base - price * ambiguity.metric.distance(origin, state)
            for state, loss in self.search.recourse.known(self.search.z).items()
            if ambiguity.support.allows(origin, state)
        }

    def _admit(self, place: int, net_losses: dict[State, float]) -> bool:
        """Add the worst of these states to the search if it is above the level, and say so."""
        worst = max(net_losses, key=lambda state: net_losses[state])
        above = net_losses[worst] > self.search.allowance(self.slack)[1][place]
        if above:
            self.search.add([worst])
        return bool(above)
