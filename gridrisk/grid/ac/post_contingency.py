"""States that need no optimisation: a power flow with the response breaks no limit."""

from contextlib import suppress

import numpy as np

from gridrisk.arrays import Bools, Floats, summed
from gridrisk.grid.ac.batch import Loading, PowerFlows
from gridrisk.grid.ac.circuit import Circuit, Phasors, shared_reactive
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.response import NOISE_PU, Moves
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.topology import Topology

AT_LIMIT_PU = 1e-3
"""A unit this near a reactive limit with nothing out stays there, and holds no voltage."""


class PostContingencyFlow:
    """Power flows that start from ``intact``, a base case with room to its limits."""

    def __init__(self, snapshot: Snapshot, circuit: Circuit, intact: OperatingPoint) -> None:
        self.snapshot, self.circuit, self.intact = snapshot, circuit, intact
        whole = snapshot.topology(())
        low, high = circuit.reactive_range
        self._regulates = np.minimum(intact.q - low, high - intact.q) > AT_LIMIT_PU
        self._moved = intact.p - intact.moves.outputs(intact.signal)
        self._flows: PowerFlows | None = None
        with suppress(RuntimeError):
            loading = self._loading(intact.moves, whole, whole.powered)
            self._flows = PowerFlows(circuit, intact.voltage, snapshot.network.islands, loading)

    def solve(self, p: Floats, topology: Topology) -> OperatingPoint | None:
        """A solution with no imbalance but the load that is left with no unit, if one is found."""
        circuit, energised = self.circuit, topology.powered & ~topology.cut_off
        if self._flows is None or (not energised.all() and self._leaves_out(p, topology)):
            return None
        with suppress(_Diverged):
            point = self.snapshot.response.settle(
                p, topology, lambda m: self._flow(m, topology, energised)
            )
            balanced = np.abs(point.shortfall[energised]).sum() <= NOISE_PU
            if balanced and circuit.within_limits(
                point.voltage, point.flows, topology.carrying & energised[circuit.start], energised
            ):
                return point
        return None

    def _leaves_out(self, p: Floats, topology: Topology) -> bool:
        """Whether power flows in an island that is cut off, which the power flow does not solve."""
        circuit, energised = self.circuit, self.snapshot.response.moves(p, topology).energised
        alive = energised & (topology.cut_off | ~topology.powered)
        busy = np.append(circuit.start[topology.carrying], circuit.unit_bus[topology.running])
        return bool(alive[busy].any() or circuit.shunt[alive].any())

    def _flow(self, moves: Moves, topology: Topology, energised: Bools) -> OperatingPoint:
        assert self._flows
        circuit, snapshot, bus = self.circuit, self.snapshot, self.circuit.unit_bus
        loading = self._loading(moves, topology, energised)
        limits = np.where(topology.running, circuit.reactive_range, 0.0)
        at_buses = np.array([np.bincount(bus, side, len(circuit)) for side in limits], float)
        if (solved := self._flows.solve(loading, at_buses)) is None:
            raise _Diverged
        voltage, slack = solved[0], solved[1][snapshot.network.islands[bus]]
        signal, responds = np.zeros(snapshot.units.islands), moves.share > 0
        signal[moves.island[responds]] = slack[responds]
        signal = signal.clip(*moves.signal_range)
        own = (self._own(moves) + self._direction(moves) * slack).clip(*moves.own_range)
        flows = circuit.flows(voltage, loading.carrying)
        needed: Phasors = circuit.needed(voltage, flows, moves.energised)
        p, q = moves.outputs(signal, own), shared_reactive(bus, limits, needed.imag).clip(*limits)
        shortfall = needed - circuit.at_buses(bus, p + 1j * q)
        price = np.zeros(len(circuit))
        return OperatingPoint(moves, signal, p, q, voltage, flows, shortfall, price, "power flow")

    def _own(self, moves: Moves) -> Floats:
        return self._moved.clip(*moves.own_range)

    def _direction(self, moves: Moves) -> Floats:
        """Who takes up the slack: the signal if there is one, and else whoever has room."""
        if moves.share.any():
            return moves.share
        room = np.ptp(moves.own_range, axis=0)
        return room / max(room.sum(), 1e-9)

    def _loading(self, moves: Moves, topology: Topology, energised: Bools) -> Loading:
        circuit, bus = self.circuit, self.circuit.unit_bus
        q = self.intact.q * topology.running
        return Loading(
            topology.carrying & energised[circuit.start],
            energised,
            circuit.at_buses(bus, moves.base + self._own(moves) + 1j * q),
            summed(bus, self._direction(moves), len(circuit)),
            np.bincount(bus, topology.running & self._regulates, len(circuit)) > 0,
        )


class _Diverged(Exception):
    pass
