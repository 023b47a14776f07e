"""What a log and any published rates teach, whatever the weather is now."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.outages.bursts import Bursts
from gridrisk.outages.lengths import cap_in
from gridrisk.outages.log import OutageLog
from gridrisk.outages.oddities import oddities
from gridrisk.outages.onsets import Onsets
from gridrisk.outages.pools import Peers, pools_of
from gridrisk.outages.rates import HOUR, Rates
from gridrisk.outages.storms import Storms, within
from gridrisk.outages.trips import JointTrips


@dataclass(frozen=True, eq=False)
class History:
    onsets: Onsets
    pools: tuple[Peers, ...]
    period: timedelta | None
    """None if the log has no times."""
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, can_fail: Bools, log: OutageLog | None, published: Rates | None) -> "History":
        """Generators follow ``log.components`` branches, and the log shows only their onsets."""
        if log is None:
            assert published is not None
            onsets, odd = Onsets.none(can_fail, len(published) - published.generators), []
        else:
            spans = log.spans()
            onsets, odd = Onsets.of(log, can_fail, spans), list(oddities(log, spans, can_fail))
        pools, notes = pools_of(can_fail, onsets, log, published)
        return cls(onsets, pools, log.period if log else HOUR, (*odd, *notes))

    @property
    def period_hours(self) -> float:
        """A log with no times is taken as hourly wherever a length of time is needed."""
        return (self.period or HOUR) / HOUR

    @cached_property
    def rates(self) -> Floats:
        """Long-run events a period."""
        return self.gathered([pool.frequencies.rates for pool in self.pools])

    @property
    def branches(self) -> Peers | None:
        return next((pool for pool in self.pools if self.onsets.is_branch[pool.members[0]]), None)

    @cached_property
    def trips(self) -> JointTrips:
        per_event = self.gathered([pool.per_event for pool in self.pools])
        return JointTrips.of(self.onsets, self.rates, per_event)

    @cached_property
    def storms(self) -> Storms:
        """A log with no times may hold unrelated samples, so it has no storms in the long run."""
        pool, step = self.branches, self.step
        usual = Storms.usual(len(pool.members) if pool else 0)
        if pool is None or self.period is None:
            return replace(usual, share=0.0)
        storms = usual.after(self._hourly, step * self.period_hours, cap_in(step * self.period))
        storms = replace(storms, seen=(storms.seen * step - -self.onsets.periods % step).clip(0))
        if pool.lengths is None or not len(storms.seen):
            return storms
        first = self.onsets.spans[np.isin(self.onsets.spans[:, 0], pool.members), 1]
        return storms.with_repairs(pool.lengths, within(storms.seen, first))

    @cached_property
    def bursts(self) -> Bursts:
        rates = self.rates * self.onsets.is_branch * self.step
        return Bursts(self._hourly, rates, self.step * self.period_hours)

    @property
    def step(self) -> int:
        """Weather is learnt by the hour, so that it does not depend on how short a period is."""
        return max(round(1 / self.period_hours), 1)

    def gathered(self, values: list[Floats]) -> Floats:
        """From an array for each pool, one with an entry for each element."""
        whole = np.zeros(len(self.onsets.counts))
        for pool, each in zip(self.pools, values, strict=True):
            whole[pool.members] = each
        return whole

    @cached_property
    def _hourly(self) -> Onsets:
        return self.onsets.of_branches(self.step)
