"""Where a study's logs come from, and what its decisions are costed on."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from typing import Any, ClassVar

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.grid.case import Case
from gridrisk.netdesign.instance import Instance
from gridrisk.outages import simulate
from gridrisk.outages.causes import distribution_of_causes
from gridrisk.outages.distributions import JOINT_SAMPLES, empirical, independent_outages
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import Rates
from gridrisk.outages.realistic import RealisticGrid
from gridrisk.planning.solving.conic import MOST_SCORED
from gridrisk.twostage.ambiguity import Distribution

STORMS_SAMPLED = 4000
"""The true distribution of storms is read from a history that holds about this many."""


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

    @property
    def branch_ends(self) -> Ints:
        """The two bus numbers of each branch row."""
        case = self.source
        assert isinstance(case, Case)
        return case.buses.number[np.column_stack([case.branches.from_bus, case.branches.to_bus])]


@dataclass(frozen=True, eq=False)
class Law(ABC):
    """An outage distribution on one subject. Replications count from 1."""

    subject: Subject = field(repr=False)
    seed: int

    kind: ClassVar[str]
    varies: ClassVar[bool] = False
    """Whether the truth differs from one replication to the next."""

    @property
    @abstractmethod
    def label(self) -> str:
        """What people call it. It leaves out ψ, which has a column of its own."""

    @property
    def fails_generators(self) -> bool:
        """Whether its states hold generators, which follow the branch rows as elements."""
        return False

    def history(self, periods: int, replication: int) -> OutageLog:
        """The log that methods are fitted to. A generator's outage counts as it begins."""
        log = self._recorded(periods, replication).as_contingencies()
        if not isinstance(self.subject.source, Case):
            return log
        return replace(log, branch_ends=tuple((a, b) for a, b in self.subject.branch_ends.tolist()))

    @abstractmethod
    def _recorded(self, periods: int, replication: int) -> OutageLog:
        """The log as it would be stored."""

    @abstractmethod
    def truth(self, replication: int) -> Distribution:
        """The states that decisions are costed on."""

    @property
    def settings(self) -> dict[str, Any]:
        """All that defines it. The subject and the data of files count by their hashes."""
        named = ((each.name, getattr(self, each.name)) for each in fields(self) if each.repr)
        values = {name: value for name, value in named if value is not None}
        return {"kind": self.kind, "subject": self.subject.source.sha256, **values}

    def _seed(self, *purpose: object) -> int:
        return int(digest(self.settings, *purpose)[:32], 16)

    def _independent(self, probabilities: Floats, *purpose: object) -> Distribution:
        """A small network can afford the most samples of its joint failures."""
        most = JOINT_SAMPLES[1]
        samples = most if np.count_nonzero(probabilities) + most < MOST_SCORED else None
        return independent_outages(probabilities, self._seed("truth", *purpose), samples=samples)


@dataclass(frozen=True, eq=False)
class Equal(Law):
    """The paper's: each of M components is out with probability ψ/M, in every period anew."""

    psi: float
    kind = "equal"

    @property
    def label(self) -> str:
        return "equal rates"

    def _recorded(self, periods: int, replication: int) -> OutageLog:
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

    def _recorded(self, periods: int, replication: int) -> OutageLog:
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
    """Each element fails at its own rate and stays out until it is repaired."""

    rates: Rates = field(repr=False)
    file: str
    sha256: str
    period_hours: float
    generator_file: str | None = None
    generator_sha256: str | None = None
    kind = "published"

    @property
    def label(self) -> str:
        files = " and ".join(filter(None, (self.file, self.generator_file)))
        return f"rates of {files} ({self.period_hours:g} h periods)"

    @property
    def fails_generators(self) -> bool:
        return self.rates.lists_generators

    def _recorded(self, periods: int, replication: int) -> OutageLog:
        seed, period = self._seed("log", periods, replication), timedelta(hours=self.period_hours)
        return simulate.until_repaired(self.rates, periods, seed, period)

    def truth(self, replication: int) -> Distribution:
        return self._independent(self.rates.chances(timedelta(hours=self.period_hours)))


@dataclass(frozen=True, eq=False)
class Realistic(Law):
    """Uneven rates, long-tailed repairs and joint trips, drawn anew in each replication."""

    period_hours: float
    kind = "realistic"
    varies = True

    @property
    def label(self) -> str:
        return f"realistic ({self.period_hours:g} h periods)"

    def _recorded(self, periods: int, replication: int) -> OutageLog:
        seed, period = self._seed("log", periods, replication), timedelta(hours=self.period_hours)
        return self._grid(replication).history(periods, seed, period)

    def truth(self, replication: int) -> Distribution:
        chances = self._grid(replication).chances(timedelta(hours=self.period_hours))
        return distribution_of_causes(chances, self._seed("truth", replication))

    def _grid(self, replication: int) -> RealisticGrid:
        seed = self._seed("rates", replication)
        return RealisticGrid.drawn(self.subject.branch_ends, self.subject.can_fail, seed)


@dataclass(frozen=True, eq=False)
class _Unequal(Law):
    """Hourly outages that last until repaired, at rates drawn anew in each replication."""

    outages_per_year: float
    repair_hours: float
    factor: float
    varies = True

    def _recorded(self, periods: int, replication: int) -> OutageLog:
        seed = self._seed("log", periods, replication)
        return simulate.until_repaired(self._rates(replication), periods, seed)

    def truth(self, replication: int) -> Distribution:
        chances = self._rates(replication).unavailability.tolist()
        causes: dict[State, float] = {(branch,): chance for branch, chance in enumerate(chances)}
        return distribution_of_causes(causes, self._seed("truth", replication))

    def _rates(self, replication: int) -> Rates:
        usual = Rates.equal(self.subject.can_fail, self.outages_per_year, self.repair_hours)
        return self._varied(usual, np.random.default_rng(self._seed("rates", replication)))

    @abstractmethod
    def _varied(self, usual: Rates, random: np.random.Generator) -> Rates:
        """The rates of one replication."""

    @property
    def _figures(self) -> str:
        return f"{self.outages_per_year:g} a year, {self.repair_hours:g} h, factor {self.factor:g}"


@dataclass(frozen=True, eq=False)
class WeakBranches(_Unequal):
    """A few branches fail ``factor`` times as often as the rest."""

    weak: int
    kind = "weak-branches"

    @property
    def label(self) -> str:
        return f"{self.weak} weak branches ({self._figures})"

    def _varied(self, usual: Rates, random: np.random.Generator) -> Rates:
        per_year = usual.outages_per_year.copy()
        per_year[random.permutation(np.flatnonzero(per_year))[: self.weak]] *= self.factor
        return replace(usual, outages_per_year=per_year)


@dataclass(frozen=True, eq=False)
class SlowRepairs(_Unequal):
    """Each branch, at even odds, takes ``factor`` times as long to repair."""

    kind = "slow-repairs"

    @property
    def label(self) -> str:
        return f"slow repairs ({self._figures})"

    def _varied(self, usual: Rates, random: np.random.Generator) -> Rates:
        slower = random.choice([1.0, self.factor], len(usual))
        return replace(usual, repair_hours=usual.repair_hours * slower)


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

    def _recorded(self, periods: int, replication: int) -> OutageLog:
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
    def fails_generators(self) -> bool:
        return self.log.generators > 0

    @property
    def windows(self) -> int:
        return max(self.log.periods - self.lead, 0) // self.test_periods

    def _recorded(self, periods: int, replication: int) -> OutageLog:
        start = self._start(replication)
        return self.log.between(start - periods, start)

    def truth(self, replication: int) -> Distribution:
        window = self.log.between(self._start(replication), self._start(replication + 1))
        return empirical(window.as_contingencies())

    def _start(self, replication: int) -> int:
        return self.lead + (replication - 1) * self.test_periods
