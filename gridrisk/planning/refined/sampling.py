"""A few states that stand for a law of many."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.snapshot import Snapshot
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import Deadline

MANY_STATES = 2000
RARE = 1e-4
"""In a law of more states than the first, those rarer than the second are not all screened."""
UNSEEN_RISK = 0.25
"""Every state is drawn as if it also lost this share of the mean: another dispatch may hurt it."""


@dataclass(frozen=True, eq=False)
class StandIn:
    """The expected loss is ``scale`` times that under ``law``."""

    law: Distribution
    scale: float = 1.0

    @classmethod
    def of(cls, chances: dict[State, float]) -> "StandIn":
        """From the chance of each state with something out. They may add up to over 1."""
        total = float(sum(chances.values()))
        return cls(Distribution.from_weights(chances | {(): max(1 - total, 0)}), max(total, 1.0))

    def sampled(
        self,
        screened: Callable[[Sequence[State]], Floats],
        size: int,
        is_kept: Callable[[State], bool] = lambda state: False,
    ) -> "StandIn":
        """The states to be kept, and about ``size`` others, drawn by their risk in the screen."""
        if len(self.law.states) <= size:
            return self
        law = likely_part(self.law, RARE / self.scale)
        losses, chances = screened(law.states), np.ones(len(law.states))
        stakes = law.weights * (losses + UNSEEN_RISK * law.weights @ losses + 1e-9)
        others = ~np.array([is_kept(state) for state in law.states])
        chances[others] = inclusion_chances(stakes[others], size)
        drawn = np.flatnonzero(systematic_sample(chances, 0.5))
        weights = self.scale * law.weights / chances
        return StandIn.of({law.states[k]: weights[k] for k in drawn if law.states[k]})


def held_by_a_plan(ball: Ambiguity, screen: Screen, size: int, deadline: Deadline) -> StandIn:
    """The ball's centre, in few enough states for each to have a reduced recourse.

    A plan would guard a sample of the local states, and shift its risk onto the units and branches
    that the sample left out. So those are all held, and only the others are sampled.
    """
    law, screened = ball.centre, partial(screen.losses, deadline=deadline)
    if len(law.states) <= size or ball.tail < 1:  # A tail does not add up over neighbourhoods.
        return StandIn(law).sampled(screened, size)
    return taken_apart(law, screen.snapshot).sampled(
        screened, size, lambda state: screen.of([state], deadline)[0].is_local
    )


def taken_apart(law: Distribution, snapshot: Snapshot) -> StandIn:
    """Each state as its neighbourhoods, since losses that are far apart nearly add up.

    A large grid always has several elements out. Its neighbourhoods are far fewer than its states,
    and each ties together only one region of a plan.
    """
    chances: dict[State, float] = defaultdict(float)
    for state, weight in zip(law.states, law.weights.tolist(), strict=True):
        for part in _neighbourhoods(state, snapshot):
            chances[part] += weight
    return StandIn.of(chances)


def _neighbourhoods(state: State, snapshot: Snapshot) -> list[State]:
    """Branches that meet at a bus go together. So do all generators, which share one reserve."""
    branches, found = snapshot.case.branches, list[tuple[set[int], list[int]]]()
    for element in state:
        rows, units = snapshot.elements.rows((element,))
        buses = {int(ends[row]) for row in rows for ends in (branches.from_bus, branches.to_bus)}
        buses, members = buses | ({-1} if units else set()), [element]
        for other in [each for each in found if each[0] & buses]:
            found.remove(other)
            buses, members = buses | other[0], members + other[1]
        found.append((buses, members))
    return [tuple(sorted(members)) for _, members in found]


def likely_part(law: Distribution, rare: float = RARE) -> Distribution:
    """A law of many states, with the rare ones replaced by a sample of them."""
    if len(law.states) <= MANY_STATES:
        return law
    chances = np.minimum(law.weights / rare, 1)
    drawn = np.flatnonzero(systematic_sample(chances, 0.5))
    return Distribution.from_weights({law.states[k]: law.weights[k] / chances[k] for k in drawn})


def inclusion_chances(size: Floats, count: int) -> Floats:
    """Chances in proportion to ``size`` that add up to ``count``, with none above 1."""
    if len(size) <= count:
        return np.ones(len(size))
    largest_first = np.sort(size)[::-1]
    scales = (count - np.arange(count)) / np.cumsum(largest_first[::-1])[::-1][:count]
    return np.minimum(size * scales[np.argmax(largest_first[:count] * scales < 1)], 1.0)


def systematic_sample(chances: Floats, offset: float) -> Bools:
    """Each entry with its own chance, evenly spread from the likeliest to the least likely."""
    order: Ints = np.argsort(-chances, kind="stable")
    drawn = np.zeros(len(chances), dtype=bool)
    drawn[order] = np.diff(np.floor(np.cumsum(chances[order]) + offset), prepend=0) > 0
    return drawn
