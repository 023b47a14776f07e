"""How long outages last: a pooled distribution that is seen only in whole periods, with a cap."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
from scipy.special import expit, gammainc, gammaln, ndtr, ndtri

from gridrisk.arrays import Floats, Ints
from gridrisk.outages.onsets import numbered
from gridrisk.outages.posterior import Posterior, log_normal_prior
from gridrisk.outages.sampling import evenly

LONGEST = timedelta(hours=720)
"""An element that has been out for longer is part of the day's case, and no surprise."""
SPREADS = 0.1, 3.0
"""Of a length's logarithm. The prior grows as the square, since real repairs have a long tail."""
ODDS_OF_WEIBULL = 0.3
"""A log-normal distribution overstates the mean of repairs with a shorter tail, such as exponential
ones or a mixture of them, so a log may argue for a Weibull one."""
_EXPONENTIAL_SPREAD = math.pi / math.sqrt(6)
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


def _weibull_mean_length(log_mean: Floats, spread: Floats, cap: int) -> Floats:
    """As `mean_length`, for a Weibull length with this mean before it is rounded."""
    summed = min(cap, _SUMMED)
    head = np.exp(-_weibull_hazards(np.arange(0.0, summed), log_mean, spread)).sum(axis=1)
    hazards = _weibull_hazards(np.array([summed, cap]) - 0.5, log_mean, spread)
    low, high = gammainc(spread / _EXPONENTIAL_SPREAD, hazards.T)
    return head + np.exp(log_mean) * (high - low)


def _weibull_hazards(lengths: Floats, log_mean: Floats, spread: Floats) -> Floats:
    """Minus the logarithm of the chance to outlast each of ``lengths``: a row per candidate."""
    power = spread[:, None] / _EXPONENTIAL_SPREAD
    with np.errstate(over="ignore"):
        return (lengths * np.exp(gammaln(1 + power) - log_mean[:, None])) ** (1 / power)


def log_normal_chances(ends: Floats, log_median: Floats, spread: Floats) -> Floats:
    """That a length lies between each row of ``ends``. The result has a row per candidate."""
    with np.errstate(divide="ignore"):
        low, high = ((end - log_median[:, None]) / spread[:, None] for end in np.log(ends.T))
    # Far in the upper tail, only the complements keep their digits.
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


@dataclass(frozen=True, eq=False)
class Lengths:
    """The mean length of a pool's outages, in periods. One long repair moves it only a little."""

    shortest: Floats
    longest: Floats
    """Each outage lasted between the two. This one is infinite if its end was not seen."""
    evidence: Floats
    """How much each counts. Branches that trip and are restored together share one count."""
    expected: float
    deviation: float
    """Before the log is read: the mean, and the standard deviation of its logarithm."""
    cap: int

    @cached_property
    def mean(self) -> float:
        return self.mean_up_to(self.cap)

    def mean_up_to(self, periods: float) -> float:
        """With no outage counted for longer than this."""
        if periods <= 1:
            return periods
        whole, part = divmod(min(periods, self.cap), 1)
        means = self._means(int(whole))
        return float(self._weights @ (means + part * (self._means(int(whole) + 1) - means)))

    def draws(self, count: int, seed: int) -> Floats:
        return np.random.default_rng([seed, 2]).choice(
            self._means(self.cap), count, p=self._weights
        )

    def square_over_mean(self, periods: float) -> float:
        """E[L²] / E[L]² for a length L that counts for no longer than this."""
        log_median, spread = self.log_normal
        lengths = np.ceil(np.exp(log_median + spread * ndtri(evenly(1000)))).clip(max=self.cap)
        lengths = lengths.clip(max=periods)
        return float((lengths**2).mean() / lengths.mean() ** 2)

    @property
    def log_normal(self) -> tuple[float, float]:
        """The mean and standard deviation of a length's logarithm, if it is log-normal."""
        tailed = self._families[0]
        return float(tailed.weights @ tailed.first), float(tailed.weights @ tailed.second)

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        """The distinct rows of (shortest, longest), and each outage's place among them."""
        key = numbered(self.shortest) * len(self.longest) + numbered(self.longest)
        _, first, place = np.unique(key, return_index=True, return_inverse=True)
        return np.column_stack([self.shortest[first], self.longest[first]]), place

    @cached_property
    def _families(self) -> tuple[Posterior, Posterior]:
        """Over the parameters of a log-normal distribution, and over those of a Weibull one."""
        ends, place = self.distinct
        repeats = np.bincount(place, self.evidence, len(ends))

        def density(chances: Floats, log_mean: Floats, spread: Floats) -> Floats:
            prior = log_normal_prior(log_mean, self.expected, self.deviation) + 2 * np.log(spread)
            return np.log(chances + 1e-300) @ repeats + prior

        def log_normal(log_median: Floats, spread: Floats) -> Floats:
            chances = log_normal_chances(ends, log_median, spread)
            return density(chances, log_median + spread**2 / 2, spread)

        def weibull(log_mean: Floats, spread: Floats) -> Floats:
            low, high = (np.exp(-_weibull_hazards(end, log_mean, spread)) for end in ends.T)
            return density(low - high, log_mean, spread)

        tailed, plain = (Posterior.of(each, (-25, 20), SPREADS) for each in (log_normal, weibull))
        return tailed, plain

    def _means(self, cap: int) -> Floats:
        """At each point of both kinds of distribution."""
        tailed, plain = self._families
        means = mean_length(tailed.first, tailed.second, cap)
        return np.append(means, _weibull_mean_length(plain.first, plain.second, cap))

    @cached_property
    def _weights(self) -> Floats:
        """The probability of each of those points."""
        tailed, plain = self._families
        share = expit(plain.log_evidence - tailed.log_evidence + math.log(ODDS_OF_WEIBULL))
        return np.append((1 - share) * tailed.weights, share * plain.weights)
