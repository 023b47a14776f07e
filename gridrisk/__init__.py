"""Distributionally robust dispatch against rare line outages.

The names in ``__all__``, and those of `gridrisk.twostage`, are the public API. They load on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridrisk.errors import GridriskError, InputError, SolverError

if TYPE_CHECKING:
    from gridrisk.api import dispatch, evaluate
    from gridrisk.assess.result import DispatchResult, EvaluationResult
    from gridrisk.io.cases import read_case
    from gridrisk.io.logs import ImportOptions, read_log
    from gridrisk.report.document import to_json
    from gridrisk.report.files import save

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
    "DispatchResult": "assess.result",
    "EvaluationResult": "assess.result",
    "ImportOptions": "io.logs",
    "dispatch": "api",
    "evaluate": "api",
    "read_case": "io.cases",
    "read_log": "io.logs",
    "save": "report.files",
    "to_json": "report.document",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'gridrisk' has no attribute {name!r}")
        return getattr(import_module(f"gridrisk.{_HOMES[name]}"), name)
