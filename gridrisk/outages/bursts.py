"""Trips bring more trips: of the same element, of its neighbours, and anywhere in the weather.

`separate_counts` keeps a burst from inflating an element's rate. `Bursts` is a Hawkes process,
which gives the rates just after the log ends.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.outages.onsets import Onsets

REPEAT_HOURS = 72.0
"""An element's events that are about this close have one cause. With 24, real lines that had three
events in a year were given 1.2 times their later count, and with 240, 0.9 times."""


class Reach(NamedTuple):
    """One way in which an event raises later rates."""

    where: Literal["anywhere", "substation", "itself"]
    hours: float
    """In which the effect falls by a factor of e."""
    usual: float
    """The share of events that come about this way, in the real years."""


REACHES = (
    Reach("anywhere", 1.0, 0.055),
    Reach("anywhere", 8.0, 0.075),
    Reach("substation", 3.0, 0.04),
    Reach("itself", 4.0, 0.01),
    Reach("itself", 240.0, 0.05),
)
USUAL_WEIGHT = 400.0
"""The usual shares weigh as this many events: about two real years."""
LATEST = 20_000
"""More events than this add nothing to so few shares, so only the latest are read."""
_STEPS = 60
_FORGOTTEN = 50
"""After this many time constants, an event is under the rounding error."""


def separate_counts(onsets: Onsets, period_hours: float) -> Floats:
    """Each element's events, with a burst as one. Events that are close by chance still count."""
    counts, scale = onsets.counts, REPEAT_HOURS / period_hours
    element, first, _ = onsets.spans.T
    earlier = _faded(element, first, element, first, scale)
    company = 2 * np.bincount(element, earlier, len(counts)) / np.maximum(counts, 1)
    spans = np.maximum(onsets.exposure, 1) / scale
    by_chance = (counts - 1).clip(0) * 2 / spans * (1 + np.expm1(-spans) / spans)
    return counts * np.minimum((1 + by_chance) / (1 + company), 1)


@dataclass(frozen=True, eq=False)
class Bursts:
    onsets: Onsets
    """Of branches alone."""
    rates: Floats
    """Their long-run events a period, and 0 for other elements."""
    period_hours: float

    @cached_property
    def shares(self) -> Floats:
        """Of events that come about by each of `REACHES`, at the mode of their posterior."""
        element, first, _ = self._events.T
        lifts = np.column_stack([np.ones(len(first)), self._lifts(element, first)])
        usual = np.array([reach.usual for reach in REACHES])
        shares = usual = np.append(1 - usual.sum(), usual)
        for _ in range(_STEPS):
            shares = shares * ((1 / (lifts @ shares)) @ lifts) + USUAL_WEIGHT * usual
            shares /= shares.sum()
        return shares[1:]

    @property
    def locality(self) -> float:
        """Of the trips that follow another branch's, the share that is at a substation with it."""
        where = np.array([reach.where for reach in REACHES])
        return float(self.shares @ (where == "substation") / (self.shares @ (where != "itself")))

    def multiples(self, later_hours: float = 0.0) -> Floats:
        """Each rate over its long-run mean, in the period that begins so long after the log."""
        kept = np.exp([-later_hours / reach.hours for reach in REACHES])
        multiples = np.ones(len(self.rates))
        multiples[self.rates > 0] += (self._at_end - 1) @ (self.shares * kept)
        return multiples

    @cached_property
    def _at_end(self) -> Floats:
        element = np.flatnonzero(self.rates)
        return self._lifts(element, np.full(len(element), self.onsets.periods))

    @cached_property
    def _events(self) -> Ints:
        spans = self.onsets.spans[self.rates[self.onsets.spans[:, 0]] > 0]
        return spans[np.argsort(spans[:, 1], kind="stable")][-LATEST:]

    def _lifts(self, element: Ints, period: Ints) -> Floats:
        """For each reach, the recent events that bear on an element over their long-run mean."""
        (failed, first, _), ends = self._events.T, self.onsets.ends
        start = first[0] if len(first) == LATEST else 0
        # Each element belongs to one or two groups, within which events act.
        groups = {
            "anywhere": np.zeros((len(ends), 1), dtype=np.int64),
            "substation": ends,
            "itself": np.arange(len(ends))[:, None],
        }
        columns = []
        for reach in REACHES:
            group, scale = groups[reach.where], reach.hours / self.period_hours
            width = group.shape[1]
            asked = group[element].ravel()
            recent = _faded(
                group[failed].ravel(), first.repeat(width), asked, period.repeat(width), scale, 1
            )
            usual = np.bincount(group.ravel(), self.rates.repeat(width))[asked]
            lift = (recent * -math.expm1(-1 / scale) / usual).reshape(-1, width).mean(axis=1)
            columns.append(lift + np.exp((start - period) / scale))  # Before the log, the mean.
        return np.column_stack(columns)


def _faded(
    keys: Ints, periods: Ints, asked_keys: Ints, asked_periods: Ints, scale: float, delay: int = 0
) -> Floats:
    """For each question, Σ exp(−(age − delay) / scale) over the earlier events with its key."""
    if not len(keys) or not len(asked_keys):
        return np.zeros(len(asked_keys))
    # Keys are laid end to end on one axis of time, too far apart to affect each other.
    stride = max(periods.max(), asked_periods.max()) + 2 + math.ceil(_FORGOTTEN * scale)
    times, asked = np.sort(keys * stride + periods), asked_keys * stride + asked_periods
    sums = np.append(-np.inf, np.logaddexp.accumulate(times / scale))
    return np.exp(sums[np.searchsorted(times, asked)] - (asked - delay) / scale)
