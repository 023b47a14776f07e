"""What a previous result means for this run: where units may go, where to start, and what moved."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.elements import element_names
from gridrisk.grid.ramps import Ramps
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.units import Units
from gridrisk.io.previous import Earlier
from gridrisk.io.tables.ramps import read_ramps
from gridrisk.options import PathLike
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.result import Change, UnitChange
from gridrisk.planning.solving.planner import Dispatch, Previous
from gridrisk.planning.solving.recipe import Pull

USUAL_INTERVAL_HOURS = 1 / 6
"""Between two dispatches, where ``--exposure`` does not say."""
MOVE_SHARE = 0.05
"""The default price of moving a MW, as a share of the mean cost of generating one."""
LEAST_MOVE_MW = 0.05


def ramps_of(
    case: Case, ramp: float | str | PathLike | None, ledger: Ledger, exempt: Sequence[int] = ()
) -> Ramps:
    """``ramp`` is MW, a share as "10%", "case" or a file."""
    none = np.full(len(case.generators), np.inf)
    untimed = np.full(Ramps.of(case).timed_mw.shape, np.inf)
    if isinstance(ramp, os.PathLike):
        ramps, table = read_ramps(Path(ramp), case, exempt)
        ledger.note("ramp", table)
        return ramps
    if ramp == "case":
        if not np.isfinite((ramps := Ramps.of(case)).timed_mw).any():
            raise InputError(f"--ramp: {case.name} has no ramp rates. Give MW, a share or a file.")
        return ramps
    if isinstance(ramp, str):
        return Ramps(float(ramp.removesuffix("%")) / 100 * np.abs(Units.capacity_mw(case)), untimed)
    return Ramps(none if ramp is None else np.full(len(none), ramp), untimed)


def ramp_window_mw(
    case: Case, earlier: Earlier, reach_mw: Floats, ledger: Ledger
) -> tuple[Floats, Floats]:
    """A unit's own limits come first, so no ramp holds wind or solar above what is available."""
    units, step = case.generators, np.where(earlier.running, reach_mw, np.inf)
    low, high = earlier.p_mw - step, earlier.p_mw + step
    beyond = case.live_generators & ((low > units.pmax_mw + 1e-3) | (high < units.pmin_mw - 1e-3))
    if beyond.any():
        rows = ", ".join(str(row + 1) for row in np.flatnonzero(beyond))
        ledger.warnings.append(
            f"Generators {rows} cannot ramp from {earlier.name} to within their limits. "
            "They are set to the nearest limit."
        )
    return low.clip(units.pmin_mw, units.pmax_mw), high.clip(units.pmin_mw, units.pmax_mw)


def previous_of(snapshot: Snapshot, earlier: Earlier, dispatch: Dispatch | None) -> Previous:
    case, elements = snapshot.case, snapshot.elements
    feared, binding = (
        tuple(filter(None, map(elements.state, each))) for each in (earlier.feared, earlier.binding)
    )
    known = earlier.running & case.live_generators
    return Previous(earlier.p_mw / case.base_mva, known, feared, binding, dispatch)


def usual_move_cost(snapshot: Snapshot, previous: Previous) -> float:
    """In $ for each MW."""
    p = previous.p.clip(*snapshot.units.limits_pu)
    costs, base = snapshot.case.generators.cost or (), snapshot.case.base_mva
    marginal = np.array([abs(cost.marginal(base * x)) for cost, x in zip(costs, p, strict=True)])
    return MOVE_SHARE * float(np.average(marginal, weights=np.abs(p) + 1e-12))


def pull_of(snapshot: Snapshot, previous: Previous, move_cost: float) -> Pull | None:
    price = np.where(previous.known, move_cost * snapshot.case.base_mva, 0.0)
    return Pull(previous.p, price) if price.any() else None


def change_since(
    earlier: Earlier, snapshot: Snapshot, p: Floats, stress: float | None, move_cost: float
) -> Change:
    case, live, names = snapshot.case, snapshot.elements.live, element_names(snapshot.case)
    before, now = earlier.p_mw * earlier.running, case.base_mva * p
    moved, first = (
        np.abs(now - before) * (earlier.was_in | earlier.was_out)[len(case.branches) :],
        len(case.branches),
    )
    return Change(
        moved_mw=float(moved.sum()),
        move_cost=move_cost,
        generators=tuple(
            UnitChange(
                row=k + 1, name=names[first + k], from_mw=float(before[k]), to_mw=float(now[k])
            )
            for k in np.argsort(-moved, kind="stable").tolist()
            if moved[k] >= LEAST_MOVE_MW
        ),
        load_mw=None
        if earlier.load_mw is None
        else float(case.buses.load_mw.sum() - earlier.load_mw),
        newly_out=tuple(names[k] for k in np.flatnonzero(earlier.was_in & ~live)),
        back_in=tuple(names[k] for k in np.flatnonzero(earlier.was_out & live)),
        stress_ratio=stress / earlier.stress if stress and earlier.stress else None,
    )
