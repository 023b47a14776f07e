"""The Wasserstein ball: its centre, metric and support, and the worst distribution in it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.errors import InputError
from gridrisk.twostage.arguments import (
    as_array,
    as_count,
    as_instance,
    as_list,
    as_number,
    as_state,
)

WEIGHT_ROUNDING = 1e-6
"""How far from 1 probabilities may sum, as they do in single precision."""


def flipped(state: State, *components: int) -> State:
    """The state with each of these components failed if intact, and repaired if failed."""
    return tuple(sorted(set(state).symmetric_difference(map(int, components))))


def _merged(pairs: Iterable[tuple[State, object]]) -> dict[State, float]:
    """The total weight of each state that has any."""
    merged: dict[State, float] = {}
    for state, weight in pairs:
        if not isinstance(weight, float):
            weight = as_number(f"The weight of state {state}", weight)
        if not 0 <= weight < math.inf:
            raise InputError(f"State {state} has weight {weight}. Give weights of 0 or more.")
        if weight:
            merged[state] = merged.get(state, 0) + weight
    return merged


def _set(frozen: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


@dataclass(frozen=True, eq=False)
class Distribution:
    """Distinct states with their probabilities, likeliest first."""

    states: tuple[State, ...]
    weights: Floats

    def __post_init__(self) -> None:
        states = tuple(map(as_state, as_list("states", self.states, "[(), (0, 2)]")))
        weights = as_array("the weights", self.weights)
        if weights.shape != (len(states),):
            raise InputError(f"The weights need one number for each of the {len(states)} states.")
        if not (weights >= 0).all():
            raise InputError(f"The weights include {weights.min()}. Give weights of 0 or more.")
        if not abs(weights.sum() - 1) <= WEIGHT_ROUNDING:
            raise InputError(
                f"The weights sum to {weights.sum():.7g}. Give probabilities that sum to 1, "
                "or pass counts to Distribution.from_weights."
            )
        if len(set(states)) < len(states) or not weights.all():
            merged = _merged(zip(states, weights, strict=True))
            states, weights = tuple(merged), np.array(list(merged.values()))
        _set(self, states=states, weights=weights)

    @classmethod
    def from_weights(cls, weights: Mapping[State, float]) -> "Distribution":
        """From counts or probabilities, keyed by the 0-based components that have failed."""
        if not hasattr(weights, "items"):
            raise InputError("Give the weights by state, such as {(): 98, (0,): 2}.")
        merged = _merged((as_state(state), weight) for state, weight in weights.items())
        states = sorted(merged, key=lambda s: (-merged[s], s))
        if not states:
            raise InputError("A distribution needs at least one state with a positive weight.")
        values = np.array([merged[state] for state in states], dtype=float)
        return cls(tuple(states), values / values.sum())

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "Distribution":
        """The empirical distribution of a 0/1 array, one row for each sample."""
        matrix = as_array("samples", samples)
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
        if not isinstance(self.norm, str) or self.norm not in ("l1", "l2", "linf", "discrete"):
            raise InputError(f"Unknown metric {self.norm!r}. Use l1, l2, linf or discrete.")
        if self.weights is None:
            return
        weights = as_array("the metric's weights", self.weights)
        if self.norm != "l1" or weights.ndim != 1 or not ((weights > 0) & (weights < np.inf)).all():
            raise InputError(
                "Metric weights must be positive and finite, one for each component, "
                "and go with the norm 'l1'."
            )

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

    def __post_init__(self) -> None:
        if self.budget is not None:
            endless = isinstance(self.budget, float) and self.budget == math.inf
            _set(self, budget=None if endless else as_count("The budget", self.budget))
        if self.states is not None:
            listed = as_list("The support's list of states", self.states, "[(), (0, 2)]")
            _set(self, states=list(map(as_state, listed)))
        if not isinstance(self.repairs, int | np.bool_):
            raise InputError(f"repairs is {self.repairs!r}. Give True or False.")
        if (self.matrix is None) != (self.limits is None):
            raise InputError("The support needs a matrix and its limits together: a limit a row.")
        if self.matrix is not None:
            matrix = as_array("the support's matrix", self.matrix)
            limits = as_array("the support's limits", self.limits)
            if not np.isfinite(matrix).all() or np.isnan(limits).any() or limits.ndim > 1:
                raise InputError("The support needs a finite matrix, and a limit a row.")

    def inequalities(self, components: int) -> tuple[Floats, Floats]:
        """``E`` and ``f``, the budget included. A limit that no state reaches is left out."""
        matrix, limits = np.empty((0, components)), np.empty(0)
        if self.matrix is not None:
            matrix = np.atleast_2d(np.asarray(self.matrix, float))
            limits = np.atleast_1d(np.asarray(self.limits, float))
            reached = limits < matrix.clip(0).sum(axis=1)
            matrix, limits = matrix[reached], limits[reached]
        if self.budget is not None and self.budget <= components:
            return np.vstack([matrix, np.ones(components)]), np.append(limits, self.budget)
        return matrix, limits

    def __contains__(self, state: State) -> bool:
        if self.budget is not None and len(state) > self.budget:
            return False
        if self.states is not None and tuple(sorted(state)) not in self.states:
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
        states = every if self.states is None else self.states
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
        as_instance("centre", self.centre, Distribution, "Distribution.from_weights({(): 1})")
        as_instance("metric", self.metric, Metric, "Metric('l2')")
        as_instance("support", self.support, Support, "Support(budget=2)")
        _set(self, radius=as_number("The radius", self.radius))
        if self.cvar is not None:
            _set(self, cvar=as_number("cvar", self.cvar))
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
        shape = np.size(support.limits), count  # type: ignore[arg-type]
        if support.matrix is not None and np.atleast_2d(support.matrix).shape != shape:
            raise InputError(f"The support needs a matrix of {count} columns and a limit a row.")
        for state in (*self.centre.states, *(support.states or ())):
            if not all(0 <= component < count and can_fail[component] for component in state):
                raise InputError(f"State {state} names a component that is absent or cannot fail.")
        for state in self.centre.states:
            if state not in support:
                raise InputError(
                    f"The observed state {state} lies outside the support. Widen the support."
                )
