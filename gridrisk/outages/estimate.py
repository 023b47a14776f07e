"""The distribution of outages in the weather that is expected, and how sure it is."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.options.weather import WeatherName
from gridrisk.outages.causes import Clustering, Contingencies, contingencies_of
from gridrisk.outages.distributions import USUAL_REPAIR
from gridrisk.outages.history import History
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, HOURS_PER_YEAR, Rates
from gridrisk.outages.sampling import inclusion_chances, systematic_sample
from gridrisk.outages.storms import WINDOW_HOURS
from gridrisk.outages.trips import by_element
from gridrisk.twostage.ambiguity import Distribution

CALM_RADIUS = 0.1
"""As a share of the probability that one hour has in the log. Half of it leaves a short log worse
off than N-1. One that grows with the outages' length only costs money."""
STORM_RADIUS = 0.001
"""As a share of the outages that bad weather adds, before the log has shown a storm. On real years
ten times this cost more on case118, and saved nothing on case30."""
USUAL_STORMS = 5.0
"""The starting values weigh as this many storms."""
STORM_SHAPE = 1.5
"""Of the gamma variable by which the risk from storms may be off. A few bad ones hold most of that
risk, so the shape grows only as the root of the storms that are known."""
DRAWS = 2000
_TAILS = 0.05, 0.95
HORIZON_YEARS = 5.0
"""The interval is of the mean cost over this long, which a real history can check."""
_MOST_DRAWN = 1000
"""Of more elements than this, a sample by risk stands for all in the interval."""


@dataclass(frozen=True, eq=False)
class Situation:
    """What sets the period that is planned for apart from an average one."""

    weather: WeatherName = "average"
    after_log: timedelta | None = None
    """If given, the weather is what the log's last trips imply for this long after its end."""
    factors: Floats | None = None
    """A forecast's multiple of each element's rate."""
    exposure: timedelta | None = None
    """How long set-points face an outage. None is until repair, or one period for a unit."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each array has an entry for each element, which is 0 for those that cannot fail."""

    history: History
    seed: int = 0
    """Of the intervals. The distribution does not depend on it."""
    situation: Situation = field(default_factory=Situation)
    _sampled: dict[int | None, Contingencies] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, can_fail: Bools, log: OutageLog | None, published: Rates | None = None, seed: int = 0
    ) -> "Estimate":
        """For average weather."""
        return cls(History.of(can_fail, log, published), seed)

    @property
    def on_average(self) -> "Estimate":
        """For average weather, with no forecast, and with outages counted until repaired."""
        now = self.situation
        is_plain = now.weather == "average" and now.after_log is now.factors is now.exposure is None
        return self if is_plain else self.under(Situation())

    def under(self, situation: Situation) -> "Estimate":
        return replace(self, situation=situation)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.history.warnings

    @property
    def events(self) -> Ints:
        """The outages that began within the log."""
        return self.history.onsets.counts

    @property
    def per_year(self) -> bool:
        """Whether `rate`, `low` and `high` are outages a year. If not, they are a period."""
        return self.history.period is not None

    @cached_property
    def rate(self) -> Floats:
        return self.history.rates * self._multiples * self._periods_in_unit

    @property
    def low(self) -> Floats:
        """With `high`, the rate's 90% interval."""
        return self._rate_interval[0]

    @property
    def high(self) -> Floats:
        return self._rate_interval[1]

    @property
    def stress(self) -> float:
        """The branches' rates over their long-run mean, or the units' if no branch can fail."""
        rates, pool = self.history.rates, self.history.branches
        members = pool.members if pool else np.flatnonzero(rates)
        if not len(members):
            return 1.0
        return float(np.average(self._multiples[members], weights=rates[members]))

    @cached_property
    def chance(self) -> Floats:
        """That the set-points face an element's outage in a period."""
        odds, pools = np.add(*self._odds), self.history.pools
        return self.history.gathered([pool.chances(odds[pool.members]) for pool in pools])

    @property
    def mean_length(self) -> float:
        """Of a branch's outage, in periods. It is 1 where only onsets count."""
        return max((pool.mean_length for pool in self.history.pools), default=1.0)

    @property
    def radius(self) -> float:
        """Of the Wasserstein ball around `distribution`: narrow in calm, and wide in a storm.

        In average weather, published rates alone are taken as they are.
        """
        history, exposure = self.history, self.situation.exposure or timedelta.max
        hours = history.onsets.periods * history.period_hours
        faced = min(self.stress, 1) * min(exposure / USUAL_REPAIR, 1)
        calm = CALM_RADIUS * faced / max(hours, 1) if hours else 0.0
        added = history.rates @ (self._multiples - 1).clip(0) / history.period_hours
        if not added:
            return calm
        added *= min(exposure / HOUR, WINDOW_HOURS)
        return calm + STORM_RADIUS * min(added, 1 / STORM_RADIUS) / self._storms_known

    @property
    def out_at_once(self) -> Floats:
        """The chance that 0, 1, 2… elements are out, in `distribution`."""
        distribution = self.distribution()
        return np.bincount(list(map(len, distribution.states)), distribution.weights).astype(float)

    def distribution(self, budget: int | None = None) -> Distribution:
        return self._contingencies(budget).distribution

    def risks(self, states: Sequence[State], weights: ArrayLike, losses: ArrayLike) -> Floats:
        """Each element's part in the expected penalty, over and above that with nothing out.

        A joint state's penalty goes to its elements by what each costs alone, and any more evenly.
        """
        loss_in = dict(zip(states, np.asarray(losses, float).tolist(), strict=True))
        base, risks = loss_in.get((), 0.0), np.zeros(len(self.events))
        for state, weight in zip(states, np.asarray(weights, float).tolist(), strict=True):
            if state:
                alone = np.array([max(loss_in.get((k,), base) - base, 0) for k in state])
                loss = loss_in[state] - base
                alone *= np.clip(loss / alone.sum(), 0, 1) if alone.any() else 0
                risks[list(state)] += weight * (alone + (loss - alone.sum()) / len(state))
        return risks

    def sampling_error(
        self, states: Sequence[State], weights: ArrayLike, losses: ArrayLike
    ) -> float:
        """The standard error of the expected penalty that comes from sampling the joint states.

        Each size of state keeps its weight, and each element nearly keeps its chance. So what is
        left to chance is that small miss, and how far a state costs more than its elements alone.
        """
        loss_in = dict(zip(states, np.asarray(losses, float).tolist(), strict=True))
        base, sampled = loss_in.get((), 0.0), self._contingencies().sampled
        strata = defaultdict(list)
        for state, weight in zip(states, np.asarray(weights, float).tolist(), strict=True):
            if state in sampled or state in self.history.trips.sampled:
                alone = sum(loss_in.get((k,), base) - base for k in state)
                strata[len(state).bit_length()].append((weight, loss_in[state] - base - alone))
        distribution = self.distribution()
        kept = by_element(
            dict(zip(distribution.states, distribution.weights.tolist(), strict=True)),
            len(self.chance),
        )
        singles = [loss_in.get((k,), base) - base for k in range(len(kept))]
        variance = float((kept - self.chance) @ singles) ** 2
        for weight, extra in (np.array(rows).T for rows in strata.values()):
            mean = np.average(extra, weights=weight) if len(extra) > 1 else 0
            variance += np.sum((weight * (extra - mean)) ** 2) * len(extra) / max(len(extra) - 1, 1)
        return math.sqrt(variance)

    def interval(
        self, states: Sequence[State], weights: ArrayLike, losses: ArrayLike
    ) -> tuple[float, float]:
        """The 90% interval of the mean penalty, given those in `distribution` or in a sample of it.

        Under each draw of the rates and the lengths, an element's risk follows its time out in
        `HORIZON_YEARS`, or in the long run if the log has no times. The risk from storms is
        uncertain as a whole, and so is the sample of joint states.
        """
        risks, odds = self.risks(states, weights, losses), np.add(*self._odds)
        drawn = np.full(DRAWS, risks.sum())
        for number, pool in enumerate(self.history.pools):
            stakes = abs(risks[pool.members])
            if not len(part := np.flatnonzero(stakes)):
                continue
            included = inclusion_chances(stakes[part], _MOST_DRAWN)
            chosen = systematic_sample(included)
            members = pool.members[part[chosen]]
            due = self.rate[members] * HORIZON_YEARS if self.per_year else None
            ratios = pool.odds_draws(
                DRAWS, 2 * self.seed + number, part[chosen], self._exposure, due
            )
            moves = pool.chances(odds[members] * ratios) / self.chance[members].clip(1e-300) - 1
            drawn += moves @ (risks[members] / included[chosen])
        weights, losses = np.asarray(weights, float), np.asarray(losses, float)
        base = dict(zip(states, losses.tolist(), strict=True)).get((), 0.0)
        stakes, stormy = weights * (losses - base).clip(0), self._contingencies().stormy
        share = stakes @ [stormy.get(state, 0) for state in states] / max(stakes.sum(), 1e-300)
        random, shape = np.random.default_rng([self.seed, 4]), STORM_SHAPE * self._storms_known
        drawn *= 1 + share * (random.gamma(shape, 1 / shape, DRAWS) - 1)
        error = self.sampling_error(states, weights, losses) / max(stakes.sum(), 1e-300)
        drawn *= random.lognormal(-(error**2) / 2, error, DRAWS)
        low, high = weights @ losses - risks.sum() + np.quantile(drawn, _TAILS)
        return float(low), float(high)

    def _contingencies(self, budget: int | None = None) -> Contingencies:
        if budget not in self._sampled:
            history, (calm, storm) = self.history, self._odds
            rates = history.rates * self._multiples
            shares = np.divide(storm, calm + storm, out=np.zeros(len(calm)), where=storm > 0)
            locality = history.bursts.locality if storm.any() else 0.0
            self._sampled[budget] = contingencies_of(
                history.trips.causes(self.chance, rates, self._multiples),
                Clustering(shares, self._crowd, locality, history.onsets.neighbours),
                budget,
            )
        return self._sampled[budget]

    @property
    def _crowd(self) -> float:
        """Fewer of a storm's outages overlap if they count only briefly, or have only just begun.

        A storm's trips are close in time, so the overlap falls as the root of their length.
        """
        pool, storms, rates = self.history.branches, self.history.storms, self.history.rates
        if pool is None or not (odds := self._odds[1].sum()):
            return storms.crowd
        added = (self._weather - 1 + storms.share).clip(0) * self._factors * rates
        slower = storms.slowing(pool.lengths, math.inf)
        whole = pool.faced(None) * slower / (1 - storms.share + storms.share * slower)
        return storms.crowd * math.sqrt(odds / (added[pool.members] @ whole))

    @cached_property
    def _weather(self) -> Floats:
        """Each rate over its long-run mean, before any forecast. Units do not feel the weather."""
        history, situation = self.history, self.situation
        if situation.after_log is not None:
            return history.bursts.multiples(situation.after_log / HOUR)
        storms = history.storms
        stress = {"average": 1.0, "calm": 1 - storms.share, "storm": storms.stress}
        return np.where(history.onsets.is_branch, stress[situation.weather], 1.0)

    @property
    def _factors(self) -> Floats | float:
        return 1.0 if self.situation.factors is None else self.situation.factors

    @cached_property
    def _multiples(self) -> Floats:
        return self._weather * self._factors

    @cached_property
    def _odds(self) -> tuple[Floats, Floats]:
        """Rate times length: of the outages that begin in calm, and of those that begin in storms.

        Rates under the mean lose their storms first. Rates above it are a storm that is under
        way, whose outages have had only its own hours in which to build up.
        """
        history, weather, exposure = self.history, self._weather, self._exposure
        calm = history.rates * history.gathered([pool.faced(exposure) for pool in history.pools])
        storm = np.zeros(len(calm))
        if pool := history.branches:
            storms, members = history.storms, pool.members
            share, now = storms.share, weather[members]
            slower = storms.slowing(pool.lengths, exposure or math.inf)
            usual = calm[members] / (1 - share + share * slower)
            calm[members] = usual * np.minimum(now, 1 - share)
            storm[members] = usual * slower * (now - 1 + share).clip(0, share)
            slower = storms.slowing(pool.lengths, self._building_up)
            lasting = pool.faced(self._building_up if pool.lengths else exposure)
            lasting = lasting * slower / (1 - share + share * slower)
            storm[members] += history.rates[members] * (now - 1).clip(0) * lasting
        return calm * self._factors, storm * self._factors

    @property
    def _exposure(self) -> float | None:
        """In periods, as is the next."""
        exposure = self.situation.exposure
        return exposure / HOUR / self.history.period_hours if exposure else None

    @property
    def _building_up(self) -> float:
        return min(max(WINDOW_HOURS / self.history.period_hours, 1), self._exposure or math.inf)

    @property
    def _storms_known(self) -> float:
        """How many times surer of storms the log has made the estimate."""
        return math.sqrt(1 + len(self.history.storms.seen) / USUAL_STORMS)

    @cached_property
    def _rate_interval(self) -> Floats:
        ends = np.zeros((2, len(self.events)))
        for number, pool in enumerate(self.history.pools):
            ends[:, pool.members] = pool.frequencies.quantiles(
                _TAILS, DRAWS, 2 * self.seed + number
            )
        return ends * self._multiples * self._periods_in_unit

    @property
    def _periods_in_unit(self) -> float:
        return HOURS_PER_YEAR / self.history.period_hours if self.per_year else 1.0
