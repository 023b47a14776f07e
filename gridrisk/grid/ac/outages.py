"""An ordinary power flow, by pandapower, in each outage state with the units responding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from gridrisk.arrays import Bools, Floats, State
from gridrisk.errors import InputError
from gridrisk.grid.ac.check import (
    loading_percent,
    require_usable,
    transfer_range_mw,
    transfers_mw,
    violations,
    worst_branch,
)
from gridrisk.grid.ac.flow import Flow, power_flow
from gridrisk.grid.case import Case
from gridrisk.grid.response import Moves, Response
from gridrisk.grid.topology import Topology
from gridrisk.processes import map_in_processes

# Work is counted in buses solved. A new process must earn back its import of pandapower.
_OVERHEAD_PER_STATE = 300
_WORK_PER_PROCESS = 25_000

Kind = Literal["loading_percent", "interface_mw", "voltage_pu"]

NOISE: dict[Kind, float] = {"loading_percent": 0.01, "interface_mw": 0.01, "voltage_pu": 1e-4}
"""A dispatch may sit on a limit to within its solver's tolerance. That is no violation."""


@dataclass(frozen=True)
class OutageViolation:
    """A branch, interface or bus beyond its limit after an outage."""

    kind: Kind
    index: int
    """Its row among the case's branches, interfaces or buses, from 0."""
    value: float
    limit: float
    base_value: float | None
    """With nothing out, and for a branch on the same rating. None if that flow diverges."""


@dataclass(frozen=True)
class AcOutage:
    """The power flow after an outage, on the buses that it leaves connected.

    The figures are None where there is no solution, which can also befall an islanded state.
    """

    branches_out: State
    status: Literal["solved", "islanded", "diverged"]
    islanded_buses: tuple[int, ...]
    converged: bool
    reactive_limits_enforced: bool = False
    """False in a converged state: it was solved only by letting units exceed those limits."""
    max_loading_percent: float | None = None
    worst_branch: int | None = None
    min_vm_pu: float | None = None
    max_vm_pu: float | None = None
    slack_mw: float | None = None
    """What the units still connected produce beyond their set-points, in all."""
    violations: tuple[OutageViolation, ...] = ()
    """Branches, then interfaces, then buses, each worst first. Buses have their emergency band."""


def check_outages(
    case: Case,
    participation: Floats,
    states: Sequence[State],
    jobs: int = 1,
    response: Response | None = None,
    outputs_pu: Sequence[Floats | None] = (),
) -> tuple[AcOutage, ...]:
    """Solve each state with the response and, where that converges, reactive limits.

    A state lists every element that is out. Under a droop the slack is shared whatever the limits.
    Where units move on their own, they start from the state's entry in ``outputs_pu``.

    Results follow ``states``. Up to ``jobs`` processes are used if there is enough work for them;
    every state starts from the intact solution, so their number changes no result.
    """
    require_usable(case, participation)
    count = len(case.branches) + len(case.generators) * (response is not None)
    for row in {row for state in states for row in state}:
        if not 0 <= row < count:
            raise InputError(
                f"{case.name}: has no branch {row + 1}. Use rows 1 to {len(case.branches)}."
            )
    intact = power_flow(case, participation, enforce_reactive_limits=True)
    check = partial(_checked, case.in_emergency(), participation, response, intact)
    worthwhile = len(states) * (len(case.buses) + _OVERHEAD_PER_STATE) // _WORK_PER_PROCESS
    work = list(zip(states, outputs_pu or [None] * len(states), strict=True))
    return tuple(map_in_processes(check, work, min(jobs, worthwhile)))


@dataclass(frozen=True, eq=False)
class _Flowing:
    flow: Flow | None
    signal: Floats
    imbalance: float
    """The slack that the units have no room for."""


def _checked(
    case: Case,
    participation: Floats,
    response: Response | None,
    intact: Flow | None,
    work: tuple[State, Floats | None],
) -> AcOutage:
    (state, outputs), first, base = work, len(case.branches), case.base_mva
    start_pu = intact.voltage_pu if intact else None
    branches_out = tuple(k for k in state if k < first)
    topology = Topology.of(case, branches_out, tuple(k - first for k in state if k >= first))

    def flow_at(p_mw: Floats, shares: Floats) -> Flow | None:
        units = replace(case.generators, in_service=topology.running, p_mw=p_mw)
        left = replace(case, generators=units)
        return power_flow(
            left, shares, branches_out, enforce_reactive_limits=True, start_pu=start_pu
        )

    def flowing(moves: Moves) -> _Flowing:
        own = 0.0 if outputs is None else (outputs - moves.base).clip(*moves.own_range)
        shares = moves.share if moves.share.any() else participation
        flow, signal = (
            flow_at(base * (moves.base + own), shares),
            np.zeros(moves.signal_range.shape[1]),
        )
        if flow is None:
            return _Flowing(None, signal, np.inf)
        k = np.flatnonzero((moves.share > 0) & flow.running)
        signal[moves.island[k]] = (flow.p_mw / base - moves.base)[k] / moves.share[k]
        within = signal.clip(*moves.signal_range)
        return _Flowing(flow, within, float(np.abs(signal - within).sum()))

    if response is None or response.can_block:
        flow = flow_at(case.generators.p_mw, participation)
    else:
        flow = response.settle(case.generators.p_mw / base, topology, flowing).flow
    cut_off = tuple(np.flatnonzero(topology.cut_off).tolist())
    if flow is None:
        return AcOutage(
            branches_out, "islanded" if cut_off else "diverged", cut_off, converged=False
        )
    loading, vm_pu = loading_percent(case, flow), np.abs(flow.voltage_pu[flow.energised])
    worst = worst_branch(case, flow, loading, branches_out)
    return AcOutage(
        branches_out,
        "islanded" if cut_off else "solved",
        cut_off,
        converged=True,
        reactive_limits_enforced=flow.reactive_limits_enforced,
        max_loading_percent=None if worst is None else float(loading[worst]),
        worst_branch=worst,
        min_vm_pu=float(vm_pu.min()),
        max_vm_pu=float(vm_pu.max()),
        slack_mw=flow.slack_mw,
        violations=tuple(_violations(case, flow, intact)),
    )


def _violations(case: Case, flow: Flow, intact: Flow | None) -> Iterator[OutageViolation]:
    def measured(flow: Flow) -> dict[Kind, Floats]:
        return {
            "loading_percent": loading_percent(case, flow),
            "interface_mw": transfers_mw(case, flow),
            "voltage_pu": np.abs(flow.voltage_pu),
        }

    limits: dict[Kind, tuple[Floats | float, Floats | float, Bools | bool]] = {
        "loading_percent": (0.0, 100.0, True),
        "interface_mw": (*transfer_range_mw(case), True),
        "voltage_pu": (case.buses.vmin_pu, case.buses.vmax_pu, flow.energised),
    }
    before = measured(intact) if intact else None
    for kind, values in measured(flow).items():
        low, high, among = limits[kind]
        for each in violations(values, low, high, NOISE[kind], among):
            base_value = float(before[kind][each.index]) if before else None
            yield OutageViolation(kind, each.index, each.value, each.limit, base_value)
