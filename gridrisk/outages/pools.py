"""Branches learn from branches and generators from generators. Published rates are their prior."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.outages.frequencies import Frequencies
from gridrisk.outages.law import USUAL_REPAIR
from gridrisk.outages.lengths import Lengths, cap_in
from gridrisk.outages.log import OutageLog
from gridrisk.outages.onsets import Onsets
from gridrisk.outages.own_lengths import own_lengths
from gridrisk.outages.rates import HOUR, HOURS_PER_YEAR, Rates

# What is assumed before a log is read. A doubt is the standard deviation of a logarithm.
USUAL_PER_YEAR = {"branches": 4.0, "generators": 20.0}
USUAL_PER_PERIOD = 0.3
"""Means, the last over a whole pool whose log has no times. Medians are a seventh of them."""
RATE_DOUBT = 2.0
"""So wide that two or three events outweigh it."""
WEAK_SHARE = 0.005
"""Of elements that fail far more often than the rest. Published rates say which those are."""
LENGTH_DOUBT = 0.7
UNTIMED_LENGTH, UNTIMED_LENGTH_DOUBT = 2.0, 2.0
"""In periods. A log with no times may hold hours, or samples that have nothing in common."""
PUBLISHED_DOUBT = 0.5
"""Of the common factor by which a grid's rates, or repair times, differ from those published."""
MOST_LIKELY = 0.99


@dataclass(frozen=True, eq=False)
class Pool:
    members: Ints
    frequencies: Frequencies
    lengths: Lengths | None
    """None where an outage counts only as it begins."""
    relative_lengths: Floats
    """Each member's mean length, over that of ``lengths``."""
    relative_doubts: Floats

    @property
    def mean_length(self) -> float:
        return self.lengths.mean if self.lengths else 1.0

    def length_draws(self, count: int, seed: int, part: slice) -> Floats:
        """What `chances` takes as ``length``, with a row for each draw."""
        shared = self.lengths.draws(count, seed) if self.lengths else np.ones(count)
        doubts, random = self.relative_doubts[part], np.random.default_rng([seed, 3, part.start])
        return shared[:, None] * random.lognormal(-(doubts**2) / 2, doubts, (count, len(doubts)))

    def chances(
        self, rates: Floats, part: slice = slice(None), length: Floats | None = None
    ) -> Floats:
        """Of being out in a period, for this part of the members at these rates."""
        if self.lengths is None:
            return np.minimum(rates, MOST_LIKELY)
        mean = self.mean_length if length is None else length
        odds = rates * self.relative_lengths[part] * mean
        return odds / (1 + odds)


def pools_of(
    can_fail: Bools, onsets: Onsets, log: OutageLog | None, published: Rates | None
) -> tuple[tuple[Pool, ...], list[str]]:
    """The pools of which anything is known, and what a user should know about them."""
    pools, notes = [], []
    for kind, of_kind in ("branches", onsets.is_branch), ("generators", ~onsets.is_branch):
        if not len(members := np.flatnonzero(can_fail & of_kind)):
            continue
        recorded = onsets.exposure[members].any() or (log is not None and kind == "branches")
        period = log.period if log else HOUR
        if published is not None and published.speaks_of(members):
            failed, stated = onsets.counts[members] > 0, published.unavailability[members] > 0
            if surprises := np.count_nonzero(failed & ~stated):
                notes.append(
                    f"{surprises} of the {kind} with a published rate of 0 failed in the log. "
                    "They are given a usual rate to start from."
                )
            if period is None and kind == "generators":
                notes.append("The log has no times, so generator rates take a period as an hour.")
            if stated.any():
                pools.append(_published(members[stated | failed], published, onsets, period))
            elif failed.any():
                pools.append(_unpublished(members[failed], USUAL_PER_YEAR[kind], onsets, period))
        elif recorded:
            pools.append(_unpublished(members, USUAL_PER_YEAR[kind], onsets, period))
        else:
            notes.append(f"No log or rates speak of {kind}, so the estimate has none fail.")
    return tuple(pools), notes


def _unpublished(members: Ints, per_year: float, onsets: Onsets, period: timedelta | None) -> Pool:
    same = np.ones(len(members))
    rate = per_year * (period / HOUR) / HOURS_PER_YEAR if period else USUAL_PER_PERIOD / len(same)
    rate = min(rate, USUAL_PER_PERIOD)  # However long, a period holds one event of each at most.
    lengths = _lengths(members, same, onsets, period, USUAL_REPAIR / (period or HOUR), LENGTH_DOUBT)
    frequencies = _frequencies(members, onsets, rate * same, RATE_DOUBT, WEAK_SHARE)
    if lengths is None:
        return Pool(members, frequencies, None, same, np.zeros(len(members)))
    owners = np.searchsorted(members, onsets.spans[np.isin(onsets.spans[:, 0], members), 0])
    return Pool(members, frequencies, lengths, *own_lengths(lengths, owners, len(members)))


def _published(members: Ints, published: Rates, onsets: Onsets, period: timedelta | None) -> Pool:
    per_year, repair = published.outages_per_year[members], published.repair_hours[members]
    stated = per_year * repair > 0
    hours, usual = (period or HOUR) / HOUR, float(np.average(repair, weights=per_year * stated))
    rates = np.where(stated, per_year, per_year[stated].mean()) * hours / HOURS_PER_YEAR
    repair, usual = np.where(stated, repair, usual) / hours, usual / hours
    # Rounding up to whole periods adds about half of one.
    relative = (repair + 0.5) / (usual + 0.5)
    lengths = _lengths(members, relative, onsets, period, usual, PUBLISHED_DOUBT)
    if lengths is None:  # These rates are by the calendar, and not by the time in service.
        rates = rates / (1 + rates * repair)
    elif period is None:  # Only the share of the time out can be set against such a log.
        rates = rates * repair / (relative * lengths.mean)
    elif not len(lengths.evidence):
        relative = repair / lengths.mean
    frequencies = _frequencies(members, onsets, rates, PUBLISHED_DOUBT, 0.0)
    return Pool(members, frequencies, lengths, relative, np.zeros(len(members)))


def _frequencies(
    members: Ints, onsets: Onsets, expected: Floats, doubt: float, weak: float
) -> Frequencies:
    return Frequencies(onsets.counts[members], onsets.exposure[members], expected, doubt, weak)


def _lengths(
    members: Ints,
    relative: Floats,
    onsets: Onsets,
    period: timedelta | None,
    expected: float,
    doubt: float,
) -> Lengths | None:
    if not onsets.lasting[members[0]]:
        return None
    rows, cap = np.isin(onsets.spans[:, 0], members), cap_in(period or HOUR)
    element, first, stop = onsets.spans[rows].T
    length, scale = stop - first, relative[np.searchsorted(members, element)]
    unended = (stop == onsets.periods) | (length >= cap * scale)
    shortest = np.minimum((length - 1) / scale, cap - 1)
    longest = np.where(unended, np.inf, length / scale)
    if period is None:
        expected, doubt = UNTIMED_LENGTH, UNTIMED_LENGTH_DOUBT
    return Lengths(shortest, longest, onsets.evidence[rows], expected, doubt, cap)
