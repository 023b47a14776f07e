"""What is known of future outages, and the distribution and ball that a recipe makes of it."""

from dataclasses import KW_ONLY, dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property

import numpy as np

from gridrisk.arrays import Bools
from gridrisk.errors import InputError
from gridrisk.options.weather import WeatherName
from gridrisk.outages.at_once import OutAtOnce
from gridrisk.outages.distributions import empirical, pooled_probabilities, shrunk
from gridrisk.outages.estimate import Estimate, Situation
from gridrisk.outages.forecast import Forecast
from gridrisk.outages.history import History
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
    _: KW_ONLY
    weather: WeatherName = "average"
    exposure: timedelta | None = None
    forecast: Forecast | None = None
    span: tuple[float, float] | None = None
    """The start and end of the time that is planned for, in seconds since 1970."""
    log_end: int | None = None
    """Given if the log's last trips tell the weather, as they do under ``--at``."""
    zone: tzinfo | None = None
    """Of a time that names none."""
    whole: "Outlook | None" = None
    """The outlook of which this is one period. They share what the log teaches."""

    @property
    def is_blind(self) -> bool:
        return self.log is None and self.published is None

    @cached_property
    def history(self) -> History:
        if self.whole is not None and self.whole.log is self.log:
            return self.whole.history
        if self.is_blind:
            raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")
        return History.of((self.whole or self).can_fail, self.log, self.published)

    @cached_property
    def estimate(self) -> Estimate:
        """What the log and the rates say of each element, whichever distribution is fitted to."""
        factors, after_log = None, None
        if self.forecast is not None:
            factors = self.forecast.factors(*self.span or ())
        if self.whole is not None:
            factors = np.where(self.can_fail, 1.0 if factors is None else factors, 0.0)
        if self.span is not None and self.log_end is not None:
            after_log = timedelta(seconds=max(self.span[0] - self.log_end, 0))
        situation = Situation(self.weather, after_log, factors, self.exposure)
        return Estimate(self.history, self.seed, situation)

    @cached_property
    def out_at_once(self) -> OutAtOnce | None:
        """The estimate beside the log, with a warning if they disagree."""
        return OutAtOnce.of(self.estimate, self.log) if self.log else None

    def during(self, start: datetime, end: datetime, can_fail: Bools | None = None) -> "Outlook":
        """That of one period of a day, in which only these elements can fail. Nothing is refitted.

        A forecast's rows count only in their own times, and the last trips fade. This outlook's
        own ``can_fail`` must hold every element that can fail in any period.
        """
        whole = self.whole or self
        first, last = (t.replace(tzinfo=t.tzinfo or self.zone or UTC) for t in (start, end))
        return replace(
            self,
            can_fail=whole.can_fail if can_fail is None else whole.can_fail & can_fail,
            span=(first.timestamp(), last.timestamp()),
            whole=whole,
        )

    def on_average(self, log: OutageLog | None) -> "Outlook":
        """From this log, in average weather and with no forecast: what a held-out test meets."""
        return Outlook(self.can_fail, log, self.published, self.seed)

    def distribution(self, recipe: Recipe) -> Distribution:
        """The estimate's or, with a prior of none or pooled, the log shrunk toward its own mean."""
        if recipe.prior == "auto" or self.log is None:
            return self.estimate.distribution(recipe.budget)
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
