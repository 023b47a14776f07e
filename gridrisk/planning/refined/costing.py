"""The true losses of one dispatch: every state screened, and as many solved as is affordable."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import Physics, Question
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.planning.assessment import Assessment, Coverage, Loss
from gridrisk.planning.refined.sampling import inclusion_chances, systematic_sample
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline

HARMLESS_PU = 1e-4
SAFE_SHARE = 0.2
"""Of a sample, the part that checks the states which the screen finds harmless."""


class Costing:
    """``starts`` holds solutions of other dispatches, from which to start."""

    def __init__(
        self,
        physics: Physics,
        sensitivities: Sensitivities,
        p: Floats,
        plan: BaseCase | None,
        starts: Mapping[State, OperatingPoint],
    ) -> None:
        self.physics, self.p, self.plan = physics, p, plan
        self.points: dict[State, OperatingPoint] = {}
        self._sensitivities, self._starts = sensitivities, starts

    @cached_property
    def screen(self) -> Screen:
        intact = self.plan.intact if self.plan else self._rest(NEVER)
        return Screen(self.physics.snapshot, self._sensitivities, self.p, intact)

    def solve(self, states: Sequence[State], deadline: Deadline) -> tuple[Loss, ...]:
        rest = self._rest(deadline)
        fresh = [state for state in dict.fromkeys(states) if state not in self.points]
        questions = [
            Question(state, screened.loaded, self._starts.get(state))
            for state, screened in zip(fresh, self.screen.of(fresh, deadline), strict=True)
        ]
        solved = self.physics.solve(self.p, rest, questions, deadline)
        self.points.update(zip(fresh, solved, strict=True))
        return tuple(
            Loss(point.imbalance, np.append(point.shortfall, point.p), point.found_by != "nothing")
            for point in map(self.points.__getitem__, states)
        )

    def assess(self, law: Distribution, most: int, seed: int, deadline: Deadline) -> Assessment:
        """Solve about ``most`` states, and let them calibrate the screen's figures for the rest.

        The harmful ones are drawn by their screened risk, and the harmless ones by probability.
        """
        screened, weights = self.screen.losses(law.states, deadline), law.weights
        known = np.array([state in self.points or not state for state in law.states])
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
        losses = self.solve([law.states[place] for place in solved], deadline)
        values, standing, variance = np.zeros(len(drawn)), weights * drawn, 0.0
        values[solved] = [loss.value for loss in losses]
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
        return Assessment(law, values, solved, losses, standing[solved], coverage)

    def _rest(self, deadline: Deadline) -> OperatingPoint:
        if () not in self.points:
            near = self.plan.intact if self.plan else None
            self.points[()] = self.physics.rest(self.p, near, deadline)
        return self.points[()]
