"""The records of a RAW file, version 33 or 35, in the file's order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from gridrisk.errors import InputError
from gridrisk.io.cases.psse.records import Lines, Record, is_number

_RATINGS_35 = " ".join(f"RATE{n}" for n in range(1, 13))
_FIELDS_33 = {
    "header": "IC SBASE REV XFRRAT NXFRAT",
    "bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO",
    "load": "I ID STAT AREA ZONE PL QL IP IQ YP YQ",
    "fixed shunt": "I ID STAT GL BL",
    "generator": "I ID PG QG QT QB VS IREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB "
    "O1 F1 O2 F2 O3 F3 O4 F4 WMOD",
    "branch": "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
    "transformer": "I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT",
    "transformer impedance": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 "
    "VMSTAR ANSTAR",
    "transformer winding": "WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT RMA RMI VMA VMI NTP TAB",
    "two-terminal DC": "NAME MDC RDC SETVL VSCHD",
    "DC converter": "I NB ANMX ANMN RC XC",
    "VSC DC": "NAME MDC RDC",
    "VSC converter": "I TYPE MODE DCSET",
    "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC",
    "multi-section line": "I J ID MET " + " ".join(f"DUM{n}" for n in range(1, 10)),
    "FACTS": "NAME I J MODE",
    "switched shunt": "I MODSW ADJM STAT VSWHI VSWLO SWREG RMPCT RMIDNT BINIT",
    "induction machine": "I ID STAT",
}
_FIELDS_35 = _FIELDS_33 | {
    "load": _FIELDS_33["load"] + " OWNER SCALE INTRPT DGENP DGENQ DGENM",
    "generator": _FIELDS_33["generator"].replace("IREG", "IREG NREG").replace("PB", "PB BASLOD"),
    "branch": f"I J CKT R X B NAME {_RATINGS_35} GI BI GJ BJ STAT",
    "switching device": f"I J CKT X {_RATINGS_35} STAT NSTAT MET STYPE NAME",
    "transformer winding": f"WINDV NOMV ANG {_RATINGS_35} COD CONT NODE RMA RMI VMA VMI NTP TAB",
    "switched shunt": "I ID MODSW ADJM STAT VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT",
}
_FIELDS = {33: _FIELDS_33, 35: _FIELDS_35}
"""Each kind of line, as far as its last value that is used."""

_SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer"),
    *("area", "two-terminal DC", "VSC DC", "impedance correction", "multi-terminal DC"),
    *("multi-section line", "zone", "inter-area transfer", "owner", "FACTS", "switched shunt"),
)
_LAST_SECTIONS = ("GNE device", "induction machine", "substation")
_UNUSED_SECTIONS = ("area", "impedance correction", "zone", "inter-area transfer", "owner")

Item = tuple[Record, ...]
"""The lines that describe one piece of equipment."""


@dataclass(frozen=True)
class RawFile:
    name: str
    header: Record
    items: Mapping[str, list[Item]]

    @property
    def base_mva(self) -> float:
        return self.header.positive("SBASE", 100)

    def records(self, section: str) -> list[Record]:
        """The first line of each item."""
        return [item[0] for item in self.items.get(section, ())]

    def bus(self, record: Record, field: str = "I") -> int:
        """The position of the bus that a record names. A minus sign marks the metered end."""
        number = abs(record.integer(field))
        if number not in self._positions:
            raise record.error(f"{field} is {number}. Name a bus that is in the bus data.")
        return self._positions[number]

    @cached_property
    def _positions(self) -> dict[int, int]:
        positions: dict[int, int] = {}
        for position, bus in enumerate(self.records("bus")):
            bus.positive("I")
            if positions.setdefault(bus.integer("I"), position) != position:
                raise bus.error(
                    f"an earlier bus is also {bus.text('I')}. Give each its own number."
                )
        return positions


def read_raw(text: str, name: str) -> RawFile:
    lines = Lines(text, name)
    header = lines.record("header", _FIELDS_33["header"])
    version = _version(header)
    lines.skip_titles()
    if version == 35:
        _skip_settings(lines)

    items = {}
    for section in (*_SECTIONS, *_LAST_SECTIONS):
        if section in _LAST_SECTIONS and not lines.has_more():
            break
        if section in _UNUSED_SECTIONS:
            lines.skip(section)
        elif version == 35 or section not in ("switching device", "substation"):
            items[section] = list(_items(lines, section, _FIELDS[version]))
    if not items["bus"]:
        raise InputError(f"{name}: has no buses. Check that it is the right file, and whole.")
    return RawFile(name, header, items)


def _version(header: Record) -> int:
    if not all(is_number(header.text(field, "0")) for field in ("IC", "SBASE", "REV")):
        raise header.error(
            "is not the start of a RAW file, such as '0, 100.0, 33'. Check the file."
        )
    if header.integer("IC", 0) != 0:
        raise header.error("IC is not 0, so this holds changes to a case. Save the whole case.")
    if (version := header.integer("REV", 0)) not in _FIELDS:
        found = f"is version {version}" if version else "gives no version (REV)"
        raise header.error(f"the file {found}. Save it from PSS/E as RAW version 33 or 35.")
    return version


def _skip_settings(lines: Lines) -> None:
    for values in lines.section("system-wide"):
        if is_number(values[0]):
            raise lines.record("system-wide", "", values).error(
                "version 35 has a line with 0 before its bus data. Add it, or correct REV."
            )


def _items(lines: Lines, section: str, fields: Mapping[str, str]) -> Iterator[Item]:
    for values in lines.section(section):
        first = lines.record(section, fields.get(section, ""), values)
        if section == "GNE device":
            raise first.error("gridrisk has no model of it. Replace it with a load or a shunt.")
        yield first, *(lines.record(kind, fields.get(kind, "")) for kind in _further_lines(first))
        if section == "substation":  # Only its presence matters, and nothing follows it.
            return


def _further_lines(first: Record) -> Iterator[str]:
    match first.kind:
        case "transformer":
            yield "transformer impedance"
            yield from ["transformer winding"] * (3 if first.integer("K", 0) else 2)
        case "two-terminal DC":
            yield from ["DC converter"] * 2
        case "VSC DC":
            yield from ["VSC converter"] * 2
        case "multi-terminal DC":
            count = sum(first.integer(field) for field in ("NCONV", "NDCBS", "NDCLN"))
            yield from ("multi-terminal DC part" for _ in range(count))
