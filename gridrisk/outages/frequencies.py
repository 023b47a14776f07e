"""How often each element fails: a gamma-Poisson model of its events, pooled over its kind.

An element's rate is its expected rate, times a level common to all, times a gamma variable of
mean 1. A small shape means that rates differ widely, so an element's own count weighs more.
A few elements may be weak, with a gamma law of their own that lies far above the others'.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln, xlogy

from gridrisk.arrays import Floats, Ints
from gridrisk.outages.posterior import Posterior, log_normal_prior

SHAPES = 0.3, 30.0
"""The shape is averaged over this range. Its prior is flat in the rates' variance, 1 / shape:
one flat in its logarithm takes a thin log for equal rates, and gives too narrow an interval."""
WEAK_LEVEL, WEAK_SHAPE = 50.0, 1.0
"""A weak element's mean rate over the others', and the shape of its law. Without such a class,
one branch that trips every week would raise every other's rate and end all pooling."""


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Rates are events a period. Each array has an entry for each element of the pool."""

    events: Ints
    exposure: Floats
    """The periods in which an outage could have begun."""
    expected: Floats
    """The rate before the log is read, of an element that is not weak."""
    doubt: float
    """The standard deviation of the level's logarithm before the log is read."""
    weak_share: float
    """The chance that an element is weak, before the log is read."""

    @property
    def rates(self) -> Floats:
        """The posterior means."""
        return self._means[0]

    @property
    def per_event(self) -> Floats:
        """How much of an element's rate each of its own events accounts for."""
        return self._means[1]

    def draws(self, count: int, seed: int, part: slice) -> Floats:
        """A row of rates for each draw. Under one seed, all parts share each draw's level."""
        points = self._posterior.draw(count, np.random.default_rng([seed, 0]))
        random, cells = np.random.default_rng([seed, 1, part.start]), self._records[2][part]
        weak, shapes, scales = (each[..., points[:, None], cells] for each in self._gammas)
        is_weak = random.random(weak.shape) < weak
        shape, scale = (np.where(is_weak, each[1], each[0]) for each in (shapes, scales))
        return random.gamma(shape, scale) * self.expected[part]

    @cached_property
    def _records(self) -> tuple[Floats, Floats, Ints]:
        """The distinct pairs of events seen and events due, and each element's place among them."""
        seen = np.column_stack([self.events, self.expected * self.exposure])
        distinct, place = np.unique(seen, axis=0, return_inverse=True)
        return distinct[:, 0], distinct[:, 1], place.ravel()

    @cached_property
    def _posterior(self) -> Posterior:
        """Over the logarithms of the shape and the level."""
        repeats = np.bincount(self._records[2])

        def log_density(log_shape: Floats, log_level: Floats) -> Floats:
            fit = np.logaddexp(*self._log_chances(*_classes(log_shape, log_level))) @ repeats
            return fit + log_normal_prior(log_level, 1.0, self.doubt) - log_shape

        return Posterior.of(log_density, (math.log(SHAPES[0]), math.log(SHAPES[1])), (-25, 25))

    def _log_chances(self, shapes: Floats, scales: Floats) -> Floats:
        """Of being in each class and showing each record, but for a term that is common to all."""
        events, due, _ = self._records
        counts, place = np.unique(events, return_inverse=True)
        ways = (gammaln(shapes + counts) - gammaln(shapes) + counts * np.log(scales))[..., place]
        shares = xlogy(1, [1 - self.weak_share, self.weak_share])[:, None, None]
        return shares + ways - (shapes + events) * np.log1p(scales * due)

    @cached_property
    def _gammas(self) -> tuple[Floats, Floats, Floats]:
        """By point and record: the chance of being weak, and each class's shape and scale."""
        events, due, _ = self._records
        shapes, scales = _classes(self._posterior.first, self._posterior.second)
        usual, weak = self._log_chances(shapes, scales)
        return expit(weak - usual), shapes + events, 1 / (1 / scales + due)

    @cached_property
    def _means(self) -> tuple[Floats, Floats]:
        weak, shapes, scales = self._gammas
        rates, per_event = (
            (self._posterior.weights @ ((1 - weak) * each[0] + weak * each[1]))[self._records[2]]
            for each in (shapes * scales, scales)
        )
        return rates * self.expected, per_event * self.expected


def _classes(log_shape: Floats, log_level: Floats) -> tuple[Floats, Floats]:
    """The shape and scale of the usual class and the weak one, with a row for each point."""
    shapes = np.array([np.exp(log_shape), np.full_like(log_shape, WEAK_SHAPE)])
    scales = np.outer([1, WEAK_LEVEL], np.exp(log_level)) / shapes
    return shapes[..., None], scales[..., None]
