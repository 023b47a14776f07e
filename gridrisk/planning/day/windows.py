"""Rank the windows of a span by what a planned outage adds to the expected cost.

The span is planned as it is, and with the branch out throughout. A window's cost is the sum of its
periods' differences, each on one set of contingencies. The best is then planned in full.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import compress

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError, SolverError
from gridrisk.grid.span import Period, Span
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.times import parse_period
from gridrisk.options.windows import WindowOptions
from gridrisk.outages.estimate import Estimate
from gridrisk.planning.costing.expectation import Z_90
from gridrisk.planning.costing.lost_load import noise_mw
from gridrisk.planning.day.scheduling import Day, Planned, plan_with, workers_for
from gridrisk.planning.day.windows_result import CostDifference, Window, WindowsResult
from gridrisk.planning.dispatch.job import Findings
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.status import cut_short_warning, status_after
from gridrisk.planning.workload import Workload
from gridrisk.progress import silent
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import Deadline


@dataclass(frozen=True, eq=False)
class Gap:
    """One period's plan with the outage, less its plan without. Money is in $."""

    generation: float
    base_case: float
    """Generation, and any penalty with nothing out."""
    stakes: Mapping[State, float]
    """Each contingency's chance, times the difference in its penalty."""
    chances: Mapping[State, float]
    estimate: Estimate
    error: float
    """From costing only a sample of the contingencies, and from where the rounds stop."""
    is_short: bool
    is_insecure: bool


def rank_windows(day: Day, options: WindowOptions) -> WindowsResult:
    rows, length = _outage(day, options)
    count, progress = len(day.span), options.progress or silent
    spans: list[Floats] = [
        np.roll(np.arange(count) < length, k).astype(float) for k in range(count - length + 1)
    ]
    with workers_for(options) as workers:

        def planned(span: Span, share: float, title: str) -> list[Planned]:
            ledger = day.ledger if span is day.span else Ledger()  # Each input is told of once.
            varied = replace(day, span=span, ledger=ledger, deadline=day.deadline.share(share))
            return plan_with(varied, workers, lambda step: progress(f"{title}. {step}"))

        usual = planned(day.span, 0.3, "Without the outage")
        held = _with_stores_held(day.span, usual)
        out = planned(_with_outage(held, rows, np.ones(count)), 0.45, "Out throughout")
        gaps = _gaps(day, usual, out)
        spans.sort(key=lambda span: _total(gaps, span))
        best, plans, confirmed = spans[0], [usual, out], None
        causes, warnings = list[SolverError](), list[str]()
        try:
            plans.append(planned(_with_outage(day.span, rows, best), 0.9, "The best window"))
            confirmed = _window(day.span, _gaps(day, usual, plans[-1]), best, np.ones(count), None)
        except SolverError as error:
            causes.append(error)
            warnings.append(cut_short_warning("the best window was not confirmed", error))
    findings = [found for plan in plans for _, (found, _, _) in plan]
    warnings += dict.fromkeys(warning for each in findings for warning in each.warnings)
    if short := sum(_shortfall_mw(each) > 0 for each in usual):
        warnings.append(f"Even without the outage, {short} period(s) cannot be served in full.")
    if already := sum(not each.case.live_branches[list(rows)].all() for each in day.span.periods):
        warnings.append(
            f"--planned already has this outage in {already} period(s), so it looks free there. "
            "To choose its time, take it out of that file."
        )
    job, hours = usual[0][0], day.span.periods[0].hours
    return WindowsResult(
        status=status_after([*causes, *(cause for each in findings for cause in each.causes)]),
        case=day.case.name,
        label=job.recipe.label,
        branches=tuple(job.planner.snapshot.labels[row] for row in rows),
        hours=length * hours,
        expected_cost=hours * sum(map(_expected_cost, usual)),
        windows=tuple(_window(day.span, gaps, x, x, None if x is best else best) for x in spans),
        confirmed=confirmed,
        warnings=(*day.ledger.warnings, *warnings),
        provenance=provenance(day.prepared.recorded, day.ledger),
    )


def _outage(day: Day, options: WindowOptions) -> tuple[State, int]:
    """Its branch rows, with any that are switched with them, and its length in periods."""
    case, periods = day.case, day.span.periods
    rows = set(Resolver(case).rows("branch", options.branch or (), "--branch"))
    for row in rows:
        if not any(each.case.live_branches[row] for each in periods):
            raise InputError(f"--branch: branch {row + 1} is out of service already. Name another.")
    rows |= {k for group in case.groups if rows & {*group} for k in group if k < len(case.branches)}
    step = timedelta(hours=periods[0].hours)
    length = math.ceil(parse_period(options.length, "--length") / step)
    if length > len(periods):
        raise InputError(
            f"--length is {options.length}, and the span has {len(periods) * periods[0].hours:g} "
            "hours. Give a shorter outage, or a longer span."
        )
    if day.prepared.outlook.is_blind:
        raise InputError("Windows are ranked by expected cost. Add --outages LOG, or --prior FILE.")
    return tuple(sorted(rows)), length


def _with_outage(span: Span, rows: State, when: Floats) -> Span:
    def without(period: Period) -> Period:
        branches = period.case.branches
        in_service = branches.in_service & ~np.isin(np.arange(len(branches)), rows)
        return replace(
            period, case=replace(period.case, branches=replace(branches, in_service=in_service))
        )

    pairs = zip(span.periods, when, strict=True)
    return replace(span, periods=tuple(without(each) if is_out else each for each, is_out in pairs))


def _with_stores_held(span: Span, plan: Sequence[Planned]) -> Span:
    """Or a window would be charged for energy that is used outside it."""
    rows = [store.generator for store in span.storage]

    def held(period: Period, planned: Planned) -> Period:
        units, p_mw = period.case.generators, planned[1][1].generators.p_mw
        is_store = np.isin(np.arange(len(units)), rows)
        low, high = (np.where(is_store, p_mw, limit) for limit in (units.pmin_mw, units.pmax_mw))
        return replace(
            period, case=replace(period.case, generators=replace(units, pmin_mw=low, pmax_mw=high))
        )

    periods = tuple(map(held, span.periods, plan))
    return replace(span, periods=periods, storage=(), profiled=(*span.profiled, *rows))


def _gaps(day: Day, usual: Sequence[Planned], out: Sequence[Planned]) -> list[Gap]:
    hours = day.span.periods[0].hours
    return [_gap(*pair, hours, day.deadline) for pair in zip(usual, out, strict=True)]


def _gap(usual: Planned, out: Planned, hours: float, deadline: Deadline) -> Gap:
    """Both plans meet the same contingencies, in which a branch that is out already cannot fail."""
    (job, (before, _, _)), (other, (after, _, _)) = usual, out
    if before.assessment is None:
        raise SolverError(f"The windows could not be costed. {before.causes[-1]}")
    distribution, snapshot = before.assessment.distribution, other.planner.snapshot
    chances = dict(zip(distribution.states, distribution.weights.tolist(), strict=True))
    groups = job.planner.snapshot.elements.groups
    met = {
        s: snapshot.elements.state(k for lead in s for k in groups.get(lead, (lead,)))
        for s in chances
    }
    merged = defaultdict[State, float](float)
    for state, chance in chances.items():
        merged[met[state]] += chance
    again = after.dispatch.assess(Distribution.from_weights(merged), deadline)
    penalties = dict(zip(again.distribution.states, other.planner.unit * again.values, strict=True))
    added = [
        penalties[met[state]] for state in chances
    ] - job.planner.unit * before.assessment.values
    first, second = (each.dispatch.base for each in (before, after))
    sampling = math.hypot(before.assessment.coverage.sampling_error, again.coverage.sampling_error)
    generation = [snapshot.generation_cost(base.p, base.intact.q) for base in (first, second)]
    return Gap(
        generation=hours * (generation[1] - generation[0]),
        base_case=hours * (second.cost - first.cost),
        stakes=dict(zip(chances, (hours * distribution.weights * added).tolist(), strict=True)),
        chances=chances,
        estimate=job.outlook.estimate,
        error=hours * math.hypot(Z_90 * sampling, Workload().worthwhile * _expected_cost(usual)),
        is_short=_shortfall_mw(out) > _shortfall_mw(usual) + noise_mw(snapshot),
        is_insecure=bool(_failing(after) - _failing(before)),
    )


def _expected_cost(planned: Planned) -> float:
    job, (found, _, _) = planned
    assert found.assessment
    return found.dispatch.base.cost + job.planner.unit * found.assessment.mean


def _shortfall_mw(planned: Planned) -> float:
    job, (found, _, _) = planned
    return job.planner.snapshot.case.base_mva * found.dispatch.base.billed


def _failing(found: Findings) -> set[str]:
    return {each.name for each in found.security.insecure} if found.security else set()


def _window(
    span: Span, gaps: Sequence[Gap], out: Floats, counted: Floats, best: Floats | None
) -> Window:
    """``out`` marks the outage's periods, and ``counted`` those whose gaps are its cost."""
    places, own = np.flatnonzero(out), list(compress(gaps, counted))
    first, last = span.periods[places[0]], span.periods[places[-1]]
    is_last = places[-1] + 1 == len(span)
    end = last.time + timedelta(hours=last.hours) if is_last else span.periods[places[-1] + 1].time
    return Window(
        start=first.time.isoformat(),
        end=end.isoformat(),
        added_cost=_difference(gaps, counted),
        added_generation_cost=sum(each.generation for each in own),
        over_best=None if best is None else _difference(gaps, counted - best),
        short_periods=sum(each.is_short for each in own),
        insecure_periods=sum(each.is_insecure for each in own),
    )


def _total(gaps: Sequence[Gap], signs: Floats) -> float:
    return float(signs @ [each.base_case + sum(each.stakes.values()) for each in gaps])


def _difference(gaps: Sequence[Gap], signs: Floats) -> CostDifference:
    """The signed sum of the gaps. One set of rates holds all day, so stakes are netted first.

    The contingencies that gain and those that lose are taken to be uncertain apart, and the
    periods' own errors to add up. Both make the interval wider.
    """
    used = [(gap, sign) for gap, sign in zip(gaps, signs.tolist(), strict=True) if sign]
    stakes, chances = defaultdict[State, float](float), defaultdict[State, float](float)
    for gap, sign in used:
        for state, stake in gap.stakes.items():
            stakes[state] += sign * stake * bool(state)
            chances[state] += gap.chances[state] / len(used)
    states, weights, net = [*chances], np.array([*chances.values()]), np.array([*stakes.values()])
    estimate = max((gap.estimate for gap, _ in used), key=lambda each: each.stress)
    gains, losses = (
        np.subtract(estimate.interval(states, weights, part / weights), part.sum())
        for part in (net.clip(0), (-net).clip(0))
    )
    below, above = np.hypot(np.hypot(gains, losses[::-1]), sum(gap.error for gap, _ in used))
    total = _total(gaps, signs)
    return CostDifference(estimate=total, low=total - float(below), high=total + float(above))
