"""The ``gridrisk`` command: its subcommands, and errors as exit codes."""

import sys

import typer

from gridrisk.cli import case, log, study
from gridrisk.errors import InputError, SolverError

app = typer.Typer(
    help="Dispatch for rare line outages: safer than the history alone, cheaper than N-k.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(case.app, name="case")
app.add_typer(log.app, name="log")
app.command()(study.study)


def main() -> None:
    try:
        app()
    except (InputError, SolverError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
