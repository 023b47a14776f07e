"""Storms: hours in which far more branches trip than chance explains, and what a log says of them.

The starting values are from Bonneville Power Administration's automatic outages of 524 lines.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import pdtrc, softmax

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.outages.lengths import Lengths, log_normal_chances, mean_length
from gridrisk.outages.onsets import Onsets, least_by
from gridrisk.outages.spans import as_spans, merged

WINDOW_HOURS = 6.0
FEWEST_TRIPS, BY_CHANCE = 3, 1e-3
"""A window is stormy if it has this many trips, and so many are no likelier than this."""

REAL_BRANCHES = 524
"""A storm covers a grid of this size. A larger grid has more storms, and not larger ones."""
USUAL_SHARE, SHARE_WEIGHT = 0.16, 200.0
"""Of outages that begin in storms, and its weight in events: about one real year."""
USUAL_STRESS, STRESS_WEIGHT = 22.0, 1.0
"""Its weight is in events that were due at the mean rate, again about those of a year's storms."""
USUAL_CROWD, CROWD_WEIGHT = 3.0, 1000.0
"""Its weight is in hours out, of which one bad storm has about as many."""
CROWD_POWER = 0.6
"""Storms are local, so a part of the grid has more than its share of a crowd."""
USUAL_DELAY, DELAY_SPREAD = 1.2, 0.4
"""The mean and standard deviation of what a storm adds to the logarithm of a repair's length."""
_DELAYS = np.linspace(0, 3, 31)


@dataclass(frozen=True, eq=False)
class Storms:
    share: float
    """Of branch outages that begin in a storm."""
    stress: float
    """The rates in a storm, over their long-run mean."""
    crowd: float
    """While one of a storm's trips is out, how many more of them are."""
    delay: float
    """What a storm adds to the logarithm of a repair's length."""
    seen: Ints
    """The first and stop period of each storm in the log, in the periods that it was read in."""

    @classmethod
    def usual(cls, branches: int) -> "Storms":
        size = max(branches, 1) / REAL_BRANCHES
        stress = 1 + (USUAL_STRESS - 1) / max(size, 1)
        crowd = USUAL_CROWD * min(size, 1) ** CROWD_POWER
        return cls(USUAL_SHARE, stress, crowd, USUAL_DELAY, np.zeros((0, 2), dtype=np.int64))

    def after(self, onsets: Onsets, period_hours: float, cap: int) -> "Storms":
        """Once these events of branches are read. No outage counts for over ``cap`` periods."""
        element, first, stop = onsets.spans.T
        if not len(first):
            return self
        # A branch that was not observed throughout counts at the rate that it had while it was.
        rate = float((1 / np.maximum(onsets.exposure[element], 1)).sum())
        starts = least_by(onsets.trip, first).astype(np.int64)
        stops = np.minimum(-least_by(onsets.trip, -stop).astype(np.int64), starts + cap)
        window = max(round(WINDOW_HOURS / period_hours), 1)
        seen = stormy_spans(np.sort(starts), rate * len(starts) / len(first), window)
        seen = seen.clip(0, onsets.periods)
        events, due = within(seen, first).sum(), rate * np.diff(seen).sum()
        out, pairs = _time_out(starts[within(seen, starts)], stops[within(seen, starts)])
        crowd = (pairs * period_hours + self.crowd * CROWD_WEIGHT) / (
            out * period_hours + CROWD_WEIGHT
        )
        share = (max(events - due, 0) + self.share * SHARE_WEIGHT) / (len(first) + SHARE_WEIGHT)
        stress = (events + self.stress * STRESS_WEIGHT) / (due + STRESS_WEIGHT)
        return replace(self, share=share, stress=max(stress, 1 + share), crowd=crowd, seen=seen)

    def with_repairs(self, lengths: Lengths, is_stormy: Bools) -> "Storms":
        """``is_stormy`` follows the outages in ``lengths``."""
        log_median, spread = lengths.log_normal
        ends, place = lengths.distinct
        density = -(((_DELAYS - self.delay) / DELAY_SPREAD) ** 2) / 2
        for rows, shift in (is_stormy, 1 - is_stormy.mean()), (~is_stormy, -is_stormy.mean()):
            medians = log_median + shift * _DELAYS
            chances = log_normal_chances(ends, medians, np.full_like(medians, spread))
            repeats = np.bincount(place[rows], lengths.evidence[rows], len(ends))
            density += np.log(chances + 1e-300) @ repeats
        return replace(self, delay=float(softmax(density) @ _DELAYS))

    @property
    def time_share(self) -> float:
        """Of the time that is stormy."""
        return self.share / (self.stress - 1 + self.share)

    def slowing(self, lengths: Lengths | None, cap: float) -> float:
        """The mean length of a storm's outages over the others', with none counted past ``cap``."""
        if lengths is None or cap <= 1:
            return 1.0
        log_median, spread = lengths.log_normal
        medians = log_median + self.delay * np.array([1 - self.share, -self.share])
        stormy, calm = mean_length(medians, np.full(2, spread), round(min(cap, lengths.cap)))
        return float(stormy / calm)


def stormy_spans(starts: Ints, rate: float, window: int) -> Ints:
    """The first and stop period of each run of stormy windows. ``starts`` are sorted trips."""
    mean = rate * window
    counts = np.arange(FEWEST_TRIPS, FEWEST_TRIPS + 10 + 2 * mean)
    needed = int(counts[np.argmax(pdtrc(counts - 1, mean) <= BY_CHANCE)])
    last = starts[needed - 1 :]
    first = starts[: len(last)]
    windows = np.column_stack([0 * last, last - window + 1, first + window])[last - first < window]
    return merged(as_spans(windows.tolist()))[:, 1:]


def within(spans: Ints, periods: Ints) -> Bools:
    """Whether each period lies in one of these ordered rows of first and stop period."""
    return np.searchsorted(spans.ravel(), periods, side="right") % 2 == 1


def _time_out(starts: Ints, stops: Ints) -> tuple[float, float]:
    """With K of these outages running in a period, the sums of K and of K(K − 1)."""
    times = np.concatenate([starts, stops])
    order = np.argsort(times, kind="stable")
    running: Floats = np.cumsum(np.repeat([1.0, -1.0], len(starts))[order])[:-1]
    lasting = np.diff(times[order])
    return float(running @ lasting), float(running * (running - 1) @ lasting)
