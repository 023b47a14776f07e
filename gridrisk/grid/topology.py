"""Which buses hang together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridrisk.arrays import Ints, State
from gridrisk.grid.case import Case


def islands(case: Case, branches_out: State = ()) -> Ints:
    """An island number for each bus. An isolated bus is an island of its own."""
    live = case.live_branches
    live[list(branches_out)] = False
    ends = case.branches.from_bus[live], case.branches.to_bus[live]
    graph = sparse.coo_array((np.ones(live.sum()), ends), shape=(len(case.buses),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def islanded_buses(case: Case, branches_out: State) -> Ints:
    """The buses that an outage parts from the largest piece of their island."""
    before, after = islands(case), islands(case, branches_out)
    if after.max() == before.max():
        return np.empty(0, dtype=np.int64)
    largest_first = np.argsort(-np.bincount(after)[after], kind="stable")
    _, first = np.unique(before[largest_first], return_index=True)
    return np.flatnonzero(~np.isin(after, after[largest_first[first]]))
