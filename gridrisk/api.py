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
from gridrisk.grid.case import Case
from gridrisk.grid.set_points import with_set_points
from gridrisk.grid.validation import require_costs
from gridrisk.io.cases.reading import read_case
from gridrisk.io.logs.reading import ImportOptions, LogSource, read_log
from gridrisk.io.results import StoredDispatch, read_dispatch, stored_dispatch
from gridrisk.io.tables.rates import read_rates
from gridrisk.options import Conditions, DispatchOptions, EvaluateOptions, PathLike, Running
from gridrisk.outages.log import OutageLog
from gridrisk.planning import operating
from gridrisk.planning.dispatching import Job
from gridrisk.planning.evaluation import evaluate_states
from gridrisk.planning.fitting import silent
from gridrisk.planning.operating import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.recipe import Recipe
from gridrisk.planning.result import DispatchResult, EvaluationResult
from gridrisk.planning.summary import summarise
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
    if options.outages is None and not isinstance(prior, Path) and options.method != "robust":
        raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")

    recipe, original = Recipe.of(options), read_case(options.case)
    ledger.note("case", original)
    require_costs(original)
    today = operating.todays_case(original, options, ledger)
    log = _log(options.outages, "outages", original, today, reading, ledger)
    unwindowed = reading and replace(reading, start=None, end=None)
    test = _log(options.test_outages, "test_outages", original, today, unwindowed, ledger)
    if log and test and log.runs == test.runs:
        ledger.warnings.append("--test-outages is the log fitted on: the comparison is in sample.")
    if prior == "pooled":
        recipe = replace(recipe, prior="pooled" if log else None)
    elif prior is not None:
        prior, rates = Path(prior), read_rates(prior, original)
        ledger.note_file("prior", prior, rates.warnings)
        recipe = replace(recipe, prior=rates.unavailability)
    window = None
    if options.ramp is not None:
        stored = _stored(options.previous, "previous", original, ledger)
        window = operating.ramp_window_mw(today, stored, options.ramp, ledger)

    progress(f"Building the model of {today.name}")
    job = Job(
        model=operating.todays_model(today, options, ledger, window),
        recipe=recipe,
        log=log,
        test=test,
        baselines=options.compare,
        frontier=options.frontier,
        jobs=cores(options.jobs),
        deadline=deadline,
        progress=progress,
    )
    more = {"time_limit": time_limit, "import_options": reading and vars(reading)}
    return summarise(job, options.network, options.recorded() | more, ledger)


@_taking(EvaluateOptions, inherited=Conditions.declared())
def evaluate(options: EvaluateOptions) -> EvaluationResult:
    """Cost a dispatch, or the case's own set-points, over a log, one state, or each single outage.

    The conditions left at None are those that ``dispatch`` was made with.
    """
    if options.outages is None and options.branches_out is None and not options.n_minus_1:
        raise InputError("Say what to evaluate with one of --outages, --branches-out and --n-1.")
    ledger, original, stored = Ledger(), read_case(options.case), None
    ledger.note("case", original)
    if options.dispatch is not None:
        stored = _stored(options.dispatch, "dispatch", original, ledger)
        options = operating.inheriting(options, stored, original, ledger)
    today = operating.todays_case(original, options, ledger, stored)
    if stored is not None:
        today = with_set_points(today, stored.p_mw, stored.vm_pu)

    asked: list[State] | OutageLog | None
    if options.branches_out is not None:
        asked = [operating.branch_rows(today, options.branches_out, "--branches-out")]
        if dead := [str(row + 1) for row in asked[0] if not today.live_branches[row]]:
            ledger.warnings.append(f"Branches {', '.join(dead)} are out of service already.")
    else:
        asked = _log(options.outages, "outages", original, today, options.import_options, ledger)
    if asked is None:
        asked = [(row,) for row in np.flatnonzero(today.live_branches).tolist()] or [()]

    model = operating.model_of_set_points(today, options, ledger, stored)
    ratings = operating.emergency_ratings_mva(today, options.emergency_rating, Ledger())
    rated = replace(today, branches=replace(today.branches, rate_a_mva=ratings))
    ac_case, progress = rated if options.ac else None, options.progress or silent
    states, reliability = evaluate_states(
        model, asked, ac_case, cores(options.jobs), ledger, progress
    )
    penalties = [state.penalty for state in states]
    return EvaluationResult(
        case=today.name,
        network=options.network,
        penalty_per_mw=model.penalty_per_mw,
        expected_penalty=reliability.expected_penalty if reliability else float(np.mean(penalties)),
        states=states,
        reliability=reliability,
        warnings=tuple(ledger.warnings),
        provenance=provenance(options.recorded(), ledger),
        _labels=today.branch_labels(),
    )


def _log(
    source: LogSource | None,
    role: str,
    original: Case,
    today: Case,
    options: ImportOptions | None,
    ledger: Ledger,
) -> OutageLog | None:
    if source is None:
        return None
    log = read_log(source, original, options)
    ledger.note(role, log)
    return operating.todays_log(log, today, ledger)


def _stored(
    source: DispatchResult | PathLike, role: str, case: Case, ledger: Ledger
) -> StoredDispatch:
    if isinstance(source, str | os.PathLike):
        stored = read_dispatch(Path(source), case)
    else:
        stored = stored_dispatch(to_document(source), case, "the dispatch", None)
    ledger.note(role, stored)
    return stored
