"""What a user can say about how to read a log. Each field is also a command-line flag."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta


@dataclass(frozen=True)
class ImportOptions:
    names: str | os.PathLike[str] | None = None
    """A table that maps the utility's names to branches and generators."""
    period: str | timedelta | None = None
    """One hour, unless events are added to a log that has its own."""
    start: str | datetime | None = None
    end: str | datetime | None = None
    """The first moment that was not observed. Both ends are inferred unless given."""
    timezone: str | None = None
    date_order: str | None = None
    """``mdy``, ``dmy`` or ``ymd``, for dates that could be read in several ways."""
    duration_unit: str | None = None
    """Such as ``min`` or ``h``, for durations whose header names no unit."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header for a role, such as ``{"start": "Tripped"}``. With "", no column fills it."""
    sheet: str | None = None
    encoding: str | None = None
    planned_types: tuple[str, ...] = ()
    """More values of the type column that mean a planned outage."""
    include_planned: bool = False
    include_momentary: bool = False
    new_only: bool = False
    """Count an outage only in the period in which it began."""
    skip_unknown: bool = False
    """Leave out the records whose branch or generator cannot be told, instead of stopping."""
    write_names: str | os.PathLike[str] | None = None
    """Where to write a name map to fill in, if there are such records."""
    transposed: bool = False
    """A plain HDF5 matrix has a row for each branch and a column for each period."""
    where: tuple[str, ...] = ()
    """Keep only the rows that pass these tests, such as ``Area=North`` or ``Owner!=Acme*``."""
    skip_bad_rows: bool = False
    """Set aside and name the rows that cannot be read, instead of stopping."""
    cancelled_statuses: tuple[str, ...] = ()
    """More values of the status column that mean that an outage did not take place."""
    include_derates: bool = False
    """Count a record that leaves part of the capacity available as a full outage."""
    include_emergency: bool = False
    """Count a record of a planned type whose cause is forced or an emergency."""
    time_step: str | timedelta | None = None
    """An end names the last interval of this length. A row with no end column lasts for one."""
