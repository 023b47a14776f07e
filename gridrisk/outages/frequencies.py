"""How often each element fails: a gamma-Poisson model of its events, pooled over its kind.

An element's rate is its expected rate, times a level common to all, times a gamma variable of
mean 1. A small shape means that rates differ widely, so an element's own count weighs more.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from gridrisk.arrays import Floats, Ints
from gridrisk.outages.posterior import Posterior, log_normal_prior

SHAPES = 0.3, 30.0
"""The shape is averaged over this range. Its prior is flat in the rates' variance, 1 / shape:
one flat in its logarithm takes a thin log for equal rates, and gives too narrow an interval."""
_GRAIN = 0.02
"""Elements whose records agree to this share are fitted as one, so a large grid is quick."""


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Rates are events a period. Each array has an entry for each element of the pool."""

    events: Floats
    exposure: Floats
    """The periods in which an outage could have begun."""
    expected: Floats
    """The rate before the log is read."""
    deviation: float
    """The standard deviation of the level's logarithm before the log is read."""

    @property
    def rates(self) -> Floats:
        """The posterior means."""
        return self._means[0]

    @property
    def per_event(self) -> Floats:
        """How much of an element's rate each of its own events accounts for."""
        return self._means[1]

    def draws(self, count: int, seed: int, part: Ints) -> Floats:
        """A row of these members' rates for each draw."""
        return self._draws(count, seed, self._records[2][part]) * self.expected[part]

    def quantiles(self, shares: Sequence[float], count: int, seed: int) -> Floats:
        """A row of rates for each share, from so many draws."""
        events, _, place = self._records
        draws = self._draws(count, seed, np.arange(len(events)))
        return np.quantile(draws, shares, axis=0)[:, place] * self.expected

    def _draws(self, count: int, seed: int, records: Ints) -> Floats:
        random = np.random.default_rng([seed, 0])
        points = self._posterior.draw(count, random)
        shapes, scales = (each[points[:, None], records] for each in self._gammas)
        return random.gamma(shapes, scales)

    @cached_property
    def _records(self) -> tuple[Floats, Floats, Ints]:
        """The distinct pairs of events seen and events due, and each element's place among them."""
        seen = np.column_stack([self.events, self.expected * self.exposure])
        grains = np.round(np.log(seen + 1e-12) / _GRAIN)
        place = np.unique(grains, axis=0, return_inverse=True)[1].ravel()
        events, due = (np.bincount(place, column) / np.bincount(place) for column in seen.T)
        return events, due, place

    @cached_property
    def _posterior(self) -> Posterior:
        """Over the logarithms of the shape and the level."""
        events, due, place = self._records
        repeats = np.bincount(place)

        def log_density(log_shape: Floats, log_level: Floats) -> Floats:
            shapes, scales = _priors(log_shape, log_level)
            ways = gammaln(shapes + events) - gammaln(shapes) + events * np.log(scales)
            fit = (ways - (shapes + events) * np.log1p(scales * due)) @ repeats
            return fit + log_normal_prior(log_level, 1.0, self.deviation) - log_shape

        return Posterior.of(log_density, (math.log(SHAPES[0]), math.log(SHAPES[1])), (-25, 25))

    @cached_property
    def _gammas(self) -> tuple[Floats, Floats]:
        """The shape and scale of a rate's posterior, by point and record."""
        events, due, _ = self._records
        shapes, scales = _priors(self._posterior.first, self._posterior.second)
        return shapes + events, 1 / (1 / scales + due)

    @cached_property
    def _means(self) -> tuple[Floats, Floats]:
        (shapes, scales), place = self._gammas, self._records[2]
        rates, per_event = (self._posterior.weights @ each for each in (shapes * scales, scales))
        return rates[place] * self.expected, per_event[place] * self.expected


def _priors(log_shape: Floats, log_level: Floats) -> tuple[Floats, Floats]:
    """The gamma variable's shape and scale, with a row for each point."""
    return np.exp(log_shape)[:, None], np.exp(log_level - log_shape)[:, None]
