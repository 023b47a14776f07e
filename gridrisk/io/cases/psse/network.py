"""Make a case of the records of a RAW file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Buses, Case
from gridrisk.io.cases.limits import INNER_VM_LIMITS, limit
from gridrisk.io.cases.psse.branches import Row, branch_rows, branch_table, groups
from gridrisk.io.cases.psse.dc_lines import dc_lines
from gridrisk.io.cases.psse.generators import generator_table
from gridrisk.io.cases.psse.notes import approximations, counting_notes
from gridrisk.io.cases.psse.raw_file import RawFile, read_raw, stated_version
from gridrisk.io.cases.psse.records import column
from gridrisk.io.cases.psse.shunts import loads_and_shunts, shunt_range_mvar

_LOAD_BUS, _ISOLATED = 1, 4
_LIKELIEST_VERSIONS = (33, 35, 34, 31, 30)
"""Version 32 reads as 33 does."""


def case_from_raw(text: str, name: str) -> Case:
    if version := stated_version(text, name):
        return _case(read_raw(text, name, version))
    for version in _LIKELIEST_VERSIONS:
        with suppress(InputError):
            case = _case(read_raw(text, name, version))
            note = (
                f"The first line gives no version (REV). The file fits version {version}, and is "
                f"read as that, on a base of {case.base_mva:g} MVA."
            )
            return replace(case, warnings=(note, *case.warnings))
    raise InputError(
        f"{name}: gives no version, and fits none from 30 to 35. Write its version as the third "
        "value of its first line, as in '0, 100.0, 33', to see where it fails."
    )


def _case(raw: RawFile) -> Case:
    _refuse_unsupported(raw)
    rows, branch_notes = branch_rows(raw)
    buses, equipment = _buses(raw, rows), groups(raw, rows)
    is_live = buses.kind != _ISOLATED
    case = Case(
        raw.name,
        raw.base_mva,
        buses,
        generator_table(raw),
        branch_table(rows),
        tuple(line for line in dc_lines(raw) if is_live[[line.from_bus, line.to_bus]].all()),
        groups=tuple(equipment),
        group_ids=tuple(equipment.values()),
    )
    notes = *counting_notes(raw, case), *branch_notes, *approximations(raw, case)
    return replace(case, warnings=notes)


def _refuse_unsupported(raw: RawFile) -> None:
    in_service = [
        *(link for link in raw.records("multi-terminal DC") if link.integer("MDC", 0)),
        *(d for d in raw.records("FACTS") if d.integer("MODE", 1) and d.integer("J", 0)),
        *(machine for machine in raw.records("induction machine") if machine.is_on()),
    ]
    if in_service:
        raise in_service[0].error(
            "is in service, and gridrisk has no model of it. Take it out of service, or replace "
            "it with loads or a branch."
        )


def _buses(raw: RawFile, rows: Sequence[Row]) -> Buses:
    """The file's own, then a star point for each three-winding transformer."""
    own = raw.records("bus")
    stars = [(first, z) for first, z, *windings in raw.items["transformer"] if len(windings) == 3]
    count = len(own) + len(stars)

    def values(field: str, default: float, at_stars: float | Floats) -> Floats:
        return np.r_[column(own, field, default), np.broadcast_to(at_stars, len(stars))]

    first_windings = [own[raw.bus(first)] for first, _ in stars]
    impedances = [impedance for _, impedance in stars]
    kinds = [bus.choice("IDE", (1, 2, 3, 4), _LOAD_BUS) for bus in own]
    fed = {r.ends[1] for r in rows if r.in_service and kinds[r.ends[0]] != _ISOLATED}
    kinds += [_LOAD_BUS if star in fed else _ISOLATED for star in range(len(own), count)]
    numbers = [bus.integer("I") for bus in own]
    load, shunt = loads_and_shunts(raw, count)
    least_mvar, most_mvar = shunt_range_mvar(raw, shunt.imag)
    vmin = limit(values("NVLO", 0.9, INNER_VM_LIMITS[0]))
    vmax = limit(values("NVHI", 1.1, INNER_VM_LIMITS[1]))
    emergency = limit(np.array([values("EVLO", 0, 0), values("EVHI", 0, 0)]))
    emergency = np.where(emergency == 0, [vmin, vmax], emergency)
    has_emergency = (emergency != [vmin, vmax]).any()
    return Buses(
        number=np.r_[numbers, max(numbers) + 1 + np.arange(len(stars))],
        kind=np.array(kinds, dtype=np.int64),
        load_mw=load.real,
        load_mvar=load.imag,
        shunt_mw=shunt.real,
        shunt_mvar=shunt.imag,
        vm_pu=values("VM", 1, column(impedances, "VMSTAR", 1)),
        va_deg=values("VA", 0, column(impedances, "ANSTAR", 0)),
        base_kv=values("BASKV", 0, column(first_windings, "BASKV", 0)),
        vmin_pu=vmin,
        vmax_pu=vmax,
        name=(*(bus.text("NAME") for bus in own), *[""] * len(stars)),
        area=values("AREA", 1, column(first_windings, "AREA", 1)),
        zone=values("ZONE", 1, column(first_windings, "ZONE", 1)),
        emergency_vmin_pu=emergency[0] if has_emergency else None,
        emergency_vmax_pu=emergency[1] if has_emergency else None,
        shunt_min_mvar=least_mvar,
        shunt_max_mvar=most_mvar,
    )
