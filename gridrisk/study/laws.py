"""Where a study's logs come from, and what its decisions are costed on."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from datetime import timedelta
from typing import Any, ClassVar

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.grid.case import Case
from gridrisk.netdesign.instance import Instance
from gridrisk.outages import simulate
from gridrisk.outages.law import JOINT_SAMPLES, empirical, independent_law
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import Rates
from gridrisk.planning.fitting import MOST_SCORED
from gridrisk.twostage.ambiguity import Distribution

STORMS_SAMPLED = 4000
"""The true law of storms is read from a history that holds about this many."""


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Subject:
    """A grid or a network design instance, under the name that the study gives it."""

    name: str
    source: Case | Instance

    @property
    def can_fail(self) -> Bools:
        if isinstance(self.source, Case):
            return self.source.live_branches
        return np.ones(self.source.nodes, dtype=bool)


@dataclass(frozen=True, eq=False)
class Law(ABC):
    """An outage law on one subject. Replications count from 1."""

    subject: Subject = field(repr=False)
    seed: int

    kind: ClassVar[str]
    varies: ClassVar[bool] = False
    """Whether the truth differs from one replication to the next."""

    @property
    @abstractmethod
    def label(self) -> str:
        """What people call it. It leaves out ψ, which has a column of its own."""

    @abstractmethod
    def history(self, periods: int, replication: int) -> OutageLog:
        """The log that methods are fitted to."""

    @abstractmethod
    def truth(self, replication: int) -> Distribution:
        """The states that decisions are costed on."""

    @property
    def settings(self) -> dict[str, Any]:
        """All that defines the law. The subject and the data of files count by their hashes."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return {"kind": self.kind, "subject": self.subject.source.sha256, **values}

    def _seed(self, *purpose: object) -> int:
        return int(digest(self.settings, *purpose)[:32], 16)

    def _independent(self, probabilities: Floats, *purpose: object) -> Distribution:
        """A small network can afford the most samples of its joint failures."""
        most = JOINT_SAMPLES[1]
        samples = most if np.count_nonzero(probabilities) + most < MOST_SCORED else None
        return independent_law(probabilities, self._seed("truth", *purpose), samples=samples)


@dataclass(frozen=True, eq=False)
class Equal(Law):
    """The paper's law: each of M components is out with probability ψ/M, in every period anew."""

    psi: float
    kind = "equal"

    @property
    def label(self) -> str:
        return "equal rates"

    def history(self, periods: int, replication: int) -> OutageLog:
        seed = self._seed("log", periods, replication)
        return simulate.independent(self._probabilities(), periods, seed)

    def truth(self, replication: int) -> Distribution:
        return self._independent(self._probabilities())

    def _probabilities(self) -> Floats:
        return simulate.equal_probabilities(self.subject.can_fail, self.psi)


@dataclass(frozen=True, eq=False)
class LogNormal(Law):
    """Unequal probabilities that add up to ψ, drawn anew in each replication."""

    psi: float
    sigma: float
    kind = "log-normal"
    varies = True

    @property
    def label(self) -> str:
        return f"log-normal rates (sigma {self.sigma:g})"

    def history(self, periods: int, replication: int) -> OutageLog:
        seed = self._seed("log", periods, replication)
        return simulate.independent(self._probabilities(replication), periods, seed)

    def truth(self, replication: int) -> Distribution:
        return self._independent(self._probabilities(replication), replication)

    def _probabilities(self, replication: int) -> Floats:
        can_fail, random = self.subject.can_fail, self._seed("rates", replication)
        shares = can_fail * np.random.default_rng(random).lognormal(0, self.sigma, len(can_fail))
        return self.psi * shares / shares.sum()


@dataclass(frozen=True, eq=False)
class Published(Law):
    """Each branch fails at its own rate and stays out until it is repaired."""

    rates: Rates = field(repr=False)
    file: str
    sha256: str
    period_hours: float
    kind = "published"

    @property
    def label(self) -> str:
        return f"rates of {self.file} ({self.period_hours:g} h periods)"

    def history(self, periods: int, replication: int) -> OutageLog:
        seed, period = self._seed("log", periods, replication), timedelta(hours=self.period_hours)
        return simulate.until_repaired(self.rates, periods, seed, period)

    def truth(self, replication: int) -> Distribution:
        return self._independent(self.rates.unavailability)


@dataclass(frozen=True, eq=False)
class Storms(Law):
    """Neighbouring branches fail together, on top of everyday failures at equal rates."""

    psi: float
    probability: float
    spread: float
    repair_periods: float
    kind = "storms"

    @property
    def label(self) -> str:
        return (
            f"storms (probability {self.probability:g}, spread {self.spread:g}, "
            f"repair {self.repair_periods:g})"
        )

    def history(self, periods: int, replication: int) -> OutageLog:
        return self._simulated(periods, self._seed("log", periods, replication))

    def truth(self, replication: int) -> Distribution:
        periods = round(STORMS_SAMPLED / max(self.probability, self.psi / 25))
        return empirical(self._simulated(periods, self._seed("truth")))

    def _simulated(self, periods: int, seed: int) -> OutageLog:
        case, random = self.subject.source, np.random.default_rng(seed)
        assert isinstance(case, Case)
        everyday = simulate.equal_probabilities(case.live_branches, self.psi)
        storms = simulate.storms(
            case.branches.from_bus,
            case.branches.to_bus,
            periods,
            random,
            probability=self.probability,
            spread=self.spread,
            repair_periods=self.repair_periods,
            live=case.live_branches,
        )
        return simulate.overlaid(storms, simulate.independent(everyday, periods, random))


@dataclass(frozen=True, eq=False)
class Backtest(Law):
    """A window rolls along a log: fit to the periods before it, and pay for those within it."""

    log: OutageLog = field(repr=False)
    file: str
    sha256: str | None
    test_periods: int
    lead: int
    """The periods before the first window, so that every log length meets the same windows."""
    kind = "backtest"
    varies = True

    @property
    def label(self) -> str:
        return f"backtest of {self.file} (windows of {self.test_periods})"

    @property
    def windows(self) -> int:
        return max(self.log.periods - self.lead, 0) // self.test_periods

    def history(self, periods: int, replication: int) -> OutageLog:
        start = self._start(replication)
        return self.log.between(start - periods, start)

    def truth(self, replication: int) -> Distribution:
        return empirical(self.log.between(self._start(replication), self._start(replication + 1)))

    def _start(self, replication: int) -> int:
        return self.lead + (replication - 1) * self.test_periods
