"""The reduced recourse of one state: a small linear program around an operating point.

Its variables are the response and a slack at a few buses. Its rows are the balance of each island
of the network, and the few ratings that are monitored. This linearisation point is an AC
solution where the state has been solved, and otherwise the screen's estimate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.reduced.sensitivities import Outage, Sensitivities
from gridrisk.grid.response import NOISE_PU
from gridrisk.grid.snapshot import Snapshot
from gridrisk.twostage.conic.program import Affine, Builder

MOST_UNITS = 40
"""Units that a recourse treats one by one. The others act as a pool."""
MOST_SHORT_BUSES = 8
"""Of the point's buses with imbalance, those whose slack may change."""
FAINT = 0.01
"""A branch that takes over less of a failed one's flow ignores changes in that flow. Such faint
ties between distant parts of a grid would make a plan's linear algebra dense."""


@dataclass(frozen=True, eq=False)
class Setting:
    """What every reduced recourse depends on: set-points, headroom and their DC flows."""

    p: Floats
    headroom: Floats
    flows: Floats

    @classmethod
    def of(cls, snapshot: Snapshot, sensitivities: Sensitivities, p: Floats) -> "Setting":
        return cls(p, snapshot.units.headroom(p).ravel(), sensitivities.flows_of(p))

    @property
    def vector(self) -> Floats:
        return np.concatenate([self.p, self.headroom, self.flows])


@dataclass(frozen=True, eq=False)
class Reduced:
    """Minimise ``constant + cost·v`` with ``on_setting·setting[columns] + on_own·v + offset ≥ 0``.

    The first ``equalities`` rows are held at 0.
    """

    columns: Ints
    on_setting: Floats
    on_own: Floats
    offset: Floats
    equalities: int
    own_range: Floats
    cost: Floats
    constant: float
    cut_off: Ints
    on_cut_off: Floats
    """The buses parted from the main island, and what supply at each adds to the equalities."""


def reduce(
    snapshot: Snapshot,
    circuit: Circuit,
    sensitivities: Sensitivities,
    setting: Setting,
    outage: Outage,
    point: OperatingPoint,
    monitored: Ints,
    leeway: float = 0.0,
) -> Reduced:
    """``point`` belongs to ``setting``, and ``monitored`` lists branches whose rating may bind.

    The variables are the response, as changes from the point, and then the slacks. Each branch
    may carry ``leeway``, as a share of its rating, more than the point's voltages allow.
    """
    lost = snapshot.case.live_generators & ~outage.topology.running
    network = _Network.of(circuit, sensitivities, outage, point, monitored, lost)
    influence = np.abs(network.on_unit[network.islands :]).sum(axis=0)
    influence += 1e-3 * np.abs(point.p - setting.p)
    influence[outage.topology.cut_off[circuit.unit_bus] | lost] = np.inf
    response = _Response.of(snapshot, point, np.argsort(-influence, kind="stable"))

    short = point.shortfall.real[network.slack_buses]
    slacks = np.append(short, -short).clip(0)
    prices = snapshot.slack_prices[:, network.slack_buses].ravel()
    on_slacks = np.hstack([network.on_slack, -network.on_slack])
    on_own = np.block(
        [
            [network.on_unit @ response.directions, on_slacks],
            [response.limits, np.zeros((len(response.limits), len(slacks)))],
        ]
    )
    # A unit held at 0 or at a limit does not follow its set-point, as the intact flows assume.
    on_setting = _diagonal(
        np.hstack([network.on_flows, network.on_parted, -network.on_unit[:, response.held]]),
        response.on_setting,
    )
    first_flow = len(setting.p) + len(setting.headroom)
    columns = np.concatenate(
        [first_flow + network.branches, network.parted, response.held, response.columns]
    )
    more = np.zeros(len(network.room))
    more[network.islands :][: len(monitored)] = leeway * circuit.rating[monitored]
    room = np.append(network.room + more - on_slacks @ slacks, response.room)
    return Reduced(
        columns,
        on_setting,
        on_own,
        room - on_setting @ setting.vector[columns],
        network.islands,
        np.hstack([response.ranges, np.tile([[0.0], [np.inf]], len(slacks))]),
        np.append(np.zeros(response.ranges.shape[1]), prices),
        point.penalty - prices @ slacks,
        network.cut_off,
        network.on_cut_off,
    )


@dataclass(frozen=True, eq=False)
class _Network:
    """A row for the balance of each island, and then one for the room on each monitored limit."""

    islands: int
    room: Floats
    slack_buses: Ints
    on_slack: Floats
    on_unit: Floats
    """Each row's change for one more unit injected at a slack bus, or by a generator."""
    branches: Ints
    on_flows: Floats
    parted: Ints
    on_parted: Floats
    """The same for one more unit of intact flow on each of ``branches``, and of set-point at each
    of the units that are ``parted`` from the main island."""
    cut_off: Ints
    on_cut_off: Floats

    @classmethod
    def of(
        cls,
        circuit: Circuit,
        sensitivities: Sensitivities,
        outage: Outage,
        point: OperatingPoint,
        monitored: Ints,
        lost: Bools,
    ) -> "_Network":
        failed, island, short = outage.failed, outage.topology.island, np.abs(point.shortfall.real)
        monitored, uses, room = _limits(circuit, point, monitored, outage.topology.carrying)
        branches, taken = np.append(failed, monitored), sensitivities.taken_over(outage, monitored)
        shorted = np.flatnonzero(short > NOISE_PU)
        largest = shorted[np.argsort(-short[shorted], kind="stable")[:MOST_SHORT_BUSES]]
        # A slack does most for a branch at that branch's ends.
        ends = circuit.start[branches], circuit.end[branches], circuit.unit_bus[lost]
        slacks = np.unique(np.concatenate([*ends, largest]))
        islands, buses = np.unique(island[slacks])[:, None], np.append(slacks, circuit.unit_bus)

        carried = sensitivities.network.shift_factors(monitored, buses)
        carried += taken @ sensitivities.network.shift_factors(failed, buses)
        on_buses = np.vstack([island[buses] == islands, -uses @ carried])
        on_monitored = np.hstack([taken * (np.abs(taken) > FAINT), np.eye(len(monitored))])
        on_flows = np.vstack([np.zeros((len(islands), len(branches))), -uses @ on_monitored])
        parted = np.flatnonzero(outage.topology.cut_off[circuit.unit_bus])
        cut_off = np.flatnonzero(outage.topology.cut_off)
        main = outage.main_island[sensitivities.island[cut_off]]
        on_cut_off = 1.0 * (island[cut_off] == islands) - (main == islands)
        gains = on_cut_off[:, np.searchsorted(cut_off, circuit.unit_bus[parted])]
        on_parted = np.vstack([gains, np.zeros((len(room), len(parted)))])
        on_slack, on_unit = np.hsplit(on_buses, [len(slacks)])
        room = np.append(np.zeros(len(islands)), room)
        return cls(
            len(islands),
            room,
            slacks,
            on_slack,
            on_unit,
            branches,
            on_flows,
            parted,
            on_parted,
            cut_off,
            on_cut_off,
        )


@dataclass(frozen=True, eq=False)
class _Response:
    """Its variables: each island's signal, the units that matter most one by one, and the pool."""

    directions: Floats
    """Each unit's move for each variable."""
    ranges: Floats
    held: Ints
    limits: Floats
    room: Floats
    columns: Ints
    on_setting: Floats
    """These four state the limits that move with the setting: headroom, and each unit's own."""

    @classmethod
    def of(cls, snapshot: Snapshot, point: OperatingPoint, order: Ints) -> "_Response":
        """``order`` lists the units, those that matter most first."""
        moves, count, signals = point.moves, len(point.p), len(point.signal)
        moved = point.p - moves.outputs(point.signal)
        held = order[(moves.held & snapshot.case.live_generators)[order]][:MOST_UNITS]
        free, pooled = np.split(order[moves.reach[:, order].any(axis=0)], [MOST_UNITS])
        pool, pool_range = np.zeros(count), (moves.own_range - moved)[:, pooled]
        pool[pooled] = np.ptp(pool_range, axis=0)
        directions = np.column_stack(
            [
                moves.share[:, None] * (moves.island[:, None] == np.arange(signals)),
                np.arange(count)[:, None] == free,
                pool / max(pool.sum(), NOISE_PU),
            ]
        )

        blocked, eye = signals * snapshot.response.can_block, np.eye(directions.shape[1])
        signal_range, far = moves.signal_range - point.signal, snapshot.units.reach_pu
        ranges = (
            np.tile([[-np.inf], [np.inf]], signals) if blocked else signal_range,
            moves.reach[:, free] * [[-1], [1]] - moved[free],
            pool_range.sum(axis=1, keepdims=True),
        )
        own, follows = eye[signals : signals + len(free)], np.eye(len(free))
        lowest, highest = moves.limits[:, free].clip(-far, far) - point.p[free]
        room = signal_range[1, :blocked], -signal_range[0, :blocked], highest, -lowest
        return cls(
            directions,
            np.hstack(ranges),
            held,
            np.vstack([-eye[:blocked], eye[:blocked], -own, own]),
            np.concatenate(room).clip(0),
            np.append(count + np.arange(2 * blocked), free),
            _diagonal(np.eye(2 * blocked), np.vstack([-follows, follows])),
        )


def add_reduced(
    builder: Builder, recourses: Sequence[Reduced], setting: Affine
) -> tuple[Affine, Callable[[Floats, int], Floats]]:
    """State the recourses, and return the objective of each.

    The function reads from a solution's duals, for so many buses, what more load costs by being
    cut off from the main island. The rest of its cost is in the flows.
    """
    if not recourses:
        return Affine.constant([]), lambda duals, buses: np.zeros(buses)
    ranges = np.hstack([each.own_range for each in recourses])
    own = builder.variables(ranges.shape[1])
    builder.between(ranges[0], own, ranges[1])
    on_own, on_setting, cost = (
        _sparse_diagonal(blocks)
        for blocks in zip(*((r.on_own, r.on_setting, r.cost[None]) for r in recourses), strict=True)
    )
    seen = setting[np.concatenate([each.columns for each in recourses])]
    rows = own.mapped(on_own) + seen.mapped(on_setting)
    rows += np.concatenate([each.offset for each in recourses])
    equal = np.concatenate([np.arange(len(each.offset)) < each.equalities for each in recourses])
    balances = builder.zero(rows[equal]).rows
    builder.nonnegative(rows[~equal])

    def prices(duals: Floats, buses: int) -> Floats:
        ends, total = np.cumsum([each.equalities for each in recourses]), np.zeros(buses)
        for each, its in zip(recourses, np.split(duals[balances], ends[:-1]), strict=True):
            total[each.cut_off] += its @ each.on_cut_off
        return total

    return own.mapped(cost) + [each.constant for each in recourses], prices


def _limits(
    circuit: Circuit, point: OperatingPoint, monitored: Ints, carrying: Bools
) -> tuple[Ints, Floats, Floats]:
    """The monitored ratings and then every interface limit, as ``uses @ change of flow ≤ room``.

    Returns the branches whose flows those are, ``uses`` and ``room``.
    """
    direction, room = _headway(circuit, point, monitored)
    if not len(circuit.member_sign):
        return monitored, np.diag(direction[:, 0]), room
    (interface, member), limits = circuit.members, circuit.transfer_range(carrying)
    signs = np.zeros((limits.shape[1], len(member)))
    signs[interface, np.arange(len(member))] = circuit.member_sign
    spare = ((limits - circuit.transfers(point.flows[0])) * [[-1], [1]]).ravel()
    held, live = np.isfinite(spare), carrying[member]
    spare = spare[held] if point.found_by == "screen" else spare[held].clip(0)
    uses = _diagonal(np.diag(direction[:, 0]), np.vstack([-signs, signs])[held][:, live])
    return np.append(monitored, member[live]), uses, np.append(room, spare)


def _headway(circuit: Circuit, point: OperatingPoint, monitored: Ints) -> tuple[Floats, Floats]:
    """Which way each branch's active power flows, as a column, and how much more it may carry."""
    flows, capacity = (
        point.flows[:, monitored],
        circuit.capacity(np.abs(point.voltage))[:, monitored],
    )
    most = np.sqrt(np.maximum(capacity**2 - flows.imag**2, np.minimum(capacity / 3, 1e9) ** 2))
    if point.found_by != "screen":
        most = np.maximum(most, np.abs(flows.real))
    direction = np.where(flows[0].real >= flows[1].real, 1.0, -1.0)
    return direction[:, None], (most - np.abs(flows.real)).min(axis=0)


def _diagonal(upper: Floats, lower: Floats) -> Floats:
    both = np.zeros(np.add(upper.shape, lower.shape))
    both[: len(upper), : upper.shape[1]], both[len(upper) :, upper.shape[1] :] = upper, lower
    return both


def _sparse_diagonal(blocks: Sequence[Floats]) -> sparse.csr_array:
    """Without the entries that are only rounding."""
    corners = np.vstack([[0, 0], np.cumsum([block.shape for block in blocks], axis=0)])
    places = [np.nonzero(np.abs(block) > 1e-9) for block in blocks]
    entries = np.concatenate([block[at] for block, at in zip(blocks, places, strict=True)])
    rows, columns = np.hstack([at + c[:, None] for at, c in zip(places, corners, strict=False)])
    return sparse.csr_array((entries, (rows, columns)), shape=tuple(corners[-1]))
