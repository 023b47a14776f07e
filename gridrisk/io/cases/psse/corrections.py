"""Impedance correction tables, which scale a winding's impedance by its ratio or its angle."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from gridrisk.io.cases.psse.raw_file import Item, RawFile
from gridrisk.io.cases.psse.records import Record

_SHIFTS_PHASE = (3, 5)
"""The values of COD with which a winding's angle is what moves."""
_HIGHEST_RATIO = 2


def correction_factor(raw: RawFile, winding: Record, ratio: float) -> complex:
    """Between a table's points the factor is interpolated, and beyond them it stays the same."""
    table = raw.correction_tables.get(winding.integer("TAB", 0))
    if table is None or not (points := list(_points(table))):
        return 1
    places, factors = (np.array(column) for column in zip(*points, strict=True))
    if (np.diff(places) < 0).any():
        raise table[0].error("its values of T do not rise. Put its points in order.")
    cannot_be_ratios = places[0] <= 0 or places[-1] > _HIGHEST_RATIO
    by_angle = abs(winding.integer("COD", 0)) in _SHIFTS_PHASE or cannot_be_ratios
    return complex(np.interp(winding.number("ANG", 0) if by_angle else ratio, places, factors))


def _points(table: Item) -> Iterator[tuple[float, complex]]:
    """A factor of 0 ends the table."""
    for line in table:
        for n in count(1):
            if not line.text(f"T{n}") and not line.text(f"F{n}"):
                break
            if not (factor := line.pair(f"F{n}", f"IMF{n}")):
                return
            yield line.number(f"T{n}", 0), factor
