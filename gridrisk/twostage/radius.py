"""Ways to choose the radius ε of the ball."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridrisk.arrays import Bools
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Distribution, Metric, Support
from gridrisk.twostage.arguments import as_count, as_instance, as_list, as_number


def radius_from_nu(nu: float, samples: float) -> float:
    """The paper's rule ε = ν √(log(N + 1) / N), which shrinks as the guarantee does."""
    nu, samples = as_number("ν", nu), as_number("samples", samples)
    if not 0 <= nu < math.inf:
        raise InputError(f"ν must be zero or more, and finite, not {nu}. Try 0.01.")
    if not 0 < samples < math.inf:
        raise InputError(f"A radius needs at least one sample, not {samples}.")
    return nu * math.sqrt(math.log1p(samples) / samples)


def finite_sample_radius(
    samples: int,
    components: int,
    *,
    beta: float = 0.05,
    metric: Metric | None = None,
    support: Support | None = None,
) -> float:
    """A radius whose ball holds the true distribution with probability 1 − β (Theorem 1).

    It is ``D √((|Ξ| log(N + 1) + log(1/β)) / 2N)`` for independent samples, but never more than
    the diameter D, at which the ball already holds every distribution.
    """
    metric = as_instance("metric", Metric() if metric is None else metric, Metric, "Metric('l2')")
    support = as_instance(
        "support", Support() if support is None else support, Support, "Support(2)"
    )
    beta, components = as_number("beta", beta), as_count("components", components)
    if not (0 < beta < 1 and 1 <= as_number("samples", samples) < math.inf and components >= 1):
        raise InputError("The radius needs 0 < beta < 1, and at least one sample and component.")
    if not support.repairs:
        raise InputError("The guarantee needs a ball that allows repairs. Use repairs=True.")
    if len(metric.steps(components)) != components:
        raise InputError(f"The metric needs one weight for each of the {components} components.")
    # With 4N states the root is above 1 already, and a larger count may not fit in a float.
    size = min(support.size(np.ones(components, dtype=bool)), 4 * samples)
    share = math.sqrt((size * math.log1p(samples) - math.log(beta)) / (2 * samples))
    return _diameter(metric, support, components) * min(share, 1.0)


def _diameter(metric: Metric, support: Support, components: int) -> float:
    """The greatest distance between two states, or more when ``Eξ ≤ f`` rules some out."""
    if support.states is not None:
        pairs = combinations((state for state in support.states if state in support), 2)
        return max((metric.distance(*pair) for pair in pairs), default=0.0)
    differing = components if support.budget is None else 2 * support.budget
    return metric.distance((), tuple(np.argsort(-metric.steps(components))[:differing]))


@dataclass(frozen=True, eq=False)
class RadiusChoice:
    radius: float
    costs: Mapping[float, float]
    """For each radius tried, the mean cost on the samples that its fits did not see."""


def holdout_split(samples: int, share: float) -> list[Bools]:
    """Holds out the last ``share`` of the samples."""
    held = round(share * samples) if 0 < as_number("holdout", share) < 1 else 0
    if not 0 < held < samples:
        raise InputError(
            f"Holding out {share} of {samples} samples leaves one side empty. "
            "Give a share between 0 and 1, or more samples."
        )
    return [np.arange(samples) >= samples - held]


def fold_splits(samples: int, folds: int) -> list[Bools]:
    """Holds out each of ``folds`` blocks in turn. They are contiguous, since failures last."""
    if not 2 <= as_count("folds", folds) <= samples:
        raise InputError(f"{samples} samples cannot form {folds} folds. Give from 2 to {samples}.")
    block = np.arange(samples) * folds // samples
    return [block == fold for fold in range(folds)]


def validated_radius(
    cost: Callable[[float, Distribution, Distribution], float],
    samples: np.ndarray,
    radii: Iterable[float],
    splits: list[Bools],
    gap: float,
) -> RadiusChoice:
    """The least radius whose ``cost(radius, seen, held out)`` is within ``gap`` of the best."""
    radii = {as_number("One of the radii", r) for r in as_list("radii", radii, "[0, 0.01]")}
    if not all(radius >= 0 for radius in radii):
        raise InputError("The radii must be numbers of 0 or more.")
    parts = [(samples[~held], samples[held]) for held in splits]
    laws = [tuple(map(Distribution.from_samples, pair)) for pair in parts]
    sizes = [held.sum() for held in splits]
    costs = {
        radius: float(np.average([cost(radius, seen, held) for seen, held in laws], weights=sizes))
        for radius in sorted(radii)
    }
    if not costs:
        raise InputError("Give at least one radius to choose from.")
    best = min(costs.values())
    return RadiusChoice(next(r for r in costs if costs[r] <= best + gap * abs(best)), costs)
