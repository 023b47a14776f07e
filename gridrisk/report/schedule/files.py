"""The files that ``schedule --out`` writes. Columns have the names of the JSON keys."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from gridrisk.io.files.bundle import publish
from gridrisk.planning.day.result import ScheduledPeriod, ScheduleResult, Stored
from gridrisk.planning.result import Branch, Bus, Generator, Outcome
from gridrisk.report.dispatch.csv_files import cells_of, columns_of
from gridrisk.report.dispatch.matpower import dispatch_case_text
from gridrisk.report.dispatch.names import Names, out_in
from gridrisk.report.document import to_json
from gridrisk.report.schedule import words
from gridrisk.report.schedule.page import schedule_page
from gridrisk.report.spreadsheet import csv_text


def _periods(result: ScheduleResult) -> str:
    columns = ["time", "hours", "load_mw", "unserved_mw", "generation_cost", "expected_cost"]
    columns += ["expected_unserved_mw", "radius", "stress", "served", "secure"]
    rows = (
        [*cells_of(each, columns), each.ac_check.passed, words.shortfall(each), name]
        for each, name in zip(result.periods, _case_names(result), strict=True)
    )
    return csv_text([*columns, "ac_check_passed", "shortfall", "case_file"], rows)


def _by_period(
    kind: type, records: Callable[[ScheduledPeriod], Iterable[object]], result: ScheduleResult
) -> str:
    columns = columns_of(kind)
    rows = ([at.time, *cells_of(each, columns)] for at in result.periods for each in records(at))
    return csv_text(["time", *columns], rows)


def _outages(result: ScheduleResult) -> str:
    names = Names.of(result.periods[0]._dispatch)
    columns = [*columns_of(Outcome, "buses", "corrective_moves"), "risk"]
    rows = (
        [at.time, names.state(out_in(each)), *cells_of(each, columns)]
        for at in result.periods
        for each in at.outages
    )
    return csv_text(["time", "outage", *columns], rows)


FILES: dict[str, Callable[[ScheduleResult], str]] = {
    "result.json": to_json,
    "report.html": schedule_page,
    "periods.csv": _periods,
    "generators.csv": partial(_by_period, Generator, lambda at: at.generators),
    "storage.csv": partial(_by_period, Stored, lambda at: at.storage),
    "buses.csv": partial(_by_period, Bus, lambda at: at.buses),
    "branches.csv": partial(_by_period, Branch, lambda at: at._dispatch.branches),
    "outages.csv": _outages,
}


def _case_names(result: ScheduleResult) -> list[str]:
    """Numbered, since a clock change repeats an hour."""
    count = len(result.periods)
    return [f"period_{number:0{len(str(count))}}.m" for number in range(1, count + 1)]


def save(result: ScheduleResult, directory: str | os.PathLike[str]) -> None:
    texts = {name: text(result) for name, text in FILES.items()}
    for name, period in zip(_case_names(result), result.periods, strict=True):
        declaration, _, body = dispatch_case_text(period._dispatch).partition("\n")
        declaration = declaration.replace("dispatch", name.removesuffix(".m"))
        body = body.replace("dispatch.m", name, 1)
        texts[name] = f"{declaration}\n% The period that begins at {period.time}.\n{body}"
    publish(Path(directory), {name: text.encode(errors="replace") for name, text in texts.items()})
