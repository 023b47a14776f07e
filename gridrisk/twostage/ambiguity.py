"""The Wasserstein ball: its centre, metric and support, and the worst distribution in it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.errors import InputError


def flipped(state: State, *components: int) -> State:
    """The state with each of these components failed if intact, and repaired if failed."""
    return tuple(sorted(set(state).symmetric_difference(map(int, components))))


@dataclass(frozen=True, eq=False)
class Distribution:
    """Distinct states with their probabilities, likeliest first."""

    states: tuple[State, ...]
    weights: Floats

    @classmethod
    def from_weights(cls, weights: Mapping[State, float]) -> "Distribution":
        """From counts or probabilities, keyed by the 0-based components that have failed."""
        merged: dict[State, float] = {}
        for state, weight in weights.items():
            if not 0 <= weight < math.inf:
                raise InputError(f"State {state} has weight {weight}. Give weights of 0 or more.")
            key = tuple(sorted(set(map(int, state))))
            merged[key] = merged.get(key, 0) + weight
        states = sorted((s for s in merged if merged[s] > 0), key=lambda s: (-merged[s], s))
        if not states:
            raise InputError("A distribution needs at least one state with a positive weight.")
        values = np.array([merged[state] for state in states], dtype=float)
        return cls(tuple(states), values / values.sum())

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "Distribution":
        """The empirical distribution of a 0/1 array, one row for each sample."""
        matrix = np.asarray(samples)
        if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
            raise InputError("Give samples as an array of 0 and 1, one row for each sample.")
        return cls.from_weights(Counter(tuple(np.flatnonzero(row).tolist()) for row in matrix))


@dataclass(frozen=True, eq=False)
class Metric:
    """The distance between states. On 0/1 vectors ``linf`` and ``discrete`` are the same."""

    norm: Literal["l1", "l2", "linf", "discrete"] = "l1"
    weights: Sequence[float] | Floats | None = None
    """For a weighted 1-norm: the distance of flipping each component."""

    def __post_init__(self) -> None:
        if self.norm not in ("l1", "l2", "linf", "discrete"):
            raise InputError(f"Unknown metric {self.norm!r}. Use l1, l2, linf or discrete.")
        if self.weights is not None and (self.norm != "l1" or not np.min(self.weights) > 0):
            raise InputError("Metric weights must be positive, and go with the norm 'l1'.")

    def steps(self, components: int) -> Floats:
        """The distance of flipping each component alone."""
        return np.ones(components) if self.weights is None else np.asarray(self.weights, float)

    def distance(self, first: State, second: State) -> float:
        differing = set(first).symmetric_difference(second)
        if self.weights is not None:
            return float(sum(self.weights[component] for component in differing))
        if self.norm == "l1":
            return float(len(differing))
        return math.sqrt(len(differing)) if self.norm == "l2" else float(bool(differing))


@dataclass(frozen=True, eq=False)
class Support:
    """The states that can occur, Ξ: those that meet every restriction given."""

    budget: int | None = None
    """At most this many failures at once."""
    matrix: ArrayLike | None = None
    limits: ArrayLike | None = None
    """With ``matrix``, the paper's ``Eξ ≤ f``."""
    states: Sequence[State] | None = None
    """An explicit list."""
    repairs: bool = True
    """False lets probability move only to states with more failures than the one it leaves."""

    def inequalities(self, components: int) -> tuple[Floats, Floats]:
        """``E`` and ``f``, the budget included."""
        matrix, limits = np.empty((0, components)), np.empty(0)
        if self.matrix is not None:
            matrix = np.atleast_2d(np.asarray(self.matrix, float))
            limits = np.atleast_1d(np.asarray(self.limits, float))
        if self.budget is not None:
            return np.vstack([matrix, np.ones(components)]), np.append(limits, self.budget)
        return matrix, limits

    def __contains__(self, state: State) -> bool:
        if self.budget is not None and len(state) > self.budget:
            return False
        if self.states is not None and not any(set(state) == set(s) for s in self.states):
            return False
        if self.matrix is None:
            return True
        load = np.atleast_2d(np.asarray(self.matrix, float))[:, list(state)].sum(axis=1)
        return bool((load <= np.asarray(self.limits) + 1e-9).all())

    def allows(self, origin: State, state: State) -> bool:
        """Whether probability may move from ``origin`` to ``state``."""
        return (self.repairs or set(origin).issubset(state)) and state in self

    def flippable(self, origin: State, can_fail: Bools) -> Ints:
        """The components in which a state reached from ``origin`` may differ from it."""
        free = can_fail.copy()
        if not self.repairs:
            free[list(origin)] = False
            free &= self.budget is None or len(origin) < self.budget
        return np.flatnonzero(free)

    def size(self, can_fail: Bools) -> int:
        """How many states `listed` looks at: |Ξ|, or more when ``matrix`` rules some out."""
        if self.states is not None:
            return len(self.states)
        count = int(can_fail.sum())
        if self.budget is None:
            return 2**count
        return sum(math.comb(count, k) for k in range(min(count, self.budget) + 1))

    def listed(self, can_fail: Bools) -> Iterator[State]:
        """Every state of the support."""
        free = np.flatnonzero(can_fail).tolist()
        most = len(free) if self.budget is None else min(len(free), self.budget)
        every = (state for k in range(most + 1) for state in combinations(free, k))
        states = every if self.states is None else (flipped((), *s) for s in self.states)
        return (state for state in states if state in self)


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """The distributions within ``radius`` (ε) of ``centre``, and the risk taken over them.

    Radius 0 is the sample average approximation. An infinite one is the robust problem.
    """

    centre: Distribution
    radius: float = 0.0
    metric: Metric = field(default_factory=Metric)
    support: Support = field(default_factory=Support)
    cvar: float | None = None
    """A tail probability p, to minimise the worst CVaR instead of the worst expectation."""

    @classmethod
    def robust(cls, budget: int) -> "Ambiguity":
        """The single worst state with at most ``budget`` failures."""
        intact = Distribution.from_weights({(): 1})
        return cls(intact, math.inf, support=Support(budget, repairs=False))

    def __post_init__(self) -> None:
        if not self.radius >= 0:
            raise InputError(f"The radius is {self.radius}. Give a number of 0 or more.")
        if self.cvar is not None and not 0 < self.cvar <= 1:
            raise InputError(f"The CVaR tail is {self.cvar}. Give a probability above 0, up to 1.")

    @property
    def tail(self) -> float:
        """The share of the distribution that is averaged: all of it, for an expectation."""
        return 1.0 if self.cvar is None else self.cvar

    def require_fits(self, can_fail: Bools) -> None:
        """Refuse a ball that does not belong to a problem with these components."""
        count, support = len(can_fail), self.support
        if len(self.metric.steps(count)) != count:
            raise InputError(f"The metric needs one weight for each of the {count} components.")
        matrix, limits = Support(None, support.matrix, support.limits).inequalities(count)
        if matrix.shape != (len(limits), count) or np.isnan(limits).any():
            raise InputError(f"The support needs a matrix of {count} columns and a limit a row.")
        for state in (*self.centre.states, *(support.states or ())):
            if not all(0 <= component < count and can_fail[component] for component in state):
                raise InputError(f"State {state} names a component that is absent or cannot fail.")
        for state in self.centre.states:
            if state not in support:
                raise InputError(
                    f"The observed state {state} lies outside the support. Widen the support."
                )
