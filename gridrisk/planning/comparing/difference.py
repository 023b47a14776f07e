"""How much a difference between two methods' costs over a log shows."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.outages.distributions import empirical, typical_duration
from gridrisk.outages.log import OutageLog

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
class Costs:
    """One method's, in money."""

    first_stage: float
    penalties: Floats
    """In each distinct state of the log, in the order of its empirical distribution."""


def difference(
    test: OutageLog,
    chosen: Costs,
    other: Costs,
    noise: float,
    seed: int,
    sampling_error: float = 0.0,
) -> Difference:
    """``sampling_error`` is that of the mean difference, on the states that both were solved in."""
    place = {state: index for index, state in enumerate(empirical(test).states)}
    of_run = np.array([place[state] for state, _ in test.runs])
    gaps = chosen.first_stage - other.first_stage + (chosen.penalties - other.penalties)[of_run]
    mean, low, high = block_interval(test, gaps, seed)
    # Where only some states were solved, that error is independent of which periods came.
    if error := Z_95 * sampling_error:
        low, high = mean - math.hypot(mean - low, error), mean + math.hypot(high - mean, error)

    costly = np.maximum(chosen.penalties, other.penalties)[of_run] > noise
    spans, ends = test.events(), np.cumsum([length for _, length in test.runs])
    onsets = np.unique(np.searchsorted(ends, spans[:, 1], side="right"))
    verdict: Verdict = "cheaper" if high < 0 else "dearer" if low > 0 else "unclear"
    if np.abs(gaps).max() <= noise + 1e-4 * abs(other.first_stage):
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
