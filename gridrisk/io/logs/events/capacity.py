"""Whether a record that gives capacities is a full outage."""

from gridrisk.io.logs.events.columns import NO_VALUE
from gridrisk.io.logs.events.event_list import CAPACITY_UNITS
from gridrisk.io.tables.table import Row

ROUNDING = 0.01
"""The share of a capacity by which figures may miss it and still mean all of it."""


def capacity_lost(row: Row, pmax_mw: float | None) -> str:
    """``all``, ``part`` or ``none``; or ``untold``, for an amount with nothing to set it against.

    ``pmax_mw`` stands in for an installed capacity that the row does not give.
    """
    available, lost, installed = (
        None if _is_blank(row.text(key)) else row.number(key, CAPACITY_UNITS)
        for key in ("available", "unavailable", "installed")
    )
    if available is not None:
        whole = 100 if _in_percent(row, "available") else installed
        if available <= 0:
            return "all"
        return "none" if lost == 0 or (whole and available >= whole) else "part"
    if lost is None:
        return "all"
    if lost == 0:
        return "none"
    if not (whole := 100 if _in_percent(row, "unavailable") else installed or pmax_mw):
        return "untold"
    return "all" if abs(lost) >= whole * (1 - ROUNDING) else "part"


def _is_blank(text: str) -> bool:
    return NO_VALUE.fullmatch(text) is not None and not text[:1].isdigit()


def _in_percent(row: Row, key: str) -> bool:
    text = (row.table.heading(key) + row.text(key)).lower()
    return any(sign in text for sign in ("%", "percent", "pct"))
