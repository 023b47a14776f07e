"""Fit each method to the earlier periods, and score it on the later ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic

from gridrisk.errors import SolverError
from gridrisk.options import MethodName
from gridrisk.outages.distributions import empirical
from gridrisk.outages.log import OutageLog
from gridrisk.planning.comparing.difference import Costs, Difference, difference
from gridrisk.planning.comparing.paired import paired, sampling_error
from gridrisk.planning.costing.assessment import Assessment
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.planner import D, Fit, Planner
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline

TRAINING_SHARE = 0.7
HELD_OUT_PASSES = 1.0
ESTIMATED_PASSES = 0.5
"""Of solves, for each method. What a sample leaves unsure is in each figure's error."""


@dataclass(frozen=True, eq=False)
class Scored(Generic[D]):
    fit: Fit[D]
    assessment: Assessment
    expected_penalty: float
    difference: Difference | None = None
    """None for the chosen method itself."""
    estimated_penalty: float | None = None
    """Under the distribution that the training periods support."""
    estimated_error: float | None = None
    """The sampling error of that, less the chosen method's."""


@dataclass(frozen=True, eq=False)
class Comparison(Generic[D]):
    training: OutageLog | None
    test: OutageLog
    methods: tuple[Scored[D], ...]
    """The chosen method first."""
    left_out: dict[str, SolverError]
    """The baselines whose fit did not finish, by label. Such a fit would be too easy to beat."""

    def under(self, distribution: Distribution, unit: float, deadline: Deadline) -> "Comparison[D]":
        """Also costed under a distribution, since one long repair can decide a test log."""
        decisions = [each.fit.decision for each in self.methods]
        costed = paired(decisions, distribution, deadline, passes=ESTIMATED_PASSES)
        methods = (
            replace(
                scored,
                estimated_penalty=unit * each.mean,
                estimated_error=unit * sampling_error(costed[0], each, distribution),
            )
            for scored, each in zip(self.methods, costed, strict=True)
        )
        return replace(self, methods=tuple(methods))


def split(log: OutageLog) -> tuple[OutageLog, OutageLog]:
    """The earlier part to fit on and the later part to score. Needs two periods or more."""
    cut = min(max(round(TRAINING_SHARE * log.periods), 1), log.periods - 1)
    earlier, later = log.between(0, cut), log.between(cut, log.periods)
    # An outage that spans the cut is an event of the earlier part alone.
    return earlier, replace(
        later, carried_over=tuple(sorted({*earlier.runs[-1][0]} & {*later.runs[0][0]}))
    )


def compare(
    planner: Planner[D],
    training: Outlook,
    test: OutageLog,
    recipe: Recipe,
    baselines: Sequence[MethodName],
    deadline: Deadline = NEVER,
    progress: Progress = silent,
    fitted: Fit[D] | None = None,
) -> Comparison[D]:
    """Fit every method on ``training``, unless it comes ``fitted``, and only then read ``test``.

    ``planner`` must not have met ``test``.
    """
    chosen = fitted or finished(fit(planner, training, recipe, deadline.share(0.6), progress))
    fits, left_out, plain = (
        [chosen],
        {},
        recipe.prior is None and recipe.cvar is None and not recipe.secure,
    )
    unhedged = chosen.unhedged or (chosen if chosen.radius == 0 else None)
    for method in baselines:
        baseline = recipe.baseline(method)
        if method == recipe.method and (
            plain or (baseline.label == recipe.label and not recipe.reads_log)
        ):
            continue
        try:
            if method == "saa" and plain and unhedged:
                # Solving again could land on another optimum, and pass that off as a difference.
                fits.append(finished(replace(unhedged, recipe=baseline)))
            else:
                fits.append(
                    finished(fit(planner, training, baseline, deadline.share(0.5), progress))
                )
        except SolverError as error:
            left_out[baseline.label] = error

    progress("Scoring on the held-out periods")
    seen, unit = empirical(test), planner.unit
    decisions = [each.decision for each in fits]
    assessments = paired(decisions, seen, deadline, HELD_OUT_PASSES, whole=True)
    costs = [
        Costs(each.decision.cost, unit * solved.values)
        for each, solved in zip(fits, assessments, strict=True)
    ]
    noise = 10 * unit * planner.tolerance
    gaps: list[Difference | None] = [None]
    for other, solved in zip(costs[1:], assessments[1:], strict=True):
        spread = unit * sampling_error(assessments[0], solved, seen)
        gaps.append(difference(test, costs[0], other, noise, recipe.seed, spread))
    methods = (
        Scored(each, solved, unit * solved.mean, gap)
        for each, solved, gap in zip(fits, assessments, gaps, strict=True)
    )
    return Comparison(training.log, test, tuple(methods), left_out)


def finished(fitted: Fit[D]) -> Fit[D]:
    """The fit, unless it was cut short. Then its cause is raised."""
    if cause := fitted.cause:
        raise cause
    return fitted
