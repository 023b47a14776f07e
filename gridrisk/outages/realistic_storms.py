"""A synthetic grid with storms shaped like real ones, on top of its everyday outages.

The figures are near those of Bonneville Power Administration's automatic line outages.
"""

import math
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from gridrisk.arrays import Bools, Ints
from gridrisk.outages.lengths import LONGEST
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, HOURS_PER_YEAR
from gridrisk.outages.simulate import Seed, synthetic
from gridrisk.outages.spans import require_size
from gridrisk.outages.storms import REAL_BRANCHES
from gridrisk.outages.substations import neighbours_of

STORMS_A_YEAR = 5.0
"""Over a grid of up to `REAL_BRANCHES`. A larger one has more."""
OUTAGES_A_BRANCH = 0.03
"""In a storm of mean strength, for each branch that it covers."""
STRENGTH_SPREAD = 0.9
"""The standard deviation of the logarithm of a storm's strength."""
STORM_HOURS = 10.0
"""The mean, of a gamma distribution with shape 2."""
LOCALITY = 0.3
"""The chance that an outage is at a substation of the one before."""
MEDIAN_HOURS, LENGTH_SPREAD, SHARED_SPREAD = 3.3, 1.7, 1.0
"""Of an outage's length. The last is the spread that a storm's outages have in common."""


@dataclass(frozen=True, eq=False)
class StormyGrid:
    ends: Ints
    """Each branch's two buses."""
    live: Bools

    def history(self, periods: int, seed: Seed = 0, period: timedelta = HOUR) -> OutageLog:
        """The storms' outages alone, starting in steady state."""
        random, hours, lead = np.random.default_rng(seed), period / HOUR, LONGEST / HOUR
        near = neighbours_of(self.ends, np.flatnonzero(self.live))
        due = STORMS_A_YEAR * (periods * hours + lead) / HOURS_PER_YEAR
        require_size(periods, due * OUTAGES_A_BRANCH * len(near))
        count = random.poisson(due * max(len(near) / REAL_BRANCHES, 1)) if near else 0
        spans: list[tuple[int, int, int]] = []
        for begins in random.uniform(-lead, periods * hours, count).tolist():
            struck = _struck(near, random)
            starts = begins + random.gamma(2, STORM_HOURS / 2) * np.sort(random.random(len(struck)))
            log_median = random.normal(math.log(MEDIAN_HOURS), SHARED_SPREAD)
            lengths = random.lognormal(log_median, LENGTH_SPREAD, len(struck)).clip(max=lead)
            first, stop = np.floor(starts / hours), np.ceil((starts + lengths) / hours)
            first, stop = (each.clip(0, periods).astype(int).tolist() for each in (first, stop))
            spans += zip(struck, first, stop, strict=True)
        return replace(synthetic(len(self.live), periods, spans), period=period)


def _struck(near: dict[int, list[int]], random: np.random.Generator) -> list[int]:
    """The branches that one storm fells, in order. It covers those nearest to a random one."""
    covered = [int(random.choice(list(near)))]
    reached = set(covered)
    for branch in covered:
        if len(covered) < REAL_BRANCHES:
            covered += [other for other in near[branch] if other not in reached]
            reached.update(near[branch])
    strength = random.lognormal(-(STRENGTH_SPREAD**2) / 2, STRENGTH_SPREAD)
    struck: list[int] = []
    for _ in range(random.poisson(strength * OUTAGES_A_BRANCH * len(covered))):
        follows = struck and near[struck[-1]] and random.random() < LOCALITY
        struck.append(int(random.choice(near[struck[-1]] if follows else covered)))
    return struck
