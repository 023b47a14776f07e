"""A power system case, with the conventions of its source file already resolved.

Every table keeps all rows of the file in order, in service or not. Buses are referred to by
their 0-based position in ``Case.buses``. A limit that does not apply is infinite.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints

Element = tuple[str, int]
"""Where a row came from in a pandapower network: its table and index, as ``("line", 7)``."""
RAMP_MINUTES = (1, 10, 30)


@dataclass(frozen=True, eq=False)
class Buses:
    number: Ints
    kind: Ints
    """MATPOWER's bus type: 1 PQ, 2 PV, 3 reference, 4 isolated."""
    load_mw: Floats
    load_mvar: Floats
    shunt_mw: Floats
    """Drawn at 1 pu."""
    shunt_mvar: Floats
    """Injected at 1 pu."""
    vm_pu: Floats
    va_deg: Floats
    base_kv: Floats
    vmin_pu: Floats
    vmax_pu: Floats
    name: tuple[str, ...]
    """Empty where the file gives none."""
    area: Floats | None = None
    zone: Floats | None = None
    element: tuple[Element, ...] | None = None
    joined: tuple[tuple[int, int], ...] = ()
    """Number and position of each bus that a closed switch makes one with a bus of this table."""
    emergency_vmin_pu: Floats | None = None
    emergency_vmax_pu: Floats | None = None
    """The limits after an outage, if the file has its own. See `Case.in_emergency`."""
    shunt_min_mvar: Floats | None = None
    shunt_max_mvar: Floats | None = None
    """The least and the most that switching can make ``shunt_mvar``, fixed shunts included.

    Both equal it at a bus with nothing to switch, and are None if no bus has anything.
    """

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True)
class Cost:
    """A convex cost in $/h: ``quadratic·p² + max(slope·p + intercept)``, with p in MW or Mvar.

    A polynomial has one piece; a piecewise-linear curve has several and no quadratic part.
    """

    slopes: tuple[float, ...] = (0.0,)
    intercepts: tuple[float, ...] = (0.0,)
    quadratic: float = 0.0
    fault: str | None = None
    """Why the file's curve cannot be used, and the mend. ``require_costs`` reports it."""
    gencost_row: tuple[float, ...] = field(default=(), compare=False, repr=False)
    """The curve as a MATPOWER file gave it, to be written back unchanged."""

    def at(self, output: float) -> float:
        pieces = zip(self.slopes, self.intercepts, strict=True)
        return self.quadratic * output**2 + max(slope * output + base for slope, base in pieces)

    def marginal(self, output: float) -> float:
        """The cost of the last unit produced, in $/MWh."""
        below = output - 1e-6
        piece = np.argmax(np.multiply(self.slopes, below) + self.intercepts)
        return 2 * self.quadratic * output + self.slopes[piece]


@dataclass(frozen=True, eq=False)
class Generators:
    bus: Ints
    in_service: Bools
    p_mw: Floats
    q_mvar: Floats
    vm_pu: Floats
    pmin_mw: Floats
    pmax_mw: Floats
    qmin_mvar: Floats
    qmax_mvar: Floats
    cost: tuple[Cost, ...] | None
    """None when the file has no costs."""
    reactive_cost: tuple[Cost, ...] | None = None
    base_mva: Floats | None = None
    other_columns: Floats | None = None
    """MATPOWER's columns 11 to 21 (capability curve, ramp rates), kept to be written back."""
    name: tuple[str, ...] | None = None
    element: tuple[Element, ...] | None = None
    unit_id: tuple[str, ...] | None = None
    """What tells apart the units at one bus, if the file's format has such IDs."""
    mrid: tuple[str, ...] | None = None
    """CGMES's lasting identifier. The bus numbers of such a case change from file to file."""
    ramp_mw: Floats | None = None
    """How far each unit can move, in a column for each of ``RAMP_MINUTES``. See `Ramps`."""

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class Branches:
    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    r_pu: Floats
    x_pu: Floats
    b_pu: Floats
    tap: Floats
    """1 for a line."""
    shift_deg: Floats
    rate_a_mva: Floats
    rate_b_mva: Floats
    rate_c_mva: Floats
    angle_min_deg: Floats
    angle_max_deg: Floats
    name: tuple[str, ...] | None = None
    element: tuple[Element, ...] | None = None
    limits_current: Bools | None = None
    """Where true, the ratings are currents, given as MVA at 1 pu: they scale with the voltage."""
    circuit_id: tuple[str, ...] | None = None
    """What tells apart the branches between two buses, if the file's format has such IDs."""
    end_shunts_pu: np.ndarray | None = None
    """Admittances to ground that leave with the branch, such as line reactors and magnetising.

    A complex row for the from buses and one for the to buses, on the bus's side of any tap.
    """
    mrid: tuple[str, ...] | None = None
    """As for generators. The windings of a transformer share one."""

    def __len__(self) -> int:
        return len(self.from_bus)

    def admittances(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The π model's ``Yff, Yft, Ytf, Ytt`` in pu; the series part is 0 where r = x = 0."""
        impedance = self.r_pu + 1j * self.x_pu
        series = np.divide(1, impedance, out=np.zeros_like(impedance), where=impedance != 0)
        ratio = self.tap * np.exp(1j * np.radians(self.shift_deg))
        to_to = series + 0.5j * self.b_pu
        at_from, at_to = (0, 0) if self.end_shunts_pu is None else self.end_shunts_pu
        return to_to / self.tap**2 + at_from, -series / ratio.conj(), -series / ratio, to_to + at_to


@dataclass(frozen=True)
class DcLine:
    """A DC link in service, held at its schedule. Each figure is an injection into the grid."""

    from_bus: int
    to_bus: int
    from_mw: float
    to_mw: float
    from_mvar: float
    to_mvar: float


@dataclass(frozen=True, eq=False)
class Interfaces:
    """Limits on sums of branch flows: ``min_mw ≤ matrix @ flow_mw ≤ max_mw``."""

    names: tuple[str, ...]
    matrix: Floats
    """Interface by branch row: 1 for flow from its from bus to its to bus, -1 for the reverse."""
    min_mw: Floats
    max_mw: Floats

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class CostsFile:
    name: str
    sha256: str


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    """What messages call it: the file name, for a case read from a file."""
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    dc_lines: tuple[DcLine, ...] = ()
    warnings: tuple[str, ...] = ()
    """What the reader thinks a user should know about this file."""
    sha256: str | None = None
    """Of the file it was read from."""
    groups: tuple[tuple[int, ...], ...] = ()
    """Branch rows that are one piece of equipment, such as the windings of a transformer."""
    costs_file: CostsFile | None = None
    """Where the generators' costs came from, if not from the case's own file."""
    group_ids: tuple[str, ...] | None = None
    """The circuit ID of each group as a whole, if the file's format has such IDs."""
    interfaces: Interfaces | None = None

    @property
    def live_buses(self) -> Bools:
        return self.buses.kind != 4

    @property
    def live_generators(self) -> Bools:
        return self.generators.in_service & self.live_buses[self.generators.bus]

    @property
    def live_branches(self) -> Bools:
        live, branches = self.live_buses, self.branches
        return branches.in_service & live[branches.from_bus] & live[branches.to_bus]

    def demand_mva(self) -> np.ndarray:
        """Complex load at each bus, net of DC line schedules, and 0 at isolated buses."""
        demand = self.buses.load_mw + 1j * self.buses.load_mvar
        for line in self.dc_lines:
            demand[line.from_bus] -= complex(line.from_mw, line.from_mvar)
            demand[line.to_bus] -= complex(line.to_mw, line.to_mvar)
        return np.where(self.live_buses, demand, 0)

    def rebased(self, base_mva: float) -> "Case":
        """The same network with its impedances on another MVA base."""
        old, ratio = self.branches, base_mva / self.base_mva
        new = replace(old, r_pu=old.r_pu * ratio, x_pu=old.x_pu * ratio, b_pu=old.b_pu / ratio)
        if old.end_shunts_pu is not None:
            new = replace(new, end_shunts_pu=old.end_shunts_pu / ratio)
        return replace(self, base_mva=base_mva, branches=new)

    def in_emergency(self) -> "Case":
        """The case with the voltage limits that hold after an outage, which are never tighter."""
        buses = self.buses
        if buses.emergency_vmin_pu is None or buses.emergency_vmax_pu is None:
            return self
        low = np.minimum(buses.vmin_pu, buses.emergency_vmin_pu)
        high = np.maximum(buses.vmax_pu, buses.emergency_vmax_pu)
        return replace(self, buses=replace(buses, vmin_pu=low, vmax_pu=high))

    def bus_shunts_mva(self, rows: Ints) -> np.ndarray:
        """MW drawn and Mvar injected at 1 pu by each bus's shunts and those of branch ``rows``."""
        shunts, branches = self.buses.shunt_mw + 1j * self.buses.shunt_mvar, self.branches
        if branches.end_shunts_pu is not None:
            ends = np.array([branches.from_bus[rows], branches.to_bus[rows]])
            np.add.at(shunts, ends, self.base_mva * branches.end_shunts_pu[:, rows])
        return shunts

    def star_points(self) -> dict[int, tuple[int, ...]]:
        """The bus inside each three-winding transformer, and the rows that meet there."""
        start, end = self.branches.from_bus, self.branches.to_bus
        return {
            int(bus): rows
            for rows in self.groups
            if len(rows) == 3
            for bus in set.intersection(*({start[row], end[row]} for row in rows))
        }

    def circuits(self) -> Ints:
        """Each branch's 1-based place among the rows that join the same two buses."""
        seen: dict[frozenset[int], int] = {}
        circuits = []
        for ends in zip(self.branches.from_bus, self.branches.to_bus, strict=True):
            pair = frozenset(ends)
            seen[pair] = seen.get(pair, 0) + 1
            circuits.append(seen[pair])
        return np.array(circuits, dtype=np.int64)

    def branch_labels(self) -> tuple[str, ...]:
        """How people read each branch: row, buses and circuit, as ``7 (8-9 ckt 1)``."""
        start, end = (self.buses.number[b] for b in (self.branches.from_bus, self.branches.to_bus))
        circuits = self.branches.circuit_id or self.circuits()
        rows = enumerate(zip(start, end, circuits, strict=True), start=1)
        return tuple(f"{row} ({a}-{b} ckt {circuit})" for row, (a, b, circuit) in rows)
