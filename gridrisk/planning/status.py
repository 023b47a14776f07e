"""Whether a result is whole, and what to tell its user if it is not."""

from collections.abc import Iterable
from typing import Literal

from gridrisk.errors import SolverError
from gridrisk.twostage.conic.solver import OutOfTime

Status = Literal["ok", "time_limit", "incomplete"]
"""With the last two, the warnings say what the time limit or a failure left out."""


def status_after(causes: Iterable[SolverError]) -> Status:
    timed_out = [isinstance(cause, OutOfTime) for cause in causes]
    return "ok" if not timed_out else "time_limit" if all(timed_out) else "incomplete"


def cut_short_warning(consequence: str, cause: SolverError) -> str:
    if isinstance(cause, OutOfTime):
        return f"The time limit passed, so {consequence}."
    return f"A step failed, so {consequence}. {cause}"
