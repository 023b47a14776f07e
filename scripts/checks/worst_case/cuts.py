"""A search for harmful sets of branches that shares nothing with the planner's own.

Cuts come from a network with droop and ratings but no voltage law:

    least   Σ |bus imbalance| + Σ over branches of max(0, 2·|flow| − α)

Its dual gives each bus a price from −1 to 1, and takes each branch out by a share from 0 to 1.
With whole shares, the dual is that network's exact worst state. Local moves in AC then go on from
the best states found, and can see what voltages and loop flows add.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from gridrisk import SolverError
from gridrisk.arrays import Bools, Floats, State
from gridrisk.grid.topology import islands
from scripts.checks.worst_case.audit import Audit, WorstCase

PRICE_SHARES = 0.999, 0.9, 0.8, 0.7, 0.6, 0.5
"""Of the α at which the second term first costs anything."""
SIZES = range(2, 7)
"""The worst state of each size is tried too, since a larger cut can hide it at every α."""
MOST_OUT = 12
"""A cut of more branches is not solved."""
NODES = 200
"""For the search over whole shares. A limit on nodes, unlike one on time, lets runs repeat."""
BEAM = 4
"""How many of the best states try their local moves in each round."""
ADDITIONS = 8
"""A move adds one of this many branches of each kind: most loaded, carrying most, worst alone."""
ROUNDS = 8


def search(audit: Audit) -> WorstCase:
    """The worst case over all single outages, the cuts, and local moves from the best of them."""
    audit.solve((k,) for k in audit.branches)
    network = Transport(audit)
    audit.solve(
        tuple(sorted({*origin, *state}))
        for cut in set(network.cuts())
        if len(cut) <= MOST_OUT
        for state in (cut, *_spared(cut))
        for origin in audit.centre
    )
    expanded: set[State] = set()
    for _ in range(ROUNDS):
        price = audit.worst_case().price_pu
        gain = {s: point.imbalance - price * len(s) for s, point in audit.points.items() if s}
        best = set(sorted(gain, key=lambda state: -gain[state])[:BEAM]) - expanded
        if not best:
            break
        expanded |= best
        audit.solve(moved for state in best for moved in _local_moves(audit, network, state))
    return audit.worst_case()


class Transport:
    """The dual. Variables: bus prices, shares out, ratings' prices, and the droop limits' two."""

    def __init__(self, audit: Audit) -> None:
        self.case = case = audit.snapshot.case
        units, point, lines = audit.snapshot.units, audit.base_case, case.branches
        buses, count = len(case.buses), len(lines)
        self._prices, self._out = slice(buses), slice(buses, buses + count)

        sent = np.bincount(lines.from_bus, (point.flows[0] - point.flows[1]).real / 2, buses)
        taken = np.bincount(lines.to_bus, (point.flows[0] - point.flows[1]).real / 2, buses)
        rating = np.minimum(lines.rate_a_mva / case.base_mva, units.reach_pu)
        headroom = units.headroom(audit.p).ravel()
        self._gain = np.concatenate([taken - sent, np.zeros(count), -rating, -headroom])

        ends = sparse.eye_array(buses, format="csr")
        live = sparse.diags_array(1.0 * case.live_branches)
        across = live @ (ends[lines.from_bus] - ends[lines.to_bus])
        shares = units.participation, (units.island, case.generators.bus)
        droop = sparse.csr_array(shares, shape=(units.islands, buses))
        branch, island = -sparse.eye_array(count), -sparse.eye_array(units.islands)
        rows = [
            [across, 2 * branch, branch, None, None],
            [-across, 2 * branch, branch, None, None],
            [droop, None, None, island, None],
            [-droop, None, None, None, island],
        ]
        self._rows = LinearConstraint(sparse.block_array(rows), ub=0)
        place = np.arange(len(self._gain))
        self._bounds = Bounds(-1.0 * (place < buses), np.where(place < buses + count, 1, np.inf))

    def cuts(self) -> Iterator[State]:
        highest = self._highest_price()
        prices = [share * highest for share in PRICE_SHARES]
        whole = [self._worst(price, whole=True) for price in prices]
        whole += [self._worst(highest / 100, whole=True, most_out=size) for size in SIZES]
        for point in whole:
            yield tuple(np.flatnonzero(point[self._out] > 0.5).tolist())
        for point in *whole, *(self._worst(price, whole=False) for price in prices):
            yield from self._level_cuts(point[self._prices])

    def around(self, region: Bools) -> State:
        lines = self.case.branches
        crossing = (region[lines.from_bus] != region[lines.to_bus]) & self.case.live_branches
        return tuple(np.flatnonzero(crossing).tolist())

    def _level_cuts(self, prices: Floats) -> Iterator[State]:
        """Around the buses above each level, and around each island that this leaves."""
        prices = prices.round(4)
        for level in np.unique(prices)[:-1]:
            yield (cut := self.around(prices > level))
            island = islands(self.case, cut)
            yield from (self.around(island == k) for k in np.unique(island))

    def _highest_price(self) -> float:
        """The most imbalance for each branch out, by Dinkelbach's method."""
        price = 0.0
        while True:
            point = self._worst(price, whole=False)
            out = point[self._out].sum()
            if out < 1e-6 or self._gain @ point <= price * out * (1 + 1e-6):
                return price
            price = self._gain @ point / out

    def _worst(self, price: float, whole: bool, most_out: float = np.inf) -> Floats:
        is_out = np.zeros(len(self._gain))
        is_out[self._out] = 1
        found = milp(
            price * is_out - self._gain,
            integrality=whole * is_out,
            bounds=self._bounds,
            constraints=[self._rows, LinearConstraint(is_out, ub=most_out)],
            options={"node_limit": NODES},
        )
        if found.x is None:
            raise SolverError(f"The search for cuts failed: {found.message}")
        return found.x


def _spared(state: State) -> list[State]:
    return [tuple(k for k in state if k != spared) for spared in state]


def _local_moves(audit: Audit, network: Transport, state: State) -> Iterator[State]:
    """Spare a branch, add one, swap one for a neighbour, or move a bus across the cut."""
    case, out = network.case, set(state)
    lines, flow = case.branches, np.abs(audit.points[state].flows).max(axis=0)
    alone = np.zeros(len(lines))
    for k in audit.branches:
        alone[k] = audit.points[k,].imbalance if (k,) in audit.points else 0.0
    yield from _spared(state)
    for score in flow / lines.rate_a_mva, flow, alone:
        ranked = sorted(set(audit.branches) - out, key=lambda k: -score[k])
        yield from (tuple(sorted({*out, k})) for k in ranked[:ADDITIONS])
    for k in state:
        for bus in lines.from_bus[k], lines.to_bus[k]:
            at_bus = set(network.around(np.arange(len(case.buses)) == bus))
            moved = [out ^ at_bus, out | at_bus]
            moved += [each for new in at_bus - out for each in (out | {new}, out ^ {k, new})]
            yield from (tuple(sorted(each)) for each in moved if len(each) <= MOST_OUT)
