"""Contingency analysis of one dispatch: all are screened, and as many solved as is affordable."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import Physics, Question
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.outages.sampling import inclusion_chances, systematic_sample
from gridrisk.planning.costing.assessment import Assessment, Coverage, Penalty
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline

HARMLESS_PU = 1e-4
SAFE_SHARE = 0.2
"""Of a sample, the part that checks the states which the screen finds harmless."""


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
        pairs = zip(states, self.screen.losses(states, deadline), strict=True)
        return np.array([self.points[s].penalty if s in self.points else x for s, x in pairs])

    def assess(
        self, distribution: Distribution, most: int, seed: int, deadline: Deadline
    ) -> Assessment:
        """Solve about ``most`` states, and let them calibrate the screen's figures for the rest.

        The harmful ones are drawn by their screened risk, and the harmless ones by probability.
        """
        screened, weights = self.screen.losses(distribution.states, deadline), distribution.weights
        known = np.array([state in self.points or not state for state in distribution.states])
        harmful, size = screened > HARMLESS_PU, np.where(screened > HARMLESS_PU, screened, 1.0)
        strata = harmful & ~known, ~harmful & ~known
        checks = max(round(SAFE_SHARE * most), most - int(strata[0].sum()), 2)
        counts = most - min(checks, int(strata[1].sum())), checks
        chance, random = known * 1.0, np.random.default_rng(seed)
        drawn = known.copy()
        for stratum, count in zip(strata, counts, strict=True):
            chance[stratum] = inclusion_chances((weights * size)[stratum], max(count, 2))
            drawn[stratum] = systematic_sample(chance[stratum], random.random())
        solved = np.flatnonzero(drawn)
        penalties = self.solve([distribution.states[place] for place in solved], deadline)
        values, standing, variance = np.zeros(len(drawn)), weights * drawn, 0.0
        values[solved] = [each.value for each in penalties]
        for stratum in strata:
            sample, rest = stratum & drawn & (chance < 1), stratum & ~drawn
            if rest.any():
                stands_for = weights[sample] * (1 / chance[sample] - 1)
                stands_for *= (weights @ (size * rest)) / (stands_for @ size[sample])
                ratio = stands_for @ values[sample] / (stands_for @ size[sample])
                values[rest] = ratio * size[rest]
                standing[sample] += stands_for
                # The sample's own scatter misleads the ratio, and the rest scatter about it too.
                scatter = (values - ratio * size)[sample] ** 2
                variance += (stands_for * (stands_for + weights[sample])) @ scatter
        snapshot, checked = self.physics.snapshot, ~harmful & drawn & ~known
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
            sampling_error=float(snapshot.penalty_per_pu * np.sqrt(variance)),
        )
        return Assessment(distribution, values, solved, penalties, standing[solved], coverage)

    def _base_point(self, deadline: Deadline) -> OperatingPoint:
        if () not in self.points:
            near = self.base.intact if self.base else None
            self.points[()] = self._charged(self.physics.rest(self.p, near, deadline))
        return self.points[()]

    def _charged(self, point: OperatingPoint) -> OperatingPoint:
        return self.physics.snapshot.priced(point).beyond(self.billed)
