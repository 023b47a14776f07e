"""What the records of a RAW file mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.case import Buses, Case, Generators
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.limits import INNER_VM_LIMITS, limit
from gridrisk.io.cases.psse.branches import Row, branch_rows, branch_table, groups
from gridrisk.io.cases.psse.dc_lines import dc_lines
from gridrisk.io.cases.psse.raw_file import RawFile, read_raw
from gridrisk.io.cases.psse.records import Record

_LOAD_BUS, _ISOLATED = 1, 4


def case_from_raw(text: str, name: str) -> Case:
    raw = read_raw(text, name)
    _refuse_unsupported(raw)
    rows, branch_notes = branch_rows(raw)
    buses = _buses(raw, rows)
    is_live = buses.kind != _ISOLATED
    case = Case(
        name,
        raw.base_mva,
        buses,
        _generators(raw),
        branch_table(rows),
        tuple(line for line in dc_lines(raw) if is_live[[line.from_bus, line.to_bus]].all()),
        groups=groups(raw, rows),
    )
    case, shunt_notes = _with_branch_shunts(case, rows)
    notes = *_counting_notes(raw, case), *branch_notes, *shunt_notes, *_approximations(raw, case)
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


def _column(records: Sequence[Record], field: str, default: float) -> Floats:
    return np.array([record.number(field, default) for record in records], dtype=np.float64)


def _buses(raw: RawFile, rows: Sequence[Row]) -> Buses:
    """The file's own, then a star point for each three-winding transformer."""
    own = raw.records("bus")
    stars = [(first, z) for first, z, *windings in raw.items["transformer"] if len(windings) == 3]
    count = len(own) + len(stars)

    def column(field: str, default: float, at_stars: float | Floats) -> Floats:
        return np.r_[_column(own, field, default), np.broadcast_to(at_stars, len(stars))]

    first_windings = [own[raw.bus(first)] for first, _ in stars]
    impedances = [impedance for _, impedance in stars]
    kinds = [bus.choice("IDE", (1, 2, 3, 4), _LOAD_BUS) for bus in own]
    fed = {r.ends[1] for r in rows if r.in_service and kinds[r.ends[0]] != _ISOLATED}
    kinds += [_LOAD_BUS if star in fed else _ISOLATED for star in range(len(own), count)]
    numbers = [bus.integer("I") for bus in own]
    load, shunt = _loads_and_shunts(raw, count)
    return Buses(
        number=np.r_[numbers, max(numbers) + 1 + np.arange(len(stars))],
        kind=np.array(kinds, dtype=np.int64),
        load_mw=load.real,
        load_mvar=load.imag,
        shunt_mw=shunt.real,
        shunt_mvar=shunt.imag,
        vm_pu=column("VM", 1, _column(impedances, "VMSTAR", 1)),
        va_deg=column("VA", 0, _column(impedances, "ANSTAR", 0)),
        base_kv=column("BASKV", 0, _column(first_windings, "BASKV", 0)),
        vmin_pu=limit(column("NVLO", 0.9, INNER_VM_LIMITS[0])),
        vmax_pu=limit(column("NVHI", 1.1, INNER_VM_LIMITS[1])),
        name=(*(bus.text("NAME") for bus in own), *[""] * len(stars)),
        area=column("AREA", 1, _column(first_windings, "AREA", 1)),
        zone=column("ZONE", 1, _column(first_windings, "ZONE", 1)),
    )


def _pair(record: Record, real: str, imaginary: str) -> complex:
    return complex(record.number(real, 0), record.number(imaginary, 0))


def _loads_and_shunts(raw: RawFile, count: int) -> tuple[np.ndarray, np.ndarray]:
    """MVA drawn by loads, and MW drawn and Mvar injected by shunts, at 1 pu at each bus."""
    loads, shunts = np.zeros((2, count), dtype=complex)
    for load in raw.records("load"):
        at, is_on = raw.bus(load), load.is_on()
        embedded = _pair(load, "DGENP", "DGENQ") * load.choice("DGENM", (0, 1), 0)
        loads[at] += is_on * (_pair(load, "PL", "QL") + _pair(load, "IP", "IQ") - embedded)
        shunts[at] += is_on * _pair(load, "YP", "YQ")
    for shunt in raw.records("fixed shunt"):
        shunts[raw.bus(shunt)] += shunt.is_on() * _pair(shunt, "GL", "BL")
    for shunt in raw.records("switched shunt"):
        shunts[raw.bus(shunt)] += shunt.is_on() * 1j * shunt.number("BINIT", 0)
    return loads, shunts


def _generators(raw: RawFile) -> Generators:
    units, buses = raw.records("generator"), raw.records("bus")
    at = [raw.bus(unit) for unit in units]
    is_local = [unit.integer("IREG", 0) in (0, abs(unit.integer("I"))) for unit in units]
    own_vm_pu = _column([buses[position] for position in at], "VM", 1)
    return Generators(
        bus=np.array(at, dtype=np.int64),
        in_service=np.array([unit.is_on() for unit in units], dtype=bool),
        p_mw=_column(units, "PG", 0),
        q_mvar=_column(units, "QG", 0),
        vm_pu=np.where(is_local, _column(units, "VS", 1), own_vm_pu),
        pmin_mw=limit(_column(units, "PB", -9999)),
        pmax_mw=limit(_column(units, "PT", 9999)),
        qmin_mvar=limit(_column(units, "QB", -9999)),
        qmax_mvar=limit(_column(units, "QT", 9999)),
        cost=None,
        base_mva=_column(units, "MBASE", raw.base_mva),
        unit_id=tuple(unit.text("ID", "1") for unit in units),
    )


def _with_branch_shunts(case: Case, rows: Sequence[Row]) -> tuple[Case, list[str]]:
    live = [row for row, is_live in zip(rows, case.live_branches, strict=True) if is_live]
    moved = [row for row in live if any(row.shunts)]
    if not moved:
        return case, []
    shunt = case.buses.shunt_mw + 1j * case.buses.shunt_mvar
    for row in moved:
        np.add.at(shunt, list(row.ends), np.multiply(row.shunts, case.base_mva))
    note = (
        f"Branches' end shunts and magnetising admittances ({len(moved)}) are put on their "
        "buses, and stay in an outage."
    )
    buses = replace(case.buses, shunt_mw=shunt.real, shunt_mvar=shunt.imag)
    return replace(case, buses=buses), [note]


def _counting_notes(raw: RawFile, case: Case) -> list[str]:
    """Why the case's totals are not those of the file's records."""
    notes = []
    if stars := case.buses.number[len(raw.items["bus"]) :].tolist():
        notes.append(
            f"Three-winding transformers ({len(stars)}) are each three branch rows and a star "
            f"point, which is an added bus: {some_of(stars)}."
        )
    if idle := [load for load in raw.records("load") if not load.is_on()]:
        mva = sum(_pair(load, "PL", "QL") for load in idle)
        notes.append(
            f"Loads out of service ({len(idle)}) are left out: "
            f"{mva.real:,.6g} MW and {mva.imag:,.6g} Mvar."
        )
    if idle_links := len(raw.items["two-terminal DC"] + raw.items["VSC DC"]) - len(case.dc_lines):
        notes.append(f"DC lines out of service ({idle_links}) are left out.")
    return notes


def _approximations(raw: RawFile, case: Case) -> list[str]:
    def in_service(section: str) -> list[Record]:
        return [record for record in raw.records(section) if record.is_on()]

    def transformers_with(field: str) -> list[Record]:
        return [
            first
            for first, _, *windings in raw.items["transformer"]
            if first.integer("STAT", 1) and any(each.integer(field, 0) > 0 for each in windings)
        ]

    loads, units = in_service("load"), in_service("generator")
    found = {
        "Constant-current loads ({}) are taken as constant power": [
            load for load in loads if _pair(load, "IP", "IQ")
        ],
        "Constant-admittance loads ({}) are taken as shunts": [
            load for load in loads if _pair(load, "YP", "YQ")
        ],
        "Switched shunts ({}) stay at BINIT": [
            shunt for shunt in in_service("switched shunt") if shunt.integer("MODSW", 1)
        ],
        "Transformers under automatic control ({}) keep their taps": transformers_with("COD"),
        "Transformers' impedance correction tables ({}) are not applied": transformers_with("TAB"),
        "Generators at a bus of type 1 ({}) are in service, as their STAT says": [
            unit for unit in units if case.buses.kind[raw.bus(unit)] == _LOAD_BUS
        ],
        "Generators with a WMOD above 1 ({}) are held to QT and QB, not to a power factor": [
            unit for unit in units if unit.integer("WMOD", 0) > 1
        ],
        "Step-up transformers in generators' records ({}), RT and XT, are left out": [
            unit for unit in units if _pair(unit, "RT", "XT")
        ],
        "Shunt FACTS devices ({}) are left out": [
            device for device in raw.records("FACTS") if device.integer("MODE", 1)
        ],
        "VSC DC lines ({}) give no reactive power, and their converters lose nothing": [
            link for link in raw.records("VSC DC") if link.is_on("MDC")
        ],
    }
    notes = [
        f"{note.format(len(records))}: see line {some_of([record.line for record in records])}."
        for note, records in found.items()
        if records
    ]
    if raw.records("substation"):
        notes.append("Substations' nodes and breakers are not read: each bus is taken as whole.")
    return notes
