"""``gridrisk log estimate``: the rates and storms that a log supports, with no solve."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.log_output import CASE_HELP
from gridrisk.cli.options import with_options
from gridrisk.cli.progress import warn
from gridrisk.errors import InputError
from gridrisk.io.logs.options import ImportOptions
from gridrisk.options.weather import Weather


@with_import_options
@with_options(Weather)
def estimate(
    options: Weather,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="LOG...", help="HDF5 logs, or event lists.")
    ] = None,
    *,
    case: Annotated[str, typer.Option("--case", metavar="CASE", help=CASE_HELP)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    import_options: ImportOptions,
) -> None:
    """Show the rates, storms and joint outages that a log supports, with no solve."""
    from gridrisk.grid.elements import Elements
    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import read_log
    from gridrisk.io.tables.branch_names import element_labels
    from gridrisk.planning.inputs.conditions import Ledger, todays_log
    from gridrisk.planning.inputs.weather import outlook_of, read_priors
    from gridrisk.report.estimate import estimate_document, estimate_summary

    if options.prior in ("none", "pooled"):
        raise InputError(
            f"--prior {options.prior} makes no estimate. Give a file, or leave it out."
        )
    if not files and not options.prior_files:
        raise InputError("No outage history was given. Add a LOG, or --prior FILE.")
    grid, ledger = read_case(case), Ledger()
    log = read_log(files, grid, import_options) if files else None
    rates = read_priors(grid, options, ledger)
    has_units = (log and log.generators) or (rates and rates.lists_generators)
    elements = Elements.of(grid, "all" if has_units else "branches")
    if log is not None:
        ledger.note("outages", log)
        log = todays_log(log, grid, elements, ledger)
    outlook = outlook_of(grid, elements, log, rates, options, ledger)
    ledger.warnings += outlook.estimate.warnings
    ledger.warnings += outlook.out_at_once.warnings if outlook.out_at_once else ()
    document = estimate_document(outlook, element_labels(grid), ledger.warnings)
    warn(ledger.warnings)
    typer.echo(json.dumps(document, indent=2) if as_json else estimate_summary(outlook, document))
