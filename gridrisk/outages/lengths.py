"""How long outages last: a pooled law that is seen only in whole periods, with a cap."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
from scipy.special import expit, ndtr

from gridrisk.arrays import Floats
from gridrisk.outages.posterior import Posterior, log_normal_prior

LONGEST = timedelta(hours=720)
"""An element that has been out for longer is part of the day's case, and no surprise."""
SPREADS = 0.1, 3.0
"""Of a length's logarithm. The prior grows as the square, since real repairs have a long tail."""
ODDS_OF_EXPONENTIAL = 0.05
"""A log-normal law overstates the mean of exponential repairs, so a log may argue for those."""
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

    @property
    def mean(self) -> float:
        means, weights = self._posterior
        return float(weights @ means)

    def draws(self, count: int, seed: int) -> Floats:
        means, weights = self._posterior
        return np.random.default_rng([seed, 2]).choice(means, count, p=weights)

    @cached_property
    def _posterior(self) -> tuple[Floats, Floats]:
        """Values of the mean and their probabilities, over both kinds of law."""
        seen = np.column_stack([self.shortest, self.longest])
        distinct, place = np.unique(seen, axis=0, return_inverse=True)
        repeats = np.bincount(place.ravel(), self.evidence, len(distinct))
        with np.errstate(divide="ignore"):
            log_ends = np.log(distinct.T)

        def density(chances: Floats, log_mean: Floats, spread: Floats) -> Floats:
            prior = log_normal_prior(log_mean, self.expected, self.doubt) + 2 * np.log(spread)
            return np.log(chances + 1e-300) @ repeats + prior

        def log_normal(log_median: Floats, spread: Floats) -> Floats:
            low, high = ((end - log_median[:, None]) / spread[:, None] for end in log_ends)
            # Far in the upper tail, only the complements keep their digits.
            chances = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
            return density(chances, log_median + spread**2 / 2, spread)

        def exponential(log_mean: Floats, unused: Floats) -> Floats:
            low, high = (np.exp(-end / np.exp(log_mean)[:, None]) for end in distinct.T)
            return density(low - high, log_mean, unused)

        tailed, plain = (Posterior.of(law, (-25, 20), SPREADS) for law in (log_normal, exponential))
        ending = np.exp(-plain.first)
        means = mean_length(tailed.first, tailed.second, self.cap)
        share = expit(plain.log_evidence - tailed.log_evidence + math.log(ODDS_OF_EXPONENTIAL))
        return (
            np.append(means, np.expm1(-self.cap * ending) / np.expm1(-ending)),
            np.append((1 - share) * tailed.weights, share * plain.weights),
        )
