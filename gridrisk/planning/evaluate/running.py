"""From the options of ``evaluate`` to its result: anyone's set-points, judged as ours are."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.ac.set_points import with_set_points
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Contingency, Elements
from gridrisk.io.results import StoredDispatch
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.set_points import read_set_points
from gridrisk.options import EvaluateOptions, Fitting, Kinds
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.assessment import Assessment
from gridrisk.planning.costing.blocking import blocked_droop
from gridrisk.planning.costing.expectation import Risks, risks_of
from gridrisk.planning.costing.lost_load import noise_mw, remedied
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.costing.security import security_of, single_contingencies
from gridrisk.planning.evaluate.contingencies import evaluate_states, outputs_pu
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.inputs.conditions import (
    Ledger,
    able_to_fail,
    inheriting,
    snapshot_of_set_points,
    todays_case,
    todays_contingencies,
    todays_elements,
    todays_log,
)
from gridrisk.planning.inputs.prepared import given_case, given_log
from gridrisk.planning.inputs.weather import outlook_of, read_priors
from gridrisk.planning.provenance import provenance
from gridrisk.planning.result import Listed, LogSummary, Security
from gridrisk.planning.solving.choice import planner_for
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.planner import Dispatch
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.solving.refined import RefinedDispatch
from gridrisk.planning.workload import Workload
from gridrisk.progress import silent
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.engine.oracle import cores


def judge(
    options: EvaluateOptions, stored_for: Callable[[Case], StoredDispatch | None]
) -> EvaluationResult:
    by_row = options.branches_out is not None or options.generators_out is not None
    _require_a_question(options, by_row)
    ledger, progress, jobs = Ledger(), options.progress or silent, cores(options.jobs)
    original = given_case(options, ledger)
    if stored := stored_for(original):
        ledger.note("dispatch", stored)
        options = inheriting(options, stored, original, ledger)
    today = _holding_set_points(original, options, stored, ledger)

    log = given_log(options.outages, "outages", original, options.import_options, ledger)
    rates = read_priors(today, options, ledger)
    own = todays_contingencies(today, options, ledger, stored)
    has_units = (log and log.generators) or (rates and rates.lists_generators)
    logged: Kinds | None = "all" if has_units else "branches" if log or rates or by_row else None
    elements = todays_elements(today, options, ledger, logged, stored)
    log = log and todays_log(log, today, elements, ledger)
    outlook = None
    if log or rates:
        outlook = outlook_of(today, elements, log, rates, options, ledger, options.seed)
        ledger.warnings += _files_not_given(options, stored)
    state = _state_by_row(today, elements, options, ledger) if by_row else None
    named = [state] if state is not None else [each.elements for each in own or ()]

    modelled = able_to_fail(elements, named)
    snapshot = snapshot_of_set_points(today, modelled, options, ledger, stored)
    reading = Reading(snapshot, outputs_pu(snapshot, ledger), log.counts() if log else {})
    listed = own or single_contingencies(snapshot)
    asked: Sequence[Contingency] | OutageLog
    if state is not None:
        asked = [Contingency(reading.name(state), state)]
    else:
        asked = log or [replace(c, elements=elements.state(c.elements)) for c in listed]
    generation = _generation_cost(reading, stored)

    count = None if outlook else 1 if by_row else len(listed)
    with planner_for(snapshot, options, jobs, options.seed, count) as planner:
        dispatch, risks, assessment, security = planner.held(reading.p), Risks(), None, None
        asked, flow_jobs = asked or [Contingency(reading.name(()), ())], jobs * options.ac
        states, reliability = evaluate_states(dispatch, reading, asked, flow_jobs, ledger, progress)
        if outlook:
            progress("Costing each outage")
            distribution = outlook.distribution(_estimating(options, stored, outlook))
            assessment = remedied(dispatch, dispatch.assess(distribution), NEVER)
            risks = risks_of(outlook.estimate, distribution, assessment, generation or 0, reading)
        if not by_row:
            progress("Testing N-1 security")
            security = _security(dispatch, reading, listed, in_full=log is None)
            if security.base_holds and security.insecure:
                ledger.warnings += _blocking(dispatch, reading, listed, assessment)

    at_once = outlook.out_at_once if outlook and options.prior not in ("none", "pooled") else None
    ledger.warnings += [f"Expected cost: {w}" for w in risks.warnings if w not in ledger.warnings]
    ledger.warnings += at_once.warnings if at_once else ()
    given = (today.branches.name or [None] * elements.branches, today.generators.name or ())
    return EvaluationResult(
        case=today.name,
        network=options.network,
        physics=options.physics,
        response=options.response,
        penalty=snapshot.penalty,
        penalty_per_mw=snapshot.penalty_per_mw,
        expected_penalty=reliability.expected_penalty
        if reliability
        else float(np.mean([each.penalty for each in states])),
        states=states,
        reliability=reliability,
        generation_cost=generation,
        expected_cost=None if generation is None else risks.expected_cost,
        estimated=risks.reliability,
        elements=risks.elements,
        coverage=risks.coverage,
        stress=outlook.estimate.stress if outlook else None,
        log=LogSummary.of(log) if log else None,
        out_at_once=at_once,
        security=security,
        contingencies=tuple(Listed.of(each, today) for each in own or ()),
        warnings=tuple(ledger.warnings),
        provenance=provenance(options.recorded(), ledger),
        _own_names=tuple(
            name if name == its else None for name, its in zip_longest(reading.names, chain(*given))
        ),
        _labels=snapshot.labels[: elements.branches],
        _unit_labels=snapshot.labels[elements.branches :],
    )


def _require_a_question(options: EvaluateOptions, by_row: bool) -> None:
    has_rates = options.outages is not None or options.prior_files
    if not (has_rates or by_row or options.n_minus_1 or options.contingencies):
        raise InputError(
            "Say what to evaluate with one of --outages, --branches-out and --n-1, "
            "or with --generators-out or --prior."
        )
    if options.changes_rates and not has_rates:
        raise InputError(
            "The weather changes outage rates, and none were given. "
            "Add --outages LOG, or --prior FILE."
        )


def _holding_set_points(
    case: Case, options: EvaluateOptions, stored: StoredDispatch | None, ledger: Ledger
) -> Case:
    """Today's case. A table says which units run, before ``--unavailable-generators`` does."""
    if stored is None and options.dispatch is not None:
        case, table = read_set_points(Path(options.dispatch), case)
        ledger.note("dispatch", table)
    case = todays_case(case, options, ledger, stored)
    return with_set_points(case, stored.p_mw, stored.vm_pu) if stored else case


def _files_not_given(options: EvaluateOptions, stored: StoredDispatch | None) -> list[str]:
    """A result keeps only the names of the files that shaped its outage rates."""
    return [
        f"{stored.name} was made with --{name} {value}. Give that again for the same outage rates."
        for name in ("prior", "forecast")
        if stored
        and (value := stored.options.get(name)) not in (None, "auto", "none", "pooled")
        and name not in options.given
    ]


def _state_by_row(
    case: Case, elements: Elements, options: EvaluateOptions, ledger: Ledger
) -> State:
    """Rows that are out of service stay in the state, so that the result lists what was asked."""
    branches = Resolver(case).rows("branch", options.branches_out or (), "--branches-out")
    units = Resolver(case).rows("generator", options.generators_out or (), "--generators-out")
    for kind, rows, first in ("Branches", branches, 0), ("Generators", units, elements.branches):
        if dead := [str(row + 1) for row in rows if not elements.live[first + row]]:
            ledger.warnings.append(f"{kind} {', '.join(dead)} are out of service already.")
    out = *branches, *(elements.branches + k for k in units)
    return tuple(sorted({int(elements.lead[k]) for k in out}))


def _generation_cost(reading: Reading, stored: StoredDispatch | None) -> float | None:
    case = reading.snapshot.case
    if case.generators.cost is None:
        return None
    q_mvar = case.generators.q_mvar if stored is None or stored.q_mvar is None else stored.q_mvar
    return reading.snapshot.generation_cost(reading.p, q_mvar / case.base_mva)


def _estimating(
    options: EvaluateOptions, stored: StoredDispatch | None, outlook: Outlook
) -> Recipe:
    """As `prepare` makes it for a dispatch, with the budget of the stored one."""
    budget = Fitting(budget=stored.options.get("budget") if stored else None).budget
    if outlook.log and budget is not None and any(len(s) > budget for s, _ in outlook.log.runs):
        budget = None
    is_blended = options.prior in ("none", "pooled")
    return Recipe(prior=options.prior if is_blended else "auto", budget=budget)


def _blocking(
    dispatch: Dispatch, reading: Reading, listed: Sequence[Contingency], known: Assessment | None
) -> list[str]:
    """Set-points made without droop in mind often leave a unit at a limit, which blocks it."""
    if not isinstance(dispatch, RefinedDispatch):
        return []
    if known is None:
        states = (reading.snapshot.elements.state(each.elements) for each in listed)
        alike = Distribution.from_weights(Counter(states))
        known = Assessment.of_solved(alike, dispatch.penalties(alike.states), alike)
    return blocked_droop(reading.snapshot, reading.p, dispatch.analysis.points[()], 0.0, known)


def _security(
    dispatch: Dispatch, reading: Reading, listed: Sequence[Contingency], in_full: bool
) -> Security:
    snapshot, (intact,) = reading.snapshot, dispatch.penalties([()])
    holds = bool(snapshot.case.base_mva * intact.value < noise_mw(snapshot))
    most = len(listed) if in_full else Workload().solves(len(snapshot.case.buses))
    return security_of(dispatch, reading, listed, most, holds)
