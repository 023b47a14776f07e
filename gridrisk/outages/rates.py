"""How often components fail, and how long they stay out."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True, eq=False)
class Rates:
    """One entry for each component. Times to failure and to repair are exponential."""

    outages_per_year: Floats
    """λ, for each year in service."""
    repair_hours: Floats
    """r, the mean length of an outage."""
    warnings: tuple[str, ...] = ()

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
