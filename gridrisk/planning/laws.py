"""What a recipe makes of a log: our best guess at the true law, and the ball to hedge against."""

from functools import lru_cache

import numpy as np

from gridrisk.arrays import Bools
from gridrisk.errors import InputError
from gridrisk.outages.estimate import Estimate
from gridrisk.outages.law import empirical, pooled_probabilities, shrunk
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import Rates
from gridrisk.planning.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Support
from gridrisk.twostage.radius import radius_from_nu


def estimate_of(can_fail: Bools, log: OutageLog | None, recipe: Recipe) -> Estimate:
    """What the log and any published rates say of each element, whichever law is fitted to."""
    published = recipe.prior if isinstance(recipe.prior, Rates) else None
    if log is None and published is None:
        raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")
    return _estimate(tuple(can_fail.tolist()), log, published, recipe.seed)


@lru_cache(maxsize=2)
def _estimate(
    can_fail: tuple[bool, ...], log: OutageLog | None, published: Rates | None, seed: int
) -> Estimate:
    """A run asks many times for two estimates: that of its log, and that of the training part."""
    return Estimate.of(np.array(can_fail), log, published, seed)


def estimated_law(can_fail: Bools, log: OutageLog | None, recipe: Recipe) -> Distribution:
    """The estimate's law or, with a prior of none or pooled, the log shrunk toward its own mean."""
    if recipe.estimates or log is None:
        return estimate_of(can_fail, log, recipe).law(recipe.budget)
    return shrunk(log, pooled_probabilities(log, can_fail), recipe.seed, recipe.budget)


def ball_of(
    can_fail: Bools, log: OutageLog | None, recipe: Recipe
) -> tuple[Ambiguity, float | None]:
    """The ball at radius 0, and its radius: None where a ladder of radii must choose it."""
    if log is None and recipe.nu is not None:
        raise InputError("--nu scales with the length of a log, and there is none. Use --radius.")
    if log is not None and recipe.budget is not None:
        most = max(len(state) for state, _ in log.runs)
        if most > recipe.budget:
            raise InputError(
                f"{log.name}: it has {most} outages at once, and --budget allows {recipe.budget}. "
                f"Give --budget {most} or more."
            )
    radius = recipe.radius
    if recipe.nu is not None and log is not None:
        radius = radius_from_nu(recipe.nu, log.periods)
    if recipe.estimates:
        estimate = estimate_of(can_fail, log, recipe)
        centre, usual = estimate.law(recipe.budget), estimate.radius
    elif log is not None and recipe.prior is None:
        centre, usual = empirical(log), None
    else:
        centre, usual = estimated_law(can_fail, log, recipe), 0.0
    radius = 0.0 if recipe.method == "saa" else usual if radius is None else radius
    support = Support(recipe.budget, repairs=recipe.repairs)
    return Ambiguity(centre, support=support, cvar=recipe.cvar), radius
