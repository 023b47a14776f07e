"""Outage distributions as weighted states: what a thin log suggests, and independent failures."""

import math
from collections import Counter
from datetime import timedelta

import numpy as np

from gridrisk.arrays import Bools, Floats, State
from gridrisk.outages.log import OutageLog
from gridrisk.twostage.ambiguity import Distribution

USUAL_REPAIR = timedelta(hours=10)
"""Stands in for the length of an outage when a log has none."""
JOINT_SAMPLES = 16, 200
"""The fewest and most samples that stand for all the states with several failures."""


def empirical(log: OutageLog) -> Distribution:
    return Distribution.from_weights(log.counts())


def typical_duration(log: OutageLog) -> float:
    """The mean length of an outage in periods, with none counted above ten times the median."""
    spans = log.spans()
    if len(spans) == 0:
        return max(1.0, USUAL_REPAIR / log.period) if log.period else 1.0
    lengths = spans[:, 2] - spans[:, 1]
    return float(np.minimum(lengths, 10 * np.median(lengths)).mean())


def pooled_probabilities(log: OutageLog, can_fail: Bools) -> Floats:
    """One chance of being out for every component, from half an outage more than the log holds."""
    periods_out = (len(log.spans()) + 0.5) * typical_duration(log)
    return np.where(can_fail, min(periods_out / (log.periods * max(can_fail.sum(), 1)), 0.5), 0.0)


def shrunk(log: OutageLog, prior: Floats, seed: int = 0, budget: int | None = None) -> Distribution:
    """The log blended with independent failures at the ``prior`` probabilities.

    The prior weighs as much as the history in which it expects one outage of each component. With
    N counted in outage lengths, each rate becomes ``(outages + 1) / (N + 1/prior)``, and the joint
    outages that were seen stay joint.
    """
    if not prior.any():
        return empirical(log)
    evidence = log.periods / typical_duration(log)
    trust = evidence / (evidence + 1 / prior[prior > 0].mean())
    weights: dict[State, float] = {}
    for distribution, share in (
        (empirical(log), trust),
        (independent_outages(prior, seed, budget), 1 - trust),
    ):
        for state, weight in zip(distribution.states, distribution.weights, strict=True):
            weights[state] = weights.get(state, 0.0) + share * weight
    return Distribution.from_weights(weights)


def independent_outages(
    probabilities: Floats, seed: int = 0, budget: int | None = None, samples: int | None = None
) -> Distribution:
    """Independent failures: exact for up to one at a time, and sampled beyond that.

    With a ``budget``, the distribution is conditioned on at most that many.
    """
    fallible = np.flatnonzero(probabilities)
    odds = probabilities[fallible] / (1 - probabilities[fallible])
    most = len(fallible) if budget is None else min(budget, len(fallible))
    most = min(most, math.ceil(10 + 4 * odds.sum()))
    ways = _ways(odds, most)
    weights: dict[State, float] = {(): 1.0}
    if most >= 1:
        weights |= {(int(k),): float(odd) for k, odd in zip(fallible, odds, strict=True)}
    if most >= 2:
        joint = ways[0, 2:].sum()
        count = samples or int(np.clip(math.ceil(2 * joint / odds.mean()), *JOINT_SAMPLES))
        # Sizes are stratified, so that only the choice of components is left to chance.
        sizes = 2 + np.searchsorted(ways[0, 2:].cumsum(), joint * (np.arange(count) + 0.5) / count)
        random = np.random.default_rng(seed)
        drawn = Counter(tuple(fallible[_draw(odds, ways, size, random)].tolist()) for size in sizes)
        weights |= {state: joint * times / count for state, times in drawn.items()}
    return Distribution.from_weights(weights)


def _ways(odds: Floats, most: int) -> Floats:
    """Entry [i, k] is the total odds of exactly k failures among the components from i on."""
    ways = np.zeros((len(odds) + 1, most + 1))
    ways[:, 0] = 1.0
    for k in range(1, most + 1):
        ways[:-1, k] = np.cumsum((odds * ways[1:, k - 1])[::-1])[::-1]
    return ways


def _draw(odds: Floats, ways: Floats, size: int, random: np.random.Generator) -> list[int]:
    """A state drawn from the independent distribution, given how many components have failed."""
    chosen: list[int] = []
    for left in range(size, 0, -1):
        first = chosen[-1] + 1 if chosen else 0
        chances = odds[first:] * ways[first + 1 :, left - 1]
        chosen.append(first + int(random.choice(len(chances), p=chances / chances.sum())))
    return chosen
