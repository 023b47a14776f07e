"""One task of a study: draw a log, fit every method to it, and only then look at the truth."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version

from gridrisk.arrays import Floats
from gridrisk.errors import GridriskError, SolverError
from gridrisk.grid.case import Case
from gridrisk.netdesign import model as design
from gridrisk.outages.log import OutageLog
from gridrisk.planning.fitting import MOST_SCORED, fit, scoring_law
from gridrisk.planning.operating import Ledger, todays_model
from gridrisk.planning.recipe import Recipe
from gridrisk.study.laws import Backtest
from gridrisk.study.plan import Method, Setting, Task
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.problem import Problem

TOO_SLOW = "The fit did not finish within time_limit."


@dataclass(frozen=True)
class Result:
    radius: float | None
    objective: float
    """What the method says that its decision will cost."""
    upper_bound: float | None
    lower_bound: float
    first_stage_cost: float
    expected_loss: float
    """Under the true law."""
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
    problem, law = _problem(task.setting), task.setting.law
    log = law.history(task.periods, task.replication) if task.replication else None
    truth = cache(lambda: _truth(problem, task))
    shared = Solver(problem, jobs=1)
    fitted, results, failures = {}, {}, {}
    # What a solver has met steers its later fits, so the oracle goes last.
    for method in sorted(task.methods, key=lambda method: method.name == "oracle"):
        solver = shared if task.warm_start else Solver(problem, jobs=1)
        try:
            fitted[method.label] = _fitted(solver, method, log, truth, task.time_limit)
        except Exception as error:
            failures[method.label] = _reason(error)

    losses: dict[bytes, float] = {}
    for label, (decision, result) in fitted.items():
        try:
            if (key := decision.tobytes()) not in losses:
                losses[key] = float(
                    truth().weights @ shared.recourse.costs(decision, truth().states)
                )
            results[label] = replace(result, expected_loss=losses[key])
        except Exception as error:
            failures[label] = _reason(error)
    return Record(results, failures, len(log.spans()) if log else None, version("gridrisk"))


def _problem(setting: Setting) -> Problem:
    source, conditions = setting.law.subject.source, setting.conditions
    if isinstance(source, Case):
        return todays_model(source, conditions, Ledger()).problem
    assert conditions.phi
    return design.build_model(source, design.default_penalty(source, conditions.phi)).problem


def _truth(problem: Problem, task: Task) -> Distribution:
    """A large law is thinned by a solver of its own, so that every task gets the same states."""
    law = task.setting.law.truth(task.replication)
    if len(law.states) <= MOST_SCORED or isinstance(task.setting.law, Backtest):
        return law
    solver = Solver(problem, jobs=1)
    nominal = solver.fit(Ambiguity(Distribution.from_weights({(): 1})))
    return scoring_law(solver, law, nominal.decision, NEVER)


def _fitted(
    solver: Solver,
    method: Method,
    log: OutageLog | None,
    truth: Callable[[], Distribution],
    time_limit: float | None,
) -> tuple[Floats, Result]:
    """The decision, and its result but for the expected loss."""
    if method.name == "oracle":
        truth()  # It is cached, and finding it is no part of the fit's time.
    deadline = Deadline.after(time_limit)
    start, cpu_start = time.perf_counter(), time.thread_time()
    try:
        if method.name == "oracle":
            solution = solver.fit(Ambiguity(truth()), deadline=deadline)
        else:
            given = {k: v for k, v in vars(method).items() if v is not None and k != "name"}
            solution = fit(solver, log, Recipe(method=method.name, **given), deadline).solution
    except OutOfTime:
        raise SolverError(TOO_SLOW) from None
    if solution.status != "ok":
        raise SolverError(TOO_SLOW)
    return solution.decision, Result(
        radius=float(solution.ambiguity.radius) if method.reads_log else None,
        objective=float(solution.objective),
        upper_bound=None if solution.upper_bound is None else float(solution.upper_bound),
        lower_bound=float(solution.lower_bound),
        first_stage_cost=float(solution.first_stage_cost),
        expected_loss=math.nan,
        seconds=time.perf_counter() - start,
        cpu_seconds=time.thread_time() - cpu_start,
    )


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, GridriskError) else f"{type(error).__name__}: {error}"
