"""The AC check: what a full power flow makes of the set-points that a case's generators carry.

Buses, branches and generators are 0-based rows here; only the warnings count from 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats, State
from gridrisk.errors import InputError
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.ac.flow import Flow, power_flow
from gridrisk.grid.case import Case
from gridrisk.grid.topology import islands
from gridrisk.grid.validation import require_solvable

LOADING_LIMIT_PERCENT = 101.0
VOLTAGE_TOLERANCE_PU = 0.005
POWER_TOLERANCE_PU = 0.01
"""On a generator's or an interface's limits: 1 MW or 1 Mvar on a 100 MVA base."""


@dataclass(frozen=True)
class Violation:
    """A bus, branch, interface or generator beyond one of its limits by more than the tolerance."""

    index: int
    value: float
    limit: float


@dataclass(frozen=True, eq=False)
class AcCheck:
    """The power flow with no outage.

    Arrays have an entry per row of the case: 0 for whatever is out of service or de-energised,
    and NaN throughout if the flow did not converge. Violations come worst first.
    """

    converged: bool
    max_loading_percent: float | None
    """None if the flow did not converge or no live branch has a rating."""
    worst_branch: int | None
    loading_percent: Floats
    """Apparent power at the worse end over ``rate_a_mva``; 0 for a branch with no rating."""
    from_mva: Phasors
    """MW + j·Mvar flowing into each branch at its from end."""
    to_mva: Phasors
    vm_pu: Floats
    va_deg: Floats
    p_mw: Floats
    q_mvar: Floats
    slack_mw: float | None
    """What the generators produce beyond their set-points, in all."""
    overloads: tuple[Violation, ...] = ()
    voltage_violations: tuple[Violation, ...] = ()
    reactive_violations: tuple[Violation, ...] = ()
    active_violations: tuple[Violation, ...] = ()
    interface_violations: tuple[Violation, ...] = ()
    unsupplied_buses: tuple[int, ...] = ()
    """Buses with demand in an island that has no generator."""
    warnings: tuple[str, ...] = ()
    """A sentence for each way in which the check fails."""

    @property
    def passed(self) -> bool:
        return self.converged and not (
            self.overloads
            or self.voltage_violations
            or self.reactive_violations
            or self.active_violations
            or self.interface_violations
            or self.unsupplied_buses
        )


def check_ac(case: Case, participation: Floats, start_pu: Phasors | None = None) -> AcCheck:
    """Solve the intact network with every generator bus at its voltage set-point.

    ``participation`` (the paper's Δ) has an entry per generator row and shares out each island's
    mismatch. Where it is 0 throughout an island, the largest unit at the reference bus takes the
    mismatch, or failing that the largest unit. Limits are reported, not enforced.
    """
    require_usable(case, participation)
    flow = power_flow(case, participation, start_pu=start_pu)
    if flow is None:
        return _unsolved(case)
    buses, units = case.buses, case.generators
    loading, vm_pu = loading_percent(case, flow), np.abs(flow.voltage_pu)
    worst = worst_branch(case, flow, loading, ())
    margin = POWER_TOLERANCE_PU * case.base_mva
    overloads = violations(loading, 0, 100, LOADING_LIMIT_PERCENT - 100, case.live_branches)
    voltage = violations(vm_pu, buses.vmin_pu, buses.vmax_pu, VOLTAGE_TOLERANCE_PU, flow.energised)
    reactive = violations(flow.q_mvar, units.qmin_mvar, units.qmax_mvar, margin, flow.running)
    active = violations(flow.p_mw, units.pmin_mw, units.pmax_mw, margin, flow.running)
    interfaces = violations(transfers_mw(case, flow), *transfer_range_mw(case), margin, True)
    unsupplied = tuple(np.flatnonzero(~flow.energised & (case.demand_mva() != 0)).tolist())
    return AcCheck(
        converged=True,
        max_loading_percent=None if worst is None else float(loading[worst]),
        worst_branch=worst,
        loading_percent=loading,
        from_mva=flow.from_mva,
        to_mva=flow.to_mva,
        vm_pu=vm_pu,
        va_deg=np.degrees(np.angle(flow.voltage_pu)),
        p_mw=flow.p_mw,
        q_mvar=flow.q_mvar,
        slack_mw=flow.slack_mw,
        overloads=overloads,
        voltage_violations=voltage,
        reactive_violations=reactive,
        active_violations=active,
        interface_violations=interfaces,
        unsupplied_buses=unsupplied,
        warnings=tuple(
            _warnings(case, overloads, voltage, reactive, active, interfaces, unsupplied)
        ),
    )


def require_usable(case: Case, participation: Floats) -> None:
    require_solvable(case)
    if participation.shape != (len(case.generators),) or not (participation >= 0).all():
        raise InputError(
            f"{case.name}: needs {len(case.generators)} participation factors, one for each "
            "generator row and none negative."
        )
    live = case.live_generators
    totals = np.bincount(islands(case)[case.generators.bus[live]], participation[live])
    if not (np.isclose(totals, 1) | (totals == 0)).all():
        raise InputError(
            f"{case.name}: the participation factors of the units in service must sum to 1 in "
            "each island, or all be 0 there."
        )


def loading_percent(case: Case, flow: Flow) -> Floats:
    capacity = Circuit.of(case, case.branches.rate_a_mva).capacity(np.abs(flow.voltage_pu))
    return 100 * (np.abs([flow.from_mva, flow.to_mva]) / (case.base_mva * capacity)).max(axis=0)


def transfers_mw(case: Case, flow: Flow) -> Floats:
    """Across each interface, metered at its branches' from ends."""
    return case.interfaces.matrix @ flow.from_mva.real if case.interfaces else np.empty(0)


def transfer_range_mw(case: Case) -> tuple[Floats, Floats]:
    limits = case.interfaces
    return (limits.min_mw, limits.max_mw) if limits else (np.empty(0), np.empty(0))


def worst_branch(case: Case, flow: Flow, loading: Floats, branches_out: State) -> int | None:
    branches = case.branches
    rated = case.live_branches & flow.energised[branches.from_bus] & (branches.rate_a_mva < np.inf)
    rated[list(branches_out)] = False
    return int(np.argmax(np.where(rated, loading, -1))) if rated.any() else None


def violations(
    values: Floats, low: Floats | float, high: Floats | float, tolerance: float, among: Bools | bool
) -> tuple[Violation, ...]:
    nearest = np.clip(values, low, high)
    excess = np.where(among, np.abs(values - nearest), 0)
    worst_first = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > tolerance)]
    return tuple(Violation(int(i), float(values[i]), float(nearest[i])) for i in worst_first)


def _unsolved(case: Case) -> AcCheck:
    per_branch, per_bus, per_unit = (
        np.full(len(table), np.nan) for table in (case.branches, case.buses, case.generators)
    )
    return AcCheck(
        converged=False,
        max_loading_percent=None,
        worst_branch=None,
        loading_percent=per_branch,
        from_mva=per_branch.astype(complex),
        to_mva=per_branch.astype(complex),
        vm_pu=per_bus,
        va_deg=per_bus,
        p_mw=per_unit,
        q_mvar=per_unit,
        slack_mw=None,
        warnings=("The AC power flow did not converge, so these set-points are unconfirmed.",),
    )


def _warnings(
    case: Case,
    overloads: Sequence[Violation],
    voltage: Sequence[Violation],
    reactive: Sequence[Violation],
    active: Sequence[Violation],
    interfaces: Sequence[Violation],
    unsupplied: Sequence[int],
) -> Iterator[str]:
    def sentence(worst: str, among: Sequence[object], plural: str) -> str:
        count = f" (one of {len(among)} such {plural})" if len(among) > 1 else ""
        return f"In the AC check, {worst}{count}."

    number = case.buses.number
    if overloads:
        label = case.branch_labels()[overloads[0].index]
        text = f"branch {label} carries {overloads[0].value:.1f}% of its rating"
        yield sentence(text, overloads, "branches")
    if voltage:
        bus = voltage[0]
        text = f"bus {number[bus.index]} is at {bus.value:.3f} pu, past its {bus.limit:g} pu limit"
        yield sentence(text, voltage, "buses")
    for broken, unit in ((reactive, "Mvar"), (active, "MW")):
        if broken:
            worst = broken[0]
            text = (
                f"generator {worst.index + 1} at bus {number[case.generators.bus[worst.index]]} "
                f"produces {worst.value:.1f} {unit}, past its {worst.limit:g} {unit} limit"
            )
            yield sentence(text, broken, "generators")
    if interfaces and case.interfaces:
        worst, name = interfaces[0], case.interfaces.names[interfaces[0].index]
        text = f"interface {name} carries {worst.value:.1f} MW, past its {worst.limit:g} MW limit"
        yield sentence(text, interfaces, "interfaces")
    if unsupplied:
        text = f"bus {number[unsupplied[0]]} has demand but no path to a generator"
        yield sentence(text, unsupplied, "buses")
