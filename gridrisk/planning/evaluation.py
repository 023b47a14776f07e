"""What given set-points cost in given states: the model's loss, and the AC power flow's view."""

from collections.abc import Sequence

import numpy as np

from gridrisk.arrays import State
from gridrisk.grid.ac.check import AcOutage, check_outages
from gridrisk.grid.case import Case
from gridrisk.grid.model import GridModel
from gridrisk.outages.law import empirical
from gridrisk.outages.log import OutageLog
from gridrisk.planning.fitting import Progress
from gridrisk.planning.operating import Ledger
from gridrisk.planning.reliability import noise_mw, outcome, reliability
from gridrisk.planning.result import EvaluatedState, Outcome, Reliability
from gridrisk.twostage.engine.recourse import Recourse


def evaluate_states(
    model: GridModel,
    asked: Sequence[State] | OutageLog,
    ac_case: Case | None,
    jobs: int,
    ledger: Ledger,
    progress: Progress,
) -> tuple[tuple[EvaluatedState, ...], Reliability | None]:
    """The set-points are in the model's case. ``ac_case`` has the ratings to check against."""
    case = model.case
    law = empirical(asked) if isinstance(asked, OutageLog) else None
    seen = asked.counts() if isinstance(asked, OutageLog) else {}
    states = list(seen) if isinstance(asked, OutageLog) else list(asked)
    z = model.droop.linking(_outputs_pu(model, ledger))
    live = case.live_branches
    effective = [tuple(row for row in state if live[row]) for state in states]

    progress(f"Solving {len(states)} state{'s' * (len(states) != 1)}")
    intact, *losses = Recourse(model.problem, jobs).evaluate(z, [(), *effective])
    if intact.value * case.base_mva > noise_mw(model):
        ledger.warnings.append(
            f"With nothing out, these set-points leave {intact.value * case.base_mva:,.2f} MW "
            "and Mvar of imbalance. Most outages inherit it."
        )
    flows: Sequence[AcOutage | None] = [None] * len(states)
    if ac_case is not None:
        progress("Running AC power flows")
        flows = check_outages(ac_case, model.droop.participation, effective, jobs)

    periods, unit = sum(seen.values()), model.problem.unit
    evaluated = []
    for state, loss, flow in zip(states, losses, flows, strict=True):
        count = seen.get(state, 0)
        chance = count / periods if periods else None
        evaluated.append(
            _beside(outcome(model, state, unit * loss.value, loss.readout, chance, count), flow)
        )
    return tuple(evaluated), reliability(model, law, losses, seen) if law else None


def _outputs_pu(model: GridModel, ledger: Ledger) -> np.ndarray:
    case, units = model.case, model.case.generators
    within = np.where(case.live_generators, units.p_mw.clip(units.pmin_mw, units.pmax_mw), 0.0)
    beyond = case.live_generators & (np.abs(within - units.p_mw) > noise_mw(model))
    if beyond.any():
        rows = ", ".join(str(row + 1) for row in np.flatnonzero(beyond))
        ledger.warnings.append(
            f"Generators {rows} are set beyond their limits. The model holds them at the limit."
        )
    return within / case.base_mva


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
