"""Joint trips: how much of each element's chance of being out it shares with others.

The part of a rate that rests on an element's own events keeps the company that those events had.
The part that is borrowed from the pool goes with a neighbour as often as the pool's events did.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from gridrisk.arrays import Floats, Ints, State
from gridrisk.outages.onsets import Onsets, least_by, numbered
from gridrisk.outages.sampling import inclusion_chances, systematic_sample
from gridrisk.outages.substations import paired

USUAL_SHARE = 0.15
USUAL_SHARE_WEIGHT = 4.0
"""Before a log is read, this share of outages begins with a neighbour's. It weighs as 4 events."""
MOST_TRIPS = 24
"""Of those seen, and again of substation pairs. A large grid may have one for 8 elements."""
MOST_SHARED = 0.95
"""Every element keeps some chance of failing alone."""


@dataclass(frozen=True, eq=False)
class JointTrips:
    rates: dict[State, float]
    """Events a period."""
    sampled: frozenset[State]
    """Those that also stand for others."""
    overlap: float
    """Past the first period, the share of their time out that a trip's branches spend together."""

    @classmethod
    def of(cls, onsets: Onsets, rates: Floats, per_event: Floats) -> "JointTrips":
        """``per_event`` is how much of an element's rate each of its own events accounts for."""
        most = max(MOST_TRIPS, int(np.count_nonzero(rates)) // 8)
        sightings = _sightings(onsets, rates)
        found = [*_seen(onsets, sightings, per_event, most)]
        borrowed = (rates - onsets.counts * per_event) * _substation_share(onsets, rates) / 2
        pairs = sorted(paired(borrowed, onsets.neighbours, rates).items())
        drawn = _sample(np.array([rate for _, rate in pairs]), np.arange(len(pairs)), most)
        found += [(pairs[k][0], rate, is_sampled) for k, rate, is_sampled in drawn]
        trips: dict[State, float] = {}
        for trip, rate, _ in found:
            trips[trip] = trips.get(trip, 0.0) + rate
        sampled = frozenset(trip for trip, _, is_sampled in found if is_sampled)
        return cls(trips, sampled, _overlap(onsets, sightings))

    def causes(self, chances: Floats, rates: Floats, multiples: Floats) -> dict[State, float]:
        """Single elements and joint trips, whose chances add up to ``chances`` for each element.

        ``rates`` are the present ones, which are these ``multiples`` of the long-run ones.
        """
        lengths = np.divide(chances, rates, out=np.zeros(len(rates)), where=rates > 0)
        together = multiples * np.minimum(lengths, 1 + (lengths - 1) * self.overlap)
        trips = {trip: rate * together[list(trip)].min() for trip, rate in self.rates.items()}
        room = MOST_SHARED * chances / np.maximum(by_element(trips, len(chances)), 1e-300)
        causes = {trip: chance * min(1, room[list(trip)].min()) for trip, chance in trips.items()}
        alone = chances - by_element(causes, len(chances))
        return {(int(k),): float(alone[k]) for k in np.flatnonzero(alone)} | causes


def by_element(weights: dict[State, float], count: int) -> Floats:
    """The total weight of the sets that hold each element."""
    members = np.array([k for state in weights for k in state], dtype=np.int64)
    each = np.repeat(list(weights.values()), list(map(len, weights))) if weights else None
    return np.bincount(members, each, count).astype(float)


@dataclass(frozen=True, eq=False)
class _Sightings:
    """Sets of events that began together."""

    label: Ints
    """The set of each row of `Onsets.spans`."""
    kind: Ints
    """Sets of the same elements have one number here."""
    credit: Floats
    """How far each set counts as one trip."""


def _sightings(onsets: Onsets, rates: Floats) -> tuple[_Sightings, _Sightings]:
    """A period's events as a whole and, as far as that is chance, its groups of neighbours."""
    period, trip = numbered(onsets.spans[:, 1]), onsets.trip
    period_of_trip = least_by(trip, period).astype(np.int64)
    apart = np.bincount(period_of_trip) > 1
    # On a large grid, far-apart events share a period all the time, though no set does so twice.
    busy = len(period_of_trip) / max(onsets.periods, 1)
    coincidences = onsets.periods * (-math.expm1(-busy) - busy * math.exp(-busy))
    luck = min(1, coincidences / max(apart.sum(), 1))
    wholes = _beyond_chance(onsets, rates, period, apart.astype(float), luck)
    left = (np.bincount(trip) > 1) * (1 - wholes.credit[period_of_trip])
    return wholes, _beyond_chance(onsets, rates, trip, left, _luck_of_neighbours(onsets, rates))


def _luck_of_neighbours(onsets: Onsets, rates: Floats) -> float:
    """Of the pairs of events at one bus in one period, the share that chance explains."""
    ends, (element, first, _) = onsets.ends, onsets.spans.T
    at_bus = np.bincount(numbered((first[:, None] * (ends.max() + 1) + ends[element]).ravel()))
    due = np.sum(np.bincount(ends.ravel(), rates.repeat(2))[ends].T * rates - rates**2, axis=0)
    by_chance = onsets.periods * due[ends[:, 0] != ends[:, 1]].sum()
    return float(min(by_chance / max(at_bus @ (at_bus - 1), 1), 1))


def _beyond_chance(
    onsets: Onsets, rates: Floats, label: Ints, credit: Floats, luck: float
) -> _Sightings:
    """Discount each set by the times that it would meet by chance.

    ``luck`` is the share of all such sets that chance explains. It discounts each too, unless the
    set came back more often than any of so many would by chance.
    """
    element, digests = onsets.spans[:, 0], np.zeros(len(credit), dtype=np.int64)
    np.add.at(digests, label, np.random.default_rng(0).integers(2**62, size=len(rates))[element])
    kind = numbered(digests)
    times = np.maximum(np.bincount(kind, credit)[kind], 1e-300)
    meetings = onsets.periods * np.exp(np.bincount(label, np.log(rates[element] + 1e-300)))
    came_back = gammainc(np.maximum(np.ceil(times) - 1, 1e-300), meetings + 1e-300)
    by_chance = np.maximum(
        meetings.clip(max=times) / times, luck * (credit.sum() * came_back).clip(max=1)
    )
    return _Sightings(label, kind, credit * (1 - by_chance))


def _seen(
    onsets: Onsets, sightings: tuple[_Sightings, ...], per_event: Floats, most: int
) -> list[tuple[State, float, bool]]:
    element, sets, rates, order = onsets.spans[:, 0], [], [], []
    for each in sightings:
        rate = np.bincount(each.kind, each.credit * least_by(each.label, per_event[element]))
        example = np.unique(each.kind, return_index=True)[1][rate > 0]
        sets += [(each.label, number) for number in example.tolist()]
        rates.append(rate[rate > 0])
        order.append(least_by(each.label, element)[example])
    drawn = _sample(np.concatenate(rates), np.argsort(np.concatenate(order), kind="stable"), most)
    return [
        (tuple(sorted(element[sets[k][0] == sets[k][1]].tolist())), rate, is_sampled)
        for k, rate, is_sampled in drawn
    ]


def _sample(rates: Floats, order: Ints, most: int) -> list[tuple[int, float, bool]]:
    """Places, rates with the same total, and whether each stands for others. Heavy ones do not."""
    included = inclusion_chances(rates, most)
    drawn = np.flatnonzero(systematic_sample(included, order=order)).tolist()
    return [(k, float(rates[k] / included[k]), bool(included[k] < 1)) for k in drawn]


def _substation_share(onsets: Onsets, rates: Floats) -> float:
    """The share of branch outages that begin with a neighbour's, beyond what chance explains."""
    sizes, counts, neighbours = np.bincount(onsets.trip), onsets.counts, onsets.neighbours
    by_chance = sum(counts[branch] * rates[others].sum() for branch, others in neighbours.items())
    excess = max(sizes[sizes > 1].sum() - by_chance, 0) + USUAL_SHARE * USUAL_SHARE_WEIGHT
    return float(excess / (counts[list(neighbours)].sum() + USUAL_SHARE_WEIGHT))


def _overlap(onsets: Onsets, sightings: tuple[_Sightings, ...]) -> float:
    """It is 1 if branches are restored together. One usual outage, half shared, is assumed."""
    extra, lasting = onsets.spans[:, 2] - onsets.spans[:, 1] - 1, onsets.lasting[onsets.spans[:, 0]]
    whole = 1 + (float(np.median(extra[lasting])) if lasting.any() else 0)
    shared = whole / 2
    for each in sightings:
        credit = each.credit * least_by(each.label, lasting.astype(float))
        shared += float(credit @ least_by(each.label, extra))
        whole += float(credit @ (np.bincount(each.label, extra) / np.bincount(each.label)))
    return float(shared / whole)
