"""The ``gridrisk`` command: its subcommands, and errors as exit codes."""

import os
import signal
import sys
from typing import Annotated

import typer

from gridrisk.cli import case, design, dispatch, evaluate, log, schedule, study, windows
from gridrisk.cli.options import Grouped
from gridrisk.cli.streams import guarded_streams
from gridrisk.errors import InputError, SolverError
from gridrisk.threads import ONE_THREAD

app = typer.Typer(
    help="Dispatch for rare line outages: safer than the history alone, cheaper than N-k.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command(cls=Grouped)(dispatch.dispatch)
app.command(cls=Grouped)(evaluate.evaluate)
app.command(cls=Grouped)(schedule.schedule)
app.command(cls=Grouped)(windows.windows)
app.command(cls=Grouped)(design.design)
app.add_typer(case.app, name="case")
app.add_typer(log.app, name="log")
app.command(cls=Grouped)(study.study)


@app.callback(invoke_without_command=True)
def _root(
    show: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if show:
        from importlib.metadata import version

        typer.echo(f"gridrisk {version('gridrisk')}")
        raise typer.Exit


def main() -> None:
    # Python would see Ctrl-C only between solves. Every write is atomic, so dying at once is safe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.update(ONE_THREAD | os.environ)
    with guarded_streams():
        try:
            app()
        except (InputError, SolverError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 3)
