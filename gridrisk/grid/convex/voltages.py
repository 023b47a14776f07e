"""From a convex decision to set-points that stand up in an AC power flow.

The relaxation can absorb reactive power in losses that no real branch has, and then its voltages
push real units past their limits. Risk depends on active power alone, so the voltages are free to
be chosen again with such losses discouraged.
"""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.ac.set_points import checked_set_points, severity
from gridrisk.grid.case import Case
from gridrisk.grid.convex.model import GridModel
from gridrisk.grid.convex.network import add_network
from gridrisk.twostage.conic.program import Builder
from gridrisk.twostage.engine.master import solve_first_stage

REACTIVE_LOSS_PRICES = 0.03, 0.3
"""Against 1 for active losses, and `IMBALANCE_PRICE`."""
IMBALANCE_PRICE = 100.0
NOTABLE_SLACK = 0.005
"""As a share of the load."""


def checked_voltages(model: GridModel, decision: Floats) -> tuple[Case, AcCheck]:
    """The case holding a decision's active power, at the voltages that pass the check best."""
    snapshot, intact = model.snapshot, model.plan(decision).intact
    tried = [checked_set_points(snapshot, intact)]
    for price in REACTIVE_LOSS_PRICES:
        if tried[-1][1].passed:
            break
        try:
            vm, q = _least_loss_voltages(model, decision, price)
        except SolverError:
            break
        tried.append(checked_set_points(snapshot, replace(intact, voltage=vm.astype(complex), q=q)))
    return min(tried, key=lambda each: severity(each[1], snapshot.case.base_mva))


def surplus_warnings(case: Case, ac: AcCheck) -> list[str]:
    """The relaxation can also burn active power, which then acts as a reserve that is not there."""
    least, load = case.generators.pmin_mw[case.live_generators].sum(), case.demand_mva().real.sum()
    if least > load and (ac.slack_mw is None or ac.slack_mw < 0):
        return [
            f"The units' minimum output, {least:,.1f} MW, exceeds the load of {load:,.1f} MW. "
            "Take some out with --unavailable-generators."
        ]
    if ac.slack_mw is None or -ac.slack_mw <= NOTABLE_SLACK * load:
        return []
    return [
        f"The set-points add up to {-ac.slack_mw:,.1f} MW more than the AC power flow needs. The "
        "model counts that as losses that an outage can call on; real units would be turned down."
    ]


def _least_loss_voltages(
    model: GridModel, decision: Floats, reactive_price: float
) -> tuple[Floats, Floats]:
    """Bus voltages and reactive outputs, with the droop taking up any change in losses."""
    case, units, builder = model.snapshot.case, model.snapshot.units, Builder()
    active = units.outputs_pu(decision) + units.add_free_response(builder)
    tangent = model.before.product.at(decision)
    network = add_network(builder, case, active, case.branches.rate_a_mva, tangent)
    inductive = np.sign(case.branches.x_pu[network.rows])
    absorbed = (network.from_flow + network.to_flow).imag.dot(inductive)
    objective = active.dot() + reactive_price * absorbed + IMBALANCE_PRICE * network.imbalance
    point = solve_first_stage(builder.minimise(objective)).point
    return np.sqrt(network.voltage_squared.at(point)), network.reactive.at(point)
