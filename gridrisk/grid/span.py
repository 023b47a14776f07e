"""A run of periods to plan as one, each with its own case."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from gridrisk.grid.case import Case


@dataclass(frozen=True, eq=False)
class Period:
    time: datetime
    """When it begins. It has its offset from UTC if the zone is known."""
    hours: float
    case: Case
    """With the period's loads, limits and statuses. Every period has the same rows."""


@dataclass(frozen=True)
class Storage:
    """Its unit has Pmin = −``charge_mw`` and Pmax = ``discharge_mw``, unless a series says less."""

    generator: int
    """The 0-based row."""
    energy_mwh: float
    initial_mwh: float
    final_mwh: float
    """What it holds when the last period ends."""
    charge_mw: float
    discharge_mw: float
    efficiency: float
    """Each way."""

    def gain_mwh(self, p_mw: float, hours: float) -> float:
        """The change in stored energy at an output that is negative for charging."""
        return -hours * (p_mw / self.efficiency if p_mw > 0 else p_mw * self.efficiency)


class SpanFile(NamedTuple):
    role: str
    name: str
    sha256: str | None


@dataclass(frozen=True, eq=False)
class Span:
    periods: tuple[Period, ...]
    """In order, with no gap."""
    storage: tuple[Storage, ...] = ()
    warnings: tuple[str, ...] = ()
    files: tuple[SpanFile, ...] = ()
    profiled: tuple[int, ...] = ()
    """The generator rows with a series of available or fixed output, which no ramp overrides."""

    def __len__(self) -> int:
        return len(self.periods)
