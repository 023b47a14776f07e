"""The commands as Python functions. Each keyword is the flag of the same name."""

import inspect
import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.ac.set_points import with_set_points
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Elements
from gridrisk.grid.validation import require_costs
from gridrisk.io.cases.reading import read_case
from gridrisk.io.logs.reading import ImportOptions, LogSource, read_log
from gridrisk.io.results import StoredDispatch, read_dispatch, stored_dispatch
from gridrisk.io.tables.rates import read_element_rates
from gridrisk.options import (
    Conditions,
    DispatchOptions,
    EvaluateOptions,
    Kinds,
    OnCase,
    PathLike,
    Running,
)
from gridrisk.outages.log import OutageLog
from gridrisk.planning import inputs
from gridrisk.planning.dispatching import Job
from gridrisk.planning.evaluating import evaluate_states
from gridrisk.planning.inputs import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.result import DispatchResult, EvaluationResult
from gridrisk.planning.solving.choice import planner_for
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.summary import summarise
from gridrisk.progress import silent
from gridrisk.report.document import to_document
from gridrisk.twostage.conic.solver import Deadline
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
    time_limit = None if options.time_limit == math.inf else options.time_limit
    deadline, ledger = Deadline.after(time_limit), Ledger(warnings=options.warnings())
    progress, prior, reading = options.progress or silent, options.prior, options.import_options
    if (options.previous is None) != (options.ramp is None):
        raise InputError("--previous and --ramp go together. Give both, or neither.")
    if options.outages is None and not isinstance(prior, Path) and Recipe.of(options).reads_log:
        raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")

    recipe, original = Recipe.of(options), _case(options, ledger)
    require_costs(original)
    today = inputs.todays_case(original, options, ledger)
    unwindowed = reading and replace(reading, start=None, end=None)
    log = _log(options.outages, "outages", original, reading, ledger)
    test = _log(options.test_outages, "test_outages", original, unwindowed, ledger)
    if log and test and log.runs == test.runs:
        ledger.warnings.append("--test-outages is the log fitted on: the comparison is in sample.")
    has_units = any(each and each.generators for each in (log, test))
    rates = None
    if isinstance(prior, Path):
        rates = read_element_rates(today, prior)
        ledger.note_file("prior", prior, rates.warnings)
        has_units = has_units or rates.lists_generators
    logged: Kinds | None = "all" if has_units else "branches" if log or test or rates else None
    elements = inputs.todays_elements(today, options, ledger, logged)
    if rates is not None:
        recipe, rates = replace(recipe, prior="auto"), inputs.todays_rates(rates, elements)
    elif log is not None:
        recipe = replace(recipe, prior=prior)  # type: ignore[arg-type]
    log, test = (each and inputs.todays_log(each, today, elements, ledger) for each in (log, test))
    window = None
    if options.ramp is not None:
        stored = _stored(options.previous, "previous", original, ledger)
        window = inputs.ramp_window_mw(today, stored, options.ramp, ledger)

    progress(f"Building the model of {today.name}")
    snapshot, jobs = (
        inputs.todays_snapshot(today, elements, options, ledger, window),
        cores(options.jobs),
    )
    recorded = options.recorded() | {
        "elements": options.elements or ("all" if has_units else "branches"),
        "time_limit": time_limit,
        "import_options": reading and vars(reading),
    }
    with planner_for(snapshot, options, jobs, options.seed) as planner:
        job = Job(
            planner=planner,
            recipe=recipe,
            estimating=recipe if "prior" in options.given else replace(recipe, prior="auto"),
            outlook=Outlook(elements.can_fail, log, rates, options.seed),
            test=test,
            baselines=options.compare,
            frontier=options.frontier,
            jobs=jobs,
            deadline=deadline,
            progress=progress,
        )
        return summarise(job, options, recorded, ledger)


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
    original = _case(options, ledger)
    if options.dispatch is not None:
        stored = _stored(options.dispatch, "dispatch", original, ledger)
        options = inputs.inheriting(options, stored, original, ledger)
    today = inputs.todays_case(original, options, ledger, stored)
    if stored is not None:
        today = with_set_points(today, stored.p_mw, stored.vm_pu)

    log = _log(options.outages, "outages", original, options.import_options, ledger)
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
    branches = inputs.case_rows(case, "branch", options.branches_out or (), "--branches-out")
    units = inputs.case_rows(case, "generator", options.generators_out or (), "--generators-out")
    for kind, rows, first in ("Branches", branches, 0), ("Generators", units, elements.branches):
        if dead := [str(row + 1) for row in rows if not elements.live[first + row]]:
            ledger.warnings.append(f"{kind} {', '.join(dead)} are out of service already.")
    return tuple(
        sorted(
            {int(elements.lead[k]) for k in (*branches, *(elements.branches + k for k in units))}
        )
    )


def _case(options: OnCase, ledger: Ledger) -> Case:
    case = read_case(options.case, options.costs)
    ledger.note("case", case)
    if case.costs_file:
        ledger.note("costs", case.costs_file)
    return case


def _log(
    source: LogSource | None, role: str, case: Case, options: ImportOptions | None, ledger: Ledger
) -> OutageLog | None:
    if source is None:
        return None
    log = read_log(source, case, options)
    ledger.note(role, log)
    return log


def _stored(
    source: DispatchResult | PathLike, role: str, case: Case, ledger: Ledger
) -> StoredDispatch:
    if isinstance(source, str | os.PathLike):
        stored = read_dispatch(Path(source), case)
    else:
        stored = stored_dispatch(to_document(source), case, "the dispatch", None)
    ledger.note(role, stored)
    return stored
