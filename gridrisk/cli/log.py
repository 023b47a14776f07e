"""``gridrisk log``: import, simulate and look at outage logs."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridrisk.cli.event_options import NAMES_TO_FILL_IN, Period, with_import_options
from gridrisk.errors import InputError
from gridrisk.io.logs.options import ImportOptions

if TYPE_CHECKING:
    from gridrisk.outages.log import OutageLog

app = typer.Typer(help="Import, simulate and look at outage logs.", no_args_is_help=True)

Out = Annotated[Path, typer.Option(metavar="LOG.h5", help="The log to write.")]

_CASE_HELP = "A case file, or a PGLib name such as case118."
_DEFAULT_PSI = 0.1


@app.command("import")
@with_import_options
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV or XLSX event lists, or HDF5 logs.")
    ],
    case: Annotated[str, typer.Option("--case", metavar="CASE", help=_CASE_HELP)],
    out: Out,
    append: Annotated[bool, typer.Option("--append", help="Add to the log at --out.")] = False,
    *,
    import_options: ImportOptions,
) -> None:
    """Turn lists of outage events into a log of periods."""
    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import read_log

    _require_replaceable(out)
    if import_options.write_names == NAMES_TO_FILL_IN:
        import_options = replace(import_options, write_names=out.parent / NAMES_TO_FILL_IN)
    _save(read_log([out, *files] if append else files, read_case(case), import_options), out)


@app.command()
def simulate(
    source: Annotated[
        str, typer.Argument(metavar="CASE", help=f"{_CASE_HELP} Or a network design .dow file.")
    ],
    periods: Annotated[int, typer.Option(metavar="N", help="How many periods.")],
    out: Out,
    psi: Annotated[
        float | None,
        typer.Option(help="Independent periods, with this many outages on average. [default: 0.1]"),
    ] = None,
    rates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Outages a year and repair hours for each branch."),
    ] = None,
    outages_per_year: Annotated[
        float | None, typer.Option(help="The same rate for every branch, with --repair-hours.")
    ] = None,
    repair_hours: Annotated[
        float, typer.Option(help="Mean length of those outages, and of a storm's.")
    ] = 10.0,
    storms_per_year: Annotated[
        float, typer.Option(min=0, help="Add storms that fell neighbouring branches together.")
    ] = 0.0,
    spread: Annotated[
        float, typer.Option(help="Chance that a storm passes from a branch to each neighbour.")
    ] = 0.15,
    period: Period = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same log.")] = 0,
) -> None:
    """Make a synthetic log: independent draws, or outages that last until repaired."""
    import numpy as np

    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import for_case
    from gridrisk.io.tables.rates import read_rates
    from gridrisk.io.tables.times import parse_period
    from gridrisk.outages import simulate as laws
    from gridrisk.outages.rates import HOURS_PER_YEAR, Rates

    if sum(law is not None for law in (psi, rates, outages_per_year)) > 1:
        raise InputError("--psi, --rates and --outages-per-year are three laws. Choose one.")
    _require_replaceable(out)
    length = parse_period(period or "1h")
    case = None if source.lower().endswith(".dow") else read_case(source)
    if case is None and (rates or storms_per_year):
        raise InputError(f"{source}: --rates and --storms-per-year are for power system cases.")
    live = case.live_branches if case else np.ones(_nodes_in(Path(source)), dtype=bool)

    random = np.random.default_rng(seed)
    if case and rates:
        published = read_rates(rates, case)
        _warn(published.warnings)
        live_only = replace(published, outages_per_year=published.outages_per_year * live)
        log = laws.until_repaired(live_only, periods, random, length)
        law = f"the rates in {rates.name}"
    elif outages_per_year is not None:
        equal = Rates.equal(live, outages_per_year, repair_hours)
        log = laws.until_repaired(equal, periods, random, length)
        law = f"{outages_per_year:g} outages a year each, repaired in {repair_hours:g} h on average"
    else:
        psi = _DEFAULT_PSI if psi is None else psi
        log = laws.independent(laws.equal_probabilities(live, psi), periods, random)
        log = replace(log, period=length if period or storms_per_year else None)
        law = f"independent periods with psi = {psi:g}"

    if case and storms_per_year:
        hours = length.total_seconds() / 3600
        storms = laws.storms(
            case.branches.from_bus,
            case.branches.to_bus,
            periods,
            random,
            probability=storms_per_year * hours / HOURS_PER_YEAR,
            spread=spread,
            repair_periods=max(repair_hours / hours, 1),
            live=live,
        )
        log = laws.overlaid(log, storms)
        law += f", and {storms_per_year:g} storms a year with spread {spread:g}"
    log = for_case(log, case) if case else replace(log, component_kind="node")
    _save(replace(log, origin=f"Simulated for {Path(source).name}, seed {seed}: {law}."), out)


@app.command()
@with_import_options
def show(
    files: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="HDF5 logs or, with --case, event lists.")
    ],
    case: Annotated[
        str | None, typer.Option("--case", metavar="CASE", help="Check the log against this case.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    *,
    import_options: ImportOptions,
) -> None:
    """Show what a log holds."""
    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import read_log
    from gridrisk.report.log import log_document, log_summary

    log = read_log(files, read_case(case) if case else None, import_options)
    _warn(log.warnings)
    typer.echo(json.dumps(log_document(log), indent=2) if as_json else log_summary(log))


def _nodes_in(instance: Path) -> int:
    from gridrisk.netdesign.dow import read_dow

    return read_dow(instance).nodes


def _require_replaceable(out: Path) -> None:
    """A slip in --out must not cost the user a case or an event list."""
    from gridrisk.io.logs.layout import is_replaceable

    if not is_replaceable(out):
        raise InputError(f"{out}: exists and is not a gridrisk log. Choose another --out.")


def _save(log: "OutageLog", out: Path) -> None:
    from gridrisk.io.logs.reading import write_log
    from gridrisk.report.log import log_headline

    _warn(log.warnings)
    write_log(out, log)
    typer.echo(f"Wrote {log_headline(replace(log, name=str(out)))}")


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(f"warning: {warning}", err=True)
