"""A posterior over two parameters, held on a grid of points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints

Range = tuple[float, float]

POINTS = 25
"""Along each parameter."""
MOST_GRIDS = 40
NEGLIGIBLE = 12.0
"""Points whose log density is this far under the highest are left off the next, finer grid."""


@dataclass(frozen=True, eq=False)
class Posterior:
    first: Floats
    second: Floats
    weights: Floats
    log_evidence: float
    """The logarithm of the density's integral, by which two models compare."""

    @classmethod
    def of(
        cls, log_density: Callable[[Floats, Floats], Floats], first: Range, second: Range
    ) -> "Posterior":
        """Close in on where the mass is, since a long log leaves it in a very small region."""
        limits = np.array([first, second], dtype=float)
        low, high = limits.T
        for _ in range(MOST_GRIDS):
            steps = (high - low) / POINTS
            axes = low[:, None] + steps[:, None] * (np.arange(POINTS) + 0.5)
            points = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
            density = log_density(*points)
            held = points[:, density >= density.max() - NEGLIGIBLE]
            least, most, width = held.min(axis=1), held.max(axis=1), high - low
            # A coarse grid can miss a narrow ridge, so one whose edge holds mass widens again.
            below = np.where(least < low + steps, width / 2, 2 * steps)
            above = np.where(most > high - steps, width / 2, 2 * steps)
            low, high = (
                np.maximum(least - below, limits[:, 0]),
                np.minimum(most + above, limits[:, 1]),
            )
            if (abs((high - low) / width - 0.9) < 0.3).all():
                break
        weights = np.exp(density - density.max())
        evidence = density.max() + np.log(weights.sum() * steps.prod())
        return cls(points[0], points[1], weights / weights.sum(), float(evidence))

    def draw(self, count: int, random: np.random.Generator) -> Ints:
        """The places of that many points."""
        return random.choice(len(self.weights), count, p=self.weights)


def log_normal_prior(log_values: Floats, mean: float, deviation: float) -> Floats:
    """The log density of a logarithm with this ``deviation``, whose exponential has this mean."""
    return -(((log_values - np.log(mean) + deviation**2 / 2) / deviation) ** 2) / 2
