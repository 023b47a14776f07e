"""The outage law that a log and any published rates support, and how sure it is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.outages.causes import law_of_causes
from gridrisk.outages.log import OutageLog
from gridrisk.outages.oddities import oddities
from gridrisk.outages.onsets import Onsets
from gridrisk.outages.pools import Pool, pools_of
from gridrisk.outages.rates import HOUR, HOURS_PER_YEAR, Rates
from gridrisk.outages.trips import causes_with_trips
from gridrisk.twostage.ambiguity import Distribution

RADIUS_SHARE = 0.1
"""The radius, as a share of the probability that one period has in the log. Half of it leaves a
short log worse off in storms than N-1. One that grows with the outages' length only costs money."""
DRAWS = 2000
_TAILS = 0.05, 0.95
_AT_ONCE = 500
"""Elements whose draws are in memory together."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each array has an entry for each element, which is 0 for those that cannot fail."""

    onsets: Onsets
    pools: tuple[Pool, ...]
    period: timedelta | None
    """None if the log has no times."""
    warnings: tuple[str, ...]
    seed: int
    _laws: dict[int | None, Distribution] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, can_fail: Bools, log: OutageLog | None, published: Rates | None = None, seed: int = 0
    ) -> "Estimate":
        """Generators follow ``log.components`` branches, and the log shows only their onsets."""
        if log is None:
            assert published is not None
            onsets = Onsets.none(len(can_fail), len(published) - published.generators)
        else:
            onsets = Onsets.of(log, can_fail)
        pools, notes = pools_of(can_fail, onsets, log, published)
        warnings = (*(oddities(log, can_fail) if log else ()), *notes)
        return cls(onsets, pools, log.period if log else HOUR, warnings, seed)

    @property
    def events(self) -> Ints:
        """The outages that began within the log."""
        return self.onsets.counts

    @property
    def per_year(self) -> bool:
        """Whether `rate`, `low` and `high` are outages a year. If not, they are a period."""
        return self.period is not None

    @property
    def rate(self) -> Floats:
        return self._rates * self._periods_in_unit

    @property
    def low(self) -> Floats:
        """With `high`, the rate's 90% interval."""
        return self._rate_interval[0]

    @property
    def high(self) -> Floats:
        return self._rate_interval[1]

    @cached_property
    def chance(self) -> Floats:
        """That a branch is out in a period, or that a generator's outage begins in it."""
        return self._gathered([pool.chances(pool.frequencies.rates) for pool in self.pools])

    @property
    def mean_length(self) -> float:
        """Of a branch's outage, in periods. It is 1 where only onsets count."""
        return max((pool.mean_length for pool in self.pools), default=1.0)

    @property
    def radius(self) -> float:
        """Of the Wasserstein ball around `law`. Published rates alone are taken as they are."""
        periods = self.onsets.periods
        return RADIUS_SHARE / periods if periods else 0.0

    def law(self, budget: int | None = None) -> Distribution:
        if budget not in self._laws:
            per_event = self._gathered([pool.frequencies.per_event for pool in self.pools])
            causes = causes_with_trips(self.onsets, self.chance, self._rates, per_event, self.seed)
            self._laws[budget] = law_of_causes(causes, self.seed, budget)
        return self._laws[budget]

    def risks(self, states: Sequence[State], weights: ArrayLike, losses: ArrayLike) -> Floats:
        """Each element's part in the expected loss, over and above the loss with nothing out.

        A joint state's loss goes to its elements by what each loses alone, and any more evenly.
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

    def interval(
        self, states: Sequence[State], weights: ArrayLike, losses: ArrayLike
    ) -> tuple[float, float]:
        """The 90% interval of the expected loss, given the losses in `law` or in a sample of it.

        Under each draw of the rates and the lengths, an element's risk follows its chance.
        """
        risks = self.risks(states, weights, losses)
        totals = np.full(DRAWS, float(np.dot(np.asarray(weights), np.asarray(losses))))
        for pool, part, rates in self._draws():
            members = pool.members[part]
            drawn = pool.chances(rates, part, pool.length_draws(DRAWS, self.seed, part))
            totals += (drawn / self.chance[members] - 1) @ risks[members]
        low, high = np.quantile(totals, _TAILS)
        return float(low), float(high)

    @cached_property
    def _rates(self) -> Floats:
        return self._gathered([pool.frequencies.rates for pool in self.pools])

    @cached_property
    def _rate_interval(self) -> Floats:
        ends = np.zeros((2, len(self.events)))
        for pool, part, rates in self._draws():
            ends[:, pool.members[part]] = np.quantile(rates, _TAILS, axis=0)
        return ends * self._periods_in_unit

    @property
    def _periods_in_unit(self) -> float:
        return HOURS_PER_YEAR * (HOUR / self.period) if self.period else 1.0

    def _gathered(self, values: list[Floats]) -> Floats:
        whole = np.zeros(len(self.events))
        for pool, each in zip(self.pools, values, strict=True):
            whole[pool.members] = each
        return whole

    def _draws(self) -> Iterator[tuple[Pool, slice, Floats]]:
        for number, pool in enumerate(self.pools):
            for first in range(0, len(pool.members), _AT_ONCE):
                part = slice(first, first + _AT_ONCE)
                yield pool, part, pool.frequencies.draws(DRAWS, 2 * self.seed + number, part)
