"""Branches learn from branches and generators from generators. Published rates are their prior."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from scipy.special import pdtr, pdtrc

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.outages.bursts import separate_counts
from gridrisk.outages.distributions import USUAL_REPAIR
from gridrisk.outages.frequencies import Frequencies
from gridrisk.outages.lengths import Lengths, cap_in
from gridrisk.outages.log import OutageLog
from gridrisk.outages.oddities import element_name
from gridrisk.outages.onsets import Onsets
from gridrisk.outages.own_lengths import own_lengths
from gridrisk.outages.rates import HOUR, HOURS_PER_YEAR, Rates

# What is assumed before a log is read. Each deviation is the standard one of a logarithm.
USUAL_PER_YEAR = {"branches": 4.0, "generators": 20.0}
USUAL_PER_PERIOD = 0.3
"""Means, the last over a whole pool whose log has no times. Medians are a seventh of them."""
RATE_DEVIATION = 2.0
"""So wide that two or three events outweigh it."""
MILES_POWER = 0.31
"""Real lines' rates grow as this power of their length in miles, plus one."""
UNIT_REPAIR = timedelta(hours=50)
"""A log does not keep how long units were out. This limits an exposure if no rates say."""
LENGTH_DEVIATION = 0.7
UNTIMED_LENGTH, UNTIMED_LENGTH_DEVIATION = 2.0, 2.0
"""In periods. A log with no times may hold hours, or samples that have nothing in common."""
PUBLISHED_DEVIATION = 0.5
"""Of the common factor by which a grid's rates, or repair times, differ from those published."""
LEEWAY, REFUTING = 3.0, 0.05
"""A log refutes a published rate if, even with the rate off by the first factor, a count so far
from it has under the second chance in the whole pool."""
MOST_LIKELY = 0.99


@dataclass(frozen=True, eq=False)
class Peers:
    members: Ints
    frequencies: Frequencies
    counts: Ints
    """Each member's events, of which ``frequencies`` counts a burst as one."""
    lengths: Lengths | None
    """None where an outage counts only as it begins."""
    relative_lengths: Floats
    """Each member's mean length over that of ``lengths`` or, without those, in periods."""
    relative_deviations: Floats

    @property
    def mean_length(self) -> float:
        return self.lengths.mean if self.lengths else 1.0

    @property
    def per_event(self) -> Floats:
        """How much of a member's rate each of its own events accounts for."""
        return self.frequencies.per_event * self.frequencies.events / np.maximum(self.counts, 1)

    def odds_draws(
        self, count: int, seed: int, part: Ints, exposure: float | None, due: Floats | None
    ) -> Floats:
        """For each draw, these members' rates times the periods faced, over their estimates.

        With the events that are ``due`` in some span, the draws are of that span's own mean.
        """
        random, deviations = np.random.default_rng([seed, 3]), self.relative_deviations[part]
        lengths = random.lognormal(-(deviations**2) / 2, deviations, (count, len(part)))
        lengths *= self.lengths.draws(count, seed)[:, None] if self.lengths else 1
        rates = self.frequencies.draws(count, seed, part) / self.frequencies.rates[part]
        ratios = rates * self.faced(exposure, part, lengths) / self.faced(exposure, part)
        if due is None:
            return ratios
        uneven = self.lengths.square_over_mean(exposure or math.inf) if self.lengths else 1
        variance = np.log1p(uneven / np.maximum(due, 1e-12))
        return ratios * random.lognormal(-variance / 2, np.sqrt(variance), ratios.shape)

    def faced(
        self, exposure: float | None, part: Ints | slice = slice(None), length: Floats | None = None
    ) -> Floats:
        """The periods for which set-points face an outage of each of this part of the members."""
        relative = self.relative_lengths[part]
        if self.lengths is None:
            return np.ones(len(relative)) if exposure is None else np.minimum(relative, exposure)
        whole = relative * (self.mean_length if length is None else length)
        if exposure is None:
            return whole
        # Every outage fills its first period. What follows is cut as the pool's mean is.
        first = min(exposure, 1)
        kept = (self.lengths.mean_up_to(exposure) - first) / max(self.mean_length - first, 1e-12)
        return np.minimum(first + (whole - first) * kept, whole.clip(max=exposure))

    def chances(self, odds: Floats) -> Floats:
        """Of being out in a period, from rates times the periods faced."""
        return np.minimum(odds / (1 + odds) if self.lengths else odds, MOST_LIKELY)


def pools_of(
    can_fail: Bools, onsets: Onsets, log: OutageLog | None, published: Rates | None
) -> tuple[tuple[Peers, ...], list[str]]:
    """The pools of which anything is known, and what a user should know about them."""
    pools, notes, period = [], [], log.period if log else HOUR
    events = separate_counts(onsets, period / HOUR) if period else onsets.counts.astype(float)
    for kind, of_kind in ("branches", onsets.is_branch), ("generators", ~onsets.is_branch):
        if not len(members := np.flatnonzero(can_fail & of_kind)):
            continue
        recorded = onsets.exposure[members].any() or (log is not None and kind == "branches")
        if published is not None and published.speaks_of(members):
            if period is None and kind == "generators":
                notes.append("The log has no times, so generator rates take a period as an hour.")
            if log is not None:
                published, overruled = _overruled(published, kind, members, onsets, log)
                notes += overruled
            if len(members := members[published.unavailability[members] > 0]):
                pools.append(_published(members, published, onsets, events, period))
        elif recorded:
            miles = published.miles if published else None
            pools.append(_unpublished(members, kind, miles, onsets, events, period))
        else:
            notes.append(f"No log or rates speak of {kind}, so the estimate has none fail.")
    return tuple(pools), notes


def _overruled(
    published: Rates, kind: str, members: Ints, onsets: Onsets, log: OutageLog
) -> tuple[Rates, list[str]]:
    """With the log's own rate in place of each that it refutes, and a note of those."""
    per_year, repair = published.outages_per_year.copy(), published.repair_hours.copy()
    stated = per_year[members] * (repair[members] > 0)
    counts, hours = onsets.counts[members], (log.period or HOUR) / HOUR
    years = onsets.exposure[members] * hours / HOURS_PER_YEAR
    # A log shows at most one event in a period. With no times, it shows only the share out.
    due = onsets.exposure[members] * -np.expm1(-stated * hours / HOURS_PER_YEAR)
    if log.period is None:
        due = np.maximum(due, onsets.exposure[members] * published.unavailability[members])
    too_low = np.where(counts > 0, pdtrc((counts - 1).clip(0), due * LEEWAY), 1)
    too_high = pdtr(counts, due / LEEWAY) if log.period else 1
    refuted = np.minimum(too_low, too_high) < REFUTING / len(members)
    if not refuted.any():
        return published, []
    usual = USUAL_PER_YEAR[kind] * math.exp(-(RATE_DEVIATION**2) / 2)
    per_year[members[refuted]] = ((counts + 1) / (years + 1 / usual))[refuted]
    unstated = members[refuted & (repair[members] == 0)]
    repair[unstated] = (
        np.average(repair[members], weights=stated) if stated.any() else USUAL_REPAIR / HOUR
    )
    first = int(np.argmax(refuted))
    note = (
        f"{log.name} refutes the published rates of {refuted.sum()} of the {kind}, and overrules "
        f"them. The first is {element_name(log, int(members[first]))}: it has a published rate of "
        f"{stated[first]:g} a year, and {counts[first]} outage(s) in the log."
    )
    return replace(published, outages_per_year=per_year, repair_hours=repair), [note]


def _unpublished(
    members: Ints,
    kind: str,
    miles: Floats | None,
    onsets: Onsets,
    events: Floats,
    period: timedelta | None,
) -> Peers:
    same, counts, hours = np.ones(len(members)), onsets.counts[members], (period or HOUR) / HOUR
    rate = USUAL_PER_YEAR[kind] * hours / HOURS_PER_YEAR if period else USUAL_PER_PERIOD / len(same)
    rate = min(rate, USUAL_PER_PERIOD)  # However long, a period holds one event of each at most.
    sizes = same
    if miles is not None and not np.isnan(miles[members]).all():
        sizes = (miles[members] + 1) ** MILES_POWER
        sizes = np.nan_to_num(sizes / np.nanmean(sizes), nan=1.0)
    lengths = _lengths(members, same, onsets, period, USUAL_REPAIR / HOUR / hours, LENGTH_DEVIATION)
    frequencies = _frequencies(members, onsets, events, rate * sizes, RATE_DEVIATION)
    if lengths is None:
        repair = (USUAL_REPAIR if kind == "branches" else UNIT_REPAIR) / HOUR / hours
        return Peers(members, frequencies, counts, None, repair * same, 0 * same)
    owners = np.searchsorted(members, onsets.spans[np.isin(onsets.spans[:, 0], members), 0])
    return Peers(members, frequencies, counts, lengths, *own_lengths(lengths, owners, len(members)))


def _published(
    members: Ints, published: Rates, onsets: Onsets, events: Floats, period: timedelta | None
) -> Peers:
    hours, per_year = (period or HOUR) / HOUR, published.outages_per_year[members]
    rates, repair = per_year * hours / HOURS_PER_YEAR, published.repair_hours[members] / hours
    usual = float(np.average(repair, weights=per_year))
    # Rounding up to whole periods adds about half of one.
    relative = (repair + 0.5) / (usual + 0.5)
    lengths = _lengths(members, relative, onsets, period, usual, PUBLISHED_DEVIATION)
    if lengths is None:  # These rates are by the calendar, and not by the time in service.
        rates, relative = rates / (1 + rates * repair), repair
    elif period is None:  # Only the share of the time out can be set against such a log.
        rates = rates * repair / (relative * lengths.mean)
    elif not len(lengths.evidence):
        relative = repair / lengths.mean
    frequencies = _frequencies(members, onsets, events, rates, PUBLISHED_DEVIATION)
    return Peers(members, frequencies, onsets.counts[members], lengths, relative, 0 * relative)


def _frequencies(
    members: Ints, onsets: Onsets, events: Floats, expected: Floats, deviation: float
) -> Frequencies:
    """The repeats that ``events`` leave out are shared by all, so the pool keeps its total."""
    total = onsets.counts[members].sum()
    kept = events[members].sum() / total if total else 1.0
    return Frequencies(events[members], onsets.exposure[members] * kept, expected, deviation)


def _lengths(
    members: Ints,
    relative: Floats,
    onsets: Onsets,
    period: timedelta | None,
    expected: float,
    deviation: float,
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
        expected, deviation = UNTIMED_LENGTH, UNTIMED_LENGTH_DEVIATION
    return Lengths(shortest, longest, onsets.evidence[rows], expected, deviation, cap)
