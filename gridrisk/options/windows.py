"""The options of ``windows``: those of a schedule, and the outage to place in it."""

# ruff: noqa: RUF009 (these calls return dataclass fields)

from dataclasses import dataclass
from typing import Any

from gridrisk.errors import InputError
from gridrisk.options import Rows, ScheduleOptions, main
from gridrisk.options.kinds import ROWS
from gridrisk.options.weather import Written

LENGTH = Written("a length of time, such as 6h")


@dataclass(frozen=True, kw_only=True)
class WindowOptions(ScheduleOptions):
    branch: Rows | None = main(
        ROWS, "ROWS", "What goes out, as 4 or 2-4. Several go together. Required.", recorded=True
    )
    length: Any = main(LENGTH, "LENGTH", "For how long, as 6h. Required.", recorded=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.branch or self.length is None:
            raise InputError("Say which outage to place. Add --branch and --length, as 2-4 and 6h.")
