"""What `log estimate` shows, for people and for scripts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.io.tables.times import show_moment, show_period
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.report.log import log_headline

_MOST_LISTED = 10
_MOST_BINS = 11


def estimate_document(
    outlook: Outlook, labels: Sequence[str], warnings: Sequence[str]
) -> dict[str, Any]:
    """``labels`` has each element's. Rows count from 1."""
    estimate, at_once = outlook.estimate, outlook.out_at_once
    branches = int(estimate.history.onsets.is_branch.sum())
    return {
        "weather": "at" if outlook.log_end is not None else outlook.weather,
        "stress": estimate.stress,
        "radius": estimate.radius,
        "exposure_seconds": outlook.exposure.total_seconds() if outlook.exposure else None,
        "rate_unit": "year" if estimate.per_year else "period",
        "storms": _storms(outlook),
        "out_at_once": estimate.out_at_once.tolist(),
        "average_out_at_once": list(at_once.estimated) if at_once else None,
        "logged_out_at_once": list(at_once.logged) if at_once else None,
        "elements": [
            {
                "kind": "branch" if k < branches else "generator",
                "row": k + 1 if k < branches else k + 1 - branches,
                "label": labels[k],
                "events": int(estimate.events[k]),
                "rate": float(estimate.rate[k]),
                "rate_low": float(estimate.low[k]),
                "rate_high": float(estimate.high[k]),
                "chance": float(estimate.chance[k]),
            }
            for k in np.flatnonzero(outlook.can_fail).tolist()
        ],
        "warnings": list(warnings),
    }


def _storms(outlook: Outlook) -> dict[str, Any]:
    history, log = outlook.history, outlook.log
    storms, pool = history.storms, history.branches
    start, period = (log.start, log.period) if log else (None, None)
    first = history.onsets.spans[history.onsets.is_branch[history.onsets.spans[:, 0]], 1]
    return {
        "time_share": storms.time_share,
        "outage_share": storms.share,
        "stress": storms.stress,
        "repair_factor": storms.slowing(pool.lengths if pool else None, np.inf),
        "locality": history.bursts.locality if history.onsets.neighbours else 0.0,
        "seen": [
            {
                "start": (start + begin * period).isoformat() if start and period else None,
                "first_period": begin + 1,
                "periods": stop - begin,
                "outages": int(((begin <= first) & (first < stop)).sum()),
            }
            for begin, stop in storms.seen.tolist()
        ],
    }


def estimate_summary(outlook: Outlook, document: dict[str, Any]) -> str:
    parts = _weather(outlook, document), _at_once(outlook, document), _likeliest(document)
    headline = [log_headline(outlook.log)] if outlook.log else []
    return "\n\n".join([*headline, *map("\n".join, parts)])


def _weather(outlook: Outlook, document: dict[str, Any]) -> Iterator[str]:
    storms, log = document["storms"], outlook.log
    if log is not None and log.period is None:
        yield "Storms   None are learnt from a log with no times."
    else:
        yield f"Storms   {len(storms['seen']):,} in the log. By the estimate, storms fill"
        yield (
            f"         {storms['time_share']:.1%} of the time and bring "
            f"{storms['outage_share']:.0%} of branch outages. Rates are then"
        )
        yield (
            f"         {storms['stress']:.1f} times the mean, and repairs take "
            f"{storms['repair_factor']:.1f} times as long."
        )
        yield f"         {storms['locality']:.0%} of the trips that follow another are next to it."
    if log and log.start and log.period and storms["seen"]:
        worst = max(storms["seen"], key=lambda storm: storm["outages"])
        began = show_moment(log.start + (worst["first_period"] - 1) * log.period)
        yield f"         The worst began at {began}, and had {worst['outages']:,} outages."
    name = {"at": "After the last trips"}.get(document["weather"], outlook.weather.capitalize())
    name += ", with the forecast" * (outlook.forecast is not None)
    yield f"Weather  {name}: rates are {document['stress']:.2f} times their long-run mean."
    if outlook.exposure:
        yield f"Exposure {show_period(outlook.exposure)}"
    yield f"Radius   {document['radius']:.2g}"


def _at_once(outlook: Outlook, document: dict[str, Any]) -> Iterator[str]:
    columns = {"Estimate": document["out_at_once"]}
    if outlook.log is not None:
        if document["average_out_at_once"] != document["out_at_once"]:
            columns["On average"] = document["average_out_at_once"]
        columns["In the log"] = document["logged_out_at_once"]
    labels, shares = binned(*columns.values())
    yield f"{'Out at once':<12}" + "".join(f"{name:>12}" for name in columns)
    for label, row in zip(labels, shares.T, strict=True):
        yield f"{label:<12}" + "".join(f"{share:>12.3%}" for share in row)


def _likeliest(document: dict[str, Any]) -> Iterator[str]:
    elements = sorted(document["elements"], key=lambda element: -element["chance"])
    rate = f"Rate a {document['rate_unit']}"
    yield f"{'Likeliest to be out':<32}{'Events':>7}{rate:>15}{'90% interval':>22}{'Chance':>10}"
    for each in elements[:_MOST_LISTED]:
        interval = f"{each['rate_low']:.3g} to {each['rate_high']:.3g}"
        yield (
            f"{each['label']:<32}{each['events']:>7,}{each['rate']:>15.3g}{interval:>22}"
            f"{each['chance']:>10.3%}"
        )
    if len(elements) > _MOST_LISTED:
        yield f"and {len(elements) - _MOST_LISTED:,} more; --json lists every element"


def binned(*series: Sequence[float]) -> tuple[list[str], Floats]:
    """Labels for a few ranges of the number out, and each series' share in each of them."""
    size = max(map(len, series))
    shares = np.array([np.pad(each, (0, size - len(each))) for each in series])
    # The ranges cover the bulk, and the last takes in the tail.
    bulk = int(np.argmax(shares.cumsum(axis=1).min(axis=0) >= 0.9))
    width = 2 * bulk // _MOST_BINS + 1
    firsts = np.arange(0, size, width)[:_MOST_BINS]
    labels = [f"{k}" if width == 1 else f"{k} to {k + width - 1}" for k in firsts.tolist()]
    if size > firsts[-1] + width:
        labels[-1] = f"{firsts[-1]} or more"
    return labels, np.add.reduceat(shares, firsts, axis=1)
