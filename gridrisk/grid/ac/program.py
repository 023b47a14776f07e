"""A program with the AC equations in its balance rows, and the attempts to solve it."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import LIMIT_TOLERANCE, Circuit, Phasors
from gridrisk.grid.ac.equations import Equations, Linear
from gridrisk.grid.ac.interior import Path
from gridrisk.grid.ac.nonlinear import Iterate
from gridrisk.grid.ac.safeguarded import SafeguardedPath
from gridrisk.grid.operating_point import Multipliers
from gridrisk.twostage.conic.solver import Deadline

NEARLY_BINDING = 0.8
"""A limit used beyond this share joins a program. The rest are checked afterwards."""

Attempt = Literal["warm", "tightened", "near", "far", "cold", "ipopt"]
"""From the solution of nearly the same program, multipliers and all; from such a solution that
breaks new limits; from a nearby point; from one that says little, as of a plan's recourses; by
safeguarded steps, which are slow and forgive any start; and by Ipopt, which follows a cold attempt
where it is installed."""
WITH_MULTIPLIERS = "warm", "tightened"
FIRST_BARRIER = {"warm": 1e-4, "tightened": 1e-1, "near": 1e-2, "far": 1.0, "cold": 1.0}
MOST_STEPS = {"warm": 40, "tightened": 120, "near": 120, "far": 300, "cold": 1000}
DISTURBED_BUSES = 600
"""On a larger grid most of any start is still right, so the quick steps' barrier is smaller."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution, or a start for one."""

    voltage: Phasors
    point: Floats
    multipliers: Multipliers | None = None


class AcProgram:
    """Any number of solves with one pattern of rows. It monitors more limits as they break."""

    def __init__(
        self,
        circuit: Circuit,
        pattern: sparse.csc_array,
        monitored: Bools,
        quadratic: sparse.csr_array | None = None,
    ) -> None:
        self.circuit, self._quadratic = circuit, quadratic
        self._equations = Equations(circuit, pattern, monitored, quadratic)

    def solve(
        self,
        linear: Linear,
        starts: Mapping[Attempt, Answer],
        topology: tuple[Bools, Bools, Ints],
        deadline: Deadline,
    ) -> Answer | None:
        """A local optimum whose voltages meet every limit, or None.

        ``starts`` names the attempts to make, in order.
        ``topology`` is the branches that carry, the energised buses, and each bus's island.
        """
        circuit, (carrying, energised, _) = self.circuit, topology
        attempts = [(k, v) for k, v in starts.items() if v.multipliers or k not in WITH_MULTIPLIERS]
        if "cold" in starts and find_spec("casadi"):
            attempts.append(("ipopt", starts["cold"]))
        while attempts:
            answer, monitored = (
                self._attempt(*attempts[0], linear, topology, deadline),
                self._monitored,
            )
            if answer is not None:
                flows = circuit.flows(answer.voltage, carrying)
                if circuit.within_limits(answer.voltage, flows, carrying, energised):
                    return answer
                loading = circuit.loading(answer.voltage, flows, carrying)
                if (loading > 1 + LIMIT_TOLERANCE)[~monitored].any():
                    monitored = monitored | (loading > NEARLY_BINDING)
                    self._equations = Equations(circuit, linear.matrix, monitored, self._quadratic)
                    continue
            del attempts[0]
        return None

    @property
    def _monitored(self) -> Bools:
        return self._equations.monitored

    def _attempt(
        self,
        attempt: Attempt,
        start: Answer,
        linear: Linear,
        topology: tuple[Bools, Bools, Ints],
        deadline: Deadline,
    ) -> Answer | None:
        (carrying, energised, island), count = topology, len(self.circuit)
        angle, free = _unwrapped(self.circuit, start.voltage, carrying), np.full(count, np.inf)
        free[np.unique(island, return_index=True)[1]] = 0.0
        problem = self._equations.problem(
            linear, carrying, energised, angle + np.array([-free, free])
        )
        x = np.concatenate([angle, np.abs(start.voltage), start.point])
        first = Iterate(x, *map(np.zeros, problem.pattern.shape))
        held = np.append(self._monitored, np.ones(self.circuit.interface_range.shape[1], bool))
        if attempt in WITH_MULTIPLIERS and (old := start.multipliers):
            first = Iterate(x, -np.append(old.rows, old.limits[held]), old.bounds)
        if attempt == "ipopt":
            from gridrisk.grid.ac import ipopt

            found = ipopt.solve(problem, x, deadline)
        else:
            share = min(DISTURBED_BUSES / count, 1.0) if attempt != "cold" else 1.0
            kind = SafeguardedPath if attempt == "cold" else Path
            path = kind(problem, first, share * FIRST_BARRIER[attempt])
            found = path.followed(MOST_STEPS[attempt], deadline)
        if found is None:
            return None
        limits, height = np.zeros(len(held)), linear.matrix.shape[0]
        rows, limits[held] = np.split(-found.row_duals, [height])
        angle, magnitude, point = np.split(found.x, [count, 2 * count])
        multipliers = Multipliers(rows, limits, found.bound_duals)
        return Answer(magnitude * np.exp(1j * angle), point, multipliers)


def _unwrapped(circuit: Circuit, voltage: Phasors, carrying: Bools) -> Floats:
    """The angles, with no jump of a whole turn across a branch: angle limits are on differences."""
    angle = np.angle(voltage)
    start, end = circuit.start[carrying], circuit.end[carrying]
    if (np.abs(angle[start] - angle[end]) <= np.pi).all():
        return angle
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(len(angle),) * 2)
    _, island = sparse.csgraph.connected_components(graph, directed=False)
    for root in np.unique(island, return_index=True)[1]:
        order, parent = sparse.csgraph.breadth_first_order(graph, root, directed=False)
        for bus in order[1:]:
            angle[bus] = angle[parent[bus]] + np.angle(voltage[bus] / voltage[parent[bus]])
    return angle
