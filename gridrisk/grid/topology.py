"""Which buses hang together, before and after an outage."""

import random
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridrisk.arrays import Bools, Ints, State
from gridrisk.grid.case import Case


def islands(case: Case, branches_out: State = ()) -> Ints:
    """An island number for each bus. An isolated bus is an island of its own."""
    live = case.live_branches
    live[list(branches_out)] = False
    ends = case.branches.from_bus[live], case.branches.to_bus[live]
    graph = sparse.csr_array((np.ones(live.sum()), ends), shape=(len(case.buses),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def cycle_labels(buses: int, start: Ints, end: Ints, live: Bools) -> list[int]:
    """A number for each branch, such that those of any cut cancel under exclusive or.

    Each branch outside a spanning forest closes a cycle, and adds its own random bits all round it.
    A cut crosses every cycle an even number of times.
    """
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(buses)]
    ends = {k: (int(start[k]), int(end[k])) for k in np.flatnonzero(live).tolist()}
    for k, (a, b) in ends.items():
        neighbours[a].append((b, k))
        neighbours[b].append((a, k))
    seen, forest = [False] * buses, []
    for root in range(buses):
        waiting, seen[root] = [] if seen[root] else [root], True
        for parent in waiting:
            for bus, k in neighbours[parent]:
                if not seen[bus]:
                    seen[bus] = True
                    waiting.append(bus)
                    forest.append((bus, parent, k))
                    del ends[k]
    labels, leaving, bits = [0] * len(live), [0] * buses, random.Random(0).getrandbits
    for k, (a, b) in ends.items():
        labels[k] = bits(64)
        leaving[a] ^= labels[k]
        leaving[b] ^= labels[k]
    for bus, parent, k in reversed(forest):
        labels[k] = leaving[bus]
        leaving[parent] ^= leaving[bus]
    return labels


def may_split(labels: Iterable[int]) -> bool:
    """Whether some of these `cycle_labels` cancel. If none do, their outage makes no island."""
    basis: list[int] = []
    for label in labels:
        for other in basis:
            label = min(label, label ^ other)
        if not label:
            return True
        basis.append(label)
    return False


@dataclass(frozen=True, eq=False)
class Topology:
    """What an outage leaves of the network."""

    carrying: Bools
    running: Bools
    """The branches and the units that are still in service."""
    piece: Ints
    """For each bus."""
    cut_off: Bools
    """The buses parted from the largest piece of their island."""
    powered: Bools
    """The buses whose piece has a running unit."""

    @classmethod
    def of(
        cls,
        case: Case,
        branches_out: State = (),
        generators_out: State = (),
        intact: Ints | None = None,
    ) -> "Topology":
        """``intact`` is `islands` of the case, for a caller that has it at hand."""
        carrying, running = case.live_branches, case.live_generators
        carrying[list(branches_out)] = running[list(generators_out)] = False
        before = islands(case) if intact is None else intact
        piece = islands(case, branches_out) if branches_out else before
        is_main = np.ones(piece.max() + 1, dtype=bool)
        if piece.max() > before.max():
            island = np.empty(len(is_main), dtype=np.int64)
            island[piece] = before
            largest_first = np.argsort(-np.bincount(piece), kind="stable")
            is_main[:] = False
            is_main[largest_first[np.unique(island[largest_first], return_index=True)[1]]] = True
        has_unit = np.bincount(piece[case.generators.bus], running, len(is_main)) > 0
        return cls(carrying, running, piece, ~is_main[piece], has_unit[piece])


def islanded_buses(case: Case, branches_out: State) -> Ints:
    """The buses that an outage parts from the largest piece of their island."""
    return np.flatnonzero(Topology.of(case, branches_out).cut_off)
