"""The commands as Python functions. Each keyword is the flag of the same name."""

import inspect
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.previous import Earlier, earlier_dispatch
from gridrisk.io.results import (
    StoredDispatch,
    is_result,
    read_dispatch,
    read_document,
    stored_dispatch,
)
from gridrisk.options import (
    Conditions,
    DispatchOptions,
    EvaluateOptions,
    Running,
    ScheduleOptions,
)
from gridrisk.options.weather import Weather
from gridrisk.planning.day.result import ScheduleResult
from gridrisk.planning.day.scheduling import plan_day, read_day
from gridrisk.planning.day.summary import summarise_day
from gridrisk.planning.dispatch.running import Carried, dispatch_once
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.evaluate.running import judge
from gridrisk.planning.result import DispatchResult
from gridrisk.processes import Workers
from gridrisk.report.document import to_document
from gridrisk.twostage.engine.oracle import cores

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")


def _taking(
    options: Callable[Keywords, Running], inherited: Any = ()
) -> Callable[[Callable[[Any], Result]], Callable[Keywords, Result]]:
    """Give a function of one object of options the signature of that object's class."""
    declared = options.declared()  # type: ignore[attr-defined]
    usual = {
        k: o.default for k, o in declared.items() if not (callable(o.default) or k in inherited)
    }
    public = (p for p in inspect.signature(options).parameters.values() if p.name[0] != "_")
    parameters = [p.replace(default=usual.get(p.name, p.default)) for p in public]

    def decorate(function: Callable[[Any], Result]) -> Callable[Keywords, Result]:
        signature = inspect.signature(function).replace(parameters=parameters)

        @wraps(function)
        def run(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            signature.bind(*arguments, **keywords)
            chosen = options(*arguments, **keywords)
            with chosen.logging():
                return function(chosen)

        run.__signature__ = signature  # type: ignore[attr-defined]
        return run

    return decorate


@_taking(DispatchOptions)
def dispatch(options: DispatchOptions) -> DispatchResult:
    """Fit a dispatch to an outage log, compare it out of sample, and check it in AC.

    ``frontier`` also costs the economic dispatch and every radius tried, as the report shows
    them. ``progress`` hears of each step, perhaps from another thread.

    Raises `InputError` for bad input, and `SolverError` if no trustworthy dispatch was found.
    """
    return dispatch_once(options, partial(earlier_of, options.previous), Carried())[0]


@_taking(ScheduleOptions)
def schedule(options: ScheduleOptions) -> ScheduleResult:
    """Plan set-points for each period of a span, at least cost over the whole of it.

    Commitment is an input. ``from_`` is the flag ``--from``.
    """
    day = read_day(options, partial(earlier_of, options.previous))
    return summarise_day(day, plan_day(day))


class Dispatcher:
    """Dispatches again and again, each time starting from the last and staying near it.

    It takes the arguments of `dispatch`, but compares with nothing unless told to. It keeps its
    workers and its factorisations until it is closed, as at the end of a ``with`` block.
    """

    def __init__(self, case: Any, outages: Any = None, **options: Any) -> None:
        self._options = {"case": case, "outages": outages, "compare": ()} | options
        self._last = self._options.pop("previous", None)
        self._open = ExitStack()
        self._kept = Carried(self._open.enter_context(Workers(cores(options.get("jobs")))))
        self._is_closed = False

    def dispatch(self, **changes: Any) -> DispatchResult:
        """``changes``, such as ``loads``, hold for this call alone. Files are read anew."""
        if self._is_closed:
            raise InputError("This Dispatcher is closed. Make a new one.")
        given = self._options | {"previous": self._last} | changes
        if given["previous"] is None:
            given |= {"ramp": None, "move_cost": None}
        options = DispatchOptions(**given)
        kept = self._kept if options.previous is self._last else replace(self._kept, dispatch=None)
        with options.logging():
            self._last, self._kept = dispatch_once(
                options, partial(earlier_of, options.previous), kept
            )
        return self._last

    def close(self) -> None:
        self._open.close()
        self._kept, self._is_closed = Carried(), True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


@_taking(EvaluateOptions, inherited={*Conditions.declared(), *Weather.declared(), "seed"})
def evaluate(options: EvaluateOptions) -> EvaluationResult:
    """Judge any set-points: over a log, in one contingency, or in each listed one.

    ``dispatch`` is a result or a table of set-points, and by default the case's own are judged.
    The conditions and the weather left at None are those that a result was made with.
    """
    return judge(options, partial(_stored, options.dispatch))


def earlier_of(source: Any, case: Case) -> Earlier | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        if not Path(source).exists():
            raise InputError(f"--previous: no such file, {source}. A first run goes without it.")
        document, name, sha256 = read_document(Path(source))
        return earlier_dispatch(document, case, name, sha256)
    return earlier_dispatch(to_document(source), case, "the dispatch", None)


def _stored(source: Any, case: Case) -> StoredDispatch | None:
    """None where there is no result: no source at all, or a table."""
    if isinstance(source, str | os.PathLike):
        return read_dispatch(Path(source), case) if is_result(Path(source)) else None
    return source and stored_dispatch(to_document(source), case, "the dispatch", None)
