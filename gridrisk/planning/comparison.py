"""Score methods on periods that none of them has seen, and say how much that shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.outages.law import empirical, typical_duration
from gridrisk.outages.log import OutageLog
from gridrisk.planning.assessment import Assessment
from gridrisk.planning.fitting import Fit, Progress, silent
from gridrisk.planning.planner import Planner
from gridrisk.planning.recipe import MethodName, Recipe
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime

TRAINING_SHARE = 0.7
CONFIDENCE = 0.95
Z_95 = 1.96
RESAMPLES = 2000
BLOCK = 5
"""Periods are resampled in blocks of this many outage lengths."""
MOST_BLOCKS = 500
FEWEST_OUTAGES = 10
FEWEST_COSTLY = 5
"""With fewer outages than these, in all and costly to either method, an interval means little."""

Verdict = Literal["cheaper", "dearer", "unclear", "too_few_outages", "same"]


@dataclass(frozen=True)
class Difference:
    """The chosen method's total cost minus a baseline's, period by period: below 0 is a saving."""

    mean: float
    low: float
    high: float
    verdict: Verdict

    def centred_on(self, mean: float) -> "Difference":
        shift = mean - self.mean
        return Difference(mean, self.low + shift, self.high + shift, self.verdict)


@dataclass(frozen=True, eq=False)
class Scored:
    fit: Fit
    first_stage_cost: float
    assessment: Assessment
    losses: Floats
    """In each distinct state of the scored log, in the order of its empirical distribution."""
    expected_loss: float
    difference: Difference | None = None
    """None for the chosen method itself."""
    estimated_loss: float | None = None
    """Under the law that the training periods support."""

    @property
    def total_cost(self) -> float:
        return self.first_stage_cost + self.expected_loss


@dataclass(frozen=True, eq=False)
class Comparison:
    training: OutageLog | None
    test: OutageLog
    methods: tuple[Scored, ...]
    """The chosen method first."""
    unfinished: tuple[str, ...] = ()
    """The baselines that the time limit cut out."""

    def under(self, law: Distribution, planner: Planner, deadline: Deadline) -> "Comparison":
        """With each method also costed under a law, since one long repair can decide a test log."""
        means = (planner.assess(each.fit.decision, law, deadline).mean for each in self.methods)
        pairs = zip(self.methods, means, strict=True)
        return replace(
            self, methods=tuple(replace(s, estimated_loss=planner.unit * m) for s, m in pairs)
        )


def split(log: OutageLog) -> tuple[OutageLog, OutageLog]:
    """The earlier part to fit on and the later part to score. Needs two periods or more."""
    cut = min(max(round(TRAINING_SHARE * log.periods), 1), log.periods - 1)
    earlier, later = log.between(0, cut), log.between(cut, log.periods)
    # An outage that spans the cut is an event of the earlier part alone.
    return earlier, replace(
        later, carried_over=tuple(sorted({*earlier.runs[-1][0]} & {*later.runs[0][0]}))
    )


def compare(
    planner: Planner,
    training: OutageLog | None,
    test: OutageLog,
    recipe: Recipe,
    baselines: Sequence[MethodName],
    deadline: Deadline = NEVER,
    progress: Progress = silent,
    fitted: Fit | None = None,
) -> Comparison:
    """Fit every method on ``training``, unless it comes ``fitted``, and only then read ``test``.

    ``planner`` must not have met ``test``: what it remembers steers later fits a little.
    """
    fits = [fitted or planner.fit(training, recipe, deadline.share(0.6), progress)]
    unfinished, plain = [], recipe.prior is None and recipe.cvar is None
    for method in baselines:
        baseline = recipe.baseline(method)
        if method == recipe.method and (plain or method == "robust"):
            continue
        if method == "saa" and plain and fits[0].unhedged is not None:
            # Solving again could land on another optimum, and pass that off as a difference.
            fits.append(Fit(baseline, fits[0].unhedged, 0.0))
            continue
        try:
            fits.append(planner.fit(training, baseline, deadline.share(0.5), progress))
        except OutOfTime:
            unfinished.append(baseline.label)

    progress("Scoring on the held-out periods")
    law, methods = empirical(test), list[Scored]()
    for each in fits:
        cost = planner.cost(each.decision)
        solved = planner.assess(each.decision, law, deadline, whole=True)
        losses = planner.unit * solved.values
        scored = Scored(each, cost, solved, losses, float(law.weights @ losses))
        if methods:
            noise = 10 * planner.unit * planner.tolerance
            difference = _difference(test, methods[0], scored, noise, recipe.seed)
            scored = replace(scored, difference=difference)
        methods.append(scored)
    return Comparison(training, test, tuple(methods), tuple(unfinished))


def _difference(
    test: OutageLog, chosen: Scored, other: Scored, noise: float, seed: int
) -> Difference:
    place = {state: index for index, state in enumerate(empirical(test).states)}
    of_run = np.array([place[state] for state, _ in test.runs])
    cost, losses = other.first_stage_cost, other.losses
    gaps = chosen.first_stage_cost - cost + (chosen.losses - losses)[of_run]
    mean, low, high = block_interval(test, gaps, seed)
    # Where only some states were solved, that doubt is independent of which periods came.
    errors = (each.assessment.coverage.sampling_error for each in (chosen, other))
    if doubt := Z_95 * math.hypot(*errors):
        low, high = mean - math.hypot(mean - low, doubt), mean + math.hypot(high - mean, doubt)

    costly = np.maximum(chosen.losses, losses)[of_run] > noise
    spans, ends = test.events(), np.cumsum([length for _, length in test.runs])
    onsets = np.unique(np.searchsorted(ends, spans[:, 1], side="right"))
    verdict: Verdict = "cheaper" if high < 0 else "dearer" if low > 0 else "unclear"
    if np.abs(gaps).max() <= noise + 1e-4 * abs(cost):
        verdict = "same"
    elif len(onsets) < FEWEST_OUTAGES or costly[onsets].sum() < FEWEST_COSTLY:
        verdict = "too_few_outages"
    return Difference(mean, low, high, verdict)


def block_interval(log: OutageLog, per_run: Floats, seed: int) -> tuple[float, float, float]:
    """The mean over periods of a value given for each run, and its bootstrap interval.

    An outage lasts many periods, so whole blocks of time are resampled, never single periods.
    """
    lengths = np.array([length for _, length in log.runs])
    fewest = min(log.periods, 4)
    blocks = int(np.clip(log.periods / (BLOCK * typical_duration(log)), fewest, MOST_BLOCKS))
    times, sums = (np.append(0, np.cumsum(v)) for v in (lengths, lengths * per_run))
    edges = np.linspace(0, log.periods, blocks + 1)
    means = np.diff(np.interp(edges, times, sums)) / np.diff(edges)
    resampled = np.random.default_rng(seed).choice(means, (RESAMPLES, blocks)).mean(axis=1)
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(means.mean()), float(low), float(high)
