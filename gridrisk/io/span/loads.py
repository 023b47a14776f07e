"""Each bus's load in each period, from a series by bus, by area or for the whole system."""

import re
from functools import partial

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.validation import some_of
from gridrisk.io.span.axis import Axis
from gridrisk.io.span.series import Series
from gridrisk.io.tables import times
from gridrisk.io.tables.branch_names import name_key, whole_number
from gridrisk.io.tables.resolver import Resolver

_KINDS = ("bus", "area", "system")


def bus_loads(series: Series, span: Axis, case: Case) -> tuple[Floats, Floats, list[str]]:
    """MW and Mvar, as period by bus, and warnings.

    An area's load is shared in proportion to the case's, among its buses that have no column.
    """
    buses, name = case.buses, series.table.name
    mw = np.tile(buses.load_mw, (len(span.begins), 1))
    given = np.zeros(len(buses), dtype=bool)
    columns = series.columns(partial(_subject, Resolver(case)))
    for (kind, key), column in sorted(columns, key=lambda each: _KINDS.index(each[0][0])):
        total, place = series.mw(column, span), f"{name}, column {series.elements[column]!r}"
        if kind == "bus":
            mw[:, key], given[key] = total, True
            continue
        members = case.live_buses & (kind == "system" or buses.area == key)
        rest, sharing = total - mw[:, members & given].sum(axis=1), members & ~given
        base = buses.load_mw[sharing].sum()
        if base == 0 and np.abs(rest).max() > 1e-3:
            raise InputError(
                f"{place}: {case.name} has no load there to scale. Give these loads by bus."
            )
        if (wrong := np.flatnonzero(rest * np.sign(base) < -1e-3)).size:
            raise InputError(
                f"{place}: leaves {rest[wrong[0]]:g} MW at "
                f"{times.show_moment(span.begins[wrong[0]])} for buses that have {base:g} MW in "
                f"{case.name}. Correct it, or give these loads by bus."
            )
        if base:
            mw[:, sharing] = np.outer(rest / base, buses.load_mw[sharing])
        given |= members

    notes = []
    if (kept := ~given & case.live_buses & (buses.load_mw != 0)).any():
        notes.append(
            f"{name} leaves out {kept.sum()} buses with load, which keep the case's: "
            f"{some_of(buses.number[kept].tolist())}."
        )
    scale = np.divide(mw, buses.load_mw, out=np.ones_like(mw), where=buses.load_mw != 0)
    return mw, scale * buses.load_mvar, notes


def _subject(resolver: Resolver, heading: str, place: str) -> tuple[str, int]:
    """The kind of thing that a heading names, and the bus's position or the area's number."""
    case, text = resolver.case, name_key(heading)
    areas = [] if case.buses.area is None else np.unique(case.buses.area).tolist()
    if re.fullmatch(r"(total|system)([ _]load)?|load|demand", text):
        return "system", 0
    match = re.fullmatch(r"(bus|area)[ _]?(\d+)", text)
    kind, number = (match[1], int(match[2])) if match else ("", whole_number(text))
    if number is None:
        if text not in map(name_key, case.buses.name):
            raise InputError(f"{place}: names no bus or area. Write it as 'bus 3' or 'area 1'.")
        return "bus", resolver.bus(heading, place)
    is_bus = number in case.buses.number or number in dict(case.buses.joined)
    if not kind and is_bus and number in areas:
        raise InputError(
            f"{place}: {case.name} has both a bus {number} and an area {number}. "
            f"Write 'bus {number}' or 'area {number}'."
        )
    if kind != "area" and is_bus:
        return "bus", resolver.bus(str(number), place)
    if kind != "bus" and number in areas:
        return "area", number
    known = f" Its areas are {some_of([f'{area:g}' for area in areas])}." * bool(areas)
    raise InputError(
        f"{place}: {case.name} has no {kind or 'bus or area'} {number}. "
        f"Correct the heading.{known * (kind != 'bus')}"
    )
