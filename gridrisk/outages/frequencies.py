"""How often each element fails: a gamma-Poisson model of its events, pooled over its kind.

An element's rate is its expected rate, times a level common to all, times a gamma variable of
mean 1. A small shape means that rates differ widely, so an element's own count weighs more.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from gridrisk.arrays import Floats, Ints
from gridrisk.outages.posterior import Posterior, log_normal_prior

SHAPES = 0.3, 30.0
"""The shape is averaged over this range. Its prior is flat in the rates' variance, 1 / shape:
one flat in its logarithm takes a thin log for equal rates, and gives too narrow an interval."""


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Rates are events a period. Each array has an entry for each element of the pool."""

    events: Ints
    exposure: Floats
    """The periods in which an outage could have begun."""
    expected: Floats
    """The rate before the log is read."""
    doubt: float
    """The standard deviation of the level's logarithm before the log is read."""

    @cached_property
    def _posterior(self) -> Posterior:
        """Over the logarithms of the shape and the level."""
        seen = np.column_stack([self.events, self.expected * self.exposure])
        distinct, repeats = np.unique(seen, axis=0, return_counts=True)
        events, due = distinct.T

        def log_density(log_shape: Floats, log_level: Floats) -> Floats:
            shape, counts = np.exp(log_shape)[:, None], np.bincount(self.events)
            present = np.flatnonzero(counts)
            spread = (gammaln(shape + present) - gammaln(shape)) @ counts[present]
            fit = ((shape + events) * np.log1p(np.exp(log_level)[:, None] * due / shape)) @ repeats
            scale = self.events.sum() * (log_level - log_shape)
            prior = log_normal_prior(log_level, 1.0, self.doubt) - log_shape
            return spread + scale - fit + prior

        return Posterior.of(log_density, (math.log(SHAPES[0]), math.log(SHAPES[1])), (-25, 25))

    @cached_property
    def _means(self) -> tuple[Floats, Floats]:
        posterior = self._posterior
        shape, scale = self._gamma(np.arange(len(posterior.weights)), slice(None))
        return posterior.weights @ (shape * scale), posterior.weights @ scale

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
        return np.random.default_rng([seed, 1, part.start]).gamma(*self._gamma(points, part))

    def _gamma(self, points: Ints, part: slice) -> tuple[Floats, Floats]:
        """The shape and scale of each rate's law, were these points the truth."""
        posterior = self._posterior
        shape, level = (np.exp(axis[points, None]) for axis in (posterior.first, posterior.second))
        scale = 1 / (shape / (level * self.expected[part]) + self.exposure[part])
        return shape + self.events[part], scale
