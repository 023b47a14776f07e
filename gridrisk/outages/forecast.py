"""A forecast: multiples of some elements' outage rates, for all the time or for a part of it."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Spell:
    elements: Ints
    factor: float
    is_area: bool = False
    start: float = -math.inf
    end: float = math.inf
    """In seconds since 1970. The end is the first moment left out."""


@dataclass(frozen=True, eq=False)
class Forecast:
    spells: tuple[Spell, ...]
    lead: Ints
    """Of each element's group, which has the largest factor that is given to any member."""

    @property
    def has_times(self) -> bool:
        return any(math.isfinite(each.start) or math.isfinite(each.end) for each in self.spells)

    def factors(self, start: float = -math.inf, end: float = math.inf) -> Floats:
        """By the spells that overlap this time. An element's own come before those of its area.

        Among several, as for a tie line between two areas, the largest counts.
        """
        own, of_area = np.full((2, len(self.lead)), np.nan)
        for spell in self.spells:
            if spell.start < end and start < spell.end:
                np.fmax.at(
                    of_area if spell.is_area else own, self.lead[spell.elements], spell.factor
                )
        return np.nan_to_num(np.where(np.isnan(own), of_area, own), nan=1.0)
