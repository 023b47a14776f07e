"""The records of a RAW file, in the file's order."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from gridrisk.errors import InputError
from gridrisk.io.cases.psse.records import Lines, Record, is_number, split
from gridrisk.io.cases.psse.versions import HEADER, LAST_SECTIONS, LAYOUTS

_UNUSED_SECTIONS = ("zone", "inter-area transfer", "owner")
_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,4}E[- ]*(?:v|version )?(\d\d)\b", re.IGNORECASE)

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
    def correction_tables(self) -> dict[int, Item]:
        tables: dict[int, Item] = {}
        for table in self.items["impedance correction"]:
            if tables.setdefault(number := table[0].integer("I"), table) is not table:
                raise table[0].error(f"an earlier table is also {number}. Give each its own.")
        return tables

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


def stated_version(text: str, name: str) -> int | None:
    """From REV, or else from the comment in which older versions of PSS/E give it."""
    header, line = _header(Lines(text, name))
    in_comment = _VERSION_IN_COMMENT.search(line)
    version = header.integer("REV", 0) or (int(in_comment[1]) if in_comment else None)
    if version is not None and version not in LAYOUTS:
        raise header.error(
            f"the file is version {version}. Save it from PSS/E as RAW version 30 to 35."
        )
    return version


def read_raw(text: str, name: str, version: int) -> RawFile:
    lines, layout = Lines(text, name), LAYOUTS[version]
    header, _ = _header(lines)
    for _title in range(2):
        lines.text()

    items, lacks_settings = {}, False
    for section in layout.sections:
        if section in LAST_SECTIONS and not lines.has_more():
            break
        if section == "system-wide":
            lacks_settings = not _skip_settings(lines)
        elif section in _UNUSED_SECTIONS:
            lines.skip(section)
        else:
            items[section] = list(_items(lines, section, layout.fields))
        if section == "bus" and not items["bus"]:
            raise InputError(f"{name}: has no buses. Check that it is the right file, and whole.")
        if section == "branch" and lacks_settings:
            _refuse_earlier_layout(items[section], version)
    return RawFile(name, header, items)


def _header(lines: Lines) -> tuple[Record, str]:
    """The first line, and its text. It may be blank, as all of its values have defaults."""
    if not (first := lines.peek()):
        raise InputError(f"{lines.name}: is empty. Copy or save it again.")
    is_written = first[0] == "0" and len(first) > 1 and is_number(first[1])
    line = lines.text()
    while is_written and not any(split(line)):
        line = lines.text()
    header = lines.record("header", HEADER, split(line))
    if not all(is_number(header.text(field, "0")) for field in ("IC", "SBASE", "REV")):
        raise header.error(
            "is not the start of a RAW file, such as '0, 100.0, 33'. Check the file."
        )
    if header.integer("IC", 0) != 0:
        raise header.error("IC is not 0, so this holds changes to a case. Save the whole case.")
    return header, line


def _skip_settings(lines: Lines) -> bool:
    """Whether the file has them. Some writers leave out even the 0 that ends them."""
    first, *_ = lines.peek() or [""]
    if is_number(first) and float(first):
        return False
    for values in lines.section("system-wide"):
        if is_number(values[0]):
            raise lines.record("system-wide", "", values).error(
                "a line with 0 must end the settings, before the bus data. Add it."
            )
    return True


def _refuse_earlier_layout(branches: list[Item], version: int) -> None:
    """Version 33 has a rating where later ones have a branch's name."""
    if branches and all(is_number(branch.text("NAME")) for (branch,) in branches):
        raise branches[0][0].error(
            f"version {version} has a name as a branch's seventh value, and a line with 0 before "
            "its bus data. This file has neither, so correct REV."
        )


def _items(lines: Lines, section: str, fields: Mapping[str, str]) -> Iterator[Item]:
    for values in lines.section(section):
        first = lines.record(section, fields.get(section, ""), values)
        if section == "GNE device":
            raise first.error("gridrisk has no model of it. Replace it with a load or a shunt.")
        item = [
            first,
            *(lines.record(kind, fields.get(kind, "")) for kind in _further_lines(first)),
        ]
        if section == "impedance correction" and (more := fields.get("further correction")):
            # A table's first line has its number, and the others only points of three values.
            while (following := lines.peek()) and len(following) % 3 == 0:
                item.append(lines.record(section, more))
        yield tuple(item)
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
