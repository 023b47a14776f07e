"""One screen for a planner: cost, set-points, riskiest outages, comparison."""

import textwrap
from collections.abc import Callable, Sequence

from gridrisk.planning.comparison import CONFIDENCE
from gridrisk.planning.result import (
    DispatchResult,
    EvaluatedState,
    EvaluationResult,
    Outcome,
    Reliability,
)
from gridrisk.report.dispatch import words

WIDTH = 100
MOST_SET_POINTS = 8
MOST_OUTAGES = 5
MOST_STATES = 20

Label = Callable[[int], str]


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)
) -> list[str]:
    """Aligned columns: those in ``left`` hold text, the rest numbers."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  "
        + "  ".join(
            cell.ljust(width) if place in left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    ]


def paragraph(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=indent, subsequent_indent=indent)


def dispatch_summary(result: DispatchResult) -> str:
    def label(row: int) -> str:
        return result.branches[row - 1].label

    sections = (
        _headline(result, label),
        _set_points(result),
        _riskiest(result, label),
        _comparison(result),
    )
    return _screen(sections)


def _screen(sections: Sequence[list[str]]) -> str:
    text = "\n\n".join("\n".join(lines) for lines in sections if lines)
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def _headline(result: DispatchResult, label: Label) -> list[str]:
    title = f"{result.case}: {result.label} dispatch"
    if result.radius is not None and result.method != "saa":
        title += f" at radius {result.radius:.3g}"
    if result.log:
        title += f", from {words.log_sentence(result.log)}"
    sentences = [
        words.cost_sentence(result),
        words.bounds_sentence(result),
        words.service_sentence(result.intact),
        words.ac_sentence(result.ac_check, label),
    ]
    if result.status == "time_limit":
        sentences.append("The time limit cut this run short.")
    return [title, *(line for sentence in sentences for line in paragraph(sentence, "  "))]


def _set_points(result: DispatchResult) -> list[str]:
    running = [unit for unit in result.generators if unit.in_service]
    moved = sorted(running, key=lambda u: (-round(abs(u.p_mw - u.economic_p_mw), 1), -u.p_mw))
    shown = sorted(moved[:MOST_SET_POINTS], key=lambda unit: unit.row)
    title = "Set-points"
    if len(shown) < len(running):
        title += f" that move most ({len(shown)} of {len(running)}; --out or --json gives all)"
    rows = [
        (
            str(unit.row),
            str(unit.bus),
            f"{unit.p_mw:z,.1f}",
            f"{unit.p_mw - unit.economic_p_mw:+z,.1f}",
            f"{unit.q_mvar:z,.1f}",
            f"{unit.vm_pu:.3f}",
        )
        for unit in shown
    ]
    return [title, *table(("unit", "bus", "MW", "vs economic", "Mvar", "V pu"), rows, left=())]


def _imbalances(outcome: Outcome) -> tuple[str, ...]:
    return tuple(f"{v:,.1f}" for v in (outcome.shed_mw, outcome.stranded_mw, outcome.reactive_mvar))


def _reliability_sentence(figures: Reliability) -> str:
    return (
        f"Expected penalty {words.money(figures.expected_penalty)}; unserved energy "
        f"{figures.expected_unserved_mwh_per_year:,.0f} MWh a year; loss-of-load probability "
        f"{figures.loss_of_load_probability:.2%}."
    )


def _riskiest(result: DispatchResult, label: Label) -> list[str]:
    lines = []
    if result.reliability is not None:
        rows = [
            (
                words.state_name(each.branches_out, label),
                "seen" if each.periods_seen else "never seen",
                f"{each.penalty * (each.probability or 0):,.0f}",
                *_imbalances(each),
                words.listed(each.islanded_buses, 2),
            )
            for each in result.reliability.outages[:MOST_OUTAGES]
        ]
        header = "branch", "in the log", "risk $/h", "shed MW", "stranded MW", "Mvar", "islands"
        lines += ["Riskiest outages, at the estimated outage rates"]
        lines += table(header, rows, left=(0, 1, 6)) if rows else ["  No outage costs anything."]
        lines += paragraph(_reliability_sentence(result.reliability), "  ")
    added = dict.fromkeys(
        words.state_name(
            [row for row in each.branches_out if row not in each.from_branches_out], label
        )
        for each in result.worst_case
    )
    if added:
        lines += paragraph(f"The worst case adds {'; '.join(list(added)[:3])}.", "  ")
    return lines


def _comparison(result: DispatchResult) -> list[str]:
    if not result.comparison or result.test_log is None:
        return []
    title = f"Out of sample, on {words.log_sentence(result.test_log)} that no fit saw ($/h)"
    chosen, rows, verdicts = result.comparison[0], [], []
    for each in result.comparison:
        gap, paired = each.difference, ""
        if gap is not None:
            paired = f"{gap.mean:+z,.0f} ({gap.low:+z,.0f} to {gap.high:+z,.0f})"
            sentence = words.verdict_sentence(
                chosen.label, each.label, gap, result.test_log.outages
            )
            verdicts += paragraph(sentence, "  ")
        proof = {True: " (proved)", False: " (searched)", None: ""}[each.worst_case_proved]
        costs = each.generation_cost, each.penalty_cost, each.total_cost
        rows.append((each.label + proof, *(f"{cost:z,.0f}" for cost in costs), paired))
    last = f"{chosen.label} minus it ({CONFIDENCE:.0%} interval)"
    return [title, *table(("method", "generation", "penalty", "total", last), rows), *verdicts]


def evaluation_summary(result: EvaluationResult) -> str:
    def label(row: int) -> str:
        return result._labels[row - 1]

    states, in_ac = result.states, any(state.ac_status for state in result.states)
    headline = [f"{result.case}: {words.counted(len(states), 'state')} on {result.network}"]
    if result.reliability is not None:
        headline += paragraph(_reliability_sentence(result.reliability), "  ")
    else:
        kind = "Penalty" if len(states) == 1 else "Mean penalty"
        headline += [f"  {kind} {words.money(result.expected_penalty)}."]

    def unusual(state: EvaluatedState) -> bool:
        overloaded = (state.max_loading_percent or 0) > 100
        return (
            state.ac_status in ("islanded", "diverged") or bool(state.islanded_buses) or overloaded
        )

    worst_first = sorted(states, key=lambda state: -state.penalty)
    shown = [
        s for place, s in enumerate(worst_first) if place < MOST_STATES or (in_ac and unusual(s))
    ]
    header = ["out", "penalty $/h", "shed MW", "stranded MW", "Mvar", "islands"]
    rows = [
        [
            words.state_name(state.branches_out, label),
            f"{state.penalty:,.0f}",
            *_imbalances(state),
            words.listed(state.islanded_buses, 4),
            *([_ac_cell(state, label)] if in_ac else []),
        ]
        for state in shown
    ]
    lines = table(header + ["AC worst loading"] * in_ac, rows, left=(0, 5, 6))
    if len(shown) < len(states):
        lines += [f"  {len(states) - len(shown)} milder states are not shown; --json gives all."]
    return _screen((headline, lines))


def _ac_cell(state: EvaluatedState, label: Label) -> str:
    parts = [] if state.ac_status == "solved" else [str(state.ac_status)]
    if state.worst_branch is not None:
        parts.append(f"{state.max_loading_percent:.0f}% on {label(state.worst_branch)}")
    if state.reactive_limits_enforced is False:
        parts.append("only past reactive limits")
    return ", ".join(parts) or "no ratings"
