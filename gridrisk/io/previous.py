"""An earlier result as a start for today's. What does not fit the case is left out, and said."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrisk.arrays import Bools, Floats, State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.results import REMAKE, numbers_of, require_readable


@dataclass(frozen=True, eq=False)
class Earlier:
    """Arrays follow the rows of today's case."""

    name: str
    sha256: str | None
    p_mw: Floats
    running: Bools
    """False too for a unit that the result does not have."""
    was_in: Bools
    was_out: Bools
    """For each element. One that the result does not have is in neither."""
    feared: tuple[State, ...]
    binding: tuple[State, ...]
    """Its worst contingencies, and those that held its set-points back."""
    load_mw: float | None
    stress: float | None
    warnings: tuple[str, ...]


def earlier_dispatch(document: Any, case: Case, name: str, sha256: str | None) -> Earlier:
    """Units are matched by their bus and their order there, and branches by buses and circuit.

    Of a schedule, the last period counts.
    """
    if isinstance(document, Mapping) and isinstance(periods := document.get("periods"), list):
        document = (
            {**document, **periods[-1]} if periods and isinstance(periods[-1], Mapping) else None
        )
    require_readable(document, name)
    try:
        return _matched(document, case, name, sha256)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{name}: its generators, branches or buses are damaged. {REMAKE}"
        ) from None


def _matched(document: Mapping[str, Any], case: Case, name: str, sha256: str | None) -> Earlier:
    units, lines = (
        sorted(document.get(key, ()), key=lambda each: each["row"])
        for key in ("generators", "branches")
    )
    number, first = case.buses.number, len(case.branches)
    buses = number[case.generators.bus].tolist()
    ends = number[case.branches.from_bus].tolist(), number[case.branches.to_bus].tolist()
    given = [
        unit.get("bus", buses[k] if len(units) == len(buses) else None)
        for k, unit in enumerate(units)
    ]
    unit_rows = _rows(given, buses)
    line_rows = _rows(
        (frozenset((each["from_bus"], each["to_bus"])) for each in lines),
        map(frozenset, zip(*ends, strict=True)),
    )
    p_mw, status = np.zeros(len(buses)), np.zeros(first + len(buses))
    p_mw[[*unit_rows.values()]] = numbers_of(units, "p_mw", name)[[*unit_rows]]
    for listed, rows, offset in (lines, line_rows, 0), (units, unit_rows, first):
        for then, now in rows.items():
            status[offset + now] = 1 if listed[then].get("in_service", True) else -1

    def state_of(listed: Mapping[str, Any]) -> State:
        """It begins with −1 if an element is gone."""
        branches = (line_rows.get(row - 1, -1) for row in listed["branches_out"])
        generators = (
            first + unit_rows[row - 1] if row - 1 in unit_rows else -1
            for row in listed.get("generators_out", ())
        )
        return tuple(sorted([*branches, *generators]))

    feared, binding = ([*map(state_of, document.get(k, ()))] for k in ("worst_case", "binding"))
    warnings = []
    if (gone := len(units) - len(unit_rows)) + (new := len(buses) - len(unit_rows)):
        warnings.append(
            f"{name} was made for other units: {gone} of its {len(units)} are not in {case.name} "
            f"and are left out, and {new} of the case's have no earlier set-point."
        )
    if dropped := sum(-1 in each for each in feared + binding):
        warnings.append(f"{dropped} of {name}'s contingencies name elements that are gone.")
    loads, stress = (
        [float(bus["load_mw"]) for bus in document.get("buses", ()) if "load_mw" in bus],
        document.get("stress"),
    )
    return Earlier(
        name,
        sha256,
        p_mw,
        status[first:] > 0,
        status > 0,
        status < 0,
        tuple(each for each in feared if -1 not in each),
        tuple(each for each in binding if -1 not in each),
        sum(loads) if loads else None,
        None if stress is None else float(stress),
        tuple(warnings),
    )


def _rows(then: Iterable[object], now: Iterable[object]) -> dict[int, int]:
    """From each earlier row to today's, where the n-th of a key stays the n-th."""

    def keyed(keys: Iterable[object]) -> dict[tuple[object, int], int]:
        seen, rows = Counter[object](), {}
        for row, key in enumerate(keys):
            seen[key] += 1
            rows[key, seen[key]] = row
        return rows

    today = keyed(now)
    return {row: today[key] for key, row in keyed(then).items() if key in today}
