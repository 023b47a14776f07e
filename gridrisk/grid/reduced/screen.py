"""The screen: an estimate of any state's penalty, with no power flow.

It moves the intact AC flows by DC outage factors, and prices what they overload with the state's
reduced recourse. It is blind to voltage and reactive trouble, so it only orders work.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from gridrisk.arrays import Floats, Ints, State, summed
from gridrisk.errors import SolverError
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.reduced.recourse import Reduced, Setting, add_reduced, reduce
from gridrisk.grid.reduced.sensitivities import Outage, Sensitivities
from gridrisk.grid.response import Moves
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.program import Affine, Builder, Cone
from gridrisk.twostage.conic.solver import Deadline

NEARLY_BINDING = 0.95
AFFECTED = 2e-3
"""A branch is monitored if it is nearly at its rating, and the outage adds this share of that."""
MOST_MONITORED = 12
BATCH = 200
"""Reduced recourses that are solved as one linear program."""


@dataclass(frozen=True, eq=False)
class Screened:
    penalty: float
    loaded: Ints
    """The branches that the outage brings near their rating, or past it."""
    overloaded: Ints
    parts_units: bool
    """Whether a unit fails, or is cut off from the main island."""

    @property
    def is_local(self) -> bool:
        """Whether the penalty turns on some unit's set-point or branch's flow, besides headroom."""
        return self.parts_units or len(self.loaded) > 0


class _Balance(NamedTuple):
    signal: Floats
    p: Floats
    injection: Floats
    """At each bus: what its units give, less what it needs."""
    short_buses: Ints
    short: Floats
    """The imbalance that the response leaves: one bus of each such island, and how much."""


class Screen:
    """The screen of one dispatch, from its ``intact`` operating point.

    It gives what each state adds to the penalty that is ``billed`` to the base case.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        sensitivities: Sensitivities,
        p: Floats,
        intact: OperatingPoint,
        billed: float = 0.0,
    ) -> None:
        self.billed = billed
        self.snapshot, self.sensitivities, self.intact = snapshot, sensitivities, intact
        self.circuit = Circuit.of(snapshot.case, snapshot.emergency_rating_mva)
        self.setting = Setting.of(snapshot, sensitivities, p)
        self._capacity = self.circuit.capacity(np.abs(intact.voltage))
        self._loading = (np.abs(intact.flows) / self._capacity).max(axis=0)
        self._through, self._energised = (
            (intact.flows[0] - intact.flows[1]).real / 2,
            snapshot.case.live_buses,
        )
        self._supplied = (
            self.circuit.needed(intact.voltage, intact.flows, self._energised) - intact.shortfall
        )
        self._supplied_active, self._no_price = self._supplied.real.copy(), 0 * intact.price
        self._known: dict[State, Screened] = {}

    def of(self, states: Sequence[State], deadline: Deadline) -> list[Screened]:
        fresh = [state for state in dict.fromkeys(states) if state not in self._known]
        for first in range(0, len(fresh), BATCH):
            deadline.check()
            overloaded: dict[State, Reduced] = {}
            for state in fresh[first : first + BATCH]:
                estimate = self.estimate(state)
                loaded, over = self.loaded(estimate)
                parts_units = self._parts_units(state)
                self._known[state] = Screened(estimate.penalty, loaded, over, parts_units)
                if len(over) or self._breaks_interface(state, estimate):
                    overloaded[state] = self.reduced(state, estimate, loaded)
            for state, penalty in zip(
                overloaded, self._priced([*overloaded.values()]), strict=True
            ):
                self._known[state] = replace(self._known[state], penalty=max(float(penalty), 0.0))
        return [self._known[state] for state in states]

    def penalties(self, states: Sequence[State], deadline: Deadline) -> Floats:
        return np.array([each.penalty for each in self.of(states, deadline)])

    def reduced(
        self, state: State, point: OperatingPoint, monitored: Ints, leeway: float = 0.0
    ) -> Reduced:
        outage = self.sensitivities.outage(state)
        return reduce(
            self.snapshot,
            self.circuit,
            self.sensitivities,
            self.setting,
            outage,
            point,
            monitored,
            leeway,
        )

    def loaded(self, point: OperatingPoint) -> tuple[Ints, Ints]:
        """The branches to monitor at an operating point, and those of them past their rating."""
        screened = point.voltage is self.intact.voltage
        capacity = self._capacity if screened else self.circuit.capacity(np.abs(point.voltage))
        loading = (np.abs(point.flows) / capacity).max(axis=0)
        near = np.flatnonzero(loading > NEARLY_BINDING)
        affected = loading[near] > np.minimum(self._loading[near], 1) + AFFECTED
        binding = (loading[near] > 1 - 1e-4) & (point.found_by == "optimisation")
        near = near[affected | binding]
        excess = (loading[near] - 1) * self.circuit.rating[near]
        worst = near[np.argsort(-excess, kind="stable")[:MOST_MONITORED]]
        return worst, worst[loading[worst] > 1]

    def estimate(self, state: State) -> OperatingPoint:
        """Where the units would settle if no rating bound, and the flows that would follow."""
        outage = self.sensitivities.outage(state)
        point = self.snapshot.response.settle(
            self.setting.p, outage.topology, lambda moves: self._settled(moves, outage)
        )
        return self.snapshot.priced(point).beyond(self.billed)

    def _breaks_interface(self, state: State, point: OperatingPoint) -> bool:
        if not len(self.circuit.member_sign):
            return False
        low, high = self.circuit.transfer_range(self.sensitivities.outage(state).topology.carrying)
        transfers = self.circuit.transfers(point.flows[0])
        return bool(((transfers < low) | (transfers > high)).any())

    def _parts_units(self, state: State) -> bool:
        topology = self.sensitivities.outage(state).topology
        parted = topology.cut_off[self.circuit.unit_bus] | ~topology.running
        return bool(parted[self.snapshot.case.live_generators].any())

    def _settled(self, moves: Moves, outage: Outage) -> OperatingPoint:
        circuit, intact, topology = self.circuit, self.intact, outage.topology
        dead, carrying = np.flatnonzero(~moves.energised), topology.carrying
        carrying = carrying & moves.energised[circuit.start] if len(dead) else carrying
        lost = np.flatnonzero(~carrying)
        struck, relief = self._relief(lost, dead[self._energised[dead]])
        needed = self._supplied_active.copy()
        np.subtract.at(needed, struck, relief.real)
        _, _, injection, short_buses, short = self._balanced(moves, topology, needed)
        injection[short_buses] += short
        change = self.sensitivities.flows_after(outage, injection)
        change[lost] = 0
        heat = self.snapshot.case.branches.r_pu * change * (2 * self._through + change)
        needed += np.bincount(circuit.start, heat, len(circuit))
        signal, p, _, short_buses, short = self._balanced(moves, topology, needed)
        shortfall, unpowered = intact.shortfall.copy(), ~topology.powered
        shortfall[short_buses] += short
        # An island with no unit lacks its reactive load too. The rest is beyond a linear screen.
        shortfall.imag[unpowered] += self._supplied.imag[unpowered]
        np.subtract.at(shortfall.imag, struck, relief.imag * unpowered[struck])
        shortfall[dead] = circuit.demand[dead]
        flows = intact.flows.copy()
        flows[:, lost] = 0
        flows[0].real += change
        flows[1].real -= change
        return OperatingPoint(
            moves, signal, p, intact.q, intact.voltage, flows, shortfall, self._no_price, "screen"
        )

    def _relief(self, lost: Ints, dead: Ints) -> tuple[Ints, Phasors]:
        """Buses, and what each no longer gives to a lost branch or a dead shunt."""
        circuit, intact = self.circuit, self.intact
        shunts = circuit.shunt[dead].conj() * np.abs(intact.voltage[dead]) ** 2
        buses = np.concatenate([circuit.start[lost], circuit.end[lost], dead])
        return buses, np.append(intact.flows[:, lost], shunts)

    def _balanced(self, moves: Moves, topology: Topology, needed: Floats) -> _Balance:
        """How each island gets what its buses need."""
        bus, island = self.circuit.unit_bus, topology.island
        islands, of_unit = island.max() + 1, island[bus]
        wanted: Floats = summed(island, needed) if islands > 1 else needed.sum(keepdims=True)
        lack = wanted - np.bincount(of_unit, moves.base, islands)
        signal = np.zeros(moves.signal_range.shape[1])
        leads = np.flatnonzero((moves.share > 0) & ~topology.cut_off[bus])
        shares = np.bincount(of_unit, moves.share, islands)
        signal[moves.island[leads]] = lack[of_unit[leads]] / shares[of_unit[leads]]
        p = moves.outputs(signal := signal.clip(*moves.signal_range))
        lack = wanted - np.bincount(of_unit, p, islands)
        if moves.reach.any():
            room = np.where(lack[of_unit] < 0, *moves.own_range)
            total = np.bincount(of_unit, np.abs(room), islands)
            p = p + room * (np.abs(lack) / np.maximum(total, 1e-12)).clip(max=1)[of_unit]
            lack = wanted - np.bincount(of_unit, p, islands)
        injection = np.bincount(bus, p, len(island)) - needed
        # What is left stands where the outage struck hardest.
        short, struck = np.flatnonzero(np.abs(lack) > 1e-9), np.abs(injection)
        buses = [
            np.argmax(np.where(island == k, struck, -1) if islands > 1 else struck) for k in short
        ]
        return _Balance(signal, p, injection, np.array(buses, dtype=np.int64), lack[short])

    def _priced(self, recourses: list[Reduced]) -> Floats:
        if not recourses:
            return np.empty(0)
        builder = Builder()
        penalties, _ = add_reduced(builder, recourses, Affine.constant(self.setting.vector))
        program = builder.minimise(penalties.dot())
        rows, equal = program.rows, program.cones.kind == Cone.ZERO
        answer = linprog(
            program.cost,
            -rows.matrix[~equal],
            rows.offset[~equal],
            -rows.matrix[equal],
            rows.offset[equal],
            bounds=(None, None),
        )
        if not answer.success:
            raise SolverError(f"The screen of outages failed: {answer.message}")
        return penalties.at(answer.x)
