"""One task of a study: draw a log, fit every method to it, and only then look at the truth."""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

from gridrisk.arrays import State
from gridrisk.errors import GridriskError, SolverError
from gridrisk.grid.case import Case
from gridrisk.grid.snapshot import Snapshot
from gridrisk.netdesign import model as design
from gridrisk.outages.log import OutageLog
from gridrisk.planning.inputs.conditions import Ledger, todays_elements, todays_log, todays_snapshot
from gridrisk.planning.solving.choice import planner_for
from gridrisk.planning.solving.conic import ConicPlanner
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.planner import Decision, Planner
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.study.laws import Backtest
from gridrisk.study.plan import Method, Setting, Task
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import Deadline, OutOfTime

TOO_SLOW = "The fit did not finish within time_limit."


@dataclass(frozen=True)
class Result:
    radius: float | None
    objective: float
    """What the method says that its decision will cost."""
    upper_bound: float | None
    lower_bound: float | None
    """With AC physics a study seeks no bounds."""
    first_stage_cost: float
    expected_loss: float
    """Under the true distribution."""
    seconds: float
    cpu_seconds: float
    """Both are of the fit alone."""

    @property
    def cost(self) -> float:
        return self.first_stage_cost + self.expected_loss


@dataclass(frozen=True)
class Record:
    """What became of a task. Each of its methods, by label, has a result or a failure."""

    results: dict[str, Result]
    failures: dict[str, str]
    outages: int | None
    """In the log that was drawn."""
    gridrisk_version: str

    @classmethod
    def of_failure(cls, task: Task, reason: str) -> "Record":
        return cls({}, {method.label: reason for method in task.methods}, None, version("gridrisk"))


def replicate(task: Task) -> Record:
    """Whatever goes wrong is recorded, so that one bad solve cannot end a study."""
    try:
        return _replicate(task)
    except Exception as error:
        return Record.of_failure(task, _reason(error))


def _replicate(task: Task) -> Record:
    with _planner(task.setting) as shared:
        return _with_planner(task, shared)


def _with_planner(task: Task, shared: Planner[Any]) -> Record:
    law = task.setting.law
    log = law.history(task.periods, task.replication) if task.replication else None
    truth = cache(lambda: _truth(shared, task))
    fitted, results, failures = {}, {}, {}
    # What a planner has met steers its later fits, so the oracle goes last.
    for method in sorted(task.methods, key=lambda method: method.name == "oracle"):
        planner = shared if task.warm_start else shared.anew()
        try:
            seen = log and _as_contingencies(log, shared)
            fitted[method.label] = _fitted(planner, method, seen, truth, task.time_limit)
        except Exception as error:
            failures[method.label] = _reason(error)

    for label, (decision, result) in fitted.items():
        try:
            assessment = decision.assess(truth(), whole=True)
            if unsolved := sum(not each.solved for each in assessment.penalties):
                raise SolverError(f"No AC solution was found for {unsolved} of the contingencies.")
            results[label] = replace(result, expected_loss=shared.unit * assessment.mean)
        except Exception as error:
            failures[label] = _reason(error)
    return Record(results, failures, len(log.spans()) if log else None, version("gridrisk"))


def _planner(setting: Setting) -> AbstractContextManager[Planner[Any]]:
    source, conditions, ledger = setting.law.subject.source, setting.conditions, Ledger()
    if isinstance(source, Case):
        has_units = setting.law.fails_generators
        elements = todays_elements(source, conditions, ledger, "all" if has_units else "branches")
        return planner_for(
            todays_snapshot(source, elements, conditions, ledger), conditions, jobs=1
        )
    assert conditions.phi
    model = design.build_model(source, design.default_penalty(source, conditions.phi))
    return nullcontext(ConicPlanner(model.problem, jobs=1))


def _as_contingencies(log: OutageLog, planner: Planner[Any]) -> OutageLog:
    snapshot = _snapshot(planner)
    return todays_log(log, snapshot.case, snapshot.elements, Ledger()) if snapshot else log


def _snapshot(planner: Planner[Any]) -> Snapshot | None:
    return getattr(planner, "snapshot", None)


def _truth(planner: Planner[Any], task: Task) -> Distribution:
    """A large one is thinned by a planner of its own, so that every task gets the same states."""
    truth, snapshot = task.setting.law.truth(task.replication), _snapshot(planner)
    if snapshot and snapshot.elements.groups:
        weights = Counter[State]()
        for state, weight in zip(truth.states, truth.weights, strict=True):
            weights[snapshot.elements.state(state)] += weight
        truth = Distribution.from_weights(weights)
    if isinstance(task.setting.law, Backtest) or not isinstance(planner, ConicPlanner):
        return truth
    nothing_out = Ambiguity(Distribution.from_weights({(): 1}))
    return planner.anew().solve(nothing_out, Recipe(method="saa")).decision.thinned(truth)


def _fitted(
    planner: Planner[Any],
    method: Method,
    log: OutageLog | None,
    truth: Callable[[], Distribution],
    time_limit: float | None,
) -> tuple[Decision, Result]:
    """The decision, and its result but for the expected penalty."""
    if method.name == "oracle":
        truth()  # It is cached, and finding it is no part of the fit's time.
    deadline = Deadline.after(time_limit)
    start, cpu_start = time.perf_counter(), time.thread_time()
    try:
        if method.name == "oracle":
            fitted = planner.solve(Ambiguity(truth()), Recipe(method="saa"), deadline)
        else:
            given = {k: v for k, v in vars(method).items() if v is not None and k != "name"}
            recipe = Recipe(method=method.name, **given)
            fitted = fit(
                planner, Outlook(planner.can_fail, log, seed=recipe.seed), recipe, deadline
            )
        if cause := fitted.cause:
            raise cause
    except OutOfTime:
        raise SolverError(TOO_SLOW) from None
    return fitted.decision, Result(
        radius=fitted.radius if method.reads_log else None,
        objective=fitted.objective,
        upper_bound=fitted.upper_bound,
        lower_bound=fitted.lower_bound,
        first_stage_cost=fitted.decision.cost,
        expected_loss=math.nan,
        seconds=time.perf_counter() - start,
        cpu_seconds=time.thread_time() - cpu_start,
    )


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, GridriskError) else f"{type(error).__name__}: {error}"
