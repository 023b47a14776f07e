"""Distributionally robust dispatch against rare line outages.

The names in ``__all__``, and those of `gridrisk.twostage`, are the public API. They load on first
use, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING

from gridrisk.errors import GridriskError, InputError, SolverError
from gridrisk.lazy import lazy_names

if TYPE_CHECKING:
    from gridrisk.api import Dispatcher, dispatch, evaluate, schedule
    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import ImportOptions, read_log
    from gridrisk.planning.day.result import ScheduleResult
    from gridrisk.planning.evaluate.result import EvaluationResult
    from gridrisk.planning.result import DispatchResult
    from gridrisk.report.document import to_json
    from gridrisk.report.saving import save

__all__ = [
    "DispatchResult",
    "Dispatcher",
    "EvaluationResult",
    "GridriskError",
    "ImportOptions",
    "InputError",
    "ScheduleResult",
    "SolverError",
    "dispatch",
    "evaluate",
    "read_case",
    "read_log",
    "save",
    "schedule",
    "to_json",
]

_HOMES = {
    "DispatchResult": "planning.result",
    "EvaluationResult": "planning.evaluate.result",
    "ImportOptions": "io.logs",
    "Dispatcher": "api",
    "ScheduleResult": "planning.day.result",
    "dispatch": "api",
    "schedule": "api",
    "evaluate": "api",
    "read_case": "io.cases.reading",
    "read_log": "io.logs",
    "save": "report.saving",
    "to_json": "report.document",
}

if not TYPE_CHECKING:
    __getattr__ = lazy_names(__name__, _HOMES)
