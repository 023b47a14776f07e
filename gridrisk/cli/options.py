"""Flags that mean the same to every command that fits or scores a decision."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridrisk.errors import InputError


def option(flag: str, metavar: str | None, explanation: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=explanation)


Method = Annotated[str, option("--method", "NAME", "z1, z0, z1-full, ccg, benders, saa or robust.")]
Radius = Annotated[
    str, option("--radius", "EPS|auto", "How far the true outage law may be from the log.")
]
Nu = Annotated[float | None, option("--nu", "NU", "Set the radius to NU·sqrt(log(N+1)/N).")]
K = Annotated[int, option("--k", "K", "How many outages at once the N-k method guards against.")]
Budget = Annotated[
    int | None, option("--budget", "K", "The most outages at once in the ambiguity set.")
]
Cvar = Annotated[
    float | None, option("--cvar", "P", "Minimise the mean of the worst share P of losses.")
]
Compare = Annotated[
    str, option("--compare", "LIST|none", "The baselines to compare with: saa, robust.")
]
TestOutages = Annotated[
    list[Path] | None,
    option("--test-outages", "LOG", "Score on this log instead of the later part of --outages."),
]
Out = Annotated[Path | None, option("--out", "DIR", "Write the result's files to this folder.")]
Json = Annotated[bool, option("--json", None, "Print one JSON document instead of the summary.")]
Quiet = Annotated[bool, option("--quiet", None, "Print no progress and no summary.")]
Jobs = Annotated[int | None, option("--jobs", "N", "How many cores to use. [default: all]")]
TimeLimit = Annotated[
    float | None, option("--time-limit", "S", "Return the best valid result after S seconds.")
]
Seed = Annotated[int, option("--seed", "N", "Seeds the sampled outages and the intervals.")]


def parse_radius(text: str) -> float | None:
    """None stands for ``auto``."""
    if text.strip().lower() == "auto":
        return None
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--radius is {text!r}. Give a number such as 0.01, or auto.") from None


def parse_baselines(text: str) -> tuple[Any, ...]:
    names = tuple(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    if names == ("none",):
        return ()
    if not set(names) <= {"saa", "robust"}:
        raise InputError(f"--compare is {text!r}. Give saa, robust, saa,robust or none.")
    return names
