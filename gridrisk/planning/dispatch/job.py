"""The main job: fit a dispatch, cost its risk, and compare it out of sample."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Contingency
from gridrisk.options import MethodName
from gridrisk.outages.log import OutageLog
from gridrisk.outages.sampling import thinned
from gridrisk.planning.comparing.held_out import Comparison, compare, split
from gridrisk.planning.comparing.paired import paired, sampling_error
from gridrisk.planning.costing.assessment import Assessment
from gridrisk.planning.costing.lost_load import noise_mw, remedied
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.costing.security import security_of, single_contingencies
from gridrisk.planning.result import RadiusTrial, Security
from gridrisk.planning.solving.fitting import cheapest, fit, ladder, require_fittable
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.planner import Dispatch, Fit, GridPlanner, Previous
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.status import cut_short_warning
from gridrisk.progress import Progress
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline

logger = logging.getLogger(__name__)

CHARTED_RUNGS = 0.03, 1.0
"""Of the ladder of radii, for the chart of cost against risk."""
LAST_SCREENED = 150
ECONOMIC_PASSES = 0.25
"""Of solves, to cost the economic dispatch beside the chosen one."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    planner: GridPlanner[Any]
    recipe: Recipe
    outlook: Outlook
    estimating: Recipe
    """Its prior gives the estimated distribution, under which any method's dispatch is costed."""
    listed: Sequence[Contingency] | None = None
    """By default, every single outage."""
    previous: Previous | None = None
    test: OutageLog | None = None
    baselines: Sequence[MethodName] = ()
    frontier: bool = False
    """Also cost the economic dispatch and a ladder of radii."""
    jobs: int
    deadline: Deadline
    progress: Progress


@dataclass(eq=False)
class Findings:
    """What a job has found so far. Whatever a failure or the time limit cuts out stays None."""

    dispatch: Dispatch
    causes: list[SolverError] = field(default_factory=list)
    """Of whatever was cut out."""
    warnings: list[str] = field(default_factory=list)
    fit: Fit[Dispatch] | None = None
    distribution: Distribution | None = None
    """The estimated one, under which the next three are costed."""
    assessment: Assessment | None = None
    screened: tuple[Distribution, Floats] | None = None
    """A sample of it with the screen's penalties, if the assessment was cut out."""
    avoided_penalty: tuple[float, float] | None = None
    """The economic dispatch's expected penalty less this one's, and its sampling error."""
    radii: tuple[RadiusTrial, ...] = ()
    comparison: Comparison[Dispatch] | None = None
    security: Security | None = None

    def cut_short(self, consequence: str, cause: SolverError) -> None:
        self.causes.append(cause)
        self.warnings.append(cut_short_warning(consequence, cause))

    @contextmanager
    def or_else(self, consequence: str) -> Iterator[None]:
        """A step that the result can do without."""
        try:
            yield
        except SolverError as error:
            self.cut_short(consequence, error)
        except Exception as error:  # Memory ran out, say. The dispatch in hand is still good.
            logger.info("A step failed.", exc_info=True)
            self.cut_short(consequence, SolverError(f"{type(error).__name__}: {error}"))


def run(job: Job) -> tuple[Findings, Case, AcCheck]:
    """The findings, the case holding their set-points, and its AC check."""
    require_fittable(job.planner, job.outlook, job.recipe)
    economic, cancelled = job.planner.economic(), Event()
    job = replace(job, deadline=replace(job.deadline, cancelled=cancelled))
    findings, held_out = Findings(economic), Findings(economic)
    # The fit on the earlier part shares nothing with the main one, so they can run side by side.
    beside = job.jobs > 1 and job.test is None
    with ThreadPoolExecutor(1) as second:
        try:
            comparing = second.submit(_compare, job, held_out) if beside else None
            _fit(job, findings)
            if job.test is not None:
                _compare(job, held_out, findings.fit)
            dispatched, ac = judge(job, findings)
            if findings.fit:
                with findings.or_else("there are no bounds"):
                    findings.fit = _bounded(job, findings.fit)
            if comparing is not None:
                if not comparing.done():
                    job.progress("Finishing the comparison")
                comparing.result()
            elif job.test is None:
                _compare(job, held_out)
        finally:
            cancelled.set()
    findings.causes += held_out.causes
    findings.warnings += held_out.warnings
    findings.comparison = held_out.comparison
    return findings, dispatched, ac


def judge(job: Job, findings: Findings) -> tuple[Case, AcCheck]:
    """Cost the dispatch and test its security. Returns the case holding it, and its AC check."""
    job.progress("Checking with an AC power flow")
    (dispatched, ac), snapshot = findings.dispatch.checked(), job.planner.snapshot
    _cost_risk(job, findings)
    with findings.or_else("there is no N-1 verdict"):
        job.progress("Testing N-1 security")
        base, log = findings.dispatch.base, job.outlook.log
        findings.security = security_of(
            findings.dispatch,
            Reading(snapshot, base.p, log.counts() if log else {}, base.billed),
            job.listed or single_contingencies(snapshot),
            job.planner.workload.solves(len(snapshot.case.buses)),
            ac.passed and snapshot.case.base_mva * base.intact.penalty < noise_mw(snapshot),
            job.deadline,
        )
    return dispatched, ac


def _fit(job: Job, findings: Findings) -> None:
    with findings.or_else("this is the plain economic dispatch, which ignores outages"):
        deadline = job.deadline.share(0.8)
        start = job.previous and job.planner.resumed(job.previous, deadline)
        fitted = fit(job.planner, job.outlook, job.recipe, deadline, job.progress, start)
        findings.fit, findings.dispatch = fitted, fitted.decision
        findings.radii = RadiusTrial.all_of(fitted.trials)
        if fitted.cause:
            findings.cut_short("this is the best dispatch verified by then", fitted.cause)


def _bounded(job: Job, fitted: Fit[Dispatch]) -> Fit[Dispatch]:
    """The convex model bounds only the objective that it shares with the fit."""
    if fitted.recipe.is_secure:
        return replace(fitted, bounds_note="the convex model does not hold the N-1 list")
    if job.planner.snapshot.prices_lost_load:
        return replace(fitted, bounds_note="the convex model only approximates lost load")
    if fitted.decision.base.billed and fitted.lower_bound is None:
        return replace(fitted, bounds_note="the convex model bills the base case's shortfall twice")
    return job.planner.bounded(fitted, job.deadline, job.progress)


def _cost_risk(job: Job, findings: Findings) -> None:
    """Cost the dispatch under the estimate, which gives every element some chance to fail."""
    if job.outlook.is_blind:
        return
    job.progress("Costing each outage")
    with findings.or_else("some reliability figures are missing"):
        findings.distribution = distribution = job.outlook.distribution(job.estimating)
        findings.assessment = findings.dispatch.assess(distribution, job.deadline)
        findings.assessment = remedied(findings.dispatch, findings.assessment, job.deadline)
        if job.frontier:
            job.progress("Costing the alternatives for the report")
            rivals, unit = (job.planner.economic(), findings.dispatch), job.planner.unit
            before, after = paired(rivals, distribution, job.deadline, passes=ECONOMIC_PASSES)
            error = sampling_error(before, after, distribution)
            findings.avoided_penalty = unit * (before.mean - after.mean), unit * error
            if findings.fit and job.recipe.chooses_radius:
                findings.radii = _charted(job, findings.fit, distribution)
    if findings.distribution and not findings.assessment:
        _cost_by_screen(findings, findings.distribution)


def _cost_by_screen(findings: Findings, distribution: Distribution) -> None:
    """A little work past the deadline, so that a result cut short still has an expected cost."""
    outages = np.array([len(state) for state in distribution.states], dtype=float)
    sample = thinned(distribution, outages, LAST_SCREENED)
    with findings.or_else("there is no expected cost"):
        if np.isfinite(penalties := findings.dispatch.estimates(sample.states, NEVER)).all():
            findings.screened = sample, penalties
            findings.warnings.append(
                f"The expected cost is the screen's, from {len(sample.states)} contingencies. It "
                "misses voltage trouble, and its interval does not allow for that."
            )


def _charted(job: Job, fitted: Fit[Any], distribution: Distribution) -> tuple[RadiusTrial, ...]:
    """The radii that the fit tried or, where it needed none, a few larger than its own."""
    rungs = {radius: [score] for radius, score in fitted.trials.items()} or dict(
        ladder(job.planner, fitted, CHARTED_RUNGS, distribution, job.deadline)
    )
    return RadiusTrial.all_of({r: cheapest(scores, job.deadline) for r, scores in rungs.items()})


def _compare(job: Job, findings: Findings, fitted: Fit[Any] | None = None) -> None:
    """``fitted`` and the job's planner have seen the whole log, so serve only with a test log."""
    if not job.baselines and job.test is None:
        return
    planner, training, test = job.planner, job.outlook, job.test
    if test is None:
        if training.log is None or training.log.periods < 2:
            findings.warnings.append(
                "There are no periods to hold out, so no comparison. Give --test-outages."
            )
            return
        earlier, test = split(training.log)
        planner, training = planner.anew(), training.on_average(earlier)
    baselines = [method for method in job.baselines if training.log or method != "saa"]
    if len(baselines) < len(job.baselines):
        findings.warnings.append("SAA needs a log to fit on, so it is not in the comparison.")

    def progress(message: str) -> None:
        job.progress(f"Comparison: {message[0].lower()}{message[1:]}")

    recipe = replace(job.recipe, pull=None)  # The previous dispatch has seen the whole log.
    with findings.or_else("there is no comparison"):
        findings.comparison = comparison = compare(
            planner, training, test, recipe, baselines, job.deadline, progress, fitted
        )
        for label, cause in comparison.left_out.items():
            findings.cut_short(f"the comparison lacks {label}", cause)
    if findings.comparison:
        with findings.or_else("the comparison's lost load is only an estimate"):
            methods = tuple(
                replace(each, assessment=remedied(each.fit.decision, each.assessment, job.deadline))
                for each in comparison.methods
            )
            findings.comparison = comparison = replace(comparison, methods=methods)
    if findings.comparison and not training.is_blind:
        with findings.or_else("the comparison is incomplete"):
            progress("Scoring under the estimate from the training periods")
            distribution = training.distribution(job.estimating)
            findings.comparison = comparison.under(distribution, planner.unit, job.deadline)
