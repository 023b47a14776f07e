"""Look for the states that make a decision worst, by recourse solves alone.

A solved state bounds all those beyond it: flipping more components adds at most the sum of their
exposures. That orders a best-first search, which finds cuts of two or three components as soon as
losing one loads the next. Where the tree runs out of open branches, it is also a proof.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Floats, Ints, State
from gridrisk.twostage.ambiguity import flipped
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.oracle import Evaluation
from gridrisk.twostage.engine.pool import Pool, least_risk
from gridrisk.twostage.engine.recourse import Recourse

BATCH = 8
"""States solved between looks at the tree. Fixed, so that answers do not depend on the cores."""


@dataclass(eq=False)
class _Node:
    """A solved state, standing for itself and every further flip of its ``open`` components."""

    origin: int
    state: State
    depth: int
    distance: float
    loss: Evaluation
    open: Ints


class Search:
    """The search at one decision. States that beat the pool's worst case join the pool."""

    def __init__(self, recourse: Recourse, pool: Pool, decision: Floats, deadline: Deadline):
        self.recourse, self.pool, self.deadline = recourse, pool, deadline
        self.ambiguity, problem = pool.ambiguity, recourse.problem
        self.z = decision[problem.linking]
        self.found: list[State] = []
        self._steps = self.ambiguity.metric.steps(problem.components)
        self._overestimate = np.zeros(problem.components)
        self._reprice()
        known, support = recourse.known(self.z), self.ambiguity.support
        self._nodes = [
            _Node(place, state, 0, 0.0, known[state], support.flippable(state, problem.can_fail))
            for place, state in enumerate(self.ambiguity.centre.states)
        ]
        # Where the tree may miss states, only an observed state's own exposures bound them all.
        self._uncovered = {n.origin: replace(n) for n in self._nodes if not self._covers(n.state)}

    def add(self, states: list[State]) -> None:
        """Put states in the pool, and price the worst case again."""
        self.found += self.pool.add(states)
        self._reprice()

    def _reprice(self) -> None:
        solved = self.recourse.evaluate(self.z, self.pool.states, self.deadline)
        self.losses = np.array([loss.base for loss in solved])
        self.risk, self.price = self.pool.risk(self.losses)
        self.worst = self.pool.worst(self.losses, self.price)

    def explore(self, solves: int, slack: float) -> None:
        """Spend about this many solves on whatever might add more than ``slack`` to the risk.

        The likeliest observed state goes first, and shows how far each exposure overstates.
        """
        spent = self._explore(range(1), solves // 2, slack)
        self._explore(range(len(self.worst)), solves - spent, slack)

    def allowance(self, slack: float) -> tuple[float, Floats]:
        """An α and a level for each observed state that, if nothing beats them, cost ``slack``."""
        radius, tail = self.ambiguity.radius, self.ambiguity.tail
        if radius == math.inf:
            return 0.0, self.worst + slack
        return self.price + slack * tail / (2 * radius), self.worst + slack / 2

    def ceilings(self, price: float) -> Floats:
        """For each observed state, a bound on ``max Q(ξ) − α·d`` over the whole support."""
        ceilings = self.pool.worst(self.losses, price)
        for node in (*self._nodes, *self._uncovered.values()):
            here = node.loss.base - price * node.distance
            ceilings[node.origin] = max(ceilings[node.origin], here, self._beyond(node, price))
        return ceilings

    def upper_risk(self, slack: float) -> float:
        """A bound on the risk over the whole support; infinite where the tree gives none."""
        price, _ = self.allowance(slack)
        prices = (self.price, price, 2 * price, 4 * price)
        return min(least_risk(self.ambiguity, self.ceilings, a, a)[0] for a in prices)

    def _covers(self, origin: State) -> bool:
        """Whether every state of the support can be reached without leaving it on the way."""
        support = self.ambiguity.support
        swaps = support.budget is not None and support.repairs and bool(origin)
        return support.matrix is None and support.states is None and not swaps

    def _explore(self, origins: range, solves: int, slack: float) -> int:
        spent, live = 0, [node for node in self._nodes if node.origin in origins]
        while spent < solves:
            price, levels = self.allowance(slack)
            live = [node for node in live if self._beyond(node, price) > levels[node.origin]]
            picks = self._most_promising(live, price, levels, discounted=len(origins) > 1)
            if not picks:
                break
            before = len(self.found)
            live += self._expand(picks)
            spent += len(picks)
            if len(self.found) > before:
                live = [node for node in self._nodes if node.origin in origins]
        return spent

    def _room(self, node: _Node) -> int:
        """How many more components may be flipped."""
        support = self.ambiguity.support
        if support.budget is None or (support.repairs and len(node.state) != node.depth):
            return len(node.open)
        return min(len(node.open), support.budget - len(node.state))

    def _beyond(self, node: _Node, price: float) -> float:
        """A bound on ``Q(ξ) − α·d`` over the states that lie past this node's open components."""
        room, gains = self._room(node), node.loss.gains[node.open]
        if room == 0:
            return -math.inf
        if self.ambiguity.metric.norm == "l1":
            best = np.sort(gains - price * self._steps[node.open])[::-1][:room]
            return node.loss.base - price * node.distance + best[0] + best[1:].clip(0).sum()
        flips = node.depth + np.arange(1, room + 1)
        distance = np.sqrt(flips) if self.ambiguity.metric.norm == "l2" else 1.0
        return node.loss.base + (np.sort(gains)[::-1][:room].cumsum() - price * distance).max()

    def _most_promising(
        self, live: list[_Node], price: float, levels: Floats, discounted: bool
    ) -> list[tuple[_Node, int]]:
        candidates = []
        for node in live:
            hope = node.loss.gains[node.open] - price * self._steps[node.open]
            hope -= discounted * self._overestimate[node.open] / 2
            start = node.loss.base - price * node.distance - levels[node.origin]
            best = np.argsort(-hope, kind="stable")[:BATCH]
            candidates += [(start + hope[k], node, int(node.open[k])) for k in best]
        candidates.sort(key=lambda candidate: -candidate[0])
        return [(node, component) for _, node, component in candidates[:BATCH]]

    def _expand(self, picks: list[tuple[_Node, int]]) -> list[_Node]:
        ambiguity = self.ambiguity
        states = [flipped(node.state, component) for node, component in picks]
        inside = [state for state in states if state in ambiguity.support]
        solved = dict(
            zip(inside, self.recourse.evaluate(self.z, inside, self.deadline), strict=True)
        )
        children, better = [], []
        for (node, component), state in zip(picks, states, strict=True):
            node.open = node.open[node.open != component]
            if state not in solved:
                continue
            loss, origin = solved[state], ambiguity.centre.states[node.origin]
            distance = ambiguity.metric.distance(origin, state)
            children.append(_Node(node.origin, state, node.depth + 1, distance, loss, node.open))
            if node.depth == node.origin == 0 and np.isfinite(node.loss.gains[component]):
                rise = loss.value - node.loss.value
                self._overestimate[component] = node.loss.gains[component] - rise
            if loss.value - loss.error - self.price * distance > self.worst[node.origin]:
                better.append(state)
        self._nodes += children
        if better:
            self.add(better)
        return children
