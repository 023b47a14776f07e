"""Draw a few items that stand for many, each with a chance in proportion to its size."""

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.twostage.ambiguity import Distribution


def inclusion_chances(size: Floats, count: int) -> Floats:
    """Chances in proportion to ``size`` that add up to ``count``, with none above 1."""
    if len(size) <= count:
        return np.ones(len(size))
    largest_first = np.sort(size)[::-1]
    scales = (count - np.arange(count)) / np.cumsum(largest_first[::-1])[::-1][:count]
    return np.minimum(size * scales[np.argmax(largest_first[:count] * scales < 1)], 1.0)


def systematic_sample(chances: Floats, offset: float = 0.5, order: Ints | None = None) -> Bools:
    """Each entry with its own chance, evenly spread along ``order``: by default, by chance."""
    order = np.argsort(-chances, kind="stable") if order is None else order
    drawn = np.zeros(len(chances), dtype=bool)
    drawn[order] = np.diff(np.floor(np.cumsum(chances[order]) + offset), prepend=0) > 0
    return drawn


def thinned(distribution: Distribution, importance: Floats, size: int) -> Distribution:
    """About ``size`` of its states, drawn by their weight times their importance."""
    stakes = distribution.weights * (importance + importance.mean() / 10 + 1e-12)
    return sample_of(distribution, inclusion_chances(stakes, size))


def sample_of(distribution: Distribution, chances: Floats) -> Distribution:
    """States drawn with these chances, and weighted to keep every mean.

    The likeliest state is always drawn. It takes up the error in the sum of the weights.
    """
    chances = np.append(1.0, chances[1:])
    drawn = np.flatnonzero(systematic_sample(chances))
    weights = distribution.weights[drawn] / chances[drawn]
    weights[0] += max(1 - weights.sum(), -weights[0] / 2)
    states = (distribution.states[place] for place in drawn)
    return Distribution.from_weights(dict(zip(states, weights, strict=True)))


def evenly(count: int) -> Floats:
    """The middles of ``count`` equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def spread_over(size: Floats, quantiles: Floats) -> Ints:
    """The entry at each quantile, where entries take up room by their ``size`` and may repeat."""
    ends = np.cumsum(size)
    return np.searchsorted(ends, quantiles * ends[-1], side="right").clip(max=len(size) - 1)
