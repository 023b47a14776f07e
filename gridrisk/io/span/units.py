"""Each unit's limits and status in each period, from its series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.elements import element_names
from gridrisk.grid.span import Storage
from gridrisk.grid.validation import some_of
from gridrisk.io.span.axis import Axis
from gridrisk.io.span.series import Series
from gridrisk.io.tables.resolver import Resolver


@dataclass(frozen=True, eq=False)
class UnitSeries:
    """Each is period by generator row, and NaN for a unit that no series of its kind names."""

    available: Floats
    fixed: Floats
    commitment: Floats

    @classmethod
    def of(cls, series: Sequence[tuple[str, Series]], span: Axis, case: Case) -> "UnitSeries":
        """``series`` pairs each with its role, which is one of the fields."""
        shape, resolver = (len(span.begins), len(case.generators)), Resolver(case)
        values = {role: np.full(shape, np.nan) for role in ("available", "fixed", "commitment")}
        first: dict[tuple[bool, int], str] = {}
        for role, each in series:
            for unit, column in each.columns(resolver.generator):
                if (key := (role == "commitment", unit)) in first:
                    raise InputError(
                        f"{each.table.name}, column {each.elements[column]!r}: this unit has a "
                        f"series in {first[key]} too. Keep one of the two."
                    )
                first[key] = each.table.name
                values[role][:, unit] = (
                    each.switches(column, span)
                    if role == "commitment"
                    else each.mw(column, span, "availability" if role == "available" else "")
                )
        return cls(**values)

    @property
    def profiled(self) -> Bools:
        return ~np.isnan(self.available[0]) | ~np.isnan(self.fixed[0])


def unit_limits(
    given: UnitSeries, storage: Sequence[Storage], out: Bools, case: Case
) -> tuple[Bools, Floats, Floats, list[str]]:
    """Status, Pmin and Pmax as period by generator row, and warnings. ``out`` is planned."""
    units = case.generators
    pmin, pmax, stores = units.pmin_mw.copy(), units.pmax_mw.copy(), np.zeros(len(units), bool)
    for unit in storage:
        row = unit.generator
        pmin[row], pmax[row], stores[row] = -unit.charge_mw, unit.discharge_mw, True
    is_fixed, committed = ~np.isnan(given.fixed), ~np.isnan(given.commitment)
    high = np.where(is_fixed, given.fixed, np.fmin(pmax, given.available))
    low = np.where(is_fixed | (pmin > given.available), high, pmin)

    # A commitment made for active power has no reason to start a synchronous condenser.
    condenser = (pmin == 0) & (pmax == 0) & units.in_service & (given.commitment == 0).all(axis=0)
    usual = units.in_service | given.profiled | stores
    running = np.where(committed & ~condenser, given.commitment == 1, usual) & ~out
    running &= ~(given.profiled & (high == 0) & (pmin > 0))

    costs = units.cost or ()
    priced = np.array([any(c.slopes) or c.quadratic != 0 for c in costs] or [True] * len(units))
    findings = {
        "make no MW, so stay in service for their Mvar although never committed": condenser,
        "have more available than their Pmax, and are held to it": given.available > pmax + 1e-6,
        "have less available than their Pmin, and give all that is available": (
            running & (given.available < pmin)
        ),
        "are fixed outside the case's Pmin to Pmax, and their cost curves are extended": (
            running & ((given.fixed < pmin - 1e-6) | (given.fixed > pmax + 1e-6))
        ),
        "are off or on planned outage when fixed above 0 MW, and give nothing then": (
            ~running & (given.fixed > 0)
        ),
        "are committed with no cost and no series of output, so may always give their Pmax": (
            running & ~usual & ~priced & (pmax > 0)
        ),
        "store energy but have a cost curve, which carries on below 0 MW as they charge": (
            stores & priced & bool(costs)
        ),
        "are at isolated buses, so give nothing": (
            (given.profiled | stores) & ~case.live_buses[units.bus]
        ),
    }
    return running, low, high, list(_warnings(findings, case))


def _warnings(findings: dict[str, Bools], case: Case) -> Iterator[str]:
    names = element_names(case)[len(case.branches) :]
    for finding, found in findings.items():
        if rows := np.flatnonzero(np.atleast_2d(found).any(axis=0)).tolist():
            yield f"These units {finding}: {some_of([names[row] for row in rows])}."
