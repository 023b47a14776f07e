"""From causes, each of which takes out some elements, to a distribution of few contingencies.

In calm weather causes strike independently. Storms strike them a negative binomial number of
times: a Poisson number whose mean is a gamma variable, which is near 0 for most of the time.

Each cause alone is listed with its exact probability. The times when several are active are
sampled by a fixed rule, in strata of how many, so that the severe ones are present.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaln, xlogy

from gridrisk.arrays import Floats, Ints, State
from gridrisk.outages.sampling import evenly, spread_over
from gridrisk.outages.trips import by_element
from gridrisk.twostage.ambiguity import Distribution

FEWEST_JOINT, USUAL_JOINT = 24, 140
"""Each state costs a solve. There are as many joint ones as elements, within these limits."""
BUSY_JOINT, BUSY_SHARE = 400, 0.5
"""A grid that always has several causes active gets this many, or this share of its elements."""
SMALL_GRID = 50
"""With fewer elements than this, solves are cheap, and a busy grid gets more in proportion."""
SEVERITY = 2.0
"""A stratum is sampled as if the penalty grew by this power of the number of causes."""
MOST_PLAIN = 0.85
"""The likelier joint states are, the more of them go by probability alone, up to this share. That
keeps their weights even, which each element's chance needs where single outages weigh little."""
MOST_MOVED = 0.9
"""A single outage takes up the sample's error in its element's chance, to this share of itself."""


@dataclass(frozen=True, eq=False)
class Clustering:
    """How storms tie causes together."""

    shares: Floats
    """Of each element's chance of being out, the part that is due to storms."""
    crowd: float
    """The scale of the gamma variable."""
    locality: float = 0.0
    """The chance that a storm strikes next at a substation of the branch that it struck last."""
    neighbours: Mapping[int, list[int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Contingencies:
    distribution: Distribution
    sampled: frozenset[State]
    """The states that also stand for others."""
    stormy: dict[State, float]
    """The share of a state's probability that involves a storm."""


def distribution_of_causes(
    causes: Mapping[State, float], seed: int = 0, budget: int | None = None
) -> Distribution:
    """Of independent causes. Another ``seed`` gives another sample of the joint states."""
    return contingencies_of(causes, None, budget, seed).distribution


def contingencies_of(
    causes: Mapping[State, float],
    clustering: Clustering | None = None,
    budget: int | None = None,
    seed: int = 0,
) -> Contingencies:
    """With a ``budget``, a state is cut to that many elements."""
    most = math.inf if budget is None else budget
    causes = {
        state: chance for state, chance in causes.items() if chance > 0 and len(state) <= most
    }
    if not causes:
        return Contingencies(Distribution.from_weights({(): 1.0}), frozenset(), {})
    states, count = list(causes), 1 + max(map(max, causes))
    clustering = clustering or Clustering(np.zeros(count), 1.0)
    shares = np.array([clustering.shares[list(state)].min() for state in states])
    strikes = -np.log1p(-np.array(list(causes.values())))
    calm, storm, crowd = strikes * (1 - shares), strikes * shares, clustering.crowd

    def unstruck(calm_mean: Floats, storm_mean: Floats) -> Floats:
        return np.exp(-calm_mean - _storm_hazard(storm_mean, storm.sum(), crowd))

    intact = float(unstruck(calm.sum(), storm.sum()))
    alone = (unstruck(calm.sum() - calm, (storm.sum() - storm).clip(0)) - intact).clip(0)
    several, joint = max(1 - intact - alone.sum(), 0), _Joint(states, calm, storm, clustering)
    size = _sample_size(sum(len(state) == 1 for state in states), several)
    drawn = joint.sample(size, most, np.random.default_rng(seed)) if several > 0 else []

    weights = defaultdict(float, zip(states, alone.tolist(), strict=True))
    stormy = defaultdict(float, zip(states, (alone * shares).tolist(), strict=True))
    sizes = np.array([len(state) for state, _, _ in drawn])
    wanted = by_element(causes, count)
    joint_weights = np.array([weight for _, weight, _ in drawn])
    if drawn:
        mean_size = (wanted.sum() - alone @ list(map(len, states))) / several
        joint_weights = several * _tilted(joint_weights, sizes, mean_size)
    for (state, _, is_stormy), weight in zip(drawn, joint_weights.tolist(), strict=True):
        weights[state] += weight
        stormy[state] += weight * is_stormy
    stormy_shares = {state: stormy[state] / weight for state, weight in weights.items() if weight}
    for element, error in enumerate((wanted - by_element(weights, count)).tolist()):
        room = MOST_MOVED * weights.get((element,), 0)
        if room:
            weights[element,] += min(max(error, -room), room)
    weights[()] = max(1 - sum(weights.values()), intact / 2)
    sampled = frozenset(state for state, _, _ in drawn if len(state) > 1)
    return Contingencies(Distribution.from_weights(weights), sampled, stormy_shares)


def _sample_size(elements: int, several: float) -> int:
    """``several`` is the chance that more than one cause is active."""
    cheapness = SMALL_GRID / min(max(elements, FEWEST_JOINT), SMALL_GRID)
    busy = max(BUSY_JOINT * cheapness, BUSY_SHARE * elements)
    return max(min(max(elements, FEWEST_JOINT), USUAL_JOINT), round(several * busy))


def _tilted(weights: Floats, sizes: Ints, mean: float) -> Floats:
    """The nearest probabilities that give this mean size, within the sample's own error.

    Beyond that error, as under a budget or where causes overlap, the sample knows better.
    """
    weights = weights / weights.sum()
    gaps = sizes - weights @ sizes
    variance, error = weights @ gaps**2, 2 * math.sqrt(weights**2 @ gaps**2)
    shift = np.clip(mean - weights @ sizes, -error, error)
    weights = weights * np.exp(shift * gaps / max(variance, 1e-12)).clip(0.5, 2)
    return weights / weights.sum()


def _storm_hazard(mean: Floats, whole: float, crowd: float) -> Floats:
    """Minus the logarithm of the chance that storms spare causes with this part of their mean."""
    return whole / crowd * np.log1p(crowd * mean / whole) if whole else 0 * mean


@dataclass(frozen=True, eq=False)
class _Joint:
    """The times when causes are struck twice or more. The arrays have each one's mean strikes."""

    causes: list[State]
    calm: Floats
    storm: Floats
    clustering: Clustering

    def sample(
        self, size: int, most: float, random: np.random.Generator
    ) -> list[tuple[State, float, bool]]:
        """States, their relative weights, and whether a storm has a part in each."""
        totals, in_storms, weights = self._strata(size)
        calm = self._struck(self.calm, totals - in_storms, weights, random)
        storm = self._struck(self.storm, in_storms, weights, random)
        alone = {cause[0]: k for k, cause in enumerate(self.causes) if len(cause) == 1}
        drawn = []
        for weight, calmly, stormily in zip(weights.tolist(), calm, storm, strict=True):
            struck = dict.fromkeys([*self._gathered(stormily, alone, random), *calmly])
            out: set[int] = set()
            for place in struck:
                if len(more := out.union(self.causes[place])) <= most:
                    out = more
            if len(struck) > 1:  # One cause that is struck twice is listed already.
                drawn.append((tuple(sorted(out)), weight, bool(stormily)))
        return drawn

    def _strata(self, size: int) -> tuple[Ints, Ints, Floats]:
        """For each state: its strikes, how many of them are a storm's, and its weight."""
        mean, stormy, crowd = self.calm.sum(), self.storm.sum(), self.clustering.crowd
        variance = mean + stormy * (1 + crowd)
        counts = np.arange(math.ceil(mean + stormy + 6 * math.sqrt(variance) + 12 * (1 + crowd)))
        calm, storm = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)), (counts == 0) * 1.0
        if shape := stormy / crowd:
            ways = gammaln(shape + counts) - gammaln(shape) - gammaln(counts + 1)
            storm = np.exp(ways + counts * math.log(crowd) - (shape + counts) * math.log1p(crowd))
        chances = np.convolve(calm, storm)[: len(counts)] * (counts > 1)
        severe, plain = chances * counts**SEVERITY, min(chances.sum(), MOST_PLAIN)
        mixed = plain * chances / chances.sum() + (1 - plain) * severe / severe.sum()
        totals = spread_over(mixed, evenly(size))
        strata, sizes = np.unique(totals, return_counts=True)
        # A count too rare to have a state of its own goes with the nearest that has one.
        nearest = np.searchsorted((strata[1:] + strata[:-1]) / 2, counts)
        weights = np.repeat(np.bincount(nearest, chances) / sizes, sizes)
        in_storms = [
            spread_over(storm[: total + 1] * calm[total::-1], evenly(number))
            for total, number in zip(strata.tolist(), sizes.tolist(), strict=True)
        ]
        return totals, np.concatenate(in_storms), weights

    @staticmethod
    def _struck(
        means: Floats, counts: Ints, weights: Floats, random: np.random.Generator
    ) -> list[list[int]]:
        """So many causes for each state, as a Latin hypercube: each gets its share of weight."""
        slots = np.repeat(weights, counts)
        order, places = random.permutation(len(slots)), np.zeros(len(slots), dtype=np.int64)
        if len(slots):
            middles = (np.cumsum(slots[order]) - slots[order] / 2) / slots.sum()
            places[order] = spread_over(means, middles)
        return [part.tolist() for part in np.split(places, np.cumsum(counts)[:-1])]

    def _gathered(
        self, struck: list[int], alone: dict[int, int], random: np.random.Generator
    ) -> list[int]:
        """With some of a storm's strikes moved to a neighbour of the one before."""
        for k in range(1, len(struck)):
            if random.random() < self.clustering.locality:
                near = self.clustering.neighbours.get(self.causes[struck[k - 1]][0], ())
                places = [alone[branch] for branch in near if branch in alone]
                if self.storm[places].any():
                    struck[k] = places[spread_over(self.storm[places], random.random(1))[0]]
        return struck
