"""A planner's own list of contingencies: a PSS/E ``.con`` file, or a table like that of groups."""

import re
from dataclasses import replace
from pathlib import Path

from gridrisk.grid.case import Case
from gridrisk.grid.elements import Contingency, Elements
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.psse.con import con_contingencies
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables.groups import read_members
from gridrisk.io.tables.table import MAX_BYTES, Table

_CON_START = re.compile(rb"^\s*CONTINGENCY +[^,;\t|\r\n]+\r?\n\s*(OPEN|TRIP|DISC|REMOVE)", re.M)


def read_contingencies(path: Path, case: Case) -> tuple[tuple[Contingency, ...], Table]:
    """In the file's order. They may overlap, and may name elements that are out of service."""
    data = read_bytes(path, MAX_BYTES)
    if path.suffix.lower() == ".con" or _CON_START.search(data):
        listed, notes = con_contingencies(decode(data, path.name), path.name, case)
        table = Table.of_text(path.name, data, notes)
    else:
        members, table = read_members(path, case, "contingency")
        listed = [Contingency(name, tuple(sorted(each))) for name, each in members.items()]
    live = Elements.of(case).live
    if idle := [repr(each.name) for each in listed if not live[list(each.elements)].any()]:
        note = f"{table.name}: these take out only what is out of service: {some_of(idle)}."
        table = replace(table, warnings=(*table.warnings, note))
    return tuple(listed), table
