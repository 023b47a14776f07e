"""The generator rows of a RAW file."""

import re

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.case import Generators
from gridrisk.io.cases.limits import limit
from gridrisk.io.cases.psse.raw_file import RawFile
from gridrisk.io.cases.psse.records import Record, column

NOT_GIVEN = 9999
"""What the format puts, with either sign, for a limit that nobody entered."""


def generator_table(raw: RawFile) -> Generators:
    units, buses = raw.records("generator"), raw.records("bus")
    at = [raw.bus(unit) for unit in units]
    own_vm_pu = column([buses[position] for position in at], "VM", 1)
    p_mw, pmax_mw = column(units, "PG", 0), _limits(units, "PT", NOT_GIVEN)
    # With no floor a unit would run backwards for profit. It may draw only what it already does.
    floor_mw = np.minimum(p_mw, pmax_mw).clip(max=0)
    return Generators(
        bus=np.array(at, dtype=np.int64),
        in_service=np.array([unit.is_on() for unit in units], dtype=bool),
        p_mw=p_mw,
        q_mvar=column(units, "QG", 0),
        vm_pu=np.where([is_remote(unit) for unit in units], own_vm_pu, column(units, "VS", 1)),
        pmin_mw=np.where([has_no_floor(unit) for unit in units], floor_mw, column(units, "PB", 0)),
        pmax_mw=pmax_mw,
        qmin_mvar=_limits(units, "QB", -NOT_GIVEN),
        qmax_mvar=_limits(units, "QT", NOT_GIVEN),
        cost=None,
        base_mva=column(units, "MBASE", raw.base_mva),
        unit_id=tuple(unit.text("ID", "1") for unit in units),
    )


def has_no_floor(unit: Record) -> bool:
    return unit.number("PB", -NOT_GIVEN) <= -NOT_GIVEN


def is_remote(unit: Record) -> bool:
    """Whether its VS is the voltage of another bus."""
    return unit.integer("IREG", 0) not in (0, abs(unit.integer("I")))


def _limits(units: list[Record], field: str, default: float) -> Floats:
    """Four nines or more are no limit. Any other figure is one, however large."""
    values = column(units, field, default)
    is_nines = [bool(re.fullmatch("9{4,}", str(int(abs(value))))) for value in values]
    return limit(np.where(is_nines, np.copysign(np.inf, values), values))
