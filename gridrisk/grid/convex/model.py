"""Security-constrained optimal power flow in the convex model, as a two-stage problem."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError, SolverError
from gridrisk.grid.ac.circuit import Phasors
from gridrisk.grid.convex.network import ConicNetwork, add_network, flat_tangent
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import SERVED_PU, allowance_for
from gridrisk.grid.response import Responding
from gridrisk.grid.snapshot import Schedule, Snapshot
from gridrisk.options import NetworkName
from gridrisk.twostage.conic.program import Affine, Builder, Program
from gridrisk.twostage.conic.solver import Infeasible
from gridrisk.twostage.engine.master import solve_first_stage
from gridrisk.twostage.penalties.reformulation import joined
from gridrisk.twostage.problem import Indicators, Problem, Shifts
from gridrisk.twostage.solution import Duals

LINEARISATIONS = 3


@dataclass(frozen=True, eq=False)
class GridModel:
    """The problem, and the expressions that read its solutions as power system quantities."""

    snapshot: Snapshot
    problem: Problem
    tangent: Phasors | None
    """Where the loop rows are linearised, if there are any."""
    before: ConicNetwork
    """The intact network, over the first stage's variables."""
    after: ConicNetwork
    """The network after an outage, over the recourse's variables."""
    economic: Floats
    """The first-stage solution that ignores outages."""
    billed: float = 0.0
    """The imbalance that the base case cannot avoid. The recourse is charged only beyond it."""

    @property
    def network(self) -> NetworkName:
        return "soc" if self.tangent is None else "soc-loops"

    def plan(self, decision: Floats, duals: Duals | None = None) -> BaseCase:
        """A first-stage solution in the grid's own terms."""
        snapshot, p = self.snapshot, self.snapshot.units.outputs_pu(decision)
        moves = snapshot.response.moves(p, snapshot.topology(()))
        point = self.before.point(decision, moves, np.zeros(snapshot.units.islands), p)
        prices = None
        if duals is not None:
            prices = duals.first_stage[self.before.active_balance.rows] + duals.recourse
        return BaseCase(point, self.problem.first_stage.objective(decision), prices, self.billed)


def build_model(snapshot: Snapshot, network: NetworkName) -> GridModel:
    """State both stages."""
    case, units = snapshot.case, snapshot.units

    def linearised(tangent: Phasors | None, schedule: Schedule) -> _Linearised:
        program, before = stated(tangent, schedule, None)
        economic = units.with_full_headroom(solve_first_stage(program).point)
        return _Linearised(tangent, program, before, economic)

    def stated(
        tangent: Phasors | None, schedule: Schedule, least: float | None
    ) -> tuple[Program, ConicNetwork]:
        builder = Builder()
        active, _, _ = units.add_set_points(builder, schedule)
        rating = case.branches.rate_a_mva
        before = add_network(builder, case, active, rating, tangent)
        if least is not None:
            serve_load(builder, before, least)
        penalty = snapshot.penalty_per_pu * before.imbalance
        return snapshot.minimise_cost(builder, active, before.reactive, penalty), before

    # Linearise without the schedule, so that the recourse depends on the case alone.
    free = None if case.generators.cost else snapshot.schedule_mw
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
    if snapshot.schedule_mw is not free:
        stage = linearised(stage.tangent, snapshot.schedule_mw)
    billed = 0.0
    if network != "soc":  # The paper's model may shed load now, and bills it in every state too.
        least = float(stage.network.imbalance.at(stage.economic)[0])
        billed = least if least > SERVED_PU else 0.0
        stage = stage._replace(program=stated(stage.tangent, snapshot.schedule_mw, billed)[0])

    builder, lead = Builder(), snapshot.elements.lead
    responding, rating = (
        snapshot.response.add_recourse(builder, snapshot.elements),
        snapshot.emergency_rating_mva,
    )
    after = add_network(builder, case.in_emergency(), responding.output, rating, stage.tangent)
    shifts = joined([_lost_power(snapshot, after, responding), responding.shifts])
    conditions = _while_intact(snapshot, after, responding)
    problem = Problem(
        stage.program,
        linking=np.arange(units.width),
        recourse=builder.minimise(
            after.slacks.dot(np.tile(snapshot.slack_prices.ravel(), 2)) + responding.cost - billed
        ),
        can_fail=snapshot.elements.can_fail,
        shifts=replace(shifts, component=lead[shifts.component]),
        conditions=replace(conditions, component=lead[conditions.component]),
        unit=snapshot.penalty_per_pu,
        floor=-billed,
        tolerance=1e-7 * max(20, len(case.buses)),
        polish=units.with_full_headroom,
        readout=Affine.stack([after.shortfall, responding.output]),
        priced_rows=after.active_balance.rows,
    )
    return GridModel(snapshot, problem, stage.tangent, stage.network, after, stage.economic, billed)


def serve_load(builder: Builder, network: ConicNetwork, least: float) -> None:
    """Hold the base case to the ``least`` imbalance that any dispatch has."""
    builder.nonnegative((allowance_for(least) or SERVED_PU) - network.imbalance)


class _Linearised(NamedTuple):
    """The first stage at one tangent of the loop rows, and its own optimum."""

    tangent: Phasors | None
    program: Program
    network: ConicNetwork
    economic: Floats


def _lost_power(snapshot: Snapshot, network: ConicNetwork, responding: Responding) -> Shifts:
    """A failed branch's flows, and a failed unit's output, leave the balances at their buses.

    Imbalance can always stand in for them, so a balance's dual lies within its prices: that
    is why ρ = g is exact, with no search.
    """
    case, lines, units = snapshot.case, network.rows, snapshot.elements.fallible_units
    output = (responding.output + 1j * network.reactive)[units]
    lost = (
        (lines, case.branches.from_bus[lines], network.from_flow),
        (lines, case.branches.to_bus[lines], network.to_flow),
        (len(case.branches) + units, case.generators.bus[units], -output),
    )
    owners: list[Ints] = []
    rows: list[Ints] = []
    amounts: list[Affine] = []
    for elements, bus, power in lost:
        owners += [elements, elements]
        rows += [network.active_balance.rows[bus], network.reactive_balance.rows[bus]]
        amounts += [power.real, power.imag]
    lacking, left_over = snapshot.slack_prices[
        :, np.concatenate([np.tile(b, 2) for _, b, _ in lost])
    ]
    return Shifts(
        np.concatenate(owners), np.concatenate(rows), Affine.stack(amounts), -left_over, lacking
    )


def _while_intact(snapshot: Snapshot, network: ConicNetwork, responding: Responding) -> Indicators:
    """An element's own rows go with it. They have no price, so the ball holds no repairs."""
    owners = np.append(network.branch_of_cone, snapshot.elements.branches + responding.unit_of_cone)
    cones = np.append(network.branch_cones, responding.cones)
    return Indicators(owners, cones, np.zeros(len(cones), bool), np.full(len(cones), np.inf))
