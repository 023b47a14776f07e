"""The main job: fit a dispatch, compare it out of sample, and cost its risk."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from threading import Event

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.outages.log import OutageLog
from gridrisk.planning.assessment import Assessment
from gridrisk.planning.comparison import Comparison, compare, split
from gridrisk.planning.fitting import Fit, Progress
from gridrisk.planning.grid_planner import Certificate, GridPlanner
from gridrisk.planning.laws import ball_of, estimated_law
from gridrisk.planning.recipe import MethodName, Recipe
from gridrisk.planning.refined.sampling import likely_part
from gridrisk.planning.result import RadiusTrial
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import Deadline, OutOfTime

CHARTED_RADII = 0.03, 1.0
"""For the chart of cost against risk, as shares of the chance that something is out."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    planner: GridPlanner
    recipe: Recipe
    estimating: Recipe
    """Its prior gives the estimated law, under which any method's dispatch is costed."""
    log: OutageLog | None
    test: OutageLog | None
    baselines: Sequence[MethodName]
    frontier: bool
    """Also cost the economic dispatch and a ladder of radii."""
    jobs: int
    deadline: Deadline
    progress: Progress


@dataclass(eq=False)
class Findings:
    """What a job has found so far. Whatever the time limit cuts out stays None."""

    decision: Floats
    warnings: list[str] = field(default_factory=list)
    fit: Fit | None = None
    certificate: Certificate | None = None
    law: Distribution | None = None
    """The estimated law, under which the next three are costed."""
    assessment: Assessment | None = None
    economic_expected_penalty: float | None = None
    radii: tuple[RadiusTrial, ...] = ()
    comparison: Comparison | None = None
    compared_by: GridPlanner | None = None
    cut_short: bool = False

    def out_of_time(self, consequence: str) -> None:
        self.cut_short = True
        self.warnings.append(f"The time limit passed, so {consequence}.")


def run(job: Job) -> tuple[Findings, Case, AcCheck]:
    """The findings, the case holding their set-points, and its AC check."""
    job.planner.require_fittable(job.log, job.recipe)
    economic, cancelled = job.planner.economic(), Event()
    job = replace(job, deadline=replace(job.deadline, cancelled=cancelled))
    findings, held_out = Findings(economic), Findings(economic)
    # The fit on the earlier part shares nothing with the main one, so they can run side by side.
    beside = job.jobs > 1 and job.test is None
    with ThreadPoolExecutor(1) as second:
        try:
            comparing = second.submit(_compare, job, held_out) if beside else None
            _fit(job, findings)
            findings.warnings += job.planner.warnings
            if comparing is None and job.test is not None:
                _compare(job, held_out, findings.fit)
            job.progress("Checking with an AC power flow")
            dispatched, ac = job.planner.checked(findings.decision)
            _cost_risk(job, findings)
            if findings.fit:
                findings.certificate = job.planner.certify(findings.fit, job.deadline, job.progress)
            if comparing is not None:
                comparing.result()
            elif job.test is None:
                _compare(job, held_out)
        finally:
            cancelled.set()
    joined = replace(
        findings,
        warnings=findings.warnings + held_out.warnings,
        comparison=held_out.comparison,
        compared_by=held_out.compared_by,
        cut_short=findings.cut_short or held_out.cut_short,
    )
    return joined, dispatched, ac


def _fit(job: Job, findings: Findings) -> None:
    try:
        findings.fit = job.planner.fit(job.log, job.recipe, job.deadline.share(0.8), job.progress)
    except OutOfTime:
        findings.out_of_time("this is the plain economic dispatch, which ignores outages")
        return
    findings.decision, findings.radii = findings.fit.decision, RadiusTrial.all_of(findings.fit)
    if findings.fit.solution.status == "time_limit":
        findings.out_of_time("this is the best dispatch verified by then")


def _cost_risk(job: Job, findings: Findings) -> None:
    """Cost the dispatch under the estimated law, which gives every element some chance to fail."""
    planner, deadline = job.planner, job.deadline
    if not job.recipe.has_law(job.log):
        return
    job.progress("Costing each outage")
    findings.law = law = estimated_law(planner.can_fail, job.log, job.estimating)
    try:
        findings.assessment = planner.assess(findings.decision, law, deadline)
        if job.frontier:
            job.progress("Costing the alternatives for the report")
            loss = planner.estimate(planner.economic(), law, deadline)
            findings.economic_expected_penalty = planner.unit * loss
            findings.radii = _ladder(job, findings, law)
    except OutOfTime:
        findings.out_of_time("some reliability figures are missing")


def _ladder(job: Job, findings: Findings, law: Distribution) -> tuple[RadiusTrial, ...]:
    """The radii that the fit tried or, where it needed none, a few larger than its own."""
    planner, fitted = job.planner, findings.fit
    if fitted is None or fitted.trials or not job.recipe.chooses_radius:
        for trial in fitted.trials.values() if fitted else ():
            trial.finish(job.deadline)
        return RadiusTrial.all_of(fitted) if fitted else ()
    ball, _ = ball_of(planner.can_fail, job.log, job.recipe)
    outage = sum(w for s, w in zip(law.states, law.weights, strict=True) if s)
    trials, decision = [], findings.decision
    for radius in (float(f"{share * outage:.2g}") for share in CHARTED_RADII):
        if radius > (fitted.radius or 0):
            decision = planner.sketch(replace(ball, radius=radius), decision, job.deadline)
            cost, loss = planner.cost(decision), planner.estimate(decision, law, job.deadline)
            trials.append(
                RadiusTrial(
                    radius=radius, first_stage_cost=cost, risk=planner.unit * loss, exact=True
                )
            )
    return tuple(trials)


def _compare(job: Job, findings: Findings, fitted: Fit | None = None) -> None:
    """``fitted`` and the job's planner have seen the whole log, so serve only with a test log."""
    if not job.baselines and job.test is None:
        return
    planner, training, test = job.planner, job.log, job.test
    if test is None:
        if job.log is None or job.log.periods < 2:
            findings.warnings.append(
                "There are no periods to hold out, so no comparison. Give --test-outages."
            )
            return
        (training, test), planner = split(job.log), planner.anew()
    baselines = [method for method in job.baselines if training is not None or method != "saa"]
    if len(baselines) < len(job.baselines):
        findings.warnings.append("SAA needs a log to fit on, so it is not in the comparison.")

    def progress(message: str) -> None:
        job.progress(f"Comparison: {message[0].lower()}{message[1:]}")

    try:
        comparison = compare(
            planner, training, test, job.recipe, baselines, job.deadline, progress, fitted
        )
        findings.comparison, findings.compared_by = comparison, planner
        if job.recipe.has_law(training):
            progress("Scoring under the law that the training periods support")
            law = likely_part(estimated_law(planner.can_fail, training, job.estimating))
            findings.comparison = comparison.under(law, planner, job.deadline)
    except OutOfTime:
        findings.out_of_time(
            "the comparison is incomplete" if findings.comparison else "there is no comparison"
        )
        return
    except SolverError as error:
        findings.warnings.append(
            f"A solve failed, so the comparison is missing or incomplete. {error}"
        )
        return
    rushed = [s.fit.recipe.label for s in comparison.methods if s.fit.solution.status != "ok"]
    if rushed:
        findings.out_of_time(f"the comparison uses unfinished fits of {' and '.join(rushed)}")
    if comparison.unfinished:
        findings.out_of_time(f"the comparison lacks {' and '.join(comparison.unfinished)}")
