"""What a RAW file holds that would change PSS/E's power flow, and a case takes otherwise."""

from collections.abc import Callable

from gridrisk.grid.case import Case
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.psse.dc_lines import sets_both_powers
from gridrisk.io.cases.psse.generators import has_no_floor, is_remote
from gridrisk.io.cases.psse.raw_file import Item, RawFile
from gridrisk.io.cases.psse.records import Record
from gridrisk.io.cases.psse.shunts import switched_shunts
from gridrisk.io.cases.psse.transformers import nominal_ratios, unit_code

_LOAD_BUS = 1

_Found = dict[str, list[Record]]
"""A sentence with a place for a count, and the records that it is about."""


def counting_notes(raw: RawFile, case: Case) -> list[str]:
    """Why the case's totals are not those of the file's records."""
    notes = []
    if stars := case.buses.number[len(raw.items["bus"]) :].tolist():
        notes.append(
            f"Three-winding transformers ({len(stars)}) are each three branch rows and a star "
            f"point, which is an added bus: {some_of(stars)}."
        )
    if idle := [load for load in raw.records("load") if not load.is_on()]:
        mva = sum(load.pair("PL", "QL") for load in idle)
        notes.append(
            f"Loads out of service ({len(idle)}) are left out: "
            f"{mva.real:,.6g} MW and {mva.imag:,.6g} Mvar."
        )
    if idle_links := len(raw.items["two-terminal DC"] + raw.items["VSC DC"]) - len(case.dc_lines):
        notes.append(f"DC lines out of service ({idle_links}) are left out.")
    return notes


def approximations(raw: RawFile, case: Case) -> list[str]:
    found = _at_buses(raw) | _of_generators(raw, case) | _of_transformers(raw) | _of_links(raw)
    notes = [
        f"{note.format(len(records))}: see line {some_of([record.line for record in records])}."
        for note, records in found.items()
        if records
    ]
    if raw.records("substation"):
        notes.append("Substations' nodes and breakers are not read: each bus is taken as whole.")
    return notes


def _at_buses(raw: RawFile) -> _Found:
    loads = [load for load in raw.records("load") if load.is_on()]
    return {
        "Constant-current loads ({}) are taken as constant power": [
            load for load in loads if load.pair("IP", "IQ")
        ],
        "Constant-admittance loads ({}) are taken as shunts": [
            load for load in loads if load.pair("YP", "YQ")
        ],
        "Switched shunts ({}) stay at BINIT": switched_shunts(raw),
        "Shunt FACTS devices ({}) are left out": [
            device for device in raw.records("FACTS") if device.integer("MODE", 1)
        ],
        "Buses whose emergency voltage limits are the tighter ({}) keep their normal ones": [
            bus
            for bus in raw.records("bus")
            if bus.number("EVLO", 0) > bus.number("NVLO", 0.9)
            or 0 < bus.number("EVHI", 0) < bus.number("NVHI", 1.1)
        ],
        "Areas' scheduled interchanges ({}) are not held": [
            area for area in raw.records("area") if area.number("PDES", 0)
        ],
    }


def _of_generators(raw: RawFile, case: Case) -> _Found:
    units = [unit for unit in raw.records("generator") if unit.is_on()]
    return {
        "Generators with no least output ({}), as PB = -9999 means, go no lower than 0 MW, or "
        "than a negative PG": [unit for unit in units if has_no_floor(unit)],
        "Generators at a bus of type 1 ({}) are in service, as their STAT says": [
            unit for unit in units if case.buses.kind[raw.bus(unit)] == _LOAD_BUS
        ],
        "Generators that regulate another bus ({}) hold their own bus's voltage instead": [
            unit for unit in units if is_remote(unit)
        ],
        "Generators with a WMOD above 1 ({}) are held to QT and QB, not to a power factor": [
            unit for unit in units if unit.integer("WMOD", 0) > 1
        ],
        "Step-up transformers in generators' records ({}), RT and XT, are left out": [
            unit for unit in units if unit.pair("RT", "XT")
        ],
    }


def _of_transformers(raw: RawFile) -> _Found:
    def where(holds: Callable[[Item], bool]) -> list[Record]:
        return [it[0] for it in raw.items["transformer"] if it[0].integer("STAT", 1) and holds(it)]

    def tables(item: Item) -> set[int]:
        return {winding.integer("TAB", 0) for winding in item[2:]} - {0}

    def is_off_nominal(item: Item) -> bool:
        return any(abs(ratio - 1) > 1e-4 for ratio in nominal_ratios(raw, item))

    return {
        "Transformers under automatic control ({}) keep their taps": where(
            lambda item: any(winding.integer("COD", 0) > 0 for winding in item[2:])
        ),
        "Transformers that name an impedance correction table which the file lacks ({}) are not "
        "corrected": where(lambda item: not tables(item) <= raw.correction_tables.keys()),
        "Transformers with a ZCOD of 1 ({}) have their correction tables applied to each "
        "winding's own impedance, not to those between buses": where(
            lambda item: len(item) == 5 and bool(tables(item) and item[0].integer("ZCOD", 0))
        ),
        "Transformers with a CZ of 2 or 3 and a NOMV unlike their bus's BASKV ({}) have their "
        "impedance rescaled by MVA alone. MATPOWER and PowerModels also rescale it by "
        "(NOMV/BASKV)², so check which the file's writer meant": where(
            lambda item: unit_code(item[0], "CZ") > 1 and is_off_nominal(item)
        ),
        "Transformers with a CW, CZ or CM of 0 ({}) are read with the default, 1": where(
            lambda item: not all(item[0].integer(code, 1) for code in ("CW", "CZ", "CM"))
        ),
        "Transformers with a WINDV of 0 ({}) have their nominal ratio": where(
            lambda item: not all(winding.number("WINDV", 1) for winding in item[2:])
        ),
        "Two-winding transformers with a STAT of 2 or 4 ({}) have a winding open, and are out of "
        "service": where(lambda item: len(item) == 4 and item[0].integer("STAT", 1) in (2, 4)),
    }


def _of_links(raw: RawFile) -> _Found:
    voltage_source = [item for item in raw.items["VSC DC"] if item[0].is_on("MDC")]
    return {
        "Two-terminal DC lines ({}) draw the reactive power of their least angles, with no tap "
        "limits, mode switching or commutating capacitors": [
            link for link in raw.records("two-terminal DC") if link.integer("MDC", 0)
        ],
        "VSC DC lines ({}) give no reactive power": [item[0] for item in voltage_source],
        "VSC DC lines with both converters of TYPE 2 ({}) feed each bus its DCSET, whatever the "
        "losses": [item[0] for item in voltage_source if sets_both_powers(item)],
    }
