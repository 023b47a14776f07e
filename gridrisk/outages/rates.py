"""How often components fail, and how long they stay out."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.errors import InputError

HOUR = timedelta(hours=1)
HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True, eq=False)
class Rates:
    """One entry for each element. Times to failure and to repair are exponential."""

    outages_per_year: Floats
    """λ, for each year in service."""
    repair_hours: Floats
    """r, the mean length of an outage."""
    warnings: tuple[str, ...] = ()
    generators: int = 0
    """How many of the entries, the last ones, are generator rows."""
    listed: Bools | None = None
    """The elements that the source speaks of, if not all. The others have a rate of 0."""
    miles: Floats | None = None
    """The length of each line, if any is given, and NaN for other elements."""

    def __post_init__(self) -> None:
        if self.outages_per_year.shape != self.repair_hours.shape:
            raise InputError("outage rates and repair times must be given for the same components.")
        both = np.concatenate([self.outages_per_year, self.repair_hours])
        if not (np.isfinite(both) & (both >= 0)).all():
            raise InputError("outage rates and repair times must be finite and not negative.")

    def __len__(self) -> int:
        return len(self.outages_per_year)

    @classmethod
    def equal(cls, live: Bools, outages_per_year: float, repair_hours: float) -> "Rates":
        """The same rate for every live component, and 0 for the rest."""
        return cls(np.where(live, outages_per_year, 0.0), np.full(len(live), float(repair_hours)))

    @property
    def unavailability(self) -> Floats:
        """The chance of being out at a given moment: ``λr / (8760 + λr)``."""
        hours_out = self.outages_per_year * self.repair_hours
        return hours_out / (HOURS_PER_YEAR + hours_out)

    @property
    def is_generator(self) -> Bools:
        return np.arange(len(self)) >= len(self) - self.generators

    @property
    def lists_generators(self) -> bool:
        return self.speaks_of(np.flatnonzero(self.is_generator))

    def speaks_of(self, elements: Ints) -> bool:
        """Whether the source lists any of these."""
        held = elements[elements < len(self)]
        return bool(len(held) if self.listed is None else self.listed[held].any())

    def only(self, kept: Bools) -> "Rates":
        """These rates for the ``kept`` elements, and 0 for the rest."""
        return replace(self, outages_per_year=self.outages_per_year * kept)

    def transitions(self, period: timedelta) -> tuple[Floats, Floats]:
        """Seen once a period: the chance to have failed since the last look, and to be back."""
        down = self.unavailability
        memory_hours = np.where(down > 0, self.repair_hours * (1 - down), 1.0)
        # The two-state Markov process forgets its state with this chance.
        forget = -np.expm1(-period / HOUR / memory_hours)
        return down * forget, (1 - down) * forget

    def chances(self, period: timedelta = HOUR) -> Floats:
        """That a branch is out in a period, or that a generator's outage begins in it."""
        down = self.unavailability
        return np.where(self.is_generator, (1 - down) * self.transitions(period)[0], down)
