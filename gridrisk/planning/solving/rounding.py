"""Round a relaxation's fractional outages to contingencies.

Its bus prices lie between −1 and 1. The buses on one side of a level form regions, and the
branches around a region are a cut: what must cross it is lost once they are out. The branches
that it flips part the grid into regions too, and at a low price into smaller ones.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.topology import islands
from gridrisk.twostage.ambiguity import Support
from gridrisk.twostage.relaxations.fractional import TOL, Fractional

LEVELS = 5
LEAST_STEP = 0.02
"""Levels are put in the widest steps between bus prices, if those are at least this wide."""
LARGEST_CUT = 16


def rounded(
    snapshot: Snapshot, support: Support, can_fail: Bools, found: Fractional
) -> list[State]:
    """Those whose outages have the largest mean gain in the relaxation come first."""
    free = np.isin(np.arange(len(can_fail)), support.flippable(found.origin, can_fail))
    room = LARGEST_CUT if support.budget is None else support.budget - len(found.origin)
    order = np.lexsort((-found.gains, -found.flips.round(2)))
    flipped, rank = order[found.flips[order] >= TOL], np.argsort(order)
    sets: set[State] = {(int(k),) for k in flipped}
    sets |= {tuple(flipped[:count].tolist()) for count in range(2, LARGEST_CUT + 1)}
    for cut in _cuts(snapshot, found):
        cut = cut[free[cut]]
        cut = cut[np.argsort(rank[cut])]
        for part in cut, cut[found.flips[cut] >= TOL]:
            if len(part) <= LARGEST_CUT:
                sets |= {tuple(np.delete(part, k).tolist()) for k in range(len(part))}
            sets.add(tuple(part.tolist()))
    added = {tuple(sorted(each[: min(room, LARGEST_CUT)])) for each in sets} - {()}
    best = sorted(added, key=lambda each: (-found.gains[list(each)].mean().round(4), each))
    return [tuple(sorted(found.origin + each)) for each in best]


def _cuts(snapshot: Snapshot, found: Fractional) -> Iterator[Ints]:
    """The elements around each region, and the flipped units within it."""
    case, elements = snapshot.case, snapshot.elements
    out, ends = elements.rows(found.origin)[0], (case.branches.from_bus, case.branches.to_bus)
    carrying = case.live_branches
    carrying[list(out)] = False
    flipped = found.flips[elements.lead] >= TOL
    units = np.flatnonzero(flipped[elements.branches :])
    levels = (above[ends[0]] != above[ends[1]] for above in _level_sets(found.prices))
    for borders in (*levels, flipped[: elements.branches]):
        region = islands(case, (*out, *np.flatnonzero(borders).tolist()))
        crossing = np.flatnonzero(carrying & (region[ends[0]] != region[ends[1]]))
        sides = np.array([region[end[crossing]] for end in ends])
        for each in np.unique(sides):
            cut = np.unique(elements.lead[crossing[(sides == each).any(axis=0)]])
            yield cut
            if len(inside := units[region[case.generators.bus[units]] == each]):
                yield np.union1d(cut, elements.lead[elements.branches + inside])


def _level_sets(prices: Floats) -> list[Bools]:
    steps = sorted(pairwise(np.sort(prices)), key=lambda step: step[0] - step[1])[:LEVELS]
    return [prices > (low + high) / 2 for low, high in steps if high - low >= LEAST_STEP]
