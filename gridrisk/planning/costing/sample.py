"""Which contingencies to solve when not all can be, and what those say of the others."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.outages.sampling import inclusion_chances, systematic_sample

SAFE_SHARE = 0.2
"""Of a sample, the part that checks the states which the screen finds harmless."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Each array has an entry for every state of a distribution."""

    weights: Floats
    size: Floats
    """Within a stratum, penalties are taken to be in proportion to this."""
    strata: tuple[Bools, ...]
    chance: Floats
    drawn: Bools

    @classmethod
    def of(
        cls, weights: Floats, screened: Floats, harmful: Bools, known: Bools, most: int, seed: int
    ) -> "Sample":
        """All that is ``known``, and about ``most`` states more.

        The harmful ones are drawn by their screened risk, and the harmless ones by probability.
        """
        size, strata = np.where(harmful, screened, 1.0), (harmful & ~known, ~harmful & ~known)
        checks = max(round(SAFE_SHARE * most), most - int(strata[0].sum()), 2)
        counts = most - min(checks, int(strata[1].sum())), checks
        chance, drawn, random = known.astype(float), known.copy(), np.random.default_rng(seed)
        for stratum, count in zip(strata, counts, strict=True):
            chance[stratum] = inclusion_chances((weights * size)[stratum], max(count, 2))
            drawn[stratum] = systematic_sample(chance[stratum], random.random())
        return cls(weights, size, strata, chance, drawn)

    def extended(self, solved: Floats) -> tuple[Floats, Floats, float]:
        """From a value for each drawn state: one for every state, the probability that each
        stands for, and the standard error of their mean. The first is linear in ``solved``.
        """
        weights, size, chance = self.weights, self.size, self.chance
        values, standing, variance = np.zeros(len(weights)), weights * self.drawn, 0.0
        values[self.drawn] = solved
        for stratum in self.strata:
            sample, rest = stratum & self.drawn & (chance < 1), stratum & ~self.drawn
            if rest.any():
                stands_for = weights[sample] * (1 / chance[sample] - 1)
                stands_for *= (weights @ (size * rest)) / (stands_for @ size[sample])
                ratio = stands_for @ values[sample] / (stands_for @ size[sample])
                values[rest] = ratio * size[rest]
                standing[sample] += stands_for
                # The sample's own scatter misleads the ratio, and the rest scatter about it too.
                scatter = (values - ratio * size)[sample] ** 2
                variance += float((stands_for * (stands_for + weights[sample])) @ scatter)
        return values, standing, float(np.sqrt(variance))
