"""The options that turn a log into the outage rates of the hour that is planned for."""

# ruff: noqa: RUF009 (these calls return dataclass fields)

import os
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal, get_args

from gridrisk.errors import InputError
from gridrisk.options.base import Options, group
from gridrisk.options.kinds import FILE, Kind, Repeated, one_of

WeatherName = Literal["average", "calm", "storm"]

WEATHER = "Outage rates and the weather"
"""Their heading in ``--help``."""
rates = group(WEATHER)


@dataclass(frozen=True)
class Written(Kind):
    """Text that is parsed where it is used. Python and TOML may give a time or a length instead."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        if isinstance(value, date):
            value = value.isoformat()
        elif isinstance(value, timedelta):
            value = f"{value.total_seconds():.12g}s"
        return super().read(value, folder)


@dataclass(frozen=True)
class Priors(Repeated):
    """One word, one file or several files."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        given = value if isinstance(value, list | tuple) else [value]
        priors = [self.holds.read(each, folder) for each in given]
        if not all(isinstance(each, str | Path) for each in priors):
            raise ValueError(value)
        if len(priors) > 1 and not all(isinstance(each, Path) for each in priors):
            raise ValueError(value)
        return priors if len(priors) > 1 else next(iter(priors), None)


PRIORS = Priors(
    '"auto", "none", "pooled" or a path, or several paths',
    replace(FILE, words=("auto", "none", "pooled")),
)


@dataclass(frozen=True, kw_only=True)
class Weather(Options):
    prior: Any = rates(
        PRIORS, "FILE", "Published rates, or line lengths, to start from. May be repeated."
    )
    weather: WeatherName = rates(
        one_of(*get_args(WeatherName)), "NAME", "Plan for average, calm or storm.", "average"
    )
    at: Any = rates(
        Written("a date and time, such as 2021-11-06 03:00"),
        "TIME",
        "Plan for the hour after TIME, from the trips just before it.",
    )
    forecast: str | os.PathLike[str] | None = rates(
        FILE, "FILE", "Multiples of the rates: area or branch, factor, and optionally start, end."
    )
    exposure: str | timedelta | None = rates(
        Written("a length of time, such as 15min"),
        "LENGTH",
        "How long set-points face an outage, as 15min. [default: until it is repaired]",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.at is not None and self.weather != "average":
            if "at" in self.given and "weather" in self.given:
                raise InputError("--weather and --at set the same thing. Give one of them.")
            # The one that was given displaces the one that a stored result had.
            vars(self).update({"weather": "average"} if "at" in self.given else {"at": None})

    @property
    def prior_files(self) -> list[Path]:
        priors = self.prior if isinstance(self.prior, list) else [self.prior]
        return [each for each in priors if isinstance(each, Path)]

    @property
    def changes_rates(self) -> bool:
        """Whether any of these options needs the estimate, and would be lost on the bare log."""
        given = self.prior_files, self.weather != "average", self.at, self.forecast, self.exposure
        return any(given)
