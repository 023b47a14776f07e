"""From a decision to set-points that stand up in an AC power flow.

The relaxation can absorb reactive power in losses that no real branch has, and then its voltages
push real units past their limits. Risk depends on active power alone, so the voltages are free to
be chosen again with such losses discouraged.
"""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.grid.ac.check import AcCheck, check_ac
from gridrisk.grid.case import Case
from gridrisk.grid.model import GridModel
from gridrisk.grid.network import add_network
from gridrisk.twostage.conic.program import Builder
from gridrisk.twostage.engine.master import solve_first_stage

REACTIVE_LOSS_PRICES = 0.03, 0.3
"""Against 1 for active losses, and `IMBALANCE_PRICE`."""
IMBALANCE_PRICE = 100.0
SMALL_SLACK_PU = 0.05
NOTABLE_SLACK = 0.005
"""As a share of the load."""


def with_set_points(case: Case, p_mw: Floats, vm_pu: Floats, q_mvar: Floats | None = None) -> Case:
    """The case with these set-points, one for each generator row."""
    units = case.generators
    q_mvar = units.q_mvar if q_mvar is None else q_mvar
    return replace(case, generators=replace(units, p_mw=p_mw, vm_pu=vm_pu, q_mvar=q_mvar))


def checked_set_points(model: GridModel, decision: Floats) -> tuple[Case, AcCheck]:
    """The case holding a decision's active power, at the voltages that pass the check best."""
    case, p_mw = model.case, model.p_mw(decision)

    def check(vm_pu: Floats, q_mvar: Floats) -> tuple[Case, AcCheck]:
        dispatched = with_set_points(case, p_mw, vm_pu[case.generators.bus], q_mvar)
        return dispatched, check_ac(dispatched, model.droop.participation)

    tried = [check(model.vm_pu(decision), model.q_mvar(decision))]
    for price in REACTIVE_LOSS_PRICES:
        if tried[-1][1].passed:
            break
        try:
            tried.append(check(*_least_loss_voltages(model, decision, price)))
        except SolverError:
            break
    dispatched, shared = min(tried, key=lambda each: _severity(each[1], case.base_mva))
    if shared.slack_mw is not None and abs(shared.slack_mw) <= SMALL_SLACK_PU * case.base_mva:
        # Left to the reference bus, a small mismatch gives the flows of any ordinary power flow.
        single = check_ac(dispatched, np.zeros(len(p_mw)))
        if _severity(single, case.base_mva) <= _severity(shared, case.base_mva):
            return dispatched, single
    return dispatched, shared


def surplus_warnings(case: Case, ac: AcCheck) -> list[str]:
    """The relaxation can also burn active power, which then acts as a reserve that is not there."""
    if ac.slack_mw is None or -ac.slack_mw <= NOTABLE_SLACK * case.demand_mva().real.sum():
        return []
    return [
        f"The set-points add up to {-ac.slack_mw:,.1f} MW more than the AC power flow needs. The "
        "model counts that as losses that an outage can call on; real units would be turned down."
    ]


def _least_loss_voltages(
    model: GridModel, decision: Floats, reactive_price: float
) -> tuple[Floats, Floats]:
    """Bus voltages and reactive outputs, with the droop taking up any change in losses."""
    case, builder = model.case, Builder()
    active = model.droop.outputs_pu(decision) + model.droop.add_free_response(builder)
    tangent = model.before.product.at(decision)
    network = add_network(builder, case, active, case.branches.rate_a_mva, tangent)
    inductive = np.sign(case.branches.x_pu[network.rows])
    absorbed = (network.from_flow + network.to_flow).imag.dot(inductive)
    objective = active.dot() + reactive_price * absorbed + IMBALANCE_PRICE * network.imbalance
    point = solve_first_stage(builder.minimise(objective)).point
    return np.sqrt(network.voltage_squared.at(point)), network.reactive.at(point) * case.base_mva


def _severity(ac: AcCheck, base_mva: float) -> float:
    """One number for a check's violations, in which overloads weigh most."""
    scaled = (
        (ac.overloads, 1.0),
        (ac.voltage_violations, 100.0),
        (ac.reactive_violations + ac.active_violations, 1 / base_mva),
    )
    total = sum(scale * abs(v.value - v.limit) for violations, scale in scaled for v in violations)
    return total if ac.converged else np.inf
