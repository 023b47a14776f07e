"""Flags that describe the grid and today's conditions, for ``dispatch`` and ``evaluate``."""

from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.options import option
from gridrisk.errors import InputError

CaseName = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A .m, .mat or pandapower .json file, or a PGLib name: case118."
    ),
]
Outages = Annotated[
    list[Path] | None,
    option("--outages", "LOG", "An HDF5 log, or a CSV or XLSX event list. May be repeated."),
]
Network = Annotated[
    str | None, option("--network", "NAME", "soc-loops (the default) or the plain relaxation, soc.")
]
Phi = Annotated[
    float | None,
    option("--phi", "PHI", "The penalty over the highest marginal cost. [default: 100]"),
]
Voll = Annotated[
    float | None, option("--voll", "PRICE", "The value of lost load in $/MWh, instead of --phi.")
]
EmergencyRating = Annotated[
    str | None, option("--emergency-rating", "A|B|C", "The rating that holds after an outage.")
]
Unavailable = Annotated[
    str | None, option("--unavailable", "ROWS", "Branches known to be out today, as 3,7.")
]
Loads = Annotated[Path | None, option("--loads", "FILE", "New loads: bus, load_mw, load_mvar.")]
Participation = Annotated[
    Path | None, option("--participation", "FILE", "Droop factors: generator, factor.")
]


def parse_rows(text: str | None, flag: str) -> tuple[int, ...] | None:
    if text is None:
        return None
    if text.strip().lower() == "none":
        return ()
    try:
        return tuple(int(row) for row in text.replace(",", " ").split())
    except ValueError:
        raise InputError(f"{flag} is {text!r}. Give branch rows, such as 3,7.") from None


def parse_rating(text: str | None) -> str | None:
    """``B``, ``b`` and ``RATE_B`` are the same."""
    return text and text.strip().upper().removeprefix("RATE").lstrip("_-")
