"""What a study compares, and the independent tasks that it comes to."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from gridrisk.grid.case import Case
from gridrisk.io.files.text import read_bytes
from gridrisk.options import Conditions, MethodName
from gridrisk.study.laws import Law, digest


@dataclass(frozen=True)
class Method:
    """One way to decide. ``oracle`` is SAA on the true distribution, which no log can beat."""

    name: MethodName | Literal["oracle"]
    radius: float | None = None
    """With neither this nor ``nu``, the radius is chosen from each log."""
    nu: float | None = None
    k: int | None = None
    budget: int | None = None
    prior: Literal["auto", "none", "pooled"] | None = None
    """It is "none" only where that departs from the default."""

    @property
    def label(self) -> str:
        if self.name == "robust":
            return f"N-{self.k}"
        numbers = {"radius": self.radius, "nu": self.nu, "budget": self.budget}
        options = [f"{key}={value:.12g}" for key, value in numbers.items() if value is not None]
        chosen_radius = self.name != "saa" and self.radius is None and self.nu is None
        if self.prior and not (self.prior == "auto" and chosen_radius):
            options.append(f"prior={self.prior}")
        return " ".join([self.name, *options])

    @property
    def reads_log(self) -> bool:
        return self.name not in ("robust", "scopf", "oracle")


@dataclass(frozen=True, eq=False)
class Setting:
    """An outage distribution on a case or design instance, and the price of an outage."""

    law: Law
    conditions: Conditions
    """A design instance takes only ``phi``."""

    @property
    def network(self) -> str | None:
        return self.conditions.network if isinstance(self.law.subject.source, Case) else None

    @property
    def identity(self) -> tuple[object, ...]:
        """Options newer than the first release count only where they depart from its model."""
        now = self.conditions
        first = Conditions(phi=now.phi, network=now.network, _revision=1).recorded()
        newer = [pair for pair in now.recorded().items() if pair not in first.items()]
        newer = [(k, _hashed(v) if isinstance(v, Path) else v) for k, v in newer]
        return self.law.subject.name, self.law.settings, now.phi, self.network, *sorted(newer)


def _hashed(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs. No task depends on another, or on a file."""

    name: str
    setting: Setting
    methods: tuple[Method, ...]
    periods: int
    replication: int
    """Both are 0 for the methods that come out the same in every replication."""
    warm_start: bool
    time_limit: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    title: str
    settings: tuple[Setting, ...]
    periods: tuple[int, ...]
    methods: tuple[Method, ...]
    replications: int
    model_revision: int
    warm_start: bool = True
    """Whether the methods of a replication share what their solves have learnt."""
    time_limit: float | None = None
    """Seconds for each fit. One that takes longer has failed."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def identity(self) -> str:
        """A hash of all that a saved replication depends on."""
        settings = [setting.identity for setting in self.settings]
        methods = [{k: v for k, v in asdict(m).items() if v is not None} for m in self.methods]
        revision = [self.model_revision] if self.model_revision > 1 else []
        return digest(settings, self.periods, methods, self.warm_start, self.time_limit, *revision)

    @cached_property
    def tasks(self) -> tuple[Task, ...]:
        """Replication 1 of every setting before any second one, so a part is balanced too."""
        return tuple(self._tasks())

    def _tasks(self) -> Iterator[Task]:
        limits = self.warm_start, self.time_limit
        for number, setting in enumerate(self.settings, 1):
            if fixed := self._fixed(setting):
                yield Task(f"setting{number}-fixed", setting, fixed, 0, 0, *limits)
        for replication in range(1, self.replications + 1):
            for number, setting in enumerate(self.settings, 1):
                fixed = self._fixed(setting)
                methods = tuple(method for method in self.methods if method not in fixed)
                for periods in self.periods:
                    name = f"setting{number}-periods{periods}-replication{replication}"
                    yield Task(name, setting, methods, periods, replication, *limits)

    def _fixed(self, setting: Setting) -> tuple[Method, ...]:
        return () if setting.law.varies else tuple(m for m in self.methods if not m.reads_log)
