"""The ranked windows of a planned outage, in the terminal."""

from gridrisk.planning.day.windows_result import CostDifference, WindowsResult
from gridrisk.report.dispatch.terminal import paragraphs, screenful, table
from gridrisk.report.dispatch.words import counted
from gridrisk.report.schedule.words import COMMITMENT, clock, dollars

MOST_WINDOWS = 24


def windows_summary(result: WindowsResult) -> str:
    shown = result.windows[:MOST_WINDOWS]
    starts = clock([each.start for each in result.windows])[:MOST_WINDOWS]
    best, others = shown[0], result.windows[1:]
    sentences = [
        f"The cheapest window begins at {starts[0]}. It adds ${_range(best.added_cost, '')} to an "
        f"expected cost of {dollars(result.expected_cost)}."
    ]
    if confirmed := result.confirmed:
        sentences.append(f"Planned in full, it adds ${_range(confirmed.added_cost, '')}.")
    if tied := sum(each.over_best is not None and each.over_best.low <= 0 for each in others):
        sentences.append(f"{counted(tied, 'other window')} cannot be told apart from it.")
    if short := (confirmed or best).short_periods:
        sentences.append(f"Even so, the outage leaves {counted(short, 'period')} SHORT of supply.")
    numbers = (
        ("adds $", [_range(each.added_cost) for each in shown]),
        ("generation", [f"{each.added_generation_cost:+z,.0f}" for each in shown]),
        ("over the best", [_range(each.over_best) if each.over_best else "" for each in shown]),
        ("insecure", [str(each.insecure_periods or "") for each in shown]),
        ("short", [str(each.short_periods or "") for each in shown]),
    )
    counts = (
        "Insecure counts the periods in which the outage makes another contingency fail, and short "
        "those in which it adds a shortfall. "
    ) * any(each.insecure_periods or each.short_periods for each in shown)
    notes = (
        f"Ranges are 90% intervals. {counts}The ranking holds stores to their usual plan, and "
        f"leaves out the ramps into and out of a window. {COMMITMENT}",
        f"{len(result.windows) - len(shown)} dearer windows are not shown; --json gives all."
        * (len(shown) < len(result.windows)),
    )
    return screenful(
        [
            f"{result.case}: {result.hours:g} h outage of {' + '.join(result.branches)}",
            *paragraphs(" ".join(sentences)),
        ],
        table([("begins", starts)], numbers),
        paragraphs(*notes),
    )


def _range(cost: CostDifference, sign: str = "+") -> str:
    return f"{cost.estimate:{sign}z,.0f} ({cost.low:{sign}z,.0f} to {cost.high:{sign}z,.0f})"
