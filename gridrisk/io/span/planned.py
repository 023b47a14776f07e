"""Which elements a list of planned outages takes out in each period."""

from datetime import timedelta
from pathlib import Path

import numpy as np

from gridrisk.arrays import Bools
from gridrisk.grid.case import Case
from gridrisk.io.logs.events.lists import read_event_lists
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.span.axis import Axis
from gridrisk.outages.log import OutageLog

_ABOUT_RATES = ("has no outage type column", "were taken as forced", "no record begins between")
"""The warnings of an import that matter only to a history."""


def planned_outages(
    path: Path, span: Axis, case: Case, timezone: str | None, date_order: str | None
) -> tuple[Bools, OutageLog, list[str]]:
    """Period by element, true where it is out for any part of the period."""
    if timezone is None and len(offsets := {f"{at:%z}" for at in span.begins}) == 1:
        timezone = offsets.pop() or None
    options = ImportOptions(
        period=timedelta(seconds=span.step),
        start=span.start,
        end=span.end,
        timezone=timezone,
        date_order=date_order,
        include_planned=True,
    )
    log = read_event_lists([path], case, options)
    states = np.zeros((len(log.runs), len(case.branches) + len(case.generators)), dtype=bool)
    for out, (state, _) in zip(states, log.runs, strict=True):
        out[list(state)] = True
    for group in map(list, case.groups):
        states[:, group] = states[:, group].any(axis=1, keepdims=True)
    notes = [note for note in log.warnings if not any(words in note for words in _ABOUT_RATES)]
    return np.repeat(states, [length for _, length in log.runs], axis=0), log, notes
