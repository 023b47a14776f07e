"""What a user should know about a log before trusting what is estimated from it."""

from collections.abc import Iterator

import numpy as np

from gridrisk.arrays import Bools, Ints
from gridrisk.outages.log import OutageLog

MUCH = 0.25
"""An outage is much of a log if it fills this share of the periods in which anything is out."""
FEWEST_PERIODS, LEAST_SHARE = 10, 0.02
"""It must also last this many periods, and this share of the whole log."""


def oddities(log: OutageLog, spans: Ints, can_fail: Bools) -> Iterator[str]:
    """``spans`` are the log's."""
    spans = spans[np.isin(spans[:, 0], np.flatnonzero(can_fail))]
    lengths = spans[:, 2] - spans[:, 1]
    mend = "Give a longer log, or published rates with --prior FILE."
    if log.periods == 1:
        yield (
            f"{log.name}: one period cannot show how often outages begin, so the estimate rests "
            f"on what is assumed beforehand. {mend}"
        )
        return
    if not len(spans):
        yield f"{log.name}: has no outage, so the estimate says only that they are rare. {mend}"
        return
    throughout = spans[lengths == log.periods, 0].tolist()
    if throughout:
        others = f" (and {len(throughout) - 1} more)" * (len(throughout) > 1)
        yield (
            f"{log.name}: {element_name(log, throughout[0])}{others} is out from start to end. The "
            "estimate takes it to be back in service. If it is still out, mark it unavailable."
        )
        return
    element, length = int(spans[lengths.argmax(), 0]), int(lengths.max())
    busy = sum(periods for state, periods in log.runs if state)
    if length >= max(MUCH * busy, FEWEST_PERIODS, LEAST_SHARE * log.periods):
        yield (
            f"{log.name}: one outage of {element_name(log, element)} lasts {length:,} periods, "
            f"{length / busy:.0%} of those with anything out. It weighs that much in SAA and in "
            "held-out costs, but as one event at most in the estimate."
        )


def element_name(log: OutageLog, element: int) -> str:
    if element >= log.components:
        return f"generator {element - log.components + 1}"
    buses = " ({}-{})".format(*log.branch_ends[element]) if log.branch_ends else ""
    return f"{log.component_kind or 'branch'} {element + 1}{buses}"
