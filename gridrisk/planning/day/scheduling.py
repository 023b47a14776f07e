"""Plan a span of periods: the planner of `dispatch`, with ramps and storage tying them together."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from gridrisk.errors import InputError, SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.ac.stacked import StackedOpf
from gridrisk.grid.case import Case
from gridrisk.grid.physics import no_risk
from gridrisk.grid.ramps import Ramps
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.span import Span
from gridrisk.grid.ties import Ties
from gridrisk.grid.units import Units
from gridrisk.grid.validation import require_costs
from gridrisk.io.previous import Earlier
from gridrisk.io.span.reading import read_span
from gridrisk.io.tables.resolver import Resolver
from gridrisk.options import ScheduleOptions
from gridrisk.planning.dispatch.job import Findings, Job, judge
from gridrisk.planning.inputs.conditions import (
    Ledger,
    todays_elements,
    todays_network,
    todays_snapshot,
)
from gridrisk.planning.inputs.prepared import (
    Prepared,
    given_case,
    prepare,
    require_history,
    time_limit_of,
)
from gridrisk.planning.inputs.previous import (
    previous_of,
    pull_of,
    ramp_window_mw,
    ramps_of,
    usual_move_cost,
)
from gridrisk.planning.result import Input
from gridrisk.planning.solving.fitting import require_fittable
from gridrisk.planning.solving.refining import RefiningPlanner, refine
from gridrisk.planning.solving.rounds import Optimise
from gridrisk.planning.workload import Workload
from gridrisk.processes import Workers
from gridrisk.progress import Progress, silent
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.engine.oracle import cores, in_parallel

FULL_WORK_BUSES, MOST_SHARING = 2000, 6
"""With fewer buses in all its periods, a span gives each period the workload of a dispatch. Beyond
that they share it, at most so many ways."""
FITTING_SHARE = 0.7
"""Of a time limit. The rest is for costing."""


@dataclass(frozen=True, eq=False)
class Day:
    """All that has been read for a span."""

    options: ScheduleOptions
    case: Case
    """Before any series or planned outage is applied."""
    span: Span
    ramps: Ramps
    prepared: Prepared
    earlier: Earlier | None
    ledger: Ledger
    deadline: Deadline


Planned = tuple[Job, tuple[Findings, Case, AcCheck]]
"""One period's job, and what came of it."""


def read_day(options: ScheduleOptions, earlier_for: Callable[[Case], Earlier | None]) -> Day:
    deadline, ledger = Deadline.after(time_limit_of(options)), Ledger(warnings=options.warnings())
    require_history(options)
    original, reading = given_case(options, ledger), options.import_options
    case = todays_network(original, options, ledger)
    assert options.loads
    span = read_span(
        case,
        options.loads,
        options.available,
        options.fixed,
        options.commitment,
        options.storage,
        options.planned,
        options.from_,
        options.to,
        timezone=reading and reading.timezone,
        date_order=reading and reading.date_order,
        off=Resolver(case).rows(
            "generator", options.unavailable_generators, "--unavailable-generators"
        ),
    )
    ledger.inputs += [Input(**each._asdict()) for each in span.files]
    ledger.warnings += span.warnings
    ever = np.any([each.case.generators.in_service for each in span.periods], axis=0)
    widest = replace(case, generators=replace(case.generators, in_service=ever))
    require_costs(widest)
    prepared = prepare(options, original, widest, ledger, many_periods=True)
    if earlier := earlier_for(span.periods[0].case):
        ledger.note("previous", earlier)
    ramps = ramps_of(case, options.ramp, ledger, span.profiled)
    return Day(options, case, span, ramps, prepared, earlier, ledger, deadline)


def plan_day(day: Day) -> list[Planned]:
    with workers_for(day.options) as workers:
        return plan_with(day, workers, day.options.progress or silent)


def workers_for(options: ScheduleOptions) -> AbstractContextManager[Workers | None]:
    jobs = cores(options.jobs)
    return Workers(jobs) if jobs > 1 else nullcontext()


def plan_with(day: Day, workers: Workers | None, progress: Progress) -> list[Planned]:
    """Periods that nothing ties together are planned side by side, each as a dispatch."""
    jobs = cores(day.options.jobs)
    progress(f"Building the model of {len(day.span)} periods")
    snapshots, ties = _snapshots(day), Ties(day.span, day.ramps)
    workload = _workload(len(snapshots) * len(day.case.buses))
    planners = [
        RefiningPlanner(AcPhysics(each, workers), 1, day.options.seed, workload)
        for each in snapshots
    ]
    work = [_job(day, place, planner) for place, planner in enumerate(planners)]
    places, by = range(len(work)), day.deadline.share(FITTING_SHARE)

    def alone(place: int) -> Findings:
        progress(f"Period {place + 1} of {len(work)}: planning")
        planner = planners[place]
        return _fitted([work[place]], [planner], planner.optimise, by, 1, silent)[0]

    def judged(place: int) -> Planned:
        progress(f"Period {place + 1} of {len(work)}: costing")
        return work[place], (found[place], *judge(work[place], found[place]))

    if ties.exist:
        found = _fitted(work, planners, StackedOpf(snapshots, ties), by, jobs, progress)
    else:
        progress("Planning the periods side by side")
        found = in_parallel(alone, places, jobs)
    progress("Costing each period, and testing its security")
    return in_parallel(judged, places, jobs)


def _workload(buses: int) -> Workload:
    """That of each period, given the buses of them all. Sampling errors average out over a span."""
    usual, sharing = Workload(), min(buses // FULL_WORK_BUSES + 1, MOST_SHARING)
    light = replace(usual.light, lifts=max(usual.light.lifts // sharing, 1))
    return replace(usual, solved_buses=usual.solved_buses // sharing, light=light)


def _snapshots(day: Day) -> list[Snapshot]:
    """Each file of conditions is told of once, and a network's factors are shared."""
    snapshots: list[Snapshot] = []
    for period in day.span.periods:
        ledger, window = Ledger() if snapshots else day.ledger, None
        if day.earlier and not snapshots:
            reach = day.ramps.mw(period.hours)
            reach[list(day.span.profiled)] = np.inf
            window = ramp_window_mw(period.case, day.earlier, reach, ledger)
        elements = todays_elements(period.case, day.options, Ledger(), day.prepared.logged)
        network = snapshots[-1].network if snapshots else None
        snapshot = todays_snapshot(
            period.case, elements, day.options, ledger, window, None, network
        )
        snapshots.append(_with_idle_stores(snapshot, day.span))
    return snapshots


def _with_idle_stores(snapshot: Snapshot, span: Span) -> Snapshot:
    """A store holds its set-point after an outage, so it never gives energy that it lacks."""
    rows = [store.generator for store in span.storage]
    responds = ~np.isin(np.arange(len(snapshot.case.generators)), rows)
    units = Units.of(snapshot.case, snapshot.units.participation * responds)
    response = replace(snapshot.response, units=units)
    if isinstance(response, Redispatch):
        response = replace(response, reserve_pu=np.where(responds, response.reserve_pu, 0.0))
    return replace(snapshot, response=response) if rows else snapshot


def _job(day: Day, place: int, planner: RefiningPlanner) -> Job:
    period, prepared, recipe = day.span.periods[place], day.prepared, day.prepared.recipe
    end = period.time + timedelta(hours=period.hours)
    outlook = prepared.outlook.during(period.time, end, planner.can_fail)
    require_fittable(planner, outlook, recipe)
    if outlook.ball(recipe)[1]:
        raise InputError("With --prior none, a schedule needs a radius. Add --radius or --nu.")
    if day.earlier and not place:
        previous, price = (
            previous_of(planner.snapshot, day.earlier, None),
            day.options.move_cost,
        )
        price = usual_move_cost(planner.snapshot, previous) if price is None else price
        recipe = replace(recipe, pull=pull_of(planner.snapshot, previous, price))
    return Job(
        planner=planner,
        recipe=recipe,
        estimating=prepared.estimating,
        outlook=outlook,
        listed=prepared.listed,
        jobs=1,
        deadline=day.deadline,
        progress=silent,
    )


def _fitted(
    work: Sequence[Job],
    planners: Sequence[RefiningPlanner],
    optimise: Optimise,
    deadline: Deadline,
    jobs: int,
    progress: Progress,
) -> list[Findings]:
    progress("Finding the economic schedule")
    economic = optimise([no_risk] * len(work), [None] * len(work), NEVER)
    for planner, (base, _) in zip(planners, economic, strict=True):
        planner.economic_base = base
    starts = [planner.economic() for planner in planners]
    balls, recipes = [job.outlook.ball(job.recipe)[0] for job in work], [job.recipe for job in work]
    progress("Planning against outages")
    try:
        fits = refine(planners, balls, recipes, starts, optimise, deadline, progress, jobs)
    except SolverError as error:
        found = [Findings(start) for start in starts]
        for each in found:
            each.cut_short("the set-points are the economic ones, which ignore outages", error)
        return found
    found = [Findings(fit.decision, fit=fit) for fit in fits]  # type: ignore[arg-type]
    for each, fit in zip(found, fits, strict=True):
        if fit.cause:
            each.cut_short("the set-points are the best verified by then", fit.cause)
    return found
