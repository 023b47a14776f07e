"""The reduced recourse of one state: a small linear program around an operating point.

Its variables are the response and a slack at a few buses. Its rows are the balance of each piece
of the network, and the few ratings that are watched. The operating point, the *anchor*, is an AC
solution where the state has been solved, and otherwise the screen's estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, Ints
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.grid.response import NOISE_PU
from gridrisk.grid.system import System
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.program import Affine, Builder

MOST_UNITS = 40
"""Units that a recourse treats one by one. The others act as a pool."""
MOST_SHORT_BUSES = 8
"""Of the anchor's buses with imbalance, those whose slack may change."""


@dataclass(frozen=True, eq=False)
class Setting:
    """What every reduced recourse depends on: set-points, headroom and their DC flows."""

    p: Floats
    headroom: Floats
    flows: Floats

    @classmethod
    def of(cls, system: System, sensitivities: Sensitivities, p: Floats) -> "Setting":
        return cls(p, system.units.headroom(p).ravel(), sensitivities.flows_of(p))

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


def reduce(
    system: System,
    circuit: Circuit,
    sensitivities: Sensitivities,
    setting: Setting,
    topology: Topology,
    anchor: OperatingPoint,
    watched: Ints,
) -> Reduced:
    """``anchor`` belongs to ``setting``, and ``watched`` lists branches whose rating may bind."""
    moves, bus, rerouting = anchor.moves, circuit.unit_bus, sensitivities.outage(topology)
    failed, lost = rerouting.failed, np.flatnonzero(system.case.live_generators & ~topology.running)
    short = anchor.shortfall.real
    largest = np.argsort(-np.abs(short))[:MOST_SHORT_BUSES]
    touched = np.append(failed, watched)
    ends = circuit.start[touched], circuit.end[touched], bus[lost]
    slacks = np.unique(np.concatenate([*ends, largest[np.abs(short[largest]) > NOISE_PU]]))
    pieces = np.unique(topology.piece[slacks])[:, None]

    # Each row's change for a unit injected at each slack bus and unit, and for each intact flow.
    places, taken = np.append(slacks, bus), rerouting.factors[watched]
    direction, room = _headway(circuit, anchor, watched)
    carried = sensitivities.factors(watched, places) + taken @ sensitivities.factors(failed, places)
    on_slack, on_unit = np.hsplit(
        np.vstack([topology.piece[places] == pieces, -direction * carried]), [len(slacks)]
    )
    leaves, enters = (topology.piece[end[failed]] == pieces for end in (circuit.start, circuit.end))
    on_flows = np.block(
        [
            [1.0 * leaves - enters, np.zeros((len(pieces), len(watched)))],
            [-direction * taken, -direction * np.eye(len(watched))],
        ]
    )

    # The response: each island's signal, the units that matter most one by one, and the pool.
    influence = np.abs(on_unit[len(pieces) :]).sum(axis=0) + 1e-3 * np.abs(anchor.p - setting.p)
    influence[topology.cut_off[bus] | ~topology.running] = np.inf
    order = np.argsort(-influence, kind="stable")
    own_range = moves.own_range - (anchor.p - moves.outputs(anchor.signal))
    held = order[(moves.held & system.case.live_generators)[order]][:MOST_UNITS]
    free, pooled = np.split(order[moves.reach[:, order].any(axis=0)], [MOST_UNITS])
    spans = np.ptp(own_range[:, pooled], axis=0)
    by_island = moves.island[:, None] == np.arange(len(anchor.signal))
    on_signal = on_unit @ (moves.share[:, None] * by_island)
    on_pool = (on_unit[:, pooled] @ spans / max(spans.sum(), NOISE_PU))[:, None]
    on_own = np.hstack([on_signal, on_unit[:, free], on_pool, on_slack, -on_slack])
    was = np.concatenate([short[slacks], -short[slacks]]).clip(0)
    offset = np.append(np.zeros(len(pieces)), room) - on_own[:, -len(was) or len(on_own.T) :] @ was

    # The limits that move with the set-points: the droop's headroom, and each unit's own.
    signals, eye = len(anchor.signal), np.eye(on_own.shape[1])
    signal_range = moves.signal_range - anchor.signal
    blocked = signals * system.response.can_block
    own = eye[signals : signals + len(free)]
    limits = np.vstack([-eye[:blocked], eye[:blocked], -own, own])
    spare = (
        moves.limits[:, free].clip(-system.units.reach_pu, system.units.reach_pu) - anchor.p[free]
    )
    spare = np.concatenate(
        [signal_range[1, :blocked], -signal_range[0, :blocked], spare[1], -spare[0]]
    )
    on_limits = np.zeros((len(limits), 2 * blocked + len(free)))
    on_limits[: 2 * blocked, : 2 * blocked] = np.eye(2 * blocked)
    on_limits[2 * blocked :, 2 * blocked :] = np.vstack([-np.eye(len(free)), np.eye(len(free))])

    first = len(setting.p) + len(setting.headroom)
    columns = np.concatenate([first + touched, held, len(setting.p) + np.arange(2 * blocked), free])
    on_setting = _diagonal(np.hstack([on_flows, -on_unit[:, held]]), on_limits)
    reach = moves.reach[:, free] * [[-1], [1]] + (own_range - moves.own_range)[:, free]
    ranges = (
        np.tile([[-np.inf], [np.inf]], signals) if blocked else signal_range,
        reach,
        own_range[:, pooled].sum(axis=1, keepdims=True),
        np.tile([[0.0], [np.inf]], len(was)),
    )
    return Reduced(
        columns,
        on_setting,
        np.vstack([on_own, limits]),
        np.append(offset, spare.clip(0)) - on_setting @ setting.vector[columns],
        len(pieces),
        np.hstack(ranges),
        np.append(np.zeros(len(eye) - len(was)), np.ones(len(was))),
        anchor.imbalance - was.sum(),
    )


def add_reduced(builder: Builder, recourses: Sequence[Reduced], setting: Affine) -> Affine:
    """State the recourses, and return the objective of each."""
    if not recourses:
        return Affine.constant([])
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
    builder.zero(rows[equal])
    builder.nonnegative(rows[~equal])
    return own.mapped(cost) + [each.constant for each in recourses]


def _headway(circuit: Circuit, anchor: OperatingPoint, watched: Ints) -> tuple[Floats, Floats]:
    """Which way each branch's active power flows, as a column, and how much more it may carry."""
    flows, capacity = anchor.flows[:, watched], circuit.capacity(np.abs(anchor.voltage))[:, watched]
    most = np.sqrt(np.maximum(capacity**2 - flows.imag**2, np.minimum(capacity / 3, 1e9) ** 2))
    if anchor.found_by != "screen":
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
