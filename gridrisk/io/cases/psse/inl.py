"""Participation factors from PSS/E's inertia and governor response file, ``.inl``."""

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.psse.records import Lines
from gridrisk.io.tables.resolver import Resolver

MOST_DROOP = 0.25
"""No governor's droop is larger. The GO Competition puts the factor itself where PSS/E has R."""


def inl_factors(text: str, name: str, case: Case) -> tuple[Floats, list[str]]:
    """A factor for each generator row, 0 for those not listed, and warnings."""
    lines, resolver, units = Lines(text, name), Resolver(case), case.generators
    given: dict[int, float] = {}
    absent, notes = [], []
    for values in lines.section("governor"):
        record = lines.record("governor", "I ID H PMAX PMIN R D", values)
        bus, value = record.integer("I"), record.number("R")
        if value < 0:
            raise record.error(f"R is {value:g}. Give 0 or more.")
        try:
            row = resolver.generator("", name, str(bus), record.text("ID", "1"))
        except InputError:
            absent.append(record.line)  # One file serves many cases, as a dynamics file does.
            continue
        if row in given:
            raise record.error("this unit is listed twice. Keep one line for each.")
        given[row] = value
    if not given:
        raise InputError(f"{name}: names no unit of {case.name}. Check that it is for this case.")
    if absent:
        notes.append(
            f"{name}: these lines name no one unit of {case.name}, and are left out: "
            f"{some_of(absent)}."
        )
    factors = np.zeros(len(units))
    factors[list(given)] = list(given.values())
    if 0 < factors.max() <= MOST_DROOP:
        size = case.base_mva if units.base_mva is None else units.base_mva
        factors = np.divide(size, factors, out=np.zeros(len(units)), where=factors > 0)
        notes.append(
            f"{name}: no R is above {MOST_DROOP}, so each is read as a droop, and the factor is "
            "MBASE / R. If they are the factors themselves, multiply them by 100."
        )
    return factors, notes
