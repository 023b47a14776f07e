"""The main job: fit a dispatch, compare it out of sample, and cost its risk."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from threading import Event

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.model import GridModel
from gridrisk.grid.set_points import checked_set_points
from gridrisk.outages.law import empirical
from gridrisk.outages.log import OutageLog
from gridrisk.planning.comparison import Comparison, compare, split
from gridrisk.planning.fitting import Fit, Progress, fit, require_fittable, scoring_law
from gridrisk.planning.laws import estimated_law
from gridrisk.planning.recipe import MethodName, Recipe
from gridrisk.planning.reliability import reliability
from gridrisk.planning.result import Reliability
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.methods import Solver


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    model: GridModel
    recipe: Recipe
    log: OutageLog | None
    test: OutageLog | None
    baselines: Sequence[MethodName]
    frontier: bool
    """Also cost the economic dispatch and every radius tried, in full."""
    jobs: int
    deadline: Deadline
    progress: Progress


@dataclass(eq=False)
class Findings:
    """What a job has found so far. Whatever the time limit cuts out stays None."""

    decision: Floats
    warnings: list[str]
    fit: Fit | None = None
    reliability: Reliability | None = None
    single_outage_penalties: dict[int, float] = field(default_factory=dict)
    single_outage_chances: dict[int, float] = field(default_factory=dict)
    economic_expected_penalty: float | None = None
    comparison: Comparison | None = None
    compared_reliability: tuple[Reliability, ...] = ()
    cut_short: bool = False

    def out_of_time(self, consequence: str) -> None:
        self.cut_short = True
        self.warnings.append(f"The time limit passed, so {consequence}.")


def run(job: Job) -> tuple[Findings, Case, AcCheck]:
    """The findings, the case holding their set-points, and its AC check."""
    require_fittable(job.model.problem, job.log, job.recipe)
    findings, cancelled = Findings(job.model.economic, []), Event()
    job = replace(job, deadline=replace(job.deadline, cancelled=cancelled))
    solver, held_out = Solver(job.model.problem, job.jobs), Findings(job.model.economic, [])
    # The fit on the earlier part shares nothing with the main one, so they can run side by side.
    beside = job.jobs > 1 and job.test is None
    with ThreadPoolExecutor(1) as second:
        try:
            comparing = second.submit(_compare, job, held_out) if beside else None
            _fit(job, solver, findings)
            _cost_risk(job, solver, findings)
            job.progress("Checking with an AC power flow")
            dispatched, ac = checked_set_points(job.model, findings.decision)
            if comparing is None:
                _compare(job, held_out, solver, findings.fit)
            else:
                comparing.result()
        finally:
            cancelled.set()
    joined = replace(
        findings,
        warnings=findings.warnings + held_out.warnings,
        comparison=held_out.comparison,
        compared_reliability=held_out.compared_reliability,
        cut_short=findings.cut_short or held_out.cut_short,
    )
    return joined, dispatched, ac


def _fit(job: Job, solver: Solver, findings: Findings) -> None:
    try:
        findings.fit = fit(solver, job.log, job.recipe, job.deadline.share(0.85), job.progress)
    except OutOfTime:
        findings.out_of_time("this is the plain economic dispatch, which ignores outages")
        return
    findings.decision = findings.fit.decision
    if findings.fit.solution.status == "time_limit":
        findings.out_of_time("this is the best dispatch found by then")


def _cost_risk(job: Job, solver: Solver, findings: Findings) -> None:
    """Cost the dispatch under the estimated law, which gives every branch some chance to fail."""
    model, problem, deadline = job.model, job.model.problem, job.deadline
    if job.log is None and job.recipe.prior is None:
        return
    job.progress("Costing each outage")
    law, seen = (
        estimated_law(problem.can_fail, job.log, job.recipe),
        job.log.counts() if job.log else {},
    )
    pairs = zip(law.states, law.weights.tolist(), strict=True)
    chances = {state: chance for state, chance in pairs if len(state) < 2 or state in seen}
    findings.single_outage_chances = {s[0]: chance for s, chance in chances.items() if len(s) == 1}
    try:
        trials = findings.fit.trials if findings.fit else {}
        scored = trials[0.0].law if trials else scoring_law(solver, law, model.economic, deadline)
        z = findings.decision[problem.linking]
        losses = solver.recourse.evaluate(z, scored.states, deadline)
        findings.reliability = reliability(model, scored, losses, seen, job.recipe.cvar, chances)
        findings.single_outage_penalties = {
            state[0]: problem.unit * loss.value
            for state, loss in solver.recourse.known(z).items()
            if len(state) == 1
        }
        if len(scored.states) < len(law.states):
            findings.warnings.append(
                f"The reliability figures are estimated from {len(scored.states)} of the estimated "
                f"law's {len(law.states)} states. 'gridrisk evaluate --n-1' solves every outage."
            )
        if job.frontier:
            job.progress("Costing the alternatives for the report")
            costs = solver.recourse.costs(model.economic, scored.states, deadline)
            findings.economic_expected_penalty = float(scored.weights @ costs)
            for score in trials.values():
                score.finish(deadline)
    except OutOfTime:
        findings.out_of_time("some reliability figures are missing")


def _compare(
    job: Job, findings: Findings, solver: Solver | None = None, fitted: Fit | None = None
) -> None:
    """``solver`` and ``fitted`` have seen the whole log, so serve only with a separate test log."""
    if not job.baselines and job.test is None:
        return
    training, test = job.log, job.test
    if test is None:
        if job.log is None or job.log.periods < 2:
            findings.warnings.append(
                "There are no periods to hold out, so no comparison. Give --test-outages."
            )
            return
        (training, test), solver, fitted = split(job.log), None, None
    solver = solver or Solver(job.model.problem, job.jobs)
    baselines = [method for method in job.baselines if training is not None or method != "saa"]
    if len(baselines) < len(job.baselines):
        findings.warnings.append("SAA needs a log to fit on, so it is not in the comparison.")

    def progress(message: str) -> None:
        job.progress(f"Comparison: {message[0].lower()}{message[1:]}")

    try:
        comparison = compare(
            solver, training, test, job.recipe, baselines, job.deadline, progress, fitted
        )
    except OutOfTime:
        findings.out_of_time("there is no comparison")
        return
    except SolverError as error:
        findings.warnings.append(f"There is no comparison, because a solve failed. {error}")
        return
    law, seen = empirical(test), job.log.counts() if job.log else {}
    findings.comparison = comparison
    findings.compared_reliability = tuple(
        reliability(job.model, law, scored.evaluations, seen, job.recipe.cvar)
        for scored in comparison.methods
    )
    rushed = [s.fit.recipe.label for s in comparison.methods if s.fit.solution.status != "ok"]
    if rushed:
        findings.out_of_time(f"the comparison uses unfinished fits of {' and '.join(rushed)}")
    if comparison.unfinished:
        findings.out_of_time(f"the comparison lacks {' and '.join(comparison.unfinished)}")
