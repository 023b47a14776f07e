"""``gridrisk log``: import, simulate and look at outage logs."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.event_options import NAMES_TO_FILL_IN, with_import_options
from gridrisk.cli.log_estimate import estimate
from gridrisk.cli.log_output import CASE_HELP, Out, require_replaceable, save
from gridrisk.cli.progress import warn
from gridrisk.cli.simulate import simulate
from gridrisk.io.logs.options import ImportOptions

app = typer.Typer(help="Import, simulate and look at outage logs.", no_args_is_help=True)


@app.command("import")
@with_import_options
def import_(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV or XLSX event lists, or HDF5 logs.")
    ],
    case: Annotated[str, typer.Option("--case", metavar="CASE", help=CASE_HELP)],
    out: Out,
    append: Annotated[bool, typer.Option("--append", help="Add to the log at --out.")] = False,
    *,
    import_options: ImportOptions,
) -> None:
    """Turn lists of outage events into a log of periods."""
    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import read_log

    require_replaceable(out)
    if import_options.write_names == NAMES_TO_FILL_IN:
        import_options = replace(import_options, write_names=out.parent / NAMES_TO_FILL_IN)
    save(read_log([out, *files] if append else files, read_case(case), import_options), out)


app.command()(simulate)
app.command()(estimate)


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
    warn(log.warnings)
    typer.echo(json.dumps(log_document(log), indent=2) if as_json else log_summary(log))
