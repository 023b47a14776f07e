"""Means over replications, with their 95% confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import ndtri, stdtrit

QUANTILE = 0.975


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float | None
    high: float | None
    """Both are None when one replication is all there is."""
    count: int


def mean_of(values: Sequence[float]) -> Estimate:
    """With Student's t interval."""
    return _around(fmean(values), values)


def share_of(hits: Sequence[float]) -> Estimate:
    """The percentage of ones, with Wilson's interval, which does not vanish at 0 or 100."""
    count, share, z = len(hits), fmean(hits), float(ndtri(QUANTILE))
    middle = (count * share + z**2 / 2) / (count + z**2)
    half = z * math.sqrt(count * share * (1 - share) + z**2 / 4) / (count + z**2)
    low, high = max(min(middle - half, share), 0), min(max(middle + half, share), 1)
    return Estimate(100 * share, 100 * low, 100 * high, count)


def ratio_of(tops: Sequence[float], bottoms: Sequence[float]) -> Estimate:
    """One mean as a percentage of another over the same replications, by the delta method."""
    base = fmean(bottoms)
    ratio = fmean(tops) / base
    residuals = [100 * (top - ratio * low) / base for top, low in zip(tops, bottoms, strict=True)]
    return _around(100 * ratio, residuals)


def _around(mean: float, values: Sequence[float]) -> Estimate:
    count = len(values)
    if count < 2:
        return Estimate(mean, None, None, count)
    half = float(stdtrit(count - 1, QUANTILE)) * stdev(values) / math.sqrt(count)
    return Estimate(mean, mean - half, mean + half, count)
