"""Contingency analysis of one dispatch: all are screened, and as many solved as is affordable."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import Physics, Question
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.planning.costing.assessment import Assessment, Coverage, Penalty
from gridrisk.planning.costing.sample import Sample
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline

HARMLESS_PU = 1e-4


class Analysis:
    """``points`` holds each contingency solved so far, charged for what it adds to ``base``.

    ``starts`` holds solutions of other dispatches, from which to start.
    """

    def __init__(
        self,
        physics: Physics,
        sensitivities: Sensitivities,
        p: Floats,
        base: BaseCase | None,
        starts: Mapping[State, OperatingPoint],
    ) -> None:
        self.physics, self.p, self.base = physics, p, base
        self.billed = base.billed if base else 0.0
        self.points: dict[State, OperatingPoint] = {}
        self.remedied: dict[State, OperatingPoint] = {}
        """The same under the lost-load penalty, where that is not the dispatch's own."""
        self._sensitivities, self._starts = sensitivities, starts

    def moved_to(self, base: BaseCase, starts: Mapping[State, OperatingPoint]) -> "Analysis":
        """That of another dispatch of the same snapshot."""
        return Analysis(self.physics, self._sensitivities, base.p, base, starts)

    @cached_property
    def screen(self) -> Screen:
        intact = self.base.intact if self.base else self._base_point(NEVER)
        return Screen(self.physics.snapshot, self._sensitivities, self.p, intact, self.billed)

    def solve(self, states: Sequence[State], deadline: Deadline) -> tuple[Penalty, ...]:
        intact = self._base_point(deadline)
        fresh = [state for state in dict.fromkeys(states) if state not in self.points]
        questions = [
            Question(state, screened.loaded, self._starts.get(state))
            for state, screened in zip(fresh, self.screen.of(fresh, deadline), strict=True)
        ]
        solved = self.physics.solve(self.p, intact, questions, deadline)
        self.points.update(zip(fresh, map(self._charged, solved), strict=True))
        return tuple(Penalty.at(self.points[state]) for state in states)

    def estimates(self, states: Sequence[State], deadline: Deadline) -> Floats:
        """Each state's penalty: solved if it has been, and else screened."""
        pairs = zip(states, self.screen.penalties(states, deadline), strict=True)
        return np.array([self.points[s].penalty if s in self.points else x for s, x in pairs])

    def assess(
        self, distribution: Distribution, most: int, seed: int, deadline: Deadline
    ) -> Assessment:
        """Solve about ``most`` states, and let them calibrate the screen's figures for the rest."""
        return assess_together([self], distribution, most, seed, deadline)[0]

    def on_sample(
        self, distribution: Distribution, sample: Sample, deadline: Deadline
    ) -> Assessment:
        weights, drawn, solved = sample.weights, sample.drawn, np.flatnonzero(sample.drawn)
        harmful, safe = sample.strata
        penalties = self.solve([distribution.states[place] for place in solved], deadline)
        values, standing, error = sample.extended(np.array([each.value for each in penalties]))
        snapshot, checked = self.physics.snapshot, safe & drawn
        coverage = Coverage(
            states=len(drawn),
            solved_states=len(solved),
            solved=float(weights @ drawn),
            screened_safe=float(weights @ (~drawn & ~harmful)),
            sampled=float(weights @ (~drawn & harmful)),
            safe_checked=int(checked.sum()),
            safe_found_harmful=int((values[checked] > HARMLESS_PU).sum()),
            safe_mean_imbalance_mw=float(
                snapshot.case.base_mva * values[checked].sum() / max(checked.sum(), 1)
            ),
            sampling_error=float(snapshot.penalty_per_pu * error),
        )
        return Assessment(
            distribution, values, solved, penalties, standing[solved], coverage, sample
        )

    def _base_point(self, deadline: Deadline) -> OperatingPoint:
        if () not in self.points:
            near = self.base.intact if self.base else None
            self.points[()] = self._charged(self.physics.base_point(self.p, near, deadline))
        return self.points[()]

    def _charged(self, point: OperatingPoint) -> OperatingPoint:
        return self.physics.snapshot.priced(point).beyond(self.billed)


def assess_together(
    analyses: Sequence[Analysis],
    distribution: Distribution,
    most: int,
    seed: int,
    deadline: Deadline,
) -> list[Assessment]:
    """On one sample, which favours the states that the screen finds harmful to any of them."""
    states = distribution.states
    screened = np.max([each.screen.penalties(states, deadline) for each in analyses], axis=0)
    known = np.array([not s or all(s in each.points for each in analyses) for s in states])
    sample = Sample.of(distribution.weights, screened, screened > HARMLESS_PU, known, most, seed)
    return [each.on_sample(distribution, sample, deadline) for each in analyses]
