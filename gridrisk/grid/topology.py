"""Which buses hang together, before and after an outage."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from gridrisk.arrays import Bools, Ints, State
from gridrisk.grid.case import Case


def islands(case: Case, branches_out: State = ()) -> Ints:
    """An island number for each bus. An isolated bus is an island of its own."""
    live = case.live_branches
    live[list(branches_out)] = False
    ends = case.branches.from_bus[live], case.branches.to_bus[live]
    graph = sparse.csr_array((np.ones(live.sum()), ends), shape=(len(case.buses),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)


class Forest:
    """A spanning forest, from which `islands` are read after any outage, with no search.

    The buses are laid out so that each subtree is a run of places. A failed branch of the forest
    parts its run from the rest, and the other branches, the *chords*, may join it again.
    """

    def __init__(self, intact: Ints, start: Ints, end: Ints, live: Bools) -> None:
        self._intact, self._count, top = intact, int(intact.max()) + 1, len(intact)
        rows, roots = np.flatnonzero(live), np.unique(intact, return_index=True)[1]
        ends = np.append(start[rows], roots), np.append(end[rows], np.full(len(roots), top))
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(top + 1,) * 2)
        order, parent = depth_first_order(graph, top, directed=False)
        place, size = np.argsort(order), np.ones(top + 1, dtype=np.int64)
        for bus in order[:0:-1].tolist():
            size[parent[bus]] += size[bus]
        child = np.where(place[start] > place[end], start, end)
        upward = rows[parent[child[rows]] == (start + end - child)[rows]]
        # Of parallel circuits, the first is in the forest.
        upward = upward[np.unique(child[upward], return_index=True)[1]]
        runs = place[child[upward]] - 1, place[child[upward]] - 1 + size[child[upward]]
        self._runs = dict(zip(upward.tolist(), np.transpose(runs).tolist(), strict=True))
        self._place, self._laid_out = place[:top] - 1, intact[order[1:]]
        self._chords = np.setdiff1d(rows, upward)
        self._chord_ends = self._place[np.array([start, end])[:, self._chords]]

    def islands(self, branches_out: State, carrying: Bools) -> Ints:
        """``carrying`` is the branches that the outage leaves."""
        runs = sorted(self._runs[k] for k in branches_out if k in self._runs)
        if not runs:
            return self._intact
        fragment = self._laid_out.copy()
        for new, (first, last) in enumerate(runs, self._count):  # A run follows those around it.
            fragment[first:last] = new
        near, far = fragment[self._chord_ends]
        joins, group = (near != far) & carrying[self._chords], np.arange(self._count + len(runs))
        for one, other in {*zip(near[joins].tolist(), far[joins].tolist(), strict=True)}:
            low, high = sorted((group[one], group[other]))
            group[group == high] = low
        if group.max() < self._count:
            return self._intact
        island, groups = group[fragment][self._place], np.unique(group)
        number = np.empty(len(group), dtype=np.int64)
        lowest_buses = [np.argmax(island == each) for each in groups]
        number[groups[np.argsort(lowest_buses)]] = np.arange(len(groups))
        return number[island]


@dataclass(frozen=True, eq=False)
class Topology:
    """What an outage leaves of the network."""

    carrying: Bools
    running: Bools
    """The branches and the units that are still in service."""
    island: Ints
    """For each bus."""
    cut_off: Bools
    """The buses parted from the largest part of the network that they were in."""
    powered: Bools
    """The buses whose island has a running unit."""

    @classmethod
    def of(cls, case: Case, branches_out: State = (), generators_out: State = ()) -> "Topology":
        """By a search of the graph. `Network.topology` is quicker for many outages."""
        carrying = case.live_branches
        carrying[list(branches_out)] = False
        return cls.split_into(
            case, carrying, generators_out, islands(case, branches_out), islands(case)
        )

    @classmethod
    def split_into(
        cls, case: Case, carrying: Bools, generators_out: State, island: Ints, intact: Ints
    ) -> "Topology":
        """``island`` and ``intact`` are the `islands` after the outage and before it."""
        running, count = case.live_generators, island.max() + 1
        running[list(generators_out)] = False
        is_main = np.ones(count, dtype=bool)
        if count > intact.max() + 1:
            parent = np.empty(count, dtype=np.int64)
            parent[island] = intact
            largest_first = np.argsort(-np.bincount(island), kind="stable")
            is_main[:] = False
            is_main[largest_first[np.unique(parent[largest_first], return_index=True)[1]]] = True
        has_unit = np.bincount(island[case.generators.bus], running, count) > 0
        return cls(carrying, running, island, _spread(~is_main, island), _spread(has_unit, island))


def _spread(of_islands: Bools, island: Ints) -> Bools:
    """To each island's buses."""
    return of_islands[island] if len(of_islands) > 1 else of_islands.repeat(len(island))


def islanded_buses(case: Case, branches_out: State) -> Ints:
    """The buses that an outage parts from the largest part of the network that they were in."""
    return np.flatnonzero(Topology.of(case, branches_out).cut_off)
