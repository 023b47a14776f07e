"""The linearised network as a two-stage problem, for Z̃¹ to search where the SOC model is too dear.

It has active power, ratings and the response. Like the paper's SOC model it has no voltage law,
so the relaxation prices a cut at what must cross it.
"""

from dataclasses import replace

import numpy as np

from gridrisk.grid.snapshot import Snapshot
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.penalties.reformulation import joined
from gridrisk.twostage.problem import Indicators, Problem, Shifts


def linear_problem(snapshot: Snapshot) -> Problem:
    """The recourse alone. What the set-points give beyond the load stands for the losses."""
    case, elements, islands = snapshot.case, snapshot.elements, snapshot.network.islands
    builder, buses, unit_bus = Builder(), len(case.buses), case.generators.bus
    responding = snapshot.response.add_recourse(builder, elements)
    set_points, _, _ = snapshot.units.variables(Builder())

    lines = np.flatnonzero(case.live_branches)
    start, end = case.branches.from_bus[lines], case.branches.to_bus[lines]
    flow, rating = builder.variables(len(lines)), snapshot.emergency_rating_mva[lines]
    rated = np.flatnonzero(np.isfinite(rating))
    limits = [
        builder.nonnegative(rating[rated] / case.base_mva + sign * flow[rated]).cones
        for sign in (1, -1)
    ]

    load = case.demand_mva().real / case.base_mva
    losses = builder.variables(islands.max() + 1)
    generated = set_points.summed_into(islands[unit_bus], len(losses))
    builder.zero(generated - np.bincount(islands, load) - losses)
    unmet, spare = builder.nonnegative_variables(buses), builder.nonnegative_variables(buses)
    net = responding.output.summed_into(unit_bus, buses) + unmet - spare - load
    net += flow.summed_into(end, buses) - flow.summed_into(start, buses)
    balance = builder.zero(net - snapshot.load_share * losses[islands]).rows

    units = elements.fallible_units
    struck = np.concatenate([start, end, unit_bus[units]])
    lacking, left_over = snapshot.slack_prices
    lost = Shifts(
        np.concatenate([lines, lines, elements.branches + units]),
        balance[struck],
        Affine.stack([flow, -flow, -responding.output[units]]),
        -left_over[struck],
        lacking[struck],
    )
    shifts = joined([lost, responding.shifts])
    owners = np.append(np.tile(lines[rated], 2), elements.branches + responding.unit_of_cone)
    cones = np.concatenate([*limits, responding.cones])
    return Problem(
        first_stage=Builder().minimise(Affine.constant(0.0)),
        linking=np.arange(snapshot.units.width),
        recourse=builder.minimise(unmet.dot(lacking) + spare.dot(left_over) + responding.cost),
        can_fail=elements.can_fail,
        shifts=replace(shifts, component=elements.lead[shifts.component]),
        conditions=Indicators(
            elements.lead[owners], cones, np.zeros(len(cones), bool), np.full(len(cones), np.inf)
        ),
        unit=snapshot.penalty_per_pu,
        floor=0.0,
        tolerance=1e-7 * max(20, buses),
        priced_rows=balance,
    )
