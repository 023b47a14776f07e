"""How long outages last: a log-normal law, seen only in whole periods, with a cap."""

import math
from datetime import timedelta

import numpy as np
from scipy.special import ndtr

from gridrisk.arrays import Floats

LONGEST = timedelta(hours=720)
"""An element that has been out for longer is part of the day's case, and no surprise."""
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
