"""What is known of future outages, and the distribution and ball that a recipe makes of it."""

from dataclasses import dataclass
from functools import cached_property

from gridrisk.arrays import Bools
from gridrisk.errors import InputError
from gridrisk.outages.estimate import Estimate
from gridrisk.outages.law import empirical, pooled_probabilities, shrunk
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import Rates
from gridrisk.planning.solving.recipe import NOTHING_OUT, Recipe
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Support
from gridrisk.twostage.radius import radius_from_nu


@dataclass(frozen=True, eq=False)
class Outlook:
    """With neither a log nor published rates, it serves only ``robust``."""

    can_fail: Bools
    log: OutageLog | None = None
    published: Rates | None = None
    seed: int = 0

    @property
    def is_blind(self) -> bool:
        return self.log is None and self.published is None

    @cached_property
    def estimate(self) -> Estimate:
        """What the log and the rates say of each element, whichever distribution is fitted to."""
        if self.is_blind:
            raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")
        return Estimate.of(self.can_fail, self.log, self.published, self.seed)

    def distribution(self, recipe: Recipe) -> Distribution:
        """The estimate's or, with a prior of none or pooled, the log shrunk toward its own mean."""
        if recipe.prior == "auto" or self.log is None:
            return self.estimate.law(recipe.budget)
        pooled = pooled_probabilities(self.log, self.can_fail)
        return shrunk(self.log, pooled, self.seed, recipe.budget)

    def ball(self, recipe: Recipe) -> tuple[Ambiguity, bool]:
        """The ball to hedge against, and whether a ladder has yet to choose its radius."""
        if recipe.method == "robust":
            return Ambiguity.robust(recipe.k), False
        if recipe.method == "scopf":
            return NOTHING_OUT, False
        log, radius = self.log, recipe.radius
        if recipe.nu is not None:
            if log is None:
                raise InputError(
                    "--nu scales with the length of a log, and there is none. Use --radius."
                )
            radius = radius_from_nu(recipe.nu, log.periods)
        if log is not None and recipe.budget is not None:
            most = max(len(state) for state, _ in log.runs)
            if most > recipe.budget:
                raise InputError(
                    f"{log.name}: it has {most} outages at once, and --budget allows "
                    f"{recipe.budget}. Give --budget {most} or more."
                )
        if log is not None and recipe.prior is None:
            centre, usual = empirical(log), None
        else:
            centre = self.distribution(recipe)
            usual = self.estimate.radius if recipe.prior == "auto" else 0.0
        radius = 0.0 if recipe.method == "saa" else usual if radius is None else radius
        support = Support(recipe.budget, repairs=recipe.repairs)
        return Ambiguity(centre, radius or 0.0, support=support, cvar=recipe.cvar), radius is None
