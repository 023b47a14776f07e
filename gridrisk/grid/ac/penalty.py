"""The AC penalty of a state: the least that the response can reach under the exact equations.

Voltages and reactive power move freely within their limits. The imbalance is never read from the
solver: it is what the AC equations leave at the voltages found, once those meet every limit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints, summed
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.ac.equations import Linear
from gridrisk.grid.ac.program import AcProgram, Answer, Attempt
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.remedies import CURTAILMENT_PRICE
from gridrisk.grid.response import NOISE_PU, Moves
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.solver import Deadline

STILLNESS = 1e-4
"""A trace of cost on each unit's own move and on switching, so that none is made for nothing."""
MOST_PASSES = 8
"""Solves of one state, until its shunts' ranges agree with its voltages."""


class _Variables(NamedTuple):
    """An array for each block of the program's variables. Only lost load has the remedies."""

    q: Floats
    own: Floats
    signal: Floats
    shed: Floats
    """The share of each load."""
    curtailed: Floats
    switched: Floats
    """The reactive power that switching adds."""
    slacks: Floats
    """Four for each bus."""


class AcPenalty:
    """Its rows are the balances, and then the output of each unit that may be curtailed."""

    def __init__(self, snapshot: Snapshot, circuit: Circuit, monitored: Bools) -> None:
        self.snapshot, self.circuit, self._terms = snapshot, circuit, snapshot.remedy_terms
        units, terms, buses, count = (
            snapshot.units,
            self._terms,
            len(circuit),
            len(circuit.unit_bus),
        )
        offered = terms.load, terms.curtailable, np.ptp(terms.switching_range, axis=0)
        self._loads, self._curtailable, self._shunts = (
            np.flatnonzero((each != 0) & snapshot.prices_lost_load) for each in offered
        )
        responds, load = np.flatnonzero(units.participation), terms.load[self._loads]
        at_bus, at_load = _ones(circuit.unit_bus, buses), _ones(self._loads, buses)
        of_unit = _ones(self._curtailable, count).T
        signals = _ones(responds, count) @ _ones(units.island[responds], units.islands).T
        both = sparse.hstack([sparse.eye_array(buses), -sparse.eye_array(buses)])
        self._on_signal = sparse.vstack([at_bus, 0 * at_bus, of_unit]).tocsr()
        active = [None, at_bus, at_bus @ signals, at_load * load.real, -at_bus @ of_unit.T]
        blocks = [
            [*active, None, both, None],
            [at_bus, None, None, at_load * load.imag, None, _ones(self._shunts, buses), None, both],
            [None, of_unit, of_unit @ signals, None, -of_unit @ of_unit.T, None, None, None],
        ]
        self._matrix = sparse.block_array(blocks, format="csc")
        sizes = count, count, units.islands, len(load), len(self._curtailable), len(self._shunts)
        self._ends = np.cumsum(sizes)
        self._signal_entries = slice(*self._matrix.indptr[self._ends[1:3]])

        cost, curvature = np.zeros((2, self._matrix.shape[1]))
        priced, curved = self._split(cost), self._split(curvature)
        priced.shed[:] = terms.shed_price[self._loads] * load.real
        priced.curtailed[:] = CURTAILMENT_PRICE
        priced.slacks[:] = terms.last_resort_price if snapshot.prices_lost_load else 1.0
        curved.own[:] = curved.switched[:] = STILLNESS
        self._cost, quadratic = cost, sparse.diags_array(curvature).tocsr()
        self._program = AcProgram(circuit, self._matrix, monitored, quadratic)

    def solve(
        self,
        p: Floats,
        topology: Topology,
        start: OperatingPoint,
        intact: OperatingPoint,
        deadline: Deadline,
    ) -> OperatingPoint:
        """The penalty at set-points ``p``. ``intact`` has voltages that meet the limits."""

        def least(moves: Moves) -> OperatingPoint:
            nonlocal start
            point = self._least(moves, topology, start, intact, deadline)
            start = start if point.found_by == "nothing" else point
            return point

        return self.snapshot.response.settle(p, topology, least, lambda point: point.penalty)

    def _least(
        self,
        moves: Moves,
        topology: Topology,
        start: OperatingPoint,
        intact: OperatingPoint,
        deadline: Deadline,
    ) -> OperatingPoint:
        """A shunt's range grows with V², which no linear row can say. So that takes a few passes.

        A saturating response tries signals that take units below 0, and a floor on their output
        would stop it short. Such a unit gets its floor only once it is curtailed through it.
        """
        carrying = topology.carrying & moves.energised[self.circuit.start]
        shape = carrying, moves.energised, topology.island
        floored = moves.outputs(moves.signal_range[0], moves.own_range[0]) > -NOISE_PU
        found = None
        for _ in range(MOST_PASSES):
            linear = self._linear(moves, topology, floored, start.voltage)
            near, cold = (
                Answer(each.voltage, self._guess(moves, each, topology, linear), known)
                for each, known in ((start, start.multipliers), (intact, None))
            )
            starts: dict[Attempt, Answer] = {"warm": near, "near": near, "far": cold, "cold": cold}
            if (answer := self._program.solve(linear, starts, shape, deadline)) is None:
                break
            start, solved = self._point(moves, topology, linear, answer), self._split(answer.point)
            found = min(start, found or start, key=lambda point: point.penalty)
            curtailed = self._for_each_unit(solved.curtailed)
            through = ~floored & (curtailed > start.p.clip(0) + NOISE_PU)
            allowed, now = (
                self._split(linear.variable_range),
                self._switching(topology, start.voltage),
            )
            at_limit = np.abs(allowed.switched - solved.switched) < 10 * NOISE_PU
            has_moved = at_limit & (np.abs(now - allowed.switched) > NOISE_PU / 10)
            is_beyond = np.abs(solved.switched.clip(*now) - solved.switched) > NOISE_PU / 10
            if not (through.any() or has_moved.any() or is_beyond.any()):
                break
            floored = floored | through
        return found or replace(self._point(moves, topology, linear, cold), found_by="nothing")

    def _linear(self, moves: Moves, topology: Topology, floored: Bools, voltage: Phasors) -> Linear:
        circuit, matrix, units = self.circuit, self._matrix.copy(), self._curtailable
        entries = self._signal_entries
        matrix.data[entries] = (self._on_signal @ moves.share)[matrix.indices[entries]]
        demand = circuit.demand * (moves.energised | (not self.snapshot.prices_lost_load))
        net = demand - np.bincount(circuit.unit_bus, moves.base, len(circuit))
        low, high = map(moves.outputs, moves.signal_range, moves.own_range)
        ranges = np.hstack(
            _Variables(
                q=np.where(topology.running, circuit.reactive_range, 0.0),
                own=moves.own_range,
                signal=moves.signal_range,
                shed=np.outer([0.0, 1.0], moves.energised[self._loads]),
                curtailed=np.outer([0.0, 1.0], high[units].clip(0)),
                switched=self._switching(topology, voltage),
                slacks=np.tile([[0.0], [np.inf]], 4 * len(circuit)),
            )
        )
        # An interior point needs room between two bounds, or else that they are equal.
        ranges[1] = np.where(ranges[1] - ranges[0] < 1e-7, ranges[0], ranges[1])
        floor = np.where(floored & (high - low > NOISE_PU), -moves.base, -np.inf)[units]
        balances = np.tile(np.append(net.real, net.imag), (2, 1))
        rows = np.hstack([balances, [floor, np.full(len(units), np.inf)]])
        return Linear(self._cost, matrix, rows, ranges)

    def _switching(self, topology: Topology, voltage: Phasors) -> Floats:
        """The reactive power that each shunt can add. None is switched while nothing is out."""
        case, buses = self.snapshot.case, self._shunts
        failed = case.live_branches & ~topology.carrying, case.live_generators & ~topology.running
        free = topology.powered[buses] & any(each.any() for each in failed)
        return free * self._terms.switching_range[:, buses] * np.abs(voltage[buses]) ** 2

    def _guess(
        self, moves: Moves, near: OperatingPoint, topology: Topology, linear: Linear
    ) -> Floats:
        """The controls of a nearby point, with the slacks that balance them in this state."""
        guess = np.zeros(len(self._cost))
        part, done = self._split(guess), near.remedies
        part.q[:], part.signal[:] = near.q, near.signal
        part.own[:] = near.p - near.moves.outputs(near.signal)
        if done:
            part.shed[:] = done.shed[self._loads] / self._terms.load.real[self._loads]
            part.curtailed[:] = done.curtailed[self._curtailable]
            part.switched[:] = (done.switched * np.abs(near.voltage) ** 2)[self._shunts]
        guess.clip(*linear.variable_range, out=guess)
        point = self._point(moves, topology, linear, Answer(near.voltage, guess))
        short = point.remedies.last_resort if point.remedies else point.shortfall
        part.slacks[:] = np.concatenate([short.real, -short.real, short.imag, -short.imag]).clip(0)
        return guess

    def _point(
        self, moves: Moves, topology: Topology, linear: Linear, answer: Answer
    ) -> OperatingPoint:
        circuit, voltage, known = self.circuit, answer.voltage, answer.multipliers
        found = self._split(answer.point.clip(*linear.variable_range))
        p = moves.outputs(found.signal, found.own)
        flows = circuit.flows(voltage, topology.carrying & moves.energised[circuit.start])
        supplied: Phasors = circuit.at_buses(circuit.unit_bus, p + 1j * found.q)
        shortfall = circuit.needed(voltage, flows, moves.energised) - supplied
        price = known.rows[: len(circuit)] if known else np.zeros(len(circuit))
        point = OperatingPoint(
            moves, found.signal, p, found.q, voltage, flows, shortfall, price, multipliers=known
        )
        if not self.snapshot.prices_lost_load:
            return point
        share, added = np.zeros((2, len(circuit)))
        share[self._loads] = found.shed
        added[self._shunts] = found.switched.clip(*self._switching(topology, voltage))
        curtailed = np.minimum(self._for_each_unit(found.curtailed), p.clip(0))
        point = replace(point, shortfall=shortfall - 1j * added)
        return self.snapshot.remedied(point, share, curtailed, added / np.abs(voltage) ** 2)

    def _for_each_unit(self, curtailed: Floats) -> Floats:
        return summed(self._curtailable, curtailed, len(self.circuit.unit_bus))

    def _split(self, values: Floats) -> _Variables:
        """Views of the blocks, along the last axis."""
        return _Variables(*np.split(values, self._ends, axis=-1))


def _ones(rows: Ints, height: int) -> sparse.csc_array:
    """A column for each entry, with a 1 in that row."""
    count = len(rows)
    return sparse.csc_array((np.ones(count), (rows, np.arange(count))), shape=(height, count))
