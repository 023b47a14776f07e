"""A dispatch as a case that holds its set-points, checked by an independent power flow."""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.ac.check import AcCheck, check_ac
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.snapshot import Snapshot

SMALL_SLACK_PU = 0.05


def with_set_points(case: Case, p_mw: Floats, vm_pu: Floats, q_mvar: Floats | None = None) -> Case:
    """The case with these set-points, one for each generator row."""
    units = case.generators
    q_mvar = units.q_mvar if q_mvar is None else q_mvar
    return replace(case, generators=replace(units, p_mw=p_mw, vm_pu=vm_pu, q_mvar=q_mvar))


def checked_set_points(snapshot: Snapshot, intact: OperatingPoint) -> tuple[Case, AcCheck]:
    case, base = snapshot.case, snapshot.case.base_mva
    vm_pu = np.abs(intact.voltage)[case.generators.bus]
    dispatched = with_set_points(case, base * intact.p, vm_pu, base * intact.q)
    start = intact.voltage if intact.voltage.imag.any() else None
    shared = check_ac(dispatched, snapshot.units.participation, start)
    if shared.slack_mw is not None and abs(shared.slack_mw) <= SMALL_SLACK_PU * base:
        # Left to the reference bus, a small mismatch gives the flows of any ordinary power flow.
        single = check_ac(dispatched, np.zeros(len(intact.p)), start)
        if severity(single, base) <= severity(shared, base):
            return dispatched, single
    return dispatched, shared


def severity(ac: AcCheck, base_mva: float) -> float:
    """One number for a check's violations, in which overloads weigh most."""
    scaled = (
        (ac.overloads, 1.0),
        (ac.voltage_violations, 100.0),
        (ac.reactive_violations + ac.active_violations + ac.interface_violations, 1 / base_mva),
    )
    total = sum(scale * abs(v.value - v.limit) for violations, scale in scaled for v in violations)
    return total if ac.converged else np.inf
