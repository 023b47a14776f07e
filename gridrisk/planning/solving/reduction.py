"""Scenario reduction: a few contingencies that stand for a distribution of many."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.sampling import inclusion_chances, sample_of, systematic_sample
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import Deadline

MANY_STATES = 2000
RARE = 1e-4
"""Among more states than the first, those rarer than the second are not all screened."""
UNSEEN_RISK = 0.25
"""Every state is drawn as if it also lost this share of the mean: another dispatch may hurt it."""


@dataclass(frozen=True, eq=False)
class ReducedSet:
    """The expected penalty is ``scale`` times that under ``distribution``."""

    distribution: Distribution
    scale: float = 1.0

    @classmethod
    def of(cls, chances: dict[State, float]) -> "ReducedSet":
        """From the chance of each state with something out. They may add up to over 1."""
        total = float(sum(chances.values()))
        return cls(Distribution.from_weights(chances | {(): max(1 - total, 0)}), max(total, 1.0))

    def sampled(
        self,
        screened: Callable[[Sequence[State]], Floats],
        size: int,
        is_kept: Callable[[State], bool] = lambda state: False,
    ) -> "ReducedSet":
        """The states to be kept, and about ``size`` others, drawn by their risk in the screen."""
        if len(self.distribution.states) <= size:
            return self
        distribution = likely_part(self.distribution, RARE / self.scale)
        penalties, chances = screened(distribution.states), np.ones(len(distribution.states))
        stakes = distribution.weights * (
            penalties + UNSEEN_RISK * distribution.weights @ penalties + 1e-9
        )
        others = ~np.array([is_kept(state) for state in distribution.states])
        chances[others] = inclusion_chances(stakes[others], size)
        drawn = np.flatnonzero(systematic_sample(chances))
        weights = self.scale * distribution.weights / chances
        return ReducedSet.of(
            {distribution.states[k]: weights[k] for k in drawn if distribution.states[k]}
        )


def held_in_a_round(ball: Ambiguity, screen: Screen, size: int, deadline: Deadline) -> ReducedSet:
    """The ball's centre, in few enough states for each to have a reduced recourse.

    An OPF would guard a sample of the local states, and shift its risk onto the units and branches
    that the sample left out. So those are all held, and only the others are sampled.
    """
    distribution, screened = ball.centre, partial(screen.penalties, deadline=deadline)
    if (
        len(distribution.states) <= size or ball.tail < 1
    ):  # A tail does not add up over neighbourhoods.
        return ReducedSet(distribution).sampled(screened, size)
    return taken_apart(distribution, screen.snapshot).sampled(
        screened, size, lambda state: screen.of([state], deadline)[0].is_local
    )


def taken_apart(distribution: Distribution, snapshot: Snapshot) -> ReducedSet:
    """Each state as its neighbourhoods, since penalties that are far apart nearly add up.

    A large grid always has several elements out. Its neighbourhoods are far fewer than its states,
    and each ties together only one region of an OPF.
    """
    chances: dict[State, float] = defaultdict(float)
    for state, weight in zip(distribution.states, distribution.weights.tolist(), strict=True):
        for part in _neighbourhoods(state, snapshot):
            chances[part] += weight
    return ReducedSet.of(chances)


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


def likely_part(distribution: Distribution, rare: float | None = None) -> Distribution:
    """A distribution of many states, with the rare ones replaced by a sample of them.

    By default, so many are rare that about `MANY_STATES` are left.
    """
    weights = distribution.weights
    if len(weights) <= MANY_STATES:
        return distribution
    if rare is None:
        return sample_of(distribution, inclusion_chances(weights, MANY_STATES))
    return sample_of(distribution, np.minimum(weights / rare, 1))
