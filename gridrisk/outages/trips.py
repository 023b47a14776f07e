"""Joint trips: how much of each element's chance of being out it shares with others.

The part of a rate that rests on an element's own events keeps the company that those events had.
The part that is borrowed from the pool goes with a neighbour as often as the pool's events did.
"""

import math
from collections import defaultdict

import numpy as np

from gridrisk.arrays import Floats, Ints, State
from gridrisk.outages.causes import sampled
from gridrisk.outages.onsets import Onsets
from gridrisk.outages.substations import paired

Sighting = tuple[Ints, float]
"""Events that began together, as rows of `Onsets.spans`, and how far that counts as one trip."""

USUAL_SHARE = 0.15
USUAL_SHARE_WEIGHT = 4.0
"""Before a log is read, this share of outages begins with a neighbour's. It weighs as 4 events."""
MOST_TRIPS = 24
"""Of those seen, and again of substation pairs. A large grid may have one for 8 elements."""
MOST_SHARED = 0.95
"""Every element keeps some chance of failing alone."""


def causes_with_trips(
    onsets: Onsets, chances: Floats, rates: Floats, per_event: Floats, seed: int
) -> dict[State, float]:
    """Single elements and joint trips, whose chances add up to ``chances`` for each element."""
    sightings = _sightings(onsets, rates)
    lengths = np.divide(chances, rates, out=np.zeros(len(rates)), where=rates > 0)
    overlap = np.minimum(lengths, 1 + (lengths - 1) * _overlap_share(onsets, sightings))
    seen: dict[State, float] = defaultdict(float)
    for rows, credit in sightings:
        members = onsets.spans[rows, 0]
        seen[onsets.elements(rows)] += credit * per_event[members].min() * overlap[members].min()
    borrowed = (rates - onsets.counts * per_event) * overlap
    pairs = paired(borrowed * _substation_share(onsets, rates) / 2, onsets.neighbours, rates)
    most = max(MOST_TRIPS, int(np.count_nonzero(chances)) // 8)
    trips = sampled(seen, most, seed)
    for pair, chance in sampled(pairs, most, seed).items():
        trips[pair] = trips.get(pair, 0.0) + chance

    room = MOST_SHARED * chances / np.maximum(_by_element(trips, len(chances)), 1e-300)
    causes = {trip: chance * min(1, room[list(trip)].min()) for trip, chance in trips.items()}
    alone = chances - _by_element(causes, len(chances))
    return {(int(k),): float(alone[k]) for k in np.flatnonzero(alone)} | causes


def _by_element(causes: dict[State, float], count: int) -> Floats:
    totals = np.zeros(count)
    for cause, chance in causes.items():
        totals[list(cause)] += chance
    return totals


def _sightings(onsets: Onsets, rates: Floats) -> list[Sighting]:
    """A period's events as a whole and, as far as that is chance, its groups of neighbours."""
    # On a large grid, far-apart events share a period all the time, though no set does so twice.
    busy = sum(map(len, onsets.together)) / max(onsets.periods, 1)
    coincidences = onsets.periods * (-math.expm1(-busy) - busy * math.exp(-busy))
    apart = [groups for groups in onsets.together if len(groups) > 1]
    luck = min(1, coincidences / max(len(apart), 1))
    wholes = _beyond_chance(onsets, rates, [(np.concatenate(each), 1.0) for each in apart], luck)
    parts = [(groups[0], 1.0) for groups in onsets.together if len(groups) == 1]
    for groups, (_, credit) in zip(apart, wholes, strict=True):
        parts += [(rows, 1 - credit) for rows in groups]
    parts = [(rows, credit) for rows, credit in parts if len(rows) > 1 and credit > 0]
    return [each for each in wholes + _beyond_chance(onsets, rates, parts, 0) if each[1] > 0]


def _beyond_chance(
    onsets: Onsets, rates: Floats, sightings: list[Sighting], luck: float
) -> list[Sighting]:
    """Discount each set by the times that it would meet by chance, and at least by ``luck``."""
    times: dict[State, float] = defaultdict(float)
    for rows, credit in sightings:
        times[onsets.elements(rows)] += credit
    kept = {
        trip: max(1 - max(onsets.periods * float(rates[list(trip)].prod()), luck) / count, 0)
        for trip, count in times.items()
    }
    return [(rows, credit * kept[onsets.elements(rows)]) for rows, credit in sightings]


def _substation_share(onsets: Onsets, rates: Floats) -> float:
    """The share of branch outages that begin with a neighbour's, beyond what chance explains."""
    joint = sum(len(rows) for groups in onsets.together for rows in groups if len(rows) > 1)
    counts, neighbours = onsets.counts, onsets.neighbours
    by_chance = sum(counts[branch] * rates[others].sum() for branch, others in neighbours.items())
    events = counts[list(neighbours)].sum()
    excess = max(joint - by_chance, 0) + USUAL_SHARE * USUAL_SHARE_WEIGHT
    return float(excess / (events + USUAL_SHARE_WEIGHT))


def _overlap_share(onsets: Onsets, sightings: list[Sighting]) -> float:
    """Past the first period, the share of their time out that branches of one trip spend together.

    It is 1 if they are restored together. One usual outage, half shared, is assumed beforehand.
    """
    extra, lasting = onsets.spans[:, 2] - onsets.spans[:, 1] - 1, onsets.lasting[onsets.spans[:, 0]]
    trips = [(extra[rows], credit) for rows, credit in sightings if lasting[rows].all()]
    usual = 1 + (float(np.median(extra[lasting])) if lasting.any() else 0)
    shared = sum(credit * each.min() for each, credit in trips)
    return (shared + usual / 2) / (sum(credit * each.mean() for each, credit in trips) + usual)
