"""What given set-points cost in given states: the loss, and an ordinary power flow's view."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.ac.outages import AcOutage, check_outages
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.law import empirical
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.costing.lost_load import noise_mw, remedy_of, with_remedies
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.inputs import Ledger
from gridrisk.planning.result import EvaluatedState, Outcome, Reliability
from gridrisk.planning.solving.convex import ConvexPlanner
from gridrisk.planning.solving.planner import Dispatch, GridPlanner
from gridrisk.progress import Progress


def evaluate_states(
    planner: GridPlanner[Any],
    asked: Sequence[State] | OutageLog,
    with_flows: bool,
    jobs: int,
    ledger: Ledger,
    progress: Progress,
) -> tuple[tuple[EvaluatedState, ...], Reliability | None]:
    """The set-points are those in the planner's case. Every state is solved."""
    snapshot = planner.snapshot
    law = empirical(asked) if isinstance(asked, OutageLog) else None
    seen = asked.counts() if isinstance(asked, OutageLog) else {}
    states = list(seen) if isinstance(asked, OutageLog) else list(asked)
    reading = Reading(snapshot, _outputs_pu(snapshot, ledger), seen)
    effective = [snapshot.elements.state(state) for state in states]

    progress(f"Solving {len(states)} state{'s' * (len(states) != 1)}")
    dispatch = planner.held(reading.p)
    intact, *losses = with_remedies(dispatch, [(), *effective])
    base = reading.outcome((), intact)
    if base.solved and (
        left := base.imbalance_mw + base.curtailed_mw * snapshot.prices_lost_load
    ) > noise_mw(snapshot):
        ledger.warnings.append(
            f"With nothing out, these set-points leave {left:,.2f} MW "
            "and Mvar of imbalance. Most outages inherit it."
        )
    solved = dict(zip([(), *states], [intact, *losses], strict=True))
    ledger.warnings += reading.unsolved_warnings(solved.items())
    ledger.warnings += reading.unremedied_warnings(solved.items())
    if isinstance(planner, ConvexPlanner) and isinstance(snapshot.response, Redispatch):
        ledger.warnings += _parting_warnings(snapshot, effective)
    flows: Sequence[AcOutage | None] = [None] * len(states)
    if with_flows:
        progress("Running AC power flows")
        flows = _flows(snapshot, dispatch, effective, jobs)

    periods = sum(seen.values())
    evaluated = tuple(
        _beside(reading.outcome(state, loss, seen[state] / periods if periods else None), flow)
        for state, loss, flow in zip(states, losses, flows, strict=True)
    )
    evaluated = tuple(
        replace(each, remedy=remedy_of(snapshot, state, loss.remedied))
        if loss.remedied and each.remedied and _takes_action(each, loss)
        else each
        for each, state, loss in zip(evaluated, effective, losses, strict=True)
    )
    if law is None:
        return evaluated, None
    return evaluated, reading.reliability(Assessment.of_solved(law, tuple(losses), law))


def _takes_action(outcome: Outcome, loss: Penalty) -> bool:
    done = loss.remedied and loss.remedied.remedies
    return bool(outcome.lost_load_mw or outcome.curtailed_mw or (done and done.switched.any()))


def _outputs_pu(snapshot: Snapshot, ledger: Ledger) -> Floats:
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
        f"In {len(parted)} state(s), first {snapshot.label(parted[0])}, it takes several outages "
        "to cut a unit off. The convex model then holds it to its reserve, and may overstate the "
        "loss. With --physics ac it backs down."
    ]


def _flows(
    snapshot: Snapshot, dispatch: Dispatch, states: list[State], jobs: int
) -> Sequence[AcOutage]:
    case, first = snapshot.case, snapshot.elements.branches
    rated = replace(case, branches=replace(case.branches, rate_a_mva=snapshot.emergency_rating_mva))
    out = [(*a, *(first + k for k in b)) for a, b in map(snapshot.elements.rows, states)]
    outputs = dispatch.outputs(states) if isinstance(snapshot.response, Redispatch) else ()
    return check_outages(rated, snapshot.units.participation, out, jobs, snapshot.response, outputs)


def _beside(modelled: Outcome, flow: AcOutage | None) -> EvaluatedState:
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
    )
