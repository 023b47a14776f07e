"""Security-constrained optimal power flow with droop recourse, as a two-stage problem."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError, SolverError
from gridrisk.grid.case import Case, Cost
from gridrisk.grid.droop import Droop
from gridrisk.grid.network import Network, add_network, flat_tangent
from gridrisk.twostage.conic.program import Affine, Builder, Program
from gridrisk.twostage.conic.solver import Infeasible
from gridrisk.twostage.engine.master import solve_first_stage
from gridrisk.twostage.problem import Conditions, Problem, Shifts
from gridrisk.twostage.solution import Duals

NetworkName = Literal["soc-loops", "soc"]
Schedule = tuple[Floats, Floats] | None

LINEARISATIONS = 3
TIE_BREAK = 1e-5
"""Where generation is free it costs this share of the penalty, or the relaxation would burn it."""


@dataclass(frozen=True, eq=False)
class GridModel:
    """The problem, and the expressions that read its solutions as power system quantities."""

    source: Case
    case: Case
    """The same network, on the MVA base that the model uses."""
    problem: Problem
    penalty_per_mw: float
    """g, in $/h for each MW or Mvar of imbalance."""
    droop: Droop
    before: Network
    """The intact network, over the first stage's variables."""
    after: Network
    """The network after an outage, over the recourse's variables."""
    economic: Floats
    """The first-stage solution that ignores outages."""

    def p_mw(self, decision: Floats) -> Floats:
        """The set-point of each generator row."""
        return self.droop.outputs_pu(decision) * self.case.base_mva

    def q_mvar(self, decision: Floats) -> Floats:
        return self.before.reactive.at(decision) * self.case.base_mva

    def vm_pu(self, decision: Floats) -> Floats:
        """The voltage at each bus."""
        return np.sqrt(np.maximum(self.before.voltage_squared.at(decision), 0))

    def shortfall_mva(self, decision: Floats) -> np.ndarray:
        """The intact network's imbalance at each bus: positive where load goes unserved."""
        return self.before.shortfall.at(decision) * self.case.base_mva

    def intact_penalty(self, decision: Floats) -> float:
        """What the first stage pays for that imbalance, in $/h."""
        return self.problem.unit * max(float(self.before.imbalance.at(decision)[0]), 0.0)

    def prices_per_mwh(self, duals: Duals) -> Floats:
        """What one more MW of load at each bus adds to the objective, before and after outages."""
        before = duals.first_stage[self.before.active_balance.rows]
        return (before + duals.recourse) / self.case.base_mva

    def generation_cost(self, decision: Floats) -> float:
        """The first stage's cost without its imbalance penalty, in $/h."""
        units, live = self.case.generators, np.flatnonzero(self.case.live_generators)
        priced = (units.cost, self.p_mw(decision)), (units.reactive_cost, self.q_mvar(decision))
        return float(sum(costs[k].at(output[k]) for costs, output in priced if costs for k in live))


def default_penalty_per_mw(case: Case, phi: float) -> float:
    """φ times the highest marginal cost at Pmax among the units that can move."""
    units = case.generators
    movable = np.flatnonzero(case.live_generators & (units.pmax_mw > units.pmin_mw))
    top = Droop.capacity_mw(case)
    highest = max((units.cost[k].marginal(top[k]) for k in movable), default=0) if units.cost else 0
    # With nothing to pay for generation, any positive price ranks dispatches the same way.
    return float(phi * (highest if highest > 0 else 1.0))


def build_model(
    case: Case,
    network: NetworkName = "soc-loops",
    *,
    penalty_per_mw: float,
    participation: Floats | None = None,
    emergency_rating_mva: Floats | None = None,
    schedule_mw: Schedule = None,
) -> GridModel:
    """State both stages. ``schedule_mw`` narrows the set-points, but not the droop response."""
    if not case.live_generators.any():
        raise InputError(f"{case.name}: no generator is in service. Set a unit's status to 1.")
    source, case = case, case.rebased(_fitting_base_mva(case))
    droop, unit = Droop.of(case, participation), penalty_per_mw * case.base_mva

    def linearised(tangent: np.ndarray | None, schedule: Schedule) -> _Linearised:
        program, network = _first_stage(case, droop, unit, schedule, tangent)
        economic = droop.with_full_headroom(solve_first_stage(program).point)
        return _Linearised(tangent, program, network, economic)

    # Linearise without the schedule, so that the recourse depends on the case alone.
    free = None if case.generators.cost else schedule_mw
    try:
        stage = linearised(flat_tangent(case) if network == "soc-loops" else None, free)
    except Infeasible:
        raise InputError(
            f"{case.name}: no voltages meet its ratings, angle limits and voltage limits, even "
            "with load shed. Look for a rating below a branch's charging or circulating flow."
        ) from None
    # On a badly stressed case a new tangent can contradict the limits. The last one then stays.
    with suppress(SolverError):
        for _ in range(0 if stage.tangent is None else LINEARISATIONS - 1):
            stage = linearised(stage.network.product.at(stage.economic), free)
    if schedule_mw is not free:
        stage = linearised(stage.tangent, schedule_mw)

    rating_mva = case.branches.rate_a_mva if emergency_rating_mva is None else emergency_rating_mva
    builder = Builder()
    response, overshoot = droop.add_response(builder)
    after = add_network(builder, case, response, rating_mva, stage.tangent)
    problem = Problem(
        stage.program,
        linking=np.arange(droop.width),
        recourse=builder.minimise(after.imbalance + overshoot),
        can_fail=case.live_branches,
        shifts=_lost_flows(case, after),
        conditions=_while_intact(after),
        unit=unit,
        floor=0.0,
        tolerance=1e-7 * max(20, len(case.buses)),
        polish=droop.with_full_headroom,
        readout=case.base_mva * after.shortfall,
        priced_rows=after.active_balance.rows,
    )
    return GridModel(
        source, case, problem, penalty_per_mw, droop, stage.network, after, stage.economic
    )


class _Linearised(NamedTuple):
    """The first stage at one tangent of the loop rows, and its own optimum."""

    tangent: np.ndarray | None
    program: Program
    network: Network
    economic: Floats


def _fitting_base_mva(case: Case) -> float:
    """The case's base, unless its loads are so small on it that they drown in solver noise."""
    mean_load = float(np.abs(case.demand_mva()).mean())
    if mean_load == 0 or mean_load > 2e-3 * case.base_mva:
        return case.base_mva
    return 10.0 ** round(math.log10(10 * mean_load))


def _first_stage(
    case: Case,
    droop: Droop,
    unit: float,
    schedule_mw: Schedule,
    tangent: np.ndarray | None,
) -> tuple[Program, Network]:
    builder = Builder()
    active = droop.add_set_points(builder, schedule_mw)
    network = add_network(builder, case, active, case.branches.rate_a_mva, tangent)
    live, units = np.flatnonzero(case.live_generators), case.generators
    cost, squares = unit * network.imbalance, Affine.constant([])
    if not any(c.quadratic or any(c.slopes) for c in units.cost or ()):
        cost += TIE_BREAK * unit * active.dot()
    for costs, output in (units.cost, active), (units.reactive_cost, network.reactive):
        if costs:
            pieces, roots = _costs(builder, [costs[k] for k in live], case.base_mva * output[live])
            cost, squares = cost + pieces, Affine.stack([squares, roots])
    return _with_squares(builder.minimise(cost), squares), network


def _costs(builder: Builder, costs: list[Cost], output: Affine) -> tuple[Affine, Affine]:
    """The piecewise-linear part of the costs, and the terms whose squares are the rest."""
    straight = np.array([len(cost.slopes) == 1 for cost in costs])
    slope, intercept = (
        np.array(v) for v in zip(*((c.slopes[0], c.intercepts[0]) for c in costs), strict=True)
    )
    total = (slope * output + intercept)[straight].dot()
    for k in np.flatnonzero(~straight):
        slopes = np.array(costs[k].slopes)
        scale = 100 * max(np.abs(slopes).max(), 1e-3)
        height = builder.variables(1)
        builder.nonnegative(height - (slopes * output[k] + costs[k].intercepts) / scale)
        total += scale * height
    return total, np.sqrt([cost.quadratic for cost in costs]) * output


def _with_squares(program: Program, roots: Affine) -> Program:
    """Add the sum of the squares of ``roots`` to the objective."""
    matrix = sparse.csr_array(roots.matrix, copy=True)
    matrix.resize((len(roots), program.width))
    return replace(
        program,
        quadratic=2 * (matrix.T @ matrix).tocsr(),
        cost=program.cost + 2 * (roots.offset @ matrix),
        constant=program.constant + roots.offset @ roots.offset,
    )


def _lost_flows(case: Case, network: Network) -> Shifts:
    """A failed branch's flows leave the balances at its ends.

    Imbalance can always stand in for them, so a balance's dual lies within its price of 1: that
    is why ρ = g is exact, with no search.
    """
    rows: list[Ints] = []
    flows: list[Affine] = []
    ends = case.branches.from_bus[network.rows], case.branches.to_bus[network.rows]
    for bus, flow in zip(ends, (network.from_flow, network.to_flow), strict=True):
        rows += [network.active_balance.rows[bus], network.reactive_balance.rows[bus]]
        flows += [flow.real, flow.imag]
    price = np.ones(4 * len(network.rows))
    return Shifts(
        np.tile(network.rows, 4), np.concatenate(rows), Affine.stack(flows), -price, price
    )


def _while_intact(network: Network) -> Conditions:
    """A branch's own rows go with it. They have no price, so the ball holds no repairs."""
    count = len(network.branch_cones)
    never = np.full(count, np.inf)
    return Conditions(network.branch_of_cone, network.branch_cones, np.zeros(count, bool), never)
