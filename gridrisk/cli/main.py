"""The ``gridrisk`` command: its subcommands, and errors as exit codes."""

import signal
import sys

import typer

from gridrisk.cli import case, design, dispatch, evaluate, log, study
from gridrisk.errors import InputError, SolverError

app = typer.Typer(
    help="Dispatch for rare line outages: safer than the history alone, cheaper than N-k.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(dispatch.dispatch)
app.command()(evaluate.evaluate)
app.command()(design.design)
app.add_typer(case.app, name="case")
app.add_typer(log.app, name="log")
app.command()(study.study)


def main() -> None:
    # Python would see Ctrl-C only between solves. Every write is atomic, so dying at once is safe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        app()
    except (InputError, SolverError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
