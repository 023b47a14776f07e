"""Make one history out of two logs of the same network."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridrisk.errors import InputError
from gridrisk.outages.log import OutageLog, Span


def joined(log: OutageLog, other: OutageLog) -> OutageLog:
    """Dated logs are placed by date, and may overlap. Undated ones follow one another."""
    both = f"{log.name} and {other.name}"
    for what, differs in (
        ("periods of different lengths", log.period != other.period),
        ("different ways of counting (--new-only)", log.onsets_only != other.onsets_only),
    ):
        if differs:
            raise InputError(f"{both}: have {what}, so they cannot be joined.")
    if _rows_differ(log, other):
        raise InputError(f"{both}: have different networks. Give the case to match both to.")
    offset = _offset(log, other, both)
    if offset < 0:
        log, other, offset = other, log, -offset
    if offset > log.periods:
        raise InputError(
            f"{both}: {offset - log.periods:,} periods between them were not observed, and would "
            "count as free of outages. Add the missing records, or choose windows that meet."
        )
    spans = np.vstack([log.spans(), other.spans() + np.array([0, offset, offset])])
    whole = OutageLog.from_spans(log.components, max(log.periods, offset + other.periods), spans)
    warnings = log.warnings + other.warnings
    with_units = [part for part in (log, other) if part.generators]
    if len(with_units) == 1 and (unseen := whole.periods - with_units[0].periods):
        warnings += (
            f"{both}: {unseen:,} periods have no record of generators, and count as free of "
            "their outages. Add the generators' records for that time.",
        )
    return replace(
        log,
        runs=whole.runs,
        name=both,
        synthetic=log.synthetic or other.synthetic,
        warnings=warnings,
        sha256=None,
        origin="\n".join(filter(None, (log.origin, other.origin))),
        window_inferred=log.window_inferred or other.window_inferred,
        generators=log.generators or other.generators,
        generator_buses=log.generator_buses or other.generator_buses,
        unit_ids=log.unit_ids or other.unit_ids,
        generator_marks=log.generator_marks or other.generator_marks,
        unobserved=tuple(_unobserved(log, other, offset)),
        carried_over=tuple(sorted({*log.carried_over, *(() if offset else other.carried_over)})),
    )


def _rows_differ(log: OutageLog, other: OutageLog) -> bool:
    def places(part: OutageLog) -> tuple[object, ...]:
        ends = [sorted(pair) for pair in part.branch_ends or ()]
        units = part.generators, part.generator_buses, part.unit_ids
        return part.components, ends, part.circuit_ids, *units

    return any(a and b and a != b for a, b in zip(places(log), places(other), strict=True))


def _unobserved(log: OutageLog, other: OutageLog, offset: int) -> Iterator[Span]:
    """The spans in which neither log had an element."""
    for element in sorted({span[0] for span in log.unobserved + other.unobserved}):
        seen = np.zeros(max(log.periods, offset + other.periods), dtype=bool)
        for part, begin in (log, 0), (other, offset):
            in_part = np.full(part.periods, element < part.elements)
            for _, first, stop in (span for span in part.unobserved if span[0] == element):
                in_part[first:stop] = False
            seen[begin : begin + part.periods] |= in_part
        edges = np.flatnonzero(np.diff(seen, prepend=True, append=True)).reshape(-1, 2)
        yield from ((element, first, stop) for first, stop in edges.tolist())


def _offset(log: OutageLog, other: OutageLog, both: str) -> int:
    """The period of ``log`` in which ``other`` begins."""
    if log.start is None and other.start is None:
        return log.periods
    if log.start is None or other.start is None or log.period is None:
        raise InputError(f"{both}: only one of them has dates, so they cannot be joined.")
    if (log.start.tzinfo is None) != (other.start.tzinfo is None):
        raise InputError(f"{both}: only one has a time zone. Import both with --timezone.")
    offset, rest = divmod(other.start - log.start, log.period)
    if rest:
        raise InputError(f"{both}: their periods do not line up. Move --start by {rest}.")
    return offset
