"""AC power flow with a droop response, island by island, verified against the case itself."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import MatrixRankWarning, spsolve

from gridrisk.arrays import Bools, Floats, Ints, State, summed
from gridrisk.errors import SolverError
from gridrisk.grid.ac.circuit import Phasors, shared_reactive
from gridrisk.grid.ac.newton import admittance_matrix, newton
from gridrisk.grid.case import Case
from gridrisk.grid.topology import islanded_buses, islands

_BALANCE_TOLERANCE_PU = 1e-6


@dataclass(frozen=True, eq=False)
class Flow:
    """A solved power flow, with an entry per row of the case, and 0 for whatever is dead."""

    energised: Bools
    voltage_pu: Phasors
    from_mva: Phasors
    to_mva: Phasors
    running: Bools
    p_mw: Floats
    q_mvar: Floats
    slack_mw: float
    reactive_limits_enforced: bool


def power_flow(
    case: Case,
    participation: Floats,
    branches_out: State = (),
    *,
    enforce_reactive_limits: bool = False,
    start_pu: Phasors | None = None,
) -> Flow | None:
    """Solve each island that has a generator, leaving out the buses that the outage cuts off.

    Returns None if an island diverges or none has a generator. Where reactive limits are asked
    for but no solution is found within them, the island keeps its voltage set-points instead.
    """
    generators = case.generators
    label = islands(case, branches_out)
    label[islanded_buses(case, branches_out)] = -1
    running = case.live_generators & (label[generators.bus] >= 0)
    if not running.any():
        return None
    energised = np.isin(label, label[generators.bus[running]])
    carrying = case.live_branches & energised[case.branches.from_bus]
    carrying[list(branches_out)] = False

    voltage = np.zeros(len(case.buses), dtype=complex)
    pickup_mw = np.zeros(len(generators))
    holding = np.zeros(len(case.buses), dtype=bool)
    fixed_mvar = np.zeros(len(case.buses))
    enforced = enforce_reactive_limits
    for number in np.unique(label[energised]):
        island = _Island.of(case, participation, label == number, carrying)
        solution = island.solve(start_pu)
        if solution is None:
            return None
        if enforce_reactive_limits:
            limited = island.limit_reactive_power(solution)
            enforced &= limited is not None
            solution = limited or solution
        voltage[island.buses] = island.align(solution.voltage_pu)
        holding[island.buses] = solution.holding
        fixed_mvar[island.buses] = solution.fixed_q_pu * case.base_mva
        pickup_mw[island.units] = island.unit_share * island.slack_pu(solution) * case.base_mva

    from_mva, to_mva = _branch_flows(case, voltage, carrying)
    needed_mva = np.where(energised, _generation_needed(case, voltage, from_mva, to_mva), 0)
    p_mw = np.where(running, generators.p_mw + pickup_mw, 0)
    bus_mvar = np.where(holding, needed_mva.imag, fixed_mvar)
    bus_mw = np.bincount(generators.bus, p_mw, len(case.buses))
    _verify_balance(case, bus_mw + 1j * bus_mvar - needed_mva)
    q_mvar = _share_reactive_power(case, running, bus_mvar)
    slack_mw = float(pickup_mw.sum())
    return Flow(energised, voltage, from_mva, to_mva, running, p_mw, q_mvar, slack_mw, enforced)


@dataclass(frozen=True, eq=False)
class _Solution:
    voltage_pu: Phasors
    holding: Bools
    fixed_q_pu: Floats
    """Reactive generation at the buses that do not hold their voltage."""


@dataclass(frozen=True, eq=False)
class _Island:
    """Connected buses with at least one generator. Arrays follow ``buses`` or ``units``."""

    case: Case
    buses: Ints
    rows: Ints
    units: Ints
    unit_share: Floats
    admittance: sparse.csr_matrix
    injection_pu: Phasors
    """Scheduled active generation less demand."""
    slack_share: Floats
    has_generator: Bools
    set_point_pu: Floats
    qmin_pu: Floats
    qmax_pu: Floats

    @classmethod
    def of(cls, case: Case, participation: Floats, inside: Bools, carrying: Bools) -> "_Island":
        generators, base = case.generators, case.base_mva
        buses = np.flatnonzero(inside)
        rows = np.flatnonzero(carrying & inside[case.branches.from_bus])
        units = np.flatnonzero(case.live_generators & inside[generators.bus])
        place = np.searchsorted(buses, generators.bus[units])

        def per_bus(values: Floats) -> Floats:
            return summed(place, values, len(buses))

        share = participation[units].astype(np.float64)
        if not share.any():
            at_reference = case.buses.kind[generators.bus[units]] == 3
            share[np.lexsort((generators.pmax_mw[units], at_reference))[-1]] = 1
        share /= share.sum()
        set_point = np.zeros(len(buses))
        set_point[place] = generators.vm_pu[units]  # The last unit on a bus wins, as in MATPOWER.
        return cls(
            case,
            buses,
            rows,
            units,
            share,
            admittance=admittance_matrix(case, buses, rows),
            injection_pu=(per_bus(generators.p_mw[units]) - case.demand_mva()[buses]) / base,
            slack_share=per_bus(share),
            has_generator=np.isin(buses, generators.bus[units]),
            set_point_pu=set_point,
            qmin_pu=per_bus(generators.qmin_mvar[units]) / base,
            qmax_pu=per_bus(generators.qmax_mvar[units]) / base,
        )

    def solve(self, start_pu: Phasors | None) -> _Solution | None:
        """Solve with every generator bus at its voltage set-point."""
        for start in self._starts(start_pu):
            if solution := self._newton(start, self.has_generator, np.zeros(len(self.buses))):
                return solution
        return None

    def limit_reactive_power(self, solution: _Solution) -> _Solution | None:
        """Let each bus that runs out of reactive power give up its voltage set-point.

        A bus takes its set-point back if others have since relieved it, but only once, so
        that the switching ends.
        """
        may_return = self.has_generator.copy()
        while True:
            holding = solution.holding
            q_pu = np.where(holding, self._surplus_pu(solution).imag, solution.fixed_q_pu)
            within = np.clip(q_pu, self.qmin_pu, self.qmax_pu)
            excess = np.abs(q_pu - within)
            exhausted = excess > _BALANCE_TOLERANCE_PU
            too_high = np.abs(solution.voltage_pu) > self.set_point_pu
            has_room = np.where(too_high, within > self.qmin_pu, within < self.qmax_pu)
            relieved = ~holding & may_return & has_room
            if not (exhausted.any() or relieved.any()):
                return solution
            may_return &= ~relieved
            holding = (holding & ~exhausted) | relieved
            if not holding.any():
                if exhausted.sum() == 1:
                    return None
                # Some bus must set the voltage, and the least loaded may yet be relieved.
                holding[np.argmin(np.where(exhausted, excess, np.inf))] = True
            switched = self._newton(solution.voltage_pu, holding, np.where(holding, 0, within))
            if switched is None:
                return None
            solution = switched

    def slack_pu(self, solution: _Solution) -> float:
        return float(self._surplus_pu(solution).real.sum())

    def align(self, voltage_pu: Phasors) -> Phasors:
        """Turn the angles so that the reference bus, or else the first, has the case's angle."""
        reference = np.argmax(self.case.buses.kind[self.buses] == 3)
        wanted = np.radians(self.case.buses.va_deg[self.buses[reference]])
        return voltage_pu * np.exp(1j * (wanted - np.angle(voltage_pu[reference])))

    def _surplus_pu(self, solution: _Solution) -> Phasors:
        voltage = solution.voltage_pu
        return voltage * np.conj(self.admittance @ voltage) - self.injection_pu

    def _newton(self, start_pu: Phasors, holding: Bools, fixed_q_pu: Floats) -> _Solution | None:
        start_pu = np.where(holding, _polar(self.set_point_pu, np.angle(start_pu)), start_pu)
        injection_pu = self.injection_pu + 1j * fixed_q_pu
        voltage = newton(self.admittance, injection_pu, start_pu, holding, self.slack_share)
        return None if voltage is None else _Solution(voltage, holding, fixed_q_pu)

    def _starts(self, given_pu: Phasors | None) -> Iterator[Phasors]:
        if given_pu is not None:
            yield given_pu[self.buses]
        yield _polar(self.set_point_pu[self.has_generator].mean(), self._dc_angles())
        stored = self.case.buses
        yield _polar(stored.vm_pu, np.radians(stored.va_deg))[self.buses]

    def _dc_angles(self) -> Floats:
        """The angles of a lossless linear flow. Unlike a flat start, they cross phase shifters."""
        branches, rows, size = self.case.branches, self.rows, len(self.buses)
        if size == 1:
            return np.zeros(1)
        identity = sparse.eye_array(len(self.case.buses), format="csr")
        incidence = identity[branches.from_bus[rows]] - identity[branches.to_bus[rows]]
        incidence = incidence[:, self.buses]
        reactance = np.copysign(np.hypot(branches.r_pu, branches.x_pu), branches.x_pu)[rows]
        weighted = incidence.T @ sparse.diags_array(1 / reactance)
        power = self.injection_pu.real - self.slack_share * self.injection_pu.real.sum()
        power += weighted @ np.radians(branches.shift_deg[rows])
        with warnings.catch_warnings(action="ignore", category=MatrixRankWarning):
            angles = spsolve((weighted @ incidence).tocsc()[1:, 1:], power[1:])
        return np.r_[0, np.nan_to_num(angles)]


def _polar(magnitude: Floats | float, angle_rad: Floats) -> Phasors:
    return np.asarray(magnitude * np.exp(1j * angle_rad), dtype=complex)


def _branch_flows(case: Case, voltage_pu: Phasors, carrying: Bools) -> tuple[Phasors, Phasors]:
    from_from, from_to, to_from, to_to = case.branches.admittances()
    start, end = voltage_pu[case.branches.from_bus], voltage_pu[case.branches.to_bus]
    scale = case.base_mva * carrying
    return (
        scale * start * np.conj(from_from * start + from_to * end),
        scale * end * np.conj(to_from * start + to_to * end),
    )


def _generation_needed(
    case: Case, voltage_pu: Phasors, from_mva: Phasors, to_mva: Phasors
) -> Phasors:
    shunt_mva = (case.buses.shunt_mw - 1j * case.buses.shunt_mvar) * np.abs(voltage_pu) ** 2
    needed = case.demand_mva() + shunt_mva
    np.add.at(needed, case.branches.from_bus, from_mva)
    np.add.at(needed, case.branches.to_bus, to_mva)
    return needed


def _verify_balance(case: Case, mismatch_mva: Phasors) -> None:
    """The mismatch comes from the case's own admittances, so it exposes a mistranslation."""
    worst = np.argmax(np.abs(mismatch_mva))
    if not abs(mismatch_mva[worst]) <= _BALANCE_TOLERANCE_PU * case.base_mva:
        raise SolverError(
            f"{case.name}: pandapower's power flow leaves bus {case.buses.number[worst]} "
            f"{abs(mismatch_mva[worst]):.3g} MVA out of balance, so it cannot be trusted."
        )


def _share_reactive_power(case: Case, running: Bools, bus_mvar: Floats) -> Floats:
    units = case.generators
    limits, q_mvar = np.array([units.qmin_mvar, units.qmax_mvar]), np.zeros(len(units))
    q_mvar[running] = shared_reactive(units.bus[running], limits[:, running], bus_mvar)
    return q_mvar
