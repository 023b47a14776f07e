"""A posterior over two parameters, held on a grid of points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints

Range = tuple[float, float]

POINTS = 25
"""Along each parameter."""
NEGLIGIBLE = 12.0
"""Points whose log density is this far under the highest are left off the next, finer grid."""


@dataclass(frozen=True, eq=False)
class Posterior:
    first: Floats
    second: Floats
    weights: Floats

    @classmethod
    def of(
        cls, log_density: Callable[[Floats, Floats], Floats], first: Range, second: Range
    ) -> "Posterior":
        """Close in on where the mass is, since a long log leaves it in a very small region."""
        ranges = np.array([first, second])
        while True:
            steps = (ranges[:, 1] - ranges[:, 0]) / POINTS
            axes = ranges[:, :1] + steps[:, None] * (np.arange(POINTS) + 0.5)
            points = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
            density = log_density(*points)
            held = points[:, density >= density.max() - NEGLIGIBLE]
            low = np.maximum(held.min(axis=1) - 1.5 * steps, ranges[:, 0])
            high = np.minimum(held.max(axis=1) + 1.5 * steps, ranges[:, 1])
            if (high - low > 0.7 * POINTS * steps).all():
                weights = np.exp(density - density.max())
                return cls(points[0], points[1], weights / weights.sum())
            ranges = np.column_stack([low, high])

    def draw(self, count: int, random: np.random.Generator) -> Ints:
        """The places of that many points."""
        return random.choice(len(self.weights), count, p=self.weights)


def log_normal_prior(log_values: Floats, mean: float, doubt: float) -> Floats:
    """The log density of a logarithm whose exponential has this mean. ``doubt`` is its spread."""
    return -(((log_values - np.log(mean) + doubt**2 / 2) / doubt) ** 2) / 2
