"""From independent causes, each of which takes out some elements, to a law of few states."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.outages.sampling import inclusion_chances, systematic_sample
from gridrisk.twostage.ambiguity import Distribution

ENOUGH_STATES = 300
"""Each state costs a solve. Past this many, causes are dealt only while they matter in bulk."""
BULK = 0.02
"""Undealt causes matter in bulk while they hold this share of the chance that nothing is out."""
FEWEST_DEALT = 12
"""No joint state stands for more than one part in this many of the chance of several causes."""
CRUMB = 0.005
"""What a deal leaves of a cause is not dealt again if it is under this share of its chance."""


def law_of_causes(
    causes: Mapping[State, float], seed: int = 0, budget: int | None = None
) -> Distribution:
    """A state for each cause alone, and joint states into which the causes are dealt.

    Each cause is active with just its given chance: what is not dealt stays with its own state.
    With a ``budget``, no state has more elements than that, and if the chances then add up to
    over 1 they are scaled down.
    """
    most = math.inf if budget is None else budget
    states = [state for state, chance in causes.items() if chance > 0 and len(state) <= most]
    chances = np.array([causes[state] for state in states])
    intact = math.exp(np.log1p(-chances).sum())
    weights = _dealt(states, chances, intact, most, np.random.default_rng(seed))
    return Distribution.from_weights(weights | {(): max(1 - sum(weights.values()), intact / 2)})


def _dealt(
    causes: list[State], chances: Floats, intact: float, most: float, random: np.random.Generator
) -> dict[State, float]:
    """The weight of each state in which something is out.

    The heaviest causes go together, so that one state uses up most of each. A state takes as
    many elements as it must for the rest to fit in the probability that is left.
    """
    alone, sizes = intact * chances / (1 - chances), np.array([len(cause) for cause in causes])
    left, room = (chances - alone).clip(0), 1 - intact - alone.sum()
    heap = [(-mass, random.random(), place) for place, mass in enumerate(left.tolist()) if mass > 0]
    heapq.heapify(heap)
    weights: dict[State, float] = defaultdict(float)
    waiting, heaviest = float(left @ sizes), room / FEWEST_DEALT
    largest = 2 * waiting / room if room > 0 else 0
    while heap and heaviest > 0:
        if len(causes) + len(weights) >= ENOUGH_STATES and waiting <= BULK * intact:
            break
        size = min(waiting / room, largest) if room > 0 else largest
        hand, out = _hand(heap, causes, size, most)
        weight = min(heaviest, left[hand].min()) if len(hand) > 1 else 0.0
        if weight:
            weights[out] += weight
        left[hand] -= weight
        room, waiting = room - weight, waiting - weight * len(out)
        for place in hand:
            if weight and left[place] > CRUMB * chances[place]:
                heapq.heappush(heap, (-left[place], random.random(), place))
            else:
                room, waiting = room - left[place], waiting - left[place] * sizes[place]
    for cause, weight in zip(causes, (alone + left).tolist(), strict=True):
        weights[cause] += weight
    return weights


def _hand(
    heap: list[tuple[float, float, int]], causes: list[State], size: float, most: float
) -> tuple[list[int], State]:
    """Take the heaviest causes with no element in common: two or more, of ``size`` elements."""
    hand, passed, out = list[int](), [], set[int]()
    while heap and len(out) < most and (len(hand) < 2 or len(out) < size):
        entry = heapq.heappop(heap)
        if out.isdisjoint(cause := causes[entry[2]]) and len(out) + len(cause) <= most:
            hand.append(entry[2])
            out.update(cause)
        else:
            passed.append(entry)
    for entry in passed:
        heapq.heappush(heap, entry)
    return hand, tuple(sorted(out))


def sampled(causes: Mapping[State, float], count: int, seed: int = 0) -> dict[State, float]:
    """At most ``count`` causes with the same total. Heavy ones keep their own chance."""
    if len(causes) <= count:
        return dict(causes)
    states = sorted(causes)
    chances = np.array([causes[state] for state in states])
    included = inclusion_chances(chances, count)
    # Evenly spaced picks along the sorted causes spread over the elements.
    drawn = systematic_sample(
        included, np.random.default_rng(seed).random(), np.arange(len(states))
    )
    return {states[k]: float(chances[k] / included[k]) for k in np.flatnonzero(drawn)}
