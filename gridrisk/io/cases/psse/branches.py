"""The branch rows of a RAW file: its lines, switching devices and transformers, in that order."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.grid.case import Branches
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.limits import rating
from gridrisk.io.cases.psse.raw_file import RawFile
from gridrisk.io.cases.psse.records import Record
from gridrisk.io.cases.psse.transformers import transformer_legs

LEAST_REACTANCE_PU = 1e-4
"""Given to a branch that has no impedance. PSS/E's own threshold for a zero-impedance line."""

_ALONE_OUT = (4, 2, 3)
"""For each of three windings, the status with which it alone is out of service."""


@dataclass(frozen=True)
class Row:
    record: Record
    ends: tuple[int, int]
    in_service: bool
    impedance: complex
    ratings: tuple[float, ...]
    limits_current: bool
    b_pu: float = 0.0
    tap: float = 1.0
    shift_deg: float = 0.0
    shunts: tuple[complex, complex] = (0j, 0j)
    """At each end, in pu."""


def branch_rows(raw: RawFile) -> tuple[list[Row], list[str]]:
    """The rows, and notes on them. Star points follow the file's own buses, in order."""
    rows = [*_lines(raw), *_transformers(raw)]
    notes = []
    is_tie = [abs(row.impedance) < 1e-12 for row in rows]
    if ties := [number for number, tie in enumerate(is_tie, start=1) if tie]:
        notes.append(
            f"Branches with no impedance get a reactance of {LEAST_REACTANCE_PU:g} pu: "
            f"rows {some_of(ties)}."
        )
    names = [(frozenset(row.ends), row.record.text("CKT", "1")) for row in rows]
    counts = Counter(names)
    if repeated := [number for number, name in enumerate(names, start=1) if counts[name] > 1]:
        notes.append(
            "Branches that share their buses and circuit ID can be told apart only by row: "
            f"{some_of(repeated)}."
        )
    return [
        replace(row, impedance=1j * LEAST_REACTANCE_PU) if tie else row
        for row, tie in zip(rows, is_tie, strict=True)
    ], notes


def branch_table(rows: Sequence[Row]) -> Branches:
    start, end = np.array([row.ends for row in rows], dtype=np.int64).reshape(-1, 2).T
    rate_a, rate_b, rate_c = rating(np.array([row.ratings for row in rows]).reshape(-1, 3).T)
    impedance = np.array([row.impedance for row in rows], dtype=complex)
    shunts = np.array([row.shunts for row in rows], dtype=complex).reshape(-1, 2).T
    return Branches(
        from_bus=start,
        to_bus=end,
        in_service=np.array([row.in_service for row in rows], dtype=bool),
        r_pu=impedance.real,
        x_pu=impedance.imag,
        b_pu=np.array([row.b_pu for row in rows]),
        tap=np.array([row.tap for row in rows]),
        shift_deg=np.array([row.shift_deg for row in rows]),
        rate_a_mva=rate_a,
        rate_b_mva=rate_b,
        rate_c_mva=rate_c,
        angle_min_deg=np.full(len(rows), -np.inf),
        angle_max_deg=np.full(len(rows), np.inf),
        name=tuple(row.record.text("NAME") for row in rows),
        limits_current=np.array([row.limits_current for row in rows], dtype=bool),
        circuit_id=tuple(row.record.text("CKT", "1") for row in rows),
        end_shunts_pu=shunts if shunts.any() else None,
    )


def groups(raw: RawFile, rows: Sequence[Row]) -> dict[tuple[int, ...], str]:
    """The sections of each multi-section line, then the windings at each star point, and its ID."""
    rows_at = defaultdict(list)
    for index, row in enumerate(rows):
        for bus in row.ends:
            rows_at[bus].append(index)
    found = {}
    for line in raw.records("multi-section line"):
        inner = (raw.bus(line, f"DUM{n}") for n in range(1, 10) if line.integer(f"DUM{n}", 0))
        sections = sorted({index for bus in inner for index in rows_at[bus]})
        found[tuple(sections)] = line.text("ID", "&1")
    for star in sorted(bus for bus in rows_at if bus >= len(raw.items["bus"])):
        found[tuple(rows_at[star])] = rows[rows_at[star][0]].record.text("CKT", "1")
    return {group: circuit for group, circuit in found.items() if len(group) > 1}


def _lines(raw: RawFile) -> Iterator[Row]:
    limits_current = raw.header.number("NXFRAT", 0) > 0
    for line in (*raw.records("branch"), *raw.records("switching device")):
        yield Row(
            line,
            (raw.bus(line, "I"), raw.bus(line, "J")),
            line.choice("STAT", (0, 1) if line.kind == "branch" else (0, 1, 2), 1) > 0,
            complex(line.number("R", 0), line.number("X")),
            _ratings(line),
            limits_current,
            b_pu=line.number("B", 0),
            shunts=(line.pair("GI", "BI"), line.pair("GJ", "BJ")),
        )


def _transformers(raw: RawFile) -> Iterator[Row]:
    limits_current = raw.header.number("XFRRAT", 0) > 0
    star = len(raw.items["bus"])
    for item in raw.items["transformer"]:
        (first, _, *windings), legs = item, transformer_legs(raw, item)
        status = first.choice("STAT", range(5), 1)
        in_service = [status not in (0, alone_out) for alone_out in _ALONE_OUT]
        if len(legs) == 1:
            ends, in_service = [(raw.bus(first, "I"), raw.bus(first, "J"))], [all(in_service[:2])]
        else:
            ends = [(raw.bus(first, field), star) for field in "IJK"]
            star += 1
        for place, leg in enumerate(legs):
            yield Row(
                first,
                ends[place],
                in_service[place],
                leg.impedance,
                _ratings(windings[place]),
                limits_current,
                tap=leg.tap,
                shift_deg=leg.shift_deg,
                shunts=(leg.magnetising, 0j),
            )


def _ratings(record: Record) -> tuple[float, ...]:
    return tuple(record.number(f"RATE{n}", 0) for n in (1, 2, 3))
