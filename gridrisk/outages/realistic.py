"""A synthetic grid whose outages are shaped like those of a real one.

The figures are those of Bonneville Power Administration's forced line outages of 1999.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from gridrisk.arrays import Bools, Ints, State
from gridrisk.outages.lengths import cap_in, mean_length
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, HOURS_PER_YEAR
from gridrisk.outages.simulate import Seed, synthetic
from gridrisk.outages.spans import require_size
from gridrisk.outages.substations import neighbours_of, paired

OUTAGES_PER_YEAR = 0.87
RATE_SHAPE = 0.61
"""Of the gamma distribution by which rates differ between branches."""
MEDIAN_LENGTH = timedelta(hours=0.63)
LENGTH_SPREAD = 2.36
"""The standard deviation of a length's logarithm."""
JOINT = 0.22
"""The share of outages that begin with another."""
AT_A_SUBSTATION = 0.81
"""The share of those in which the two branches have a bus in common."""


@dataclass(frozen=True, eq=False)
class RealisticGrid:
    """Each cause strikes on its own, and keeps one branch or two out for one length of time."""

    branches: int
    causes_per_year: dict[State, float]

    @classmethod
    def drawn(cls, ends: Ints, live: Bools, seed: int = 0) -> "RealisticGrid":
        """``ends`` holds each branch's two buses. The same seed gives the same rates."""
        random = np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])
        rates = live * random.gamma(RATE_SHAPE, OUTAGES_PER_YEAR / RATE_SHAPE, len(live))
        branches, leading = np.flatnonzero(rates), rates * JOINT / 2
        near = neighbours_of(ends, branches)
        drawn = random.choice(len(live), len(near), p=rates / rates.sum()) if near else branches
        far = {b: [int(other)] for b, other in zip(near, drawn, strict=True) if other != b}
        causes: dict[State, float] = defaultdict(float)
        causes.update({(branch,): float(rates[branch] * (1 - JOINT)) for branch in near})
        for partners, share in (near, AT_A_SUBSTATION), (far, 1 - AT_A_SUBSTATION):
            for pair, rate in paired(leading * share, partners, rates).items():
                causes[pair] += rate
        return cls(len(live), dict(causes))

    def history(self, periods: int, seed: Seed = 0, period: timedelta = HOUR) -> OutageLog:
        """A log that starts in steady state. An outage fills a whole number of periods."""
        random, cap = np.random.default_rng(seed), cap_in(period)
        causes, years = list(self.causes_per_year), (periods + cap) * _years(period)
        expected = years * np.array([self.causes_per_year[cause] for cause in causes])
        require_size(periods, expected.sum())
        struck = np.repeat(np.arange(len(causes)), random.poisson(expected))
        first = random.integers(-cap, periods, len(struck))
        lengths = random.lognormal(math.log(MEDIAN_LENGTH / period), LENGTH_SPREAD, len(struck))
        stop = first + np.ceil(lengths.clip(max=cap)).astype(np.int64)
        spans = [
            (branch, max(begin, 0), min(end, periods))
            for cause, begin, end in zip(struck, first.tolist(), stop.tolist(), strict=True)
            for branch in causes[cause]
        ]
        return replace(synthetic(self.branches, periods, spans), period=period)

    def chances(self, period: timedelta = HOUR) -> dict[State, float]:
        """The true distribution of `history`: the chance that each cause is active in a period."""
        length = mean_length(math.log(MEDIAN_LENGTH / period), LENGTH_SPREAD, cap_in(period))
        years = float(length) * _years(period)
        return {cause: -math.expm1(-rate * years) for cause, rate in self.causes_per_year.items()}


def _years(period: timedelta) -> float:
    return period / HOUR / HOURS_PER_YEAR
