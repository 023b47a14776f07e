"""What given set-points cost in given states: the penalty, and an ordinary power flow's view."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.ac.outages import AcOutage, OutageViolation, check_outages
from gridrisk.grid.elements import Contingency
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.validation import some_of
from gridrisk.outages.distributions import empirical
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.costing.lost_load import noise_mw, remedy_of, with_remedies
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.evaluate.result import EvaluatedState, Violation
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.result import Outcome, Reliability
from gridrisk.planning.solving.convex import ConvexDispatch
from gridrisk.planning.solving.planner import Dispatch
from gridrisk.progress import Progress


def evaluate_states(
    dispatch: Dispatch,
    reading: Reading,
    asked: Sequence[Contingency] | OutageLog,
    flow_jobs: int | None,
    ledger: Ledger,
    progress: Progress,
) -> tuple[tuple[EvaluatedState, ...], Reliability | None]:
    """Every state is solved. With ``flow_jobs``, so many processes run a power flow in each."""
    snapshot, is_log = reading.snapshot, isinstance(asked, OutageLog)
    if isinstance(asked, OutageLog):
        logged, asked = empirical(asked), [Contingency(reading.name(s), s) for s in reading.seen]
    states = [each.elements for each in asked]
    effective = [snapshot.elements.state(state) for state in states]

    progress(f"Solving {len(states)} contingenc{'y' if len(states) == 1 else 'ies'}")
    intact, *penalties = with_remedies(dispatch, [(), *effective])
    base = reading.outcome((), intact)
    if base.solved and (
        left := base.imbalance_mw + base.curtailed_mw * snapshot.prices_lost_load
    ) > noise_mw(snapshot):
        given, load = (
            snapshot.case.base_mva * reading.p.sum(),
            snapshot.case.demand_mva().real.sum(),
        )
        ledger.warnings.append(
            f"With nothing out, these set-points leave {left:,.2f} MW and Mvar of imbalance. Most "
            f"outages inherit it. They give {given:,.1f} MW for a load of {load:,.1f} MW."
            + " If that covers the losses, --ac shows which limit they break."
            * (not flow_jobs)
        )
    solved = dict(zip([(), *states], [intact, *penalties], strict=True))
    ledger.warnings += reading.unsolved_warnings(solved.items())
    ledger.warnings += reading.unremedied_warnings(solved.items())
    if isinstance(dispatch, ConvexDispatch) and isinstance(snapshot.response, Redispatch):
        ledger.warnings += _parting_warnings(snapshot, effective)
    flows: Sequence[AcOutage | None] = [None] * len(states)
    if flow_jobs:
        progress("Running AC power flows")
        flows = _flows(snapshot, dispatch, effective, flow_jobs)
        ledger.warnings += _base_case_warnings(reading)

    periods, evaluated = sum(reading.seen.values()), []
    for each, state, penalty, flow in zip(asked, effective, penalties, flows, strict=True):
        chance = reading.seen[each.elements] / periods if is_log else None
        outcome = replace(reading.outcome(each.elements, penalty, chance), name=each.name)
        done = _beside(outcome, flow, reading)
        if penalty.remedied and done.remedied and _takes_action(done, penalty):
            done = replace(done, remedy=remedy_of(snapshot, state, penalty.remedied))
        evaluated.append(done)
    if not is_log:
        return tuple(evaluated), None
    return tuple(evaluated), reading.reliability(
        Assessment.of_solved(logged, tuple(penalties), logged)
    )


def _takes_action(outcome: Outcome, penalty: Penalty) -> bool:
    done = penalty.remedied and penalty.remedied.remedies
    return bool(outcome.lost_load_mw or outcome.curtailed_mw or (done and done.switched.any()))


def outputs_pu(snapshot: Snapshot, ledger: Ledger) -> Floats:
    case, units = snapshot.case, snapshot.case.generators
    within = np.where(case.live_generators, units.p_mw.clip(units.pmin_mw, units.pmax_mw), 0.0)
    beyond = case.live_generators & (np.abs(within - units.p_mw) > noise_mw(snapshot))
    if beyond.any():
        rows = ", ".join(str(row + 1) for row in np.flatnonzero(beyond))
        ledger.warnings.append(
            f"Generators {rows} are set beyond their limits. The model holds them at the limit."
        )
    return within / case.base_mva


def _parting_warnings(snapshot: Snapshot, states: list[State]) -> list[str]:
    """One convex recourse serves all states, so it sees only what single outages cut off."""

    def cut_off(state: State) -> set[int]:
        left = snapshot.topology(state)
        return set(np.flatnonzero(left.running & left.cut_off[snapshot.case.generators.bus]))

    joint = (state for state in states if len(state) > 1)
    parted = [s for s in joint if cut_off(s).difference(*(cut_off((lead,)) for lead in s))]
    if not parted:
        return []
    return [
        f"In {len(parted)} of the contingencies, first {snapshot.label(parted[0])}, it takes "
        "several outages to cut a unit off. The convex model then holds it to its reserve, and may "
        "overstate the penalty. With --physics ac it backs down."
    ]


def _flows(
    snapshot: Snapshot, dispatch: Dispatch, states: list[State], jobs: int
) -> Sequence[AcOutage]:
    case, first = snapshot.case, snapshot.elements.branches
    rated = replace(case, branches=replace(case.branches, rate_a_mva=snapshot.emergency_rating_mva))
    out = [(*a, *(first + k for k in b)) for a, b in map(snapshot.elements.rows, states)]
    outputs = dispatch.outputs(states) if isinstance(snapshot.response, Redispatch) else ()
    return check_outages(rated, snapshot.units.participation, out, jobs, snapshot.response, outputs)


def _base_case_warnings(reading: Reading) -> list[str]:
    """The table of violations is by contingency, so it does not show those that are there now."""
    snapshot = reading.snapshot
    (flow,) = check_outages(snapshot.case, snapshot.units.participation, [()], 1, snapshot.response)
    forms = {
        "loading_percent": "branch {} at {:,.1f}%",
        "interface_mw": "interface {} at {:,.1f} MW",
        "voltage_pu": "bus {} at {:.3f} pu",
    }
    found = [_violation(each, reading) for each in flow.violations]
    listed = some_of([forms[each.kind].format(each.name, each.value) for each in found])
    return [f"With nothing out, the power flow already has {listed}."] if found else []


def _beside(modelled: Outcome, flow: AcOutage | None, reading: Reading) -> EvaluatedState:
    if flow is None:
        return EvaluatedState(**vars(modelled))
    return EvaluatedState(
        **vars(modelled),
        ac_status=flow.status,
        max_loading_percent=flow.max_loading_percent,
        worst_branch=None if flow.worst_branch is None else flow.worst_branch + 1,
        min_vm_pu=flow.min_vm_pu,
        max_vm_pu=flow.max_vm_pu,
        reactive_limits_enforced=flow.reactive_limits_enforced if flow.converged else None,
        violations=tuple(_violation(each, reading) for each in flow.violations)
        if flow.converged
        else None,
    )


def _violation(found: OutageViolation, reading: Reading) -> Violation:
    case, k = reading.snapshot.case, found.index
    where = int(case.buses.number[k]) if found.kind == "voltage_pu" else k + 1
    if found.kind == "voltage_pu":
        name = (case.buses.name and case.buses.name[k]) or str(where)
    elif found.kind == "interface_mw" and case.interfaces:
        name = case.interfaces.names[k]
    else:
        name = reading.names[k]
    return Violation(
        kind=found.kind,
        where=where,
        name=name,
        value=found.value,
        limit=found.limit,
        base_value=found.base_value,
    )
