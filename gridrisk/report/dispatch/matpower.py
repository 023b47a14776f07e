"""A dispatch as a MATPOWER case on which an ordinary power flow repeats the AC check.

The AC check lets every unit regulate voltage, may share the slack, and holds DC lines at their
schedules. An ordinary power flow does none of these, so the case has to say them in its data.
"""

import textwrap
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Ints
from gridrisk.grid.case import Case
from gridrisk.grid.topology import islands
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.planning.result import DispatchResult

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
NEGLIGIBLE_SLACK_MW = 0.05
"""Left to the reference bus, this much moves a flow by less than the report's last digit."""


def dispatch_case_text(result: DispatchResult) -> str:
    declaration, _, body = case_text(_exported(result), "dispatch").partition("\n")
    notes = [case_sentence(result)]
    if result._dispatched.dc_lines:
        notes.append("The schedules of DC lines are part of PD and QD.")
    comment = textwrap.fill(" ".join(notes), 100, initial_indent="% ", subsequent_indent="% ")
    return f"{declaration}\n{comment}\n{body}"


def case_sentence(result: DispatchResult) -> str:
    """What PG holds, for the file's header and for the report."""
    if not result.ac_check.converged:
        return "PG in dispatch.m holds the set-points, for which no AC power flow was found."
    if not _needs_slack(result):
        return "PG in dispatch.m holds the set-points."
    return (
        "PG in dispatch.m holds each set-point plus the unit's share of the AC check's "
        f"{result.ac_check.slack_mw:+z,.2f} MW of slack, so that a power flow with one slack bus "
        "gives the same flows. The set-points themselves are p_mw in generators.csv."
    )


def _needs_slack(result: DispatchResult) -> bool:
    """Whether the AC check moved units that an ordinary power flow would hold still."""
    case = result._dispatched
    held = _bus_kinds(case)[case.generators.bus] != REFERENCE
    moved_mw = np.array([0 if u.ac_p_mw is None else u.ac_p_mw - u.p_mw for u in result.generators])
    return bool(np.abs(moved_mw[held]).sum() > NEGLIGIBLE_SLACK_MW)


def _exported(result: DispatchResult) -> Case:
    case = result._dispatched
    demand, units = case.demand_mva(), case.generators
    buses = replace(
        case.buses,
        kind=_bus_kinds(case),
        load_mw=np.where(case.live_buses, demand.real, case.buses.load_mw),
        load_mvar=np.where(case.live_buses, demand.imag, case.buses.load_mvar),
    )
    if result.ac_check.converged:
        vm_pu, va_deg = np.array([(bus.vm_pu, bus.va_deg) for bus in result.buses]).T
        buses = replace(buses, vm_pu=np.where(vm_pu > 0, vm_pu, buses.vm_pu), va_deg=va_deg)
    if _needs_slack(result):
        p_mw, q_mvar = np.array([(unit.ac_p_mw, unit.ac_q_mvar) for unit in result.generators]).T
        units = replace(units, p_mw=p_mw, q_mvar=q_mvar)
    return replace(case, buses=buses, generators=units, dc_lines=())


def _bus_kinds(case: Case) -> Ints:
    """Each island keeps its reference bus if a unit runs there, or else uses its largest unit's."""
    live, island = case.live_generators, islands(case)
    at = case.generators.bus[live]
    kinds = np.where(np.isin(island, island[at]), PQ, ISOLATED)
    kinds[at] = PV
    fittest_first = at[
        np.lexsort((-case.generators.pmax_mw[live], case.buses.kind[at] != REFERENCE))
    ]
    _, first = np.unique(island[fittest_first], return_index=True)
    kinds[fittest_first[first]] = REFERENCE
    return kinds
