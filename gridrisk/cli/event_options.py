"""The flags that say how to read a log, for every command that takes one.

Put ``@with_import_options`` under ``@app.command()``, and give the command a keyword-only
parameter ``import_options: ImportOptions``. Its place is taken by all the flags below.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from gridrisk.cli.options import option
from gridrisk.errors import InputError
from gridrisk.io.logs.options import ImportOptions

Names = Annotated[
    Path | None, option("--names", "MAP.csv", "Table from the utility's names to elements.")
]
Period = Annotated[
    str | None, option("--period", "LENGTH", "Length of a period, such as 5min. [default: 1h]")
]
Start = Annotated[
    str | None, option("--start", "TIME", "When observation began. [default: inferred]")
]
End = Annotated[
    str | None, option("--end", "TIME", "The first moment not observed. [default: inferred]")
]
Timezone = Annotated[
    str | None, option("--timezone", "ZONE", "Zone of the records, such as Europe/Berlin.")
]
DateOrder = Annotated[
    str | None, option("--date-order", "mdy|dmy|ymd", "How to read a date such as 01/02/2024.")
]
DurationUnit = Annotated[
    str | None, option("--duration-unit", "s|min|h|d", "Unit of the duration column.")
]
Columns = Annotated[
    list[str] | None,
    option(
        "--column",
        "KEY=HEADER",
        "Name a column, as in start=Tripped, or none, as in status=. May be repeated.",
    ),
]
Sheet = Annotated[str | None, option("--sheet", "NAME", "Read only this sheet of a workbook.")]
Encoding = Annotated[
    str | None, option("--encoding", "NAME", "Code page of the text files, such as cp1250.")
]
PlannedTypes = Annotated[
    list[str] | None,
    option("--planned-type", "TEXT", "An outage type that means planned. May be repeated."),
]
IncludePlanned = Annotated[bool, option("--include-planned", None, "Count planned outages.")]
IncludeMomentary = Annotated[
    bool, option("--include-momentary", None, "Count outages shorter than a minute.")
]
NewOnly = Annotated[
    bool, option("--new-only", None, "Count an outage only in the period in which it began.")
]
SkipUnknown = Annotated[
    bool, option("--skip-unknown", None, "Leave out records whose element cannot be told.")
]
WriteNames = Annotated[
    Path | None,
    option("--write-names", "MAP.csv", "Where to write the map of unknown names to fill in."),
]
Transposed = Annotated[
    bool, option("--transposed", None, "The columns of a plain HDF5 matrix are periods.")
]
Where = Annotated[
    list[str] | None,
    option("--where", "HEADER=TEXT", "Keep only such rows; != drops them. May be repeated."),
]
SkipBadRows = Annotated[
    bool, option("--skip-bad-rows", None, "Set aside and name the rows that cannot be read.")
]
CancelledStatuses = Annotated[
    list[str] | None,
    option("--cancelled-status", "TEXT", "A status that means cancelled. May be repeated."),
]
IncludeDerates = Annotated[
    bool, option("--include-derates", None, "Count a partial loss of capacity as an outage.")
]
IncludeEmergency = Annotated[
    bool, option("--include-emergency", None, "Count planned outages with an emergency cause.")
]
TimeStep = Annotated[
    str | None,
    option("--time-step", "LENGTH", "Each end or snapshot stands for an interval this long."),
]

NAMES_TO_FILL_IN = Path("names-to-fill-in.csv")


def import_options(
    *,
    names: Names = None,
    period: Period = None,
    start: Start = None,
    end: End = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    duration_unit: DurationUnit = None,
    column: Columns = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    planned_type: PlannedTypes = None,
    include_planned: IncludePlanned = False,
    include_momentary: IncludeMomentary = False,
    new_only: NewOnly = False,
    skip_unknown: SkipUnknown = False,
    write_names: WriteNames = None,
    transposed: Transposed = False,
    where: Where = None,
    skip_bad_rows: SkipBadRows = False,
    cancelled_status: CancelledStatuses = None,
    include_derates: IncludeDerates = False,
    include_emergency: IncludeEmergency = False,
    time_step: TimeStep = None,
) -> ImportOptions:
    """The flags as the readers take them."""
    return ImportOptions(
        names=names,
        period=period,
        start=start,
        end=end,
        timezone=timezone,
        date_order=date_order,
        duration_unit=duration_unit,
        columns=dict(map(_key_and_header, column or ())),
        sheet=sheet,
        encoding=encoding,
        planned_types=tuple(planned_type or ()),
        include_planned=include_planned,
        include_momentary=include_momentary,
        new_only=new_only,
        skip_unknown=skip_unknown,
        write_names=write_names or NAMES_TO_FILL_IN,
        transposed=transposed,
        where=tuple(where or ()),
        skip_bad_rows=skip_bad_rows,
        cancelled_statuses=tuple(cancelled_status or ()),
        include_derates=include_derates,
        include_emergency=include_emergency,
        time_step=time_step,
    )


def with_import_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the flags of ``import_options`` in place of the parameter of that name."""
    flags = inspect.signature(import_options).parameters
    own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [*(p for p in own if p.name != "import_options"), *flags.values()]

    @wraps(command)
    def run(**arguments: Any) -> None:
        options = import_options(**{name: arguments.pop(name) for name in flags})
        command(**arguments, import_options=options)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _key_and_header(text: str) -> tuple[str, str]:
    key, equals, header = text.partition("=")
    if not equals:
        raise InputError(f"--column: {text!r} is not KEY=HEADER. Write it as start=Tripped.")
    return key.strip().lower().replace("-", "_"), header.strip()
