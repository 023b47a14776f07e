"""The worst distribution over a known set of states (the paper's Lemma 1, and its CVaR form)."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, Ints, State
from gridrisk.errors import SolverError
from gridrisk.twostage.ambiguity import Ambiguity, Distribution

GOLDEN = (math.sqrt(5) - 1) / 2


def tail_mean(values: Floats, weights: Floats, tail: float) -> float:
    """CVaR: the mean of the worst ``tail`` share of a distribution."""
    if tail == 1:
        return float(weights @ values)
    worst_first = np.argsort(-values)
    taken = np.diff(np.minimum(np.cumsum(weights[worst_first]), tail), prepend=0)
    return float(taken[taken > 0] @ values[worst_first][taken > 0] / tail)


def least_risk(
    ambiguity: Ambiguity, worst: Callable[[float], Floats], low: float, high: float
) -> tuple[float, float]:
    """Minimise ``αε/p + CVaRₚ(worst(α))`` over the price α of distance. Returns it and α.

    ``worst`` gives each observed state's ``max Q(ξ) − α·d(ξ, ξ̂)``. Any α gives an upper bound.
    """
    weights, tail, radius = ambiguity.centre.weights, ambiguity.tail, ambiguity.radius
    if radius == math.inf:
        return tail_mean(worst(0.0), weights, tail), 0.0

    def risk(price: float) -> tuple[float, float]:
        return float(price * radius / tail + tail_mean(worst(price), weights, tail)), float(price)

    ends = min(risk(low), risk(high))
    left, right = risk(high - GOLDEN * (high - low)), risk(low + GOLDEN * (high - low))
    for _ in range(50 if high > low else 0):
        if left[0] <= right[0]:
            high, right = right[1], left
            left = risk(high - GOLDEN * (high - low))
        else:
            low, left = left[1], right
            right = risk(low + GOLDEN * (high - low))
    return min(ends, left, right)


@dataclass(frozen=True)
class Move:
    """Probability that the worst case takes from an observed state and gives to another."""

    origin: State
    state: State
    probability: float
    loss: float
    """The loss in ``state``, in the first stage's money."""


class Pool:
    """The states found so far, and every move to one of them that the ball allows."""

    def __init__(self, ambiguity: Ambiguity, states: Iterable[State] = ()) -> None:
        self.ambiguity = ambiguity
        self.states: list[State] = list(ambiguity.centre.states)
        self.index = {state: place for place, state in enumerate(self.states)}
        self._starting_with: dict[State, list[int]] = {}
        for place, state in enumerate(self.states):
            self._starting_with.setdefault(state[:1], []).append(place)
        self.origin: Ints = np.arange(len(self.states))
        self.target: Ints = np.arange(len(self.states))
        self.distance: Floats = np.zeros(len(self.states))
        if ambiguity.radius > 0:
            self._link(self.states)
            self.add(states)

    def add(self, states: Iterable[State]) -> list[State]:
        """Take in states of the support, and return those that are new."""
        support = self.ambiguity.support
        new = [s for s in dict.fromkeys(states) if s not in self.index and s in support]
        for state in new:
            self.index[state] = len(self.states)
            self.states.append(state)
        self._link(new)
        return new

    def _link(self, states: list[State]) -> None:
        moves = [
            (place, self.index[state], self.ambiguity.metric.distance(self.states[place], state))
            for state in states
            for place in self._origins(state)
            if place != self.index[state]
        ]
        if moves:
            origin, target, distance = zip(*moves, strict=True)
            self.origin = np.append(self.origin, origin)
            self.target = np.append(self.target, target)
            self.distance = np.append(self.distance, distance)

    def _origins(self, state: State) -> Sequence[int]:
        """The observed states that can move to this one: without repairs, only its parts."""
        if self.ambiguity.support.repairs:
            return range(len(self.ambiguity.centre.states))
        starts, failed = [(), *((element,) for element in state)], set(state)
        near = (place for start in starts for place in self._starting_with.get(start, ()))
        return sorted(place for place in near if failed.issuperset(self.states[place]))

    def worst(self, losses: Floats, price: float) -> Floats:
        """For each observed state, the best of its moves when distance costs ``price``."""
        worst = losses[: len(self.ambiguity.centre.states)].copy()
        np.maximum.at(worst, self.origin, losses[self.target] - price * self.distance)
        return worst

    def risk(self, losses: Floats) -> tuple[float, float]:
        """The worst-case risk over the pool, and the price of distance that attains it."""
        steps = self.distance[self.distance > 0]
        highest = float(np.ptp(losses) / steps.min()) if len(steps) else 0.0
        return least_risk(self.ambiguity, lambda price: self.worst(losses, price), 0.0, highest)

    def moves(self, losses: Floats) -> tuple[Move, ...]:
        """A worst distribution, as the transport that leads to it. Largest gain in risk first."""
        from scipy.optimize import linprog

        ambiguity, count = self.ambiguity, len(self.origin)
        gain = losses[self.target] - losses[self.origin]
        if not (gain > 0).any():
            return ()
        # Probabilities are scaled up so that a small radius is not lost in the LP's tolerance.
        scale = 1 / max(min(ambiguity.radius, 1.0), 1e-9)
        leaves = sparse.csr_array((np.ones(count), (self.origin, np.arange(count))))
        reach = min(ambiguity.radius, self.distance.max())
        # Each move pays, so the tail is filled without an equation. That would have to hold
        # within the solver's tolerance, which many weights may each be smaller than.
        answer = linprog(
            -1 - (losses[self.target] - losses.min()) / np.ptp(losses),
            A_ub=sparse.vstack([leaves, self.distance[None, :], np.ones((1, count))]),
            b_ub=scale * np.append(ambiguity.centre.weights, [reach, ambiguity.tail]),
        )
        if not answer.success:
            raise SolverError(f"The worst distribution could not be found: {answer.message}")
        moved = np.flatnonzero((answer.x > 1e-7) & (gain > 0))
        return tuple(
            Move(
                self.states[self.origin[m]],
                self.states[self.target[m]],
                float(answer.x[m] / scale),
                float(losses[self.target[m]]),
            )
            for m in moved[np.argsort(-answer.x[moved] * gain[moved], kind="stable")]
        )


def moved(centre: Distribution, moves: Iterable[Move]) -> Distribution:
    """The distribution that these moves make of ``centre``."""
    weights = dict(zip(centre.states, centre.weights.tolist(), strict=True))
    for move in moves:
        weights[move.origin] = max(weights[move.origin] - move.probability, 0.0)
        weights[move.state] = weights.get(move.state, 0.0) + move.probability
    return Distribution.from_weights(weights)
