"""One dispatch from its options, and what it leaves for the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.network import Network
from gridrisk.grid.validation import require_costs
from gridrisk.io.previous import Earlier
from gridrisk.options import DispatchOptions
from gridrisk.outages.rates import HOUR
from gridrisk.planning.dispatch.job import Job, run
from gridrisk.planning.dispatch.summary import summarise
from gridrisk.planning.inputs.conditions import Ledger, todays_case, todays_snapshot
from gridrisk.planning.inputs.prepared import given_case, prepare, require_history, time_limit_of
from gridrisk.planning.inputs.previous import (
    USUAL_INTERVAL_HOURS,
    change_since,
    previous_of,
    pull_of,
    ramp_window_mw,
    ramps_of,
    usual_move_cost,
)
from gridrisk.planning.result import DispatchResult
from gridrisk.planning.solving.choice import planner_for
from gridrisk.planning.solving.planner import Dispatch
from gridrisk.processes import Workers
from gridrisk.progress import silent
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.oracle import cores


@dataclass(frozen=True, eq=False)
class Carried:
    """What one dispatch hands to the next in the same process."""

    workers: Workers | None = None
    network: Network | None = None
    dispatch: Dispatch | None = None


def dispatch_once(
    options: DispatchOptions, earlier_for: Callable[[Case], Earlier | None], kept: Carried
) -> tuple[DispatchResult, Carried]:
    deadline, ledger = Deadline.after(time_limit_of(options)), Ledger(warnings=options.warnings())
    progress, jobs = options.progress or silent, cores(options.jobs)
    if options.ramp is not None and options.previous is None:
        raise InputError("--ramp needs set-points to ramp from. Add --previous RESULT.")
    require_history(options)
    original = given_case(options, ledger)
    require_costs(original)
    today = todays_case(original, options, ledger)
    prepared, window = prepare(options, original, today, ledger), None
    if earlier := earlier_for(today):
        ledger.note("previous", earlier)
    if earlier and options.ramp is not None:
        exposure = prepared.outlook.exposure
        hours = exposure / HOUR if exposure else USUAL_INTERVAL_HOURS
        reach = ramps_of(today, options.ramp, ledger).mw(hours)
        window = ramp_window_mw(today, earlier, reach, ledger)

    progress(f"Building the model of {today.name}")
    snapshot = todays_snapshot(
        today, prepared.elements, options, ledger, window, None, kept.network
    )
    recipe, previous, move_cost = prepared.recipe, None, options.move_cost or 0.0
    if earlier:
        is_same_network = snapshot.network is kept.network
        previous = previous_of(snapshot, earlier, kept.dispatch if is_same_network else None)
        if options.move_cost is None and options.physics == "ac":
            move_cost = usual_move_cost(snapshot, previous)
        recipe = replace(recipe, pull=pull_of(snapshot, previous, move_cost))
    with planner_for(snapshot, options, jobs, options.seed, workers=kept.workers) as planner:
        job = Job(
            planner=planner,
            recipe=recipe,
            estimating=prepared.estimating,
            outlook=prepared.outlook,
            listed=prepared.listed,
            previous=previous,
            test=prepared.test,
            baselines=options.compare,
            frontier=options.frontier,
            jobs=jobs,
            deadline=deadline,
            progress=progress,
        )
        outcome = run(job)
        result, dispatch = (
            summarise(job, outcome, options, prepared.recorded, ledger),
            outcome[0].dispatch,
        )
    if earlier:
        change = change_since(earlier, snapshot, dispatch.base.p, result.stress, move_cost)
        result = replace(result, change=change)
    return result, replace(kept, network=snapshot.network, dispatch=dispatch)
