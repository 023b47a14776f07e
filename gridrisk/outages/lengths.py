"""How long outages last: a log-normal law, seen only in whole periods, with a cap."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from gridrisk.arrays import Floats
from gridrisk.outages.posterior import Posterior, log_normal_prior

LONGEST = timedelta(hours=720)
"""An element that has been out for longer is part of the day's case, and no surprise."""
SPREADS = 0.1, 3.0
"""The standard deviation of a length's logarithm is averaged evenly over this range."""
_SUMMED = 32
"""Past this many periods, an integral stands in for the sum over whole ones."""


def cap_in(period: timedelta) -> int:
    return math.ceil(LONGEST / period)


def mean_length(log_median: Floats | float, spread: Floats | float, cap: int) -> Floats:
    """The mean of a log-normal length that is rounded up to whole periods, and at most ``cap``."""
    mu, sigma = np.asarray(log_median, float), np.asarray(spread, float)

    def mean_up_to(limit: float) -> Floats:
        z = (math.log(limit) - mu) / sigma
        return np.exp(mu + sigma**2 / 2) * ndtr(z - sigma) + limit * ndtr(-z)

    summed = min(cap, _SUMMED)
    head = sum((ndtr((mu - math.log(k)) / sigma) for k in range(1, summed)), np.ones_like(mu))
    return head + (mean_up_to(cap - 0.5) - mean_up_to(summed - 0.5))


@dataclass(frozen=True, eq=False)
class Lengths:
    """The mean length of a pool's outages, in periods. One long repair moves it only a little."""

    shortest: Floats
    longest: Floats
    """Each outage lasted between the two. This one is infinite if its end was not seen."""
    evidence: Floats
    """How much each counts. Branches that trip and are restored together share one count."""
    expected: float
    doubt: float
    """Before the log is read: the mean, and the standard deviation of its logarithm."""
    cap: int

    @cached_property
    def _posterior(self) -> Posterior:
        """Over the logarithm of the median, and the spread."""
        seen = np.column_stack([self.shortest, self.longest])
        distinct, place = np.unique(seen, axis=0, return_inverse=True)
        repeats = np.bincount(place.ravel(), self.evidence, len(distinct))
        with np.errstate(divide="ignore"):
            ends = np.log(distinct.T)

        def log_density(log_median: Floats, spread: Floats) -> Floats:
            low, high = ((end - log_median[:, None]) / spread[:, None] for end in ends)
            # Far in the upper tail, only the complements keep their digits.
            chance = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
            prior = log_normal_prior(log_median + spread**2 / 2, self.expected, self.doubt)
            return np.log(chance + 1e-300) @ repeats + prior

        return Posterior.of(log_density, (-25, 20), SPREADS)

    @cached_property
    def _means(self) -> Floats:
        return mean_length(self._posterior.first, self._posterior.second, self.cap)

    @property
    def mean(self) -> float:
        return float(self._posterior.weights @ self._means)

    def draws(self, count: int, seed: int) -> Floats:
        return self._means[self._posterior.draw(count, np.random.default_rng([seed, 2]))]
