"""One screen on given set-points: their cost, their verdict and what each contingency does."""

import textwrap
from collections.abc import Sequence

from gridrisk.planning.evaluate.result import EvaluatedState, EvaluationResult
from gridrisk.planning.result import Outcome
from gridrisk.report.dispatch import words
from gridrisk.report.dispatch.names import Names, out_in, shortened
from gridrisk.report.dispatch.terminal import (
    MOST_OUTAGES,
    WIDTH,
    bounded,
    imbalance_columns,
    out_column,
    paragraphs,
    place_columns,
    screenful,
    security_lines,
    table,
    unsolved_note,
)
from gridrisk.report.dispatch.verdict import verdict_sentence
from gridrisk.report.evaluation import findings

MOST_STATES = 20
MOST_MOVES = 3
MOST_VIOLATIONS = 20


def evaluation_summary(result: EvaluationResult) -> str:
    names, states = Names.of(result), result.states
    subject = words.contingencies(len(states))
    if result.reliability is not None:
        outages = sum(bool(each.branches_out or each.generators_out) for each in states)
        subject = f"{words.contingencies(outages)} in the log"
    headline = [
        f"{result.case}: {subject}",
        *paragraphs(
            findings.expected_sentence(result),
            verdict_sentence(result.security) if result.security else "",
            *findings.estimate_sentences(result),
            findings.states_sentence(result),
            words.model_sentence(result),
        ),
    ]

    def unusual(state: EvaluatedState) -> bool:
        if not state.solved or state.remedied is False:
            return True
        if state.ac_status is None:
            return False
        overloaded = (state.max_loading_percent or 0) > 100
        return state.ac_status != "solved" or bool(state.islanded_buses) or overloaded

    worst_first = sorted(states, key=lambda state: -state.penalty)
    shown = [s for place, s in enumerate(worst_first) if place < MOST_STATES or unusual(s)]
    lines = table(
        [out_column(shown, names)],
        [
            ("penalty $/h", [bounded(each.penalty, each) for each in shown]),
            *imbalance_columns(shown),
        ],
        [*place_columns(shown), ("AC worst loading", [_ac_cell(each, names) for each in shown])],
    )
    if len(shown) < len(states):
        lines += [
            f"  {len(states) - len(shown)} milder ones are not shown; --out or --json gives all."
        ]
    return screenful(
        headline,
        lines + paragraphs(unsolved_note(shown)),
        _moves(worst_first, names),
        security_lines(result.security, names),
        _violations(result, names),
    )


def _violations(result: EvaluationResult, names: Names) -> list[str]:
    if not (sentence := findings.violations_sentence(result)):
        return []
    found, title = findings.violations(result), "Violations"
    shown = found[:MOST_VIOLATIONS]
    if len(shown) < len(found):
        title += f" (the worst {len(shown)}; --out or --json gives all)"
    outs = [
        "" if place and state is shown[place - 1][0] else names.contingency(state, "\n+ ")
        for place, (state, _) in enumerate(shown)
    ]
    monitored = [shortened(findings.monitored(each), 36) for _, each in shown]
    figures = [findings.figures(each) for _, each in shown]
    lines = table(
        [("out", outs), ("past its limit", monitored)],
        [(name, [row[k] for row in figures]) for k, name in enumerate(findings.FIGURES)],
    )
    return [title, *lines, *paragraphs(sentence)]


def _moves(worst_first: Sequence[Outcome], names: Names) -> list[str]:
    moved = [each for each in worst_first if each.corrective_moves][:MOST_OUTAGES]
    if not moved:
        return []
    lines = ["Corrective moves for the costliest outages (--json gives all)"]
    for each in moved:
        moves = [f"{names.unit(m.generator)} {m.move_mw:+z,.1f} MW" for m in each.corrective_moves]
        text = f"{names.state(out_in(each))} out: {words.listed(moves, MOST_MOVES)}"
        lines += textwrap.wrap(text, WIDTH, initial_indent="  ", subsequent_indent="    ")
    return lines


def _ac_cell(state: EvaluatedState, names: Names) -> str:
    if state.ac_status is None:
        return ""
    parts = [] if state.ac_status == "solved" else [str(state.ac_status)]
    if state.worst_branch is not None:
        parts.append(f"{state.max_loading_percent:.0f}% on {names.branch(state.worst_branch)}")
    if state.reactive_limits_enforced is False:
        parts.append("Mvar limits ignored")
    return ", ".join(parts) or "no ratings"
