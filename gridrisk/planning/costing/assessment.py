"""A decision's penalties under a distribution, and how much of that was solved."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints, State
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.planning.costing.sample import Sample
from gridrisk.twostage.ambiguity import Distribution


@dataclass(frozen=True, eq=False)
class Penalty:
    """One state's penalty, in units of the recourse objective."""

    value: float
    readout: np.ndarray | None
    """For a grid: each bus's shortfall and then each unit's output, in pu."""
    solved: bool = True
    """Otherwise every solve failed, and ``value`` is an upper bound."""
    remedied: OperatingPoint | None = None
    """The state under the lost-load penalty, if it was solved so."""

    @classmethod
    def at(cls, point: OperatingPoint) -> "Penalty":
        readout = np.append(point.shortfall, point.p)
        remedied = point if point.remedies else None
        return cls(point.penalty, readout, point.found_by != "nothing", remedied)


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """How the probability of a distribution was dealt with. The three shares add up to 1."""

    states: int
    solved_states: int
    solved: float
    screened_safe: float
    """Not solved, and harmless by the screen."""
    sampled: float
    """Not solved, and costed from a sample of its like."""
    safe_checked: int = 0
    """How many states that the screen found harmless were solved, as a random sample."""
    safe_found_harmful: int = 0
    safe_mean_imbalance_mw: float = 0.0
    sampling_error: float = 0.0
    """The standard error that sampling leaves in the expected penalty, in $/h."""


@dataclass(frozen=True, eq=False)
class Assessment:
    distribution: Distribution
    values: Floats
    """The penalty in each of its states: solved, or else estimated."""
    solved: Ints
    """The places of the solved states, which the next two follow."""
    penalties: tuple[Penalty, ...]
    weights: Floats
    """A solved state's own probability, and that of the unsolved ones that it stands for."""
    coverage: Coverage
    sample: Sample | None = None

    @classmethod
    def of_solved(
        cls, sample: Distribution, penalties: tuple[Penalty, ...], whole: Distribution
    ) -> "Assessment":
        """From a penalty in every state of ``sample``, which is ``whole`` or a sample of it."""
        chosen = set(sample.states)
        share = sum(
            w for s, w in zip(whole.states, whole.weights.tolist(), strict=True) if s not in chosen
        )
        coverage = Coverage(
            states=len(whole.states),
            solved_states=len(penalties),
            solved=1.0 - share,
            screened_safe=0.0,
            sampled=float(share),
        )
        values = np.array([each.value for each in penalties])
        return cls(sample, values, np.arange(len(penalties)), penalties, sample.weights, coverage)

    @property
    def mean(self) -> float:
        return float(self.distribution.weights @ self.values)

    @property
    def solved_states(self) -> list[State]:
        return [self.distribution.states[place] for place in self.solved]
