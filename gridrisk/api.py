"""The commands as Python functions. Each keyword is the flag of the same name."""

import inspect
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.ac.set_points import with_set_points
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Elements
from gridrisk.io.previous import Earlier, earlier_dispatch
from gridrisk.io.results import StoredDispatch, read_dispatch, read_document, stored_dispatch
from gridrisk.io.tables.resolver import Resolver
from gridrisk.options import (
    Conditions,
    DispatchOptions,
    EvaluateOptions,
    Kinds,
    PathLike,
    Running,
    ScheduleOptions,
)
from gridrisk.outages.log import OutageLog
from gridrisk.planning import inputs
from gridrisk.planning.evaluating import evaluate_states
from gridrisk.planning.inputs import Ledger
from gridrisk.planning.one_period import Kept, dispatch_once
from gridrisk.planning.preparing import given_case, given_log
from gridrisk.planning.provenance import provenance
from gridrisk.planning.result import DispatchResult, EvaluationResult
from gridrisk.planning.schedule_result import ScheduleResult
from gridrisk.planning.schedule_summary import summarise_day
from gridrisk.planning.scheduling import plan_day, read_day
from gridrisk.planning.solving.choice import planner_for
from gridrisk.processes import Workers
from gridrisk.progress import silent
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
    return dispatch_once(options, partial(_earlier, options.previous), Kept())[0]


@_taking(ScheduleOptions)
def schedule(options: ScheduleOptions) -> ScheduleResult:
    """Plan set-points for each period of a span, at least cost over the whole of it.

    Commitment is an input. ``from_`` is the flag ``--from``.
    """
    day = read_day(options, partial(_earlier, options.previous))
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
        self._kept = Kept(self._open.enter_context(Workers(cores(options.get("jobs")))))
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
                options, partial(_earlier, options.previous), kept
            )
        return self._last

    def close(self) -> None:
        self._open.close()
        self._kept, self._is_closed = Kept(), True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


@_taking(EvaluateOptions, inherited=Conditions.declared())
def evaluate(options: EvaluateOptions) -> EvaluationResult:
    """Cost a dispatch, or the case's own set-points, over a log, one state, or each single outage.

    The conditions left at None are those that ``dispatch`` was made with.
    """
    by_row = options.branches_out is not None or options.generators_out is not None
    if options.outages is None and not by_row and not options.n_minus_1:
        raise InputError(
            "Say what to evaluate with one of --outages, --branches-out and --n-1, "
            "or with --generators-out."
        )
    ledger, stored = Ledger(), None
    original = given_case(options, ledger)
    if options.dispatch is not None:
        stored = _stored(options.dispatch, "dispatch", original, ledger)
        options = inputs.inheriting(options, stored, original, ledger)
    today = inputs.todays_case(original, options, ledger, stored)
    if stored is not None:
        today = with_set_points(today, stored.p_mw, stored.vm_pu)

    log = given_log(options.outages, "outages", original, options.import_options, ledger)
    has_units = options.generators_out or (log and log.generators)
    logged: Kinds | None = "all" if has_units else None if options.n_minus_1 else "branches"
    elements = inputs.todays_elements(today, options, ledger, logged, stored)
    asked: list[State] | OutageLog
    if log is not None:
        asked = inputs.todays_log(log, today, elements, ledger)
    elif by_row:
        asked = [_state_by_row(today, elements, options, ledger)]
    else:
        asked = [(lead,) for lead in np.flatnonzero(elements.guarded).tolist()] or [()]

    snapshot = inputs.snapshot_of_set_points(today, elements, options, ledger, stored)
    jobs, count = cores(options.jobs), len(asked.runs if isinstance(asked, OutageLog) else asked)
    with planner_for(snapshot, options, jobs, states=count) as planner:
        progress = options.progress or silent
        states, reliability = evaluate_states(planner, asked, options.ac, jobs, ledger, progress)
    penalties = [state.penalty for state in states]
    return EvaluationResult(
        case=today.name,
        network=options.network,
        physics=options.physics,
        response=options.response,
        penalty=snapshot.penalty,
        penalty_per_mw=snapshot.penalty_per_mw,
        expected_penalty=reliability.expected_penalty if reliability else float(np.mean(penalties)),
        states=states,
        reliability=reliability,
        warnings=tuple(ledger.warnings),
        provenance=provenance(options.recorded(), ledger),
        _labels=snapshot.labels[: elements.branches],
        _unit_labels=snapshot.labels[elements.branches :],
    )


def _state_by_row(
    case: Case, elements: Elements, options: EvaluateOptions, ledger: Ledger
) -> State:
    """Rows that are out of service stay in the state, so that the result lists what was asked."""
    branches = Resolver(case).rows("branch", options.branches_out or (), "--branches-out")
    units = Resolver(case).rows("generator", options.generators_out or (), "--generators-out")
    for kind, rows, first in ("Branches", branches, 0), ("Generators", units, elements.branches):
        if dead := [str(row + 1) for row in rows if not elements.live[first + row]]:
            ledger.warnings.append(f"{kind} {', '.join(dead)} are out of service already.")
    return tuple(
        sorted(
            {int(elements.lead[k]) for k in (*branches, *(elements.branches + k for k in units))}
        )
    )


def _earlier(source: Any, case: Case) -> Earlier | None:
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        document, name, sha256 = read_document(Path(source))
        return earlier_dispatch(document, case, name, sha256)
    return earlier_dispatch(to_document(source), case, "the dispatch", None)


def _stored(
    source: DispatchResult | PathLike, role: str, case: Case, ledger: Ledger
) -> StoredDispatch:
    if isinstance(source, str | os.PathLike):
        stored = read_dispatch(Path(source), case)
    else:
        stored = stored_dispatch(to_document(source), case, "the dispatch", None)
    ledger.note(role, stored)
    return stored
