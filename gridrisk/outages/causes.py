"""From independent causes, each of which takes out some elements, to a law of few states."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.twostage.ambiguity import Distribution

ENOUGH_STATES = 300
"""Each state costs a solve. Past this many, causes are dealt only while they matter in bulk."""
BULK = 0.02
"""Undealt causes matter in bulk while they hold this share of the chance that nothing is out."""
FEWEST_DEALT = 12
"""No joint state stands for more than one part in this many of the chance of several causes."""
CRUMB = 0.1
"""What is left of a cause after a deal is not dealt again if it is under this share."""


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
    alone = intact * chances / (1 - chances)
    joint, undealt = _dealt(states, chances - alone, 1 - intact - alone.sum(), intact, most, seed)
    weights = defaultdict(float, joint)
    for state, weight in zip(states, (alone + undealt).tolist(), strict=True):
        weights[state] += weight
    weights[()] = max(1 - sum(weights.values()), intact / 2)
    return Distribution.from_weights(weights)


def _dealt(
    causes: list[State], masses: Floats, room: float, intact: float, most: float, seed: int
) -> tuple[dict[State, float], Floats]:
    """Joint states that weigh about ``room`` in all, and what they leave of each cause's mass.

    The heaviest causes go together, so that one state uses up most of each. A state takes as
    many as it must for the rest to fit in the room that is left.
    """
    random, left = np.random.default_rng(seed), masses.clip(0)
    heap = [(-mass, random.random(), cause) for cause, mass in enumerate(left.tolist()) if mass > 0]
    heapq.heapify(heap)
    joint: dict[State, float] = defaultdict(float)
    waiting, heaviest = float(left.sum()), room / FEWEST_DEALT
    while heap and heaviest > 0:
        if len(causes) + len(joint) >= ENOUGH_STATES and waiting <= BULK * intact:
            break
        size = max(2, math.ceil(waiting / room - 1e-9)) if room > 0 else len(heap)
        hand, passed, out = list[int](), [], set[int]()
        while heap and len(hand) < size and (len(out) < most or not hand):
            entry = heapq.heappop(heap)
            if out.isdisjoint(cause := causes[entry[2]]) and len(out) + len(cause) <= most:
                hand.append(entry[2])
                out.update(cause)
            else:
                passed.append(entry)
        weight = min(heaviest, left[hand].min()) if len(hand) > 1 else 0.0
        if weight:
            joint[tuple(sorted(out))] += weight
        left[hand] -= weight
        room, waiting = room - weight, waiting - weight * len(hand)
        for place in hand:
            if weight and left[place] > CRUMB * masses[place] * intact**0.25:
                passed.append((-left[place], random.random(), place))
            else:
                room, waiting = room - left[place], waiting - left[place]
        for entry in passed:
            heapq.heappush(heap, entry)
    return joint, left


def sampled(causes: Mapping[State, float], count: int, seed: int = 0) -> dict[State, float]:
    """At most ``count`` causes with the same total. Heavy ones keep their own chance."""
    if len(causes) <= count:
        return dict(causes)
    states = sorted(causes)
    chances = np.array([causes[state] for state in states])
    descending = np.sort(chances)[::-1]
    level = (descending[::-1].cumsum()[::-1][:count] / np.arange(count, 0, -1)).min()
    # Evenly spaced picks along the sorted causes spread over the elements.
    marks = np.minimum(chances / level, 1).cumsum() + np.random.default_rng(seed).random()
    picked = np.flatnonzero(np.diff(np.floor(marks), prepend=0) > 0)
    return {states[place]: float(max(chances[place], level)) for place in picked}
