"""The AC loss: the least bus imbalance that the response can reach under the exact equations.

Voltages and reactive power move freely within their limits. The imbalance is never read from the
solver: it is what the AC equations leave at the voltages found, once those meet every limit.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.ac.equations import Linear
from gridrisk.grid.ac.program import AcProgram, Answer, Attempt
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.response import Moves
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.solver import Deadline

STILLNESS = 1e-4
"""A trace of cost on each unit's own move, so that it makes none that does no good."""


class AcLoss:
    """The program's variables are q, each unit's own move, the signals, and four slacks a bus."""

    def __init__(self, snapshot: Snapshot, circuit: Circuit, monitored: Bools) -> None:
        self.snapshot, self.circuit = snapshot, circuit
        units, buses = snapshot.units, len(circuit)
        count = len(circuit.unit_bus)
        at_bus = sparse.csc_array(
            (np.ones(count), (circuit.unit_bus, np.arange(count))), shape=(buses, count)
        )
        responds = np.flatnonzero(units.participation)
        signals = sparse.csc_array(
            (np.ones(len(responds)), (circuit.unit_bus[responds], units.island[responds])),
            shape=(buses, units.islands),
        )
        both = sparse.hstack([sparse.eye_array(buses), -sparse.eye_array(buses)])
        blocks = [[None, at_bus, signals, both, None], [at_bus, None, None, None, both]]
        self._matrix = sparse.block_array(blocks, format="csc")
        self._signal_bus = signals.indices
        self._signal_entries = slice(2 * count, 2 * count + signals.nnz)
        moving = np.isin(np.arange(self._matrix.shape[1]), count + np.arange(count))
        quadratic = sparse.diags_array(STILLNESS * moving).tocsr()
        self._program = AcProgram(circuit, self._matrix, monitored, quadratic)

    def solve(
        self,
        p: Floats,
        topology: Topology,
        start: OperatingPoint,
        intact: OperatingPoint,
        deadline: Deadline,
    ) -> OperatingPoint:
        """The loss at set-points ``p``. ``intact`` has voltages that meet the limits."""

        def least(moves: Moves) -> OperatingPoint:
            nonlocal start
            carrying = topology.carrying & moves.energised[self.circuit.start]
            linear = self._linear(moves, topology.running)
            near, cold = (
                Answer(each.voltage, self._guess(moves, each, carrying, linear), known)
                for each, known in ((start, start.multipliers), (intact, None))
            )
            shape = carrying, moves.energised, topology.piece
            starts: dict[Attempt, Answer] = {"warm": near, "near": near, "far": cold, "cold": cold}
            if (answer := self._program.solve(linear, starts, shape, deadline)) is None:
                return replace(self._point(moves, carrying, linear, cold), found_by="nothing")
            start = self._point(moves, carrying, linear, answer)
            return start

        return self.snapshot.response.settle(p, topology, least)

    def _linear(self, moves: Moves, running: Bools) -> Linear:
        circuit, matrix = self.circuit, self._matrix.copy()
        shares = np.bincount(circuit.unit_bus, moves.share, len(circuit))
        matrix.data[self._signal_entries] = shares[self._signal_bus]
        net = circuit.demand - np.bincount(circuit.unit_bus, moves.base, len(circuit))
        slacks = np.tile([[0.0], [np.inf]], 4 * len(circuit))
        reactive = np.where(running, circuit.reactive_range, 0.0)
        ranges = np.hstack([reactive, moves.own_range, moves.signal_range, slacks])
        # An interior point needs room between two bounds, or else that they are equal.
        ranges[1] = np.where(ranges[1] - ranges[0] < 1e-7, ranges[0], ranges[1])
        cost = 1.0 * (np.arange(matrix.shape[1]) >= matrix.shape[1] - slacks.shape[1])
        return Linear(cost, matrix, np.tile(np.append(net.real, net.imag), (2, 1)), ranges)

    def _guess(self, moves: Moves, near: OperatingPoint, carrying: Bools, linear: Linear) -> Floats:
        """The controls of a nearby point, with the slacks that balance them in this state."""
        own = near.p - near.moves.outputs(near.signal)
        controls = np.concatenate([near.q, own, near.signal])
        controls = controls.clip(*linear.variable_range[:, : len(controls)])
        short = self._point(moves, carrying, linear, Answer(near.voltage, controls)).shortfall
        slacks = np.concatenate([short.real, -short.real, short.imag, -short.imag]).clip(0)
        return np.append(controls, slacks)

    def _point(
        self, moves: Moves, carrying: Bools, linear: Linear, answer: Answer
    ) -> OperatingPoint:
        circuit, count = self.circuit, len(moves.base)
        width = 2 * count + moves.signal_range.shape[1]
        controls = answer.point[:width].clip(*linear.variable_range[:, :width])
        q, own, signal = np.split(controls, [count, 2 * count])
        p, flows = moves.outputs(signal, own), circuit.flows(answer.voltage, carrying)
        supplied: Phasors = circuit.at_buses(circuit.unit_bus, p + 1j * q)
        shortfall = circuit.needed(answer.voltage, flows, moves.energised) - supplied
        known = answer.multipliers
        price = known.rows[: len(circuit)] if known else np.zeros(len(circuit))
        return OperatingPoint(
            moves, signal, p, q, answer.voltage, flows, shortfall, price, multipliers=known
        )
