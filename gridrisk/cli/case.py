"""``gridrisk case``: look at a case, or download one."""

import json
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="Look at a case, or download one from PGLib.", no_args_is_help=True)


@app.command()
def show(
    source: Annotated[
        str,
        typer.Argument(
            metavar="CASE",
            help="A .m, .mat, .json or .raw file, a CGMES folder or .zip, or a PGLib name.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    costs: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Generator costs: a CSV or XLSX table, or a .rop file."),
    ] = None,
) -> None:
    """Show what a case holds, and whether it can be dispatched."""
    from gridrisk.io.cases.reading import read_case
    from gridrisk.report.case import case_document, case_summary

    case = read_case(source, costs)
    for warning in case.warnings:
        typer.echo(f"warning: {warning}", err=True)
    typer.echo(json.dumps(case_document(case), indent=2) if as_json else case_summary(case))


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(help="A PGLib name, such as case1354_pegase.")],
) -> None:
    """Download a PGLib case into your cache and print its path. Then use it by name."""
    from gridrisk.io.cases.pglib_fetch import fetch_case

    typer.echo(fetch_case(name, report=lambda message: typer.echo(message, err=True)))
