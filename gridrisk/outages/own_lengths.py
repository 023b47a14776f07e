"""How far each branch's repairs differ from the pool's: a random effect on their logarithm."""

import numpy as np
from scipy.special import softmax

from gridrisk.arrays import Floats, Ints

BETWEEN = np.linspace(0, 0.7, 15)[:, None]
USUAL_BETWEEN = 0.25
"""The share of the variance that lies between branches, and the scale of its exponential prior."""
FURTHEST = 2.0
"""No outage counts as further than this many standard deviations from the others."""


def own_lengths(owners: Ints, lengths: Ints, evidence: Floats, count: int) -> tuple[Floats, Floats]:
    """Each branch's mean length over the pool's, and the standard deviation of its logarithm.

    The arrays have an entry for each outage: its branch, its periods, and how much it counts.
    """
    logs = np.log(lengths - 0.5)
    if len(logs) < 3 or not np.ptp(lengths):
        return np.ones(count), np.zeros(count)
    spread = logs.std()
    scores = ((logs - logs.mean()) / spread).clip(-FURTHEST, FURTHEST)
    events, sums = (np.bincount(owners, each, count) for each in (evidence, evidence * scores))
    within, whole = 1 - BETWEEN, 1 - BETWEEN + events * BETWEEN
    misfit = (evidence @ scores**2 - (BETWEEN * sums**2 / whole).sum(axis=1)) / within[:, 0]
    volume = ((events - 1) * np.log(within) + np.log(whole)).sum(axis=1)
    weights = softmax(-(misfit + volume) / 2 - BETWEEN[:, 0] / USUAL_BETWEEN)
    variances = spread**2 * BETWEEN * within / whole
    factors = np.exp(spread * BETWEEN * sums / whole + variances / 2)
    return weights @ (factors / factors.mean(axis=1, keepdims=True)), np.sqrt(weights @ variances)
