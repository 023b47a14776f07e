"""Distributionally robust dispatch against rare line outages.

The names in ``__all__``, and those of `gridrisk.twostage`, are the public API. They load on first
use, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING

from gridrisk.errors import GridriskError, InputError, SolverError
from gridrisk.lazy import lazy_names

if TYPE_CHECKING:
    from gridrisk.api import dispatch, evaluate
    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import ImportOptions, read_log
    from gridrisk.planning.result import DispatchResult, EvaluationResult
    from gridrisk.report.dispatch.files import save
    from gridrisk.report.document import to_json

__all__ = [
    "DispatchResult",
    "EvaluationResult",
    "GridriskError",
    "ImportOptions",
    "InputError",
    "SolverError",
    "dispatch",
    "evaluate",
    "read_case",
    "read_log",
    "save",
    "to_json",
]

_HOMES = {
    "DispatchResult": "planning.result",
    "EvaluationResult": "planning.result",
    "ImportOptions": "io.logs",
    "dispatch": "api",
    "evaluate": "api",
    "read_case": "io.cases.reading",
    "read_log": "io.logs",
    "save": "report.dispatch.files",
    "to_json": "report.document",
}

if not TYPE_CHECKING:
    __getattr__ = lazy_names(__name__, _HOMES)
