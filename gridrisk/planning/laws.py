"""What a recipe makes of a log: our best guess at the true law, and the ball to hedge against."""

import numpy as np

from gridrisk.arrays import Bools
from gridrisk.errors import InputError
from gridrisk.outages.law import empirical, independent_law, pooled_probabilities, shrunk
from gridrisk.outages.log import OutageLog
from gridrisk.planning.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Support
from gridrisk.twostage.radius import radius_from_nu


def estimated_law(can_fail: Bools, log: OutageLog | None, recipe: Recipe) -> Distribution:
    """The log shrunk toward the prior, or toward its own mean."""
    prior = recipe.prior
    if log is None:
        assert isinstance(prior, np.ndarray)
        return independent_law(prior * can_fail, recipe.seed, recipe.budget)
    if not isinstance(prior, np.ndarray):
        prior = pooled_probabilities(log, can_fail)
    return shrunk(log, prior * can_fail, recipe.seed, recipe.budget)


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
    # A ball centred on the shrunk law is already centred on our best guess: any radius loses.
    if recipe.method == "saa" or (radius is None and recipe.prior is not None):
        radius = 0.0
    bare = log is not None and recipe.prior is None
    centre = empirical(log) if log and bare else estimated_law(can_fail, log, recipe)
    support = Support(recipe.budget, repairs=recipe.repairs)
    return Ambiguity(centre, support=support, cvar=recipe.cvar), radius
