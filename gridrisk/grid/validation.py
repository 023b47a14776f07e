"""What a case must satisfy to be dispatched, and what a user should know about it.

A case that fails these checks can still be read, shown and given an outage log.
"""

from collections.abc import Callable, Sequence

import numpy as np

from gridrisk.arrays import Bools
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.stored_state import stored_balance
from gridrisk.grid.topology import islands


def require_solvable(case: Case) -> None:
    """Raise ``InputError`` if anything in service is something that the model cannot take."""
    if not case.live_generators.any():
        raise InputError(f"{case.name}: no generator is in service. Put at least one in service.")
    _check_buses(case)
    _check_generators(case)
    _check_branches(case)


def require_costs(case: Case) -> None:
    """Raise ``InputError`` unless every generator in service has a usable cost."""
    units = case.generators
    if units.cost is None:
        table = "mpc.gencost" if units.element is None else "poly_cost or pwl_cost rows"
        in_the_case = "" if units.unit_id else f", or add {table}"
        raise InputError(
            f"{case.name}: has no generator costs, so no dispatch is cheaper than another. "
            f"Give them with --costs FILE{in_the_case}."
        )
    for what, costs in (("cost", units.cost), ("reactive cost", units.reactive_cost or ())):
        for row, cost in enumerate(costs):
            if cost.fault and case.live_generators[row]:
                unit = generator_label(case, row)
                raise InputError(f"{case.name}: the {what} of {unit} {cost.fault}")


def cautions(case: Case) -> tuple[str, ...]:
    """What is valid in a case, but changes what its dispatch means."""
    checks = _rating_cautions, _cost_cautions, _topology_cautions, _balance_cautions
    return tuple(note for check in checks for note in check(case))


def some_of(items: Sequence[object], shown: int = 5) -> str:
    """A list short enough for a message: ``1, 2, 3, 4, 5 and 9 more``."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(map(str, items[:shown])) + more


def generator_label(case: Case, row: int) -> str:
    """How a message names a generator: ``generator 3 (unit 'G1' at bus 8)``."""
    units = case.generators
    source = "{} {}, ".format(*units.element[row]) if units.element else ""
    unit = f"unit {units.unit_id[row]!r} " if units.unit_id else ""
    return f"generator {row + 1} ({source}{unit}at bus {case.buses.number[units.bus[row]]})"


def _check_buses(case: Case) -> None:
    buses = case.buses
    faults = {
        "has Vmin above Vmax. Correct its voltage limits": buses.vmin_pu > buses.vmax_pu,
        "has no positive Vmax. Give it voltage limits, such as 0.9 and 1.1": buses.vmax_pu <= 0,
    }
    _refuse_first(case, faults, case.live_buses, lambda row: f"bus {buses.number[row]}")


def _check_generators(case: Case) -> None:
    units = case.generators
    faults = {
        f"has {kind}min above {kind}max. Correct its limits": (
            (low > high) | np.isposinf(low) | np.isneginf(high)
        )
        for kind, low, high in (
            ("P", units.pmin_mw, units.pmax_mw),
            ("Q", units.qmin_mvar, units.qmax_mvar),
        )
    }
    _refuse_first(case, faults, case.live_generators, lambda row: generator_label(case, row))


def _check_branches(case: Case) -> None:
    branches = case.branches
    faults = {
        "joins a bus to itself. Correct its buses, or take it out of service": (
            branches.from_bus == branches.to_bus
        ),
        "has r = x = 0. Give it a small reactance, such as 0.0001 pu, or merge its buses": (
            (branches.r_pu == 0) & (branches.x_pu == 0)
        ),
        "has a negative tap ratio. Write the reversal as a shift of 180°": branches.tap <= 0,
        "has a negative rating. Write 0 for no limit": branches.rate_a_mva < 0,
        "has its least angle difference above its greatest. Correct its angle limits": (
            branches.angle_min_deg > branches.angle_max_deg
        ),
    }

    def describe(row: int) -> str:
        source = ", {} {},".format(*branches.element[row]) if branches.element else ""
        return f"branch {case.branch_labels()[row]}{source}"

    _refuse_first(case, faults, case.live_branches, describe)


def _refuse_first(
    case: Case, faults: dict[str, Bools], live: Bools, describe: Callable[[int], str]
) -> None:
    for fault, found in faults.items():
        rows = np.flatnonzero(found & live)
        if rows.size:
            others = f" (and {rows.size - 1} more)" if rows.size > 1 else ""
            raise InputError(f"{case.name}: {describe(rows[0])}{others} {fault}.")


def _rating_cautions(case: Case) -> list[str]:
    ratings = case.branches.rate_a_mva[case.live_branches]
    if ratings.size and np.isinf(ratings).all():
        return [
            "No branch has a rating, so no outage can overload one and the risk is understated. "
            "Fill in the ratings (rateA), or use the PGLib version of a standard case."
        ]
    return []


def _cost_cautions(case: Case) -> list[str]:
    units = case.generators
    if units.cost is None:
        return ["The case has no generator costs, so it cannot be dispatched without --costs FILE."]
    live = np.flatnonzero(case.live_generators)
    costs = [
        (row, table[row]) for table in (units.cost, units.reactive_cost) if table for row in live
    ]
    if faulty := sorted({row + 1 for row, cost in costs if cost.fault}):
        return [f"Generators whose cost cannot be used in a dispatch: {some_of(faulty)}."]
    if costs and not any(cost.quadratic or any(cost.slopes) for _, cost in costs):
        return ["Every marginal cost is zero, so a dispatch can only keep imbalance low."]
    return []


def _balance_cautions(case: Case) -> list[str]:
    balance = stored_balance(case)
    if balance is None or not balance.buses_far_out:
        return []
    return [
        f"At its stored voltages the case is far from balancing: bus {balance.worst_bus} has a "
        f"mismatch of {balance.worst_mismatch_mva:,.1f} MVA (buses far out: "
        f"{balance.buses_far_out:,}). If it was saved solved, it was exported or read wrongly: "
        "check the equipment at that bus."
    ]


def _topology_cautions(case: Case) -> list[str]:
    notes = []
    buses, live = case.buses, case.live_buses
    if not live.all():
        notes.append(
            f"Isolated buses are left out, with their {buses.load_mw[~live].sum():,.6g} MW of load "
            f"and all that connects to them: {some_of(buses.number[~live].tolist())}."
        )
    island = islands(case)
    if (count := np.unique(island[live]).size) > 1:
        notes.append(f"The network is in {count} islands; each must balance on its own.")
    unfed = live & ~np.isin(island, island[case.generators.bus[case.live_generators]])
    if (load := case.demand_mva().real[unfed].sum()) > 0:
        notes.append(
            f"No generator reaches {load:,.6g} MW of load, "
            f"at buses {some_of(buses.number[unfed].tolist())}."
        )
    if case.dc_lines:
        notes.append(
            f"DC lines ({len(case.dc_lines)}) are held at their schedule: "
            "they are not dispatched and never fail."
        )
    return notes
