"""One screen for a planner: what to set, its cost, its price in safety, its risks, its AC check."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from gridrisk.planning.comparing.difference import CONFIDENCE
from gridrisk.planning.result import DispatchResult, Outcome, Reliability, Security
from gridrisk.report.dispatch import verdict, words
from gridrisk.report.dispatch.bounds import solver_sentences
from gridrisk.report.dispatch.names import Names, added_by, members, out_in, shortened

WIDTH = 100
MOST_SET_POINTS = 8
MOST_OUTAGES = 5
LEAST_LISTED_SHARE = 0.5
"""Of the expected penalty. Contingencies that hold less mislead, so elements are listed."""
IMBALANCES = {
    "shed_mw": "shed MW",
    "deficit_mw": "deficit MW",
    "stranded_mw": "stranded MW",
    "reactive_mvar": "Mvar",
}

Column = tuple[str, Sequence[str]]
"""A title and its cells, each of one line or more."""


def table(
    text: Sequence[Column], numbers: Sequence[Column], notes: Sequence[Column] = ()
) -> list[str]:
    """Aligned columns, in that order. One with nothing in it is left out."""
    groups = (text, str.ljust), (numbers, str.rjust), (notes, str.ljust)
    kept = [
        (title, cells, align) for group, align in groups for title, cells in group if any(cells)
    ]
    rows = zip(*((title, *cells) for title, cells, _ in kept), strict=True)
    lines = [line for row in rows for line in zip_longest(*map(str.splitlines, row), fillvalue="")]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = [(align, width) for (_, _, align), width in zip(kept, widths, strict=True)]
    return [
        "".join(
            f"  {align(cell, width)}" for cell, (align, width) in zip(line, layout, strict=True)
        ).rstrip()
        for line in lines
    ]


def paragraphs(*texts: str) -> list[str]:
    return [
        line
        for text in texts
        for line in textwrap.wrap(
            text, WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
        )
    ]


def screenful(*sections: list[str]) -> str:
    text = "\n\n".join("\n".join(lines) for lines in sections if lines)
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def dispatch_summary(result: DispatchResult, verbose: bool = False) -> str:
    names = Names.of(result)
    return screenful(
        _headline(result),
        _set_points(result),
        _change(result),
        _cost(result),
        _safety(result),
        _riskiest(result, names),
        security_lines(result.security, names),
        textwrap.wrap(words.ac_sentence(result.ac_check, names), WIDTH, subsequent_indent="  "),
        _solver(result, names) if verbose else [],
    )


def _headline(result: DispatchResult) -> list[str]:
    return [
        f"{result.case}: {result.label} dispatch",
        *paragraphs(
            words.expected_sentence(result),
            verdict.verdict_sentence(result.security),
            words.weather_sentence(result),
            words.model_sentence(result),
            words.service_sentence(result.intact),
            "" if result.ac_check.passed else "These set-points FAILED the AC check, below.",
            words.cut_short_sentence(result),
        ),
    ]


def _set_points(result: DispatchResult) -> list[str]:
    running = [unit for unit in result.generators if unit.in_service]
    moved = sorted(running, key=lambda u: (-round(abs(u.p_mw - u.economic_p_mw), 1), -u.p_mw))
    shown = sorted(moved[:MOST_SET_POINTS], key=lambda unit: unit.row)
    title = "Set-points"
    if len(shown) < len(running):
        title += f" that move most ({len(shown)} of {len(running)}; --out or --json gives all)"
    numbers = (
        ("unit", [str(unit.row) for unit in shown]),
        ("bus", [str(unit.bus) for unit in shown]),
        ("MW", [f"{unit.p_mw:z,.1f}" for unit in shown]),
        ("vs economic", [f"{unit.p_mw - unit.economic_p_mw:+z,.1f}" for unit in shown]),
        ("Mvar", [f"{unit.q_mvar:z,.1f}" for unit in shown]),
        ("V pu", [f"{unit.vm_pu:.3f}" for unit in shown]),
        ("reserve MW", ["" if u.reserve_mw is None else f"{u.reserve_mw:,.1f}" for u in shown]),
    )
    names = [shortened(u.identifier) if u.name == u.identifier else "" for u in shown]
    return [title, *table([("name", names)], numbers)]


def _change(result: DispatchResult) -> list[str]:
    if result.change is None:
        return []
    return ["Since the previous dispatch", *paragraphs(*words.change_sentences(result.change))]


def security_lines(security: Security | None, names: Names) -> list[str]:
    """What stands behind the verdict."""
    if security is None:
        return []
    shown, title = security.insecure[:MOST_OUTAGES], "N-1 security"
    if len(shown) < len(security.insecure):
        title += (
            f" (the worst {len(shown)} of {len(security.insecure):,}; --out or --json gives all)"
        )
    lines = table(
        [("fails", [names.contingency(each, "\n+ ") for each in shown])],
        [("penalty $/h", [bounded(each.penalty, each) for each in shown])],
        [("because", [*map(verdict.why, shown)])],
    )
    notes = f"{verdict.checked_sentence(security)} {verdict.mending_sentence(security)}"
    return [title, *lines, *paragraphs(notes.strip())]


def _cost(result: DispatchResult) -> list[str]:
    evidence = f"{words.evidence_sentence(result)} {words.coverage_sentence(result.coverage)}"
    return ["Cost, and how sure it is", *paragraphs(words.parts_sentence(result), evidence.strip())]


def _safety(result: DispatchResult) -> list[str]:
    paid = f"{words.premium_sentence(result)} {words.risk_sentence(result)}"
    return [
        "Paid for safety",
        *paragraphs(paid, words.hedge_sentence(result)),
        *_comparison(result),
    ]


def _comparison(result: DispatchResult) -> list[str]:
    if not (methods := result.comparison) or result.test_log is None:
        return []

    def dollars(name: str) -> list[str]:
        values = (getattr(each, name) for each in methods)
        return ["" if value is None else f"{value:z,.0f}" for value in values]

    gaps = [
        f"{gap.mean:+z,.0f} ({gap.low:+z,.0f} to {gap.high:+z,.0f})" if gap else ""
        for gap in (each.difference for each in methods)
    ]
    numbers = (
        ("generation", dollars("generation_cost")),
        ("estimated total", dollars("estimated_cost")),
        ("held-out total", dollars("total_cost")),
        (f"{methods[0].label} minus it ({CONFIDENCE:.0%} interval)", gaps),
    )
    labels = [each.label + words.proof(each, result.physics) for each in methods]
    refitted = "refitted without" if result.training_log != result.log else "tested on"
    held_out = words.log_sentence(result.test_log)
    return [
        *paragraphs(f"Each method, {refitted} the held-out {held_out} ($/h):"),
        *table([("method", labels)], numbers),
        *paragraphs(*words.verdict_sentences(result), words.estimated_error_sentence(result)),
    ]


def _riskiest(result: DispatchResult, names: Names) -> list[str]:
    title, worst = "Outages that still hurt", paragraphs(words.worst_outage_sentence(result))
    if (figures := result.reliability) is None:
        return [title, *worst] if worst else []
    listed = sum(each.risk or 0 for each in figures.outages[:MOST_OUTAGES])
    if words.risky(result) and listed < LEAST_LISTED_SHARE * figures.expected_penalty:
        lines = _by_element(result, names)
    else:
        lines = _by_contingency(result, figures, names)
    return [title, *lines, *paragraphs(words.reliability_sentence(figures)), *worst]


def _by_element(result: DispatchResult, names: Names) -> list[str]:
    """For a grid on which several elements are out at most times, or single outages are safe."""
    risky = words.risky(result)
    shown, outs = risky[:MOST_OUTAGES], members(result)[: min(len(risky), MOST_OUTAGES)]
    failing = {out_in(each): each for each in result.security.insecure} if result.security else {}
    alone = [
        bounded(failing[out].penalty, failing[out])
        if out in failing
        else ("" if each.outage_penalty is None else f"{each.outage_penalty:z,.0f}")
        for each, out in zip(shown, outs, strict=True)
    ]
    numbers = (
        ("outages in log", [f"{each.events:,}" if result.log else "" for each in shown]),
        ("risk $/h", [f"{each.risk:,.0f}" for each in shown]),
        ("share", [words.share(each.risk_share, 0) for each in shown]),
        ("penalty alone $/h", alone),
    )
    return [
        *table([("branch or unit", [names.state(out, "\n+ ") for out in outs])], numbers),
        *paragraphs(
            "Each risk includes the element's part in joint outages.",
            unsolved_note([failing[out] for out in outs if out in failing]),
        ),
    ]


def _by_contingency(result: DispatchResult, figures: Reliability, names: Names) -> list[str]:
    shown = figures.outages[:MOST_OUTAGES]
    seen = [("seen" if each.periods_seen else "never") if result.log else "" for each in shown]
    lines = table(
        [out_column(shown, names), ("in log", seen)],
        [
            ("risk $/h", [bounded(each.risk or 0, each) for each in shown]),
            *imbalance_columns(shown),
        ],
        place_columns(shown),
    )
    notes = words.riskiest_sentence(result), words.unlisted_sentence(figures)
    return [*lines, *paragraphs(unsolved_note(shown), *notes)]


def _solver(result: DispatchResult, names: Names) -> list[str]:
    added = list(dict.fromkeys(names.state(added_by(move)) for move in result.worst_case))
    adds = f"The worst case adds {'; '.join(added[:3])}." if added else ""
    return ["Solver detail", *paragraphs(" ".join(solver_sentences(result)), adds)]


def bounded(dollars: float, outcome: Outcome) -> str:
    return f"{'<=' * (not outcome.solved)}{dollars:,.0f}"


def unsolved_note(shown: Sequence[Outcome]) -> str:
    if all(each.solved for each in shown):
        return ""
    return "<= marks a contingency with no AC solution, whose figures are an upper bound."


def out_column(shown: Sequence[Outcome], names: Names) -> Column:
    return "out", [names.contingency(each, "\n+ ") for each in shown]


def imbalance_columns(shown: Sequence[Outcome]) -> list[Column]:
    """Lost load and curtailment. Where those were not solved, each kind of imbalance."""
    if all(each.remedied is not None for each in shown):
        curtailed = [f"{each.curtailed_mw:,.1f}" for each in shown]
        columns: list[Column] = [("lost load MW", [*map(words.lost_load, shown)])]
        return columns + [("curtailed MW", curtailed)] * any(each.curtailed_mw for each in shown)
    return [
        (title, [f"{getattr(each, kind):,.1f}" for each in shown])
        for kind, title in IMBALANCES.items()
        if kind == "shed_mw" or any(getattr(each, kind) for each in shown)
    ]


def place_columns(shown: Sequence[Outcome]) -> list[Column]:
    def short(buses: Sequence[int]) -> str:
        return ", ".join(map(str, buses[:2])) + ", ..." * (len(buses) > 2)

    return [
        ("at buses", [short(words.struck_buses(each)) for each in shown]),
        ("islands", [short(each.islanded_buses) for each in shown]),
    ]
