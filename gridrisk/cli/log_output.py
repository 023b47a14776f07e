"""What the commands that write a log have in common."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridrisk.cli.progress import warn
from gridrisk.errors import InputError

if TYPE_CHECKING:
    from gridrisk.outages.log import OutageLog

Out = Annotated[Path, typer.Option(metavar="LOG.h5", help="The log to write.")]

CASE_HELP = "A case file, or a PGLib name such as case118."


def require_replaceable(out: Path) -> None:
    """A slip in --out must not cost the user a case or an event list."""
    from gridrisk.io.logs.layout import is_replaceable

    if not is_replaceable(out):
        raise InputError(f"{out}: exists and is not a gridrisk log. Choose another --out.")


def save(log: "OutageLog", out: Path) -> None:
    from gridrisk.io.logs.reading import write_log
    from gridrisk.report.log import log_headline

    warn(log.warnings)
    write_log(out, log)
    typer.echo(f"Wrote {log_headline(replace(log, name=str(out)))}")
