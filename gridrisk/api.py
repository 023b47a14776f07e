"""The commands as Python functions. Each keyword is the flag of the same name."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Literal

import numpy as np

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.model import NetworkName
from gridrisk.grid.set_points import with_set_points
from gridrisk.grid.validation import require_costs
from gridrisk.io.cases.reading import CaseSource, read_case
from gridrisk.io.logs.reading import ImportOptions, LogSource, read_log
from gridrisk.io.results import StoredDispatch, read_dispatch, stored_dispatch
from gridrisk.io.tables.rates import read_rates
from gridrisk.outages.log import OutageLog
from gridrisk.planning import operating
from gridrisk.planning.dispatching import Job
from gridrisk.planning.evaluation import evaluate_states
from gridrisk.planning.fitting import silent
from gridrisk.planning.operating import Conditions, Ledger, PathLike, Rating
from gridrisk.planning.provenance import provenance
from gridrisk.planning.recipe import BASELINES, MethodName, Recipe
from gridrisk.planning.result import DispatchResult, EvaluationResult
from gridrisk.planning.summary import summarise
from gridrisk.report.document import to_document
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.oracle import cores


def dispatch(
    case: CaseSource,
    outages: LogSource | None = None,
    *,
    method: MethodName = "z1",
    radius: float | Literal["auto"] = "auto",
    nu: float | None = None,
    k: int = 1,
    budget: int | None = None,
    cvar: float | None = None,
    prior: Literal["pooled"] | PathLike | None = None,
    compare: Sequence[Literal["saa", "robust"]] = ("saa", "robust"),
    test_outages: LogSource | None = None,
    network: NetworkName = "soc-loops",
    phi: float | None = None,
    voll: float | None = None,
    emergency_rating: Rating = "A",
    unavailable: Sequence[int] = (),
    loads: PathLike | None = None,
    participation: PathLike | None = None,
    previous: DispatchResult | PathLike | None = None,
    ramp: float | str | None = None,
    import_options: ImportOptions | None = None,
    frontier: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> DispatchResult:
    """Fit a dispatch to an outage log, compare it out of sample, and check it in AC.

    ``frontier`` also costs the economic dispatch and every radius tried, as the report shows
    them. ``progress`` hears of each step, perhaps from another thread.

    Raises `InputError` for bad input, and `SolverError` if no trustworthy dispatch was found.
    """
    time_limit = None if time_limit == math.inf else time_limit
    deadline, ledger, progress = Deadline.after(time_limit), Ledger(), progress or silent
    if isinstance(radius, str) and radius != "auto":
        raise InputError(f"--radius is {radius!r}. Give a number such as 0.01, or auto.")
    if not set(compare) <= set(BASELINES):
        raise InputError(f"compare is {compare!r}. Give a list of 'saa' and 'robust', or [].")
    if (previous is None) != (ramp is None):
        raise InputError("--previous and --ramp go together. Give both, or neither.")
    if outages is None and prior in (None, "pooled") and method != "robust":
        raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")
    threads, fixed = cores(jobs), None if radius == "auto" else float(radius)
    recipe = Recipe(method=method, radius=fixed, nu=nu, k=k, budget=budget, cvar=cvar, seed=seed)
    conditions = Conditions(
        network=network,
        phi=phi,
        voll=voll,
        emergency_rating=emergency_rating,
        unavailable=unavailable,
        loads=loads and Path(loads),
        participation=participation and Path(participation),
    ).resolved()

    original = read_case(case)
    ledger.note("case", original)
    require_costs(original)
    today = operating.todays_case(original, conditions, ledger)
    log = _log(outages, "outages", original, today, import_options, ledger)
    unwindowed = import_options and replace(import_options, start=None, end=None)
    test = _log(test_outages, "test_outages", original, today, unwindowed, ledger)
    if log and test and log.runs == test.runs:
        ledger.warnings.append("--test-outages is the log fitted on: the comparison is in sample.")
    if prior == "pooled":
        recipe = replace(recipe, prior="pooled" if log else None)
    elif prior is not None:
        prior, rates = Path(prior), read_rates(prior, original)
        ledger.note_file("prior", prior, rates.warnings)
        recipe = replace(recipe, prior=rates.unavailability)
    window = None
    if previous is not None and ramp is not None:
        stored = _stored(previous, "previous", original, ledger)
        window = operating.ramp_window_mw(today, stored, ramp, ledger)

    progress(f"Building the model of {today.name}")
    job = Job(
        model=operating.todays_model(today, conditions, ledger, window),
        recipe=recipe,
        log=log,
        test=test,
        baselines=tuple(dict.fromkeys(compare)),
        frontier=frontier,
        jobs=threads,
        deadline=deadline,
        progress=progress,
    )
    options = {
        **{"method": method, "radius": radius, "nu": nu, "k": k, "budget": budget, "cvar": cvar},
        **{
            "prior": prior,
            "compare": compare,
            "ramp": ramp,
            "seed": seed,
            "time_limit": time_limit,
        },
        **asdict(conditions),
        "import_options": import_options and vars(import_options),
    }
    return summarise(job, network, options, ledger)


def evaluate(
    case: CaseSource,
    dispatch: DispatchResult | PathLike | None = None,
    *,
    outages: LogSource | None = None,
    branches_out: Sequence[int] | None = None,
    n_minus_1: bool = False,
    ac: bool = False,
    network: NetworkName | None = None,
    phi: float | None = None,
    voll: float | None = None,
    emergency_rating: Rating | None = None,
    unavailable: Sequence[int] | None = None,
    loads: PathLike | None = None,
    participation: PathLike | None = None,
    import_options: ImportOptions | None = None,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> EvaluationResult:
    """Cost a dispatch, or the case's own set-points, over a log, one state, or each single outage.

    The conditions left at None are those that ``dispatch`` was made with.
    """
    if (outages is not None) + (branches_out is not None) + n_minus_1 != 1:
        raise InputError("Say what to evaluate with one of --outages, --branches-out and --n-1.")
    ledger, threads, original = Ledger(), cores(jobs), read_case(case)
    ledger.note("case", original)
    stored = None if dispatch is None else _stored(dispatch, "dispatch", original, ledger)
    conditions = Conditions(
        network=network,
        phi=phi,
        voll=voll,
        emergency_rating=emergency_rating,
        unavailable=unavailable,
        loads=loads and Path(loads),
        participation=participation and Path(participation),
    ).resolved(stored)
    today = operating.todays_case(original, conditions, ledger, stored)
    if stored is not None:
        today = with_set_points(today, stored.p_mw, stored.vm_pu)

    asked: list[State] | OutageLog | None
    if branches_out is not None:
        asked = [operating.branch_rows(today, branches_out, "--branches-out")]
        if dead := [str(row + 1) for row in asked[0] if not today.live_branches[row]]:
            ledger.warnings.append(f"Branches {', '.join(dead)} are out of service already.")
    else:
        asked = _log(outages, "outages", original, today, import_options, ledger)
    if asked is None:
        asked = [(row,) for row in np.flatnonzero(today.live_branches).tolist()] or [()]

    model = operating.model_of_set_points(today, conditions, ledger, stored)
    ratings = operating.emergency_ratings_mva(today, conditions.emergency_rating, Ledger())
    ac_case = replace(today, branches=replace(today.branches, rate_a_mva=ratings)) if ac else None
    states, reliability = evaluate_states(
        model, asked, ac_case, threads, ledger, progress or silent
    )
    penalties = [state.penalty for state in states]
    return EvaluationResult(
        case=today.name,
        network=str(conditions.network),
        penalty_per_mw=model.penalty_per_mw,
        expected_penalty=reliability.expected_penalty if reliability else float(np.mean(penalties)),
        states=states,
        reliability=reliability,
        warnings=tuple(ledger.warnings),
        provenance=provenance(asdict(conditions) | {"ac": ac}, ledger),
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
