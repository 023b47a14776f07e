"""Read the files of a span, and make a case for each of its periods."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.span import Period, Span, SpanFile, Storage
from gridrisk.io.span.axis import HOUR
from gridrisk.io.span.loads import bus_loads
from gridrisk.io.span.planned import planned_outages
from gridrisk.io.span.series import read_series
from gridrisk.io.span.storage import read_storage, require_reachable
from gridrisk.io.span.units import UnitSeries, unit_limits
from gridrisk.io.tables import times

File = str | os.PathLike[str]


def read_span(
    case: Case,
    loads: File,
    available: File | Sequence[File] | None = None,
    fixed: File | Sequence[File] | None = None,
    commitment: File | None = None,
    storage: File | None = None,
    planned: File | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    off: Sequence[int] = (),
) -> Span:
    """The periods are the rows of ``loads`` from ``start`` up to ``end``, which is left out.

    A series with longer steps holds its value, and one with shorter steps is averaged.
    ``timezone`` is that of times that name none, and matters only if the clocks change.
    The generator rows in ``off`` are out throughout, whatever a series says.
    """
    if date_order not in (None, *times.DATE_ORDERS):
        raise InputError(f"--date-order: use mdy, dmy or ymd, not {date_order!r}.")
    zone = None if timezone is None else times.parse_zone(timezone)
    demand = read_series(Path(loads), zone, date_order)
    axis = demand.axis.between(start, end)
    given = {"available": available, "fixed": fixed, "commitment": commitment}
    series = [
        (role, read_series(Path(path), zone, date_order, axis.step))
        for role, paths in given.items()
        for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())
    ]
    files, warnings = [], list[str]()
    for role, each in (("loads", demand), *series):
        each.require_cover(axis, exact_start=start is None, exact_end=end is None)
        files.append(SpanFile(role, each.table.name, each.table.sha256))
        warnings += each.warnings(axis)
    load_mw, load_mvar, notes = bus_loads(demand, axis, case)
    warnings += notes

    stores: tuple[Storage, ...] = ()
    if storage is not None:
        stores, table = read_storage(Path(storage), case)
        files.append(SpanFile("storage", table.name, table.sha256))
        warnings += table.warnings
    count = len(case.branches)
    out = np.zeros((len(axis.begins), count + len(case.generators)), dtype=bool)
    if planned is not None:
        out, log, notes = planned_outages(Path(planned), axis, case, timezone, date_order)
        files.append(SpanFile("planned", log.name, log.sha256))
        warnings += notes
    out[:, [count + row for row in off]] = True
    of_units = UnitSeries.of(series, axis, case)
    running, low, high, notes = unit_limits(of_units, stores, out[:, count:], case)

    def case_of(n: int) -> Case:
        units = replace(case.generators, in_service=running[n], pmin_mw=low[n], pmax_mw=high[n])
        p_mw = np.where(running[n], units.p_mw.clip(low[n], high[n]), 0.0)
        return replace(
            case,
            buses=replace(case.buses, load_mw=load_mw[n], load_mvar=load_mvar[n]),
            generators=replace(units, p_mw=p_mw),
            branches=replace(case.branches, in_service=case.branches.in_service & ~out[n, :count]),
        )

    periods = tuple(Period(at, axis.step / HOUR, case_of(n)) for n, at in enumerate(axis.begins))
    for unit in stores:
        require_reachable(unit, periods, table.name)
    profiled = tuple(np.flatnonzero(of_units.profiled).tolist())
    return Span(periods, stores, (*warnings, *notes), tuple(files), profiled)
