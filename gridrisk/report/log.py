"""What an outage log holds, for people and for scripts."""

from typing import Any

import numpy as np

from gridrisk.io.tables.times import parse_zone, show_moment, show_period
from gridrisk.outages.log import OutageLog

_MOST_LISTED = 10


def log_document(log: OutageLog) -> dict[str, Any]:
    """Branches and generators are 1-based rows, and states come commonest first."""
    return {
        "periods": log.periods,
        "components": log.components,
        "generators": log.generators,
        "start": log.start.isoformat() if log.start else None,
        "period_seconds": log.period.total_seconds() if log.period else None,
        "outages": len(log.spans()),
        "synthetic": log.synthetic,
        "states": [
            {
                "branches_out": [n + 1 for n in state if n < log.components],
                "generators_out": [n - log.components + 1 for n in state if n >= log.components],
                "count": count,
            }
            for state, count in log.counts().items()
        ],
        "warnings": list(log.warnings),
    }


def log_headline(log: OutageLog) -> str:
    """Its size, its window and how much happens in it."""
    kind = {"branch": "branch rows", "node": "nodes"}.get(log.component_kind or "", "components")
    if log.generators:
        kind += f" and {log.generators:,} generator rows"
    counts = log.counts()
    disturbed = log.periods - counts.get((), 0)
    length = f" of {show_period(log.period)}" if log.period else ""
    lines = [
        f"{log.name}: {'synthetic, ' * log.synthetic}{log.periods:,} periods{length}, "
        f"{log.components:,} {kind}"
    ]
    if log.start and log.period:
        end = log.start + log.periods * log.period
        if log.timezone and end.tzinfo:
            end = end.astimezone(parse_zone(log.timezone))
        inferred = " (INFERRED)" * log.window_inferred
        lines.append(f"Window   {show_moment(log.start)} to {show_moment(end)}{inferred}")
    onsets = ", each counted only in the period in which it began" * log.onsets_only
    lines += [
        f"Outages  {len(log.spans()):,}{onsets}",
        f"Periods  {disturbed:,} with an outage ({disturbed / log.periods:.1%})",
        f"States   {len(counts):,} distinct, with at most {max(map(len, counts))} out at once",
    ]
    return "\n".join(lines)


def log_summary(log: OutageLog) -> str:
    """The headline, the elements that are out the most, and where the log came from."""
    lines = [
        log_headline(log),
        *_most_out(log, (log.component_kind or "component").capitalize(), range(log.components)),
        *_most_out(log, "Generator", range(log.components, log.elements)),
    ]
    if log.origin:
        lines += ["", *("".join(filter(str.isprintable, line)) for line in log.origin.split("\n"))]
    return "\n".join(lines)


def _most_out(log: OutageLog, heading: str, elements: range) -> list[str]:
    element, first, stop = log.spans().T
    outages = np.bincount(element, minlength=log.elements)
    periods_out = np.bincount(element, stop - first, minlength=log.elements).astype(np.int64)
    worst = sorted((n for n in elements if outages[n]), key=lambda n: -periods_out[n])
    if not worst:
        return []
    lines = ["", f"{heading:<28}{'Outages':>9}{'Periods out':>13}{'Share':>9}"]
    lines += [
        f"{log.label(n):<28}{outages[n]:>9,}{periods_out[n]:>13,}"
        f"{periods_out[n] / log.periods:>9.2%}"
        for n in worst[:_MOST_LISTED]
    ]
    if len(worst) > _MOST_LISTED:
        lines.append(f"and {len(worst) - _MOST_LISTED:,} more; --json lists every state")
    return lines
