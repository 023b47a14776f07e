"""``report.html`` of an evaluation, built from the result alone."""

from collections.abc import Iterator

from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.report.dispatch import tables, verdict, words
from gridrisk.report.dispatch.names import Names
from gridrisk.report.dispatch.page import Tile, at_once_chart, option_rows, security_tile
from gridrisk.report.dispatch.tables import Cell, Row, Table
from gridrisk.report.evaluation import findings
from gridrisk.report.page import render


def evaluation_page(result: EvaluationResult) -> str:
    names = Names.of(result)
    return render(
        "evaluation.html",
        result=result,
        names=names,
        words=words,
        verdict=verdict,
        findings=findings,
        tiles=list(_tiles(result)),
        states=_states(result, names),
        violations=_violations(result, names),
        at_once=at_once_chart(result),
        inputs=tables.inputs(result),
        options=list(option_rows(result.provenance.options)),
    )


def _tiles(result: EvaluationResult) -> Iterator[Tile]:
    if cost := result.expected_cost:
        yield Tile("Expected cost", words.money(cost.estimate), words.interval(cost))
    if result.generation_cost is not None:
        yield Tile("Generation cost", words.money(result.generation_cost), "outages not included")
    if result.security:
        yield security_tile(result.security)
    if any(state.violations is not None for state in result.states):
        count = len(findings.violations(result))
        yield Tile("Violations", f"{count:,}", "in the power flows", bad=count > 0)


def _states(result: EvaluationResult, names: Names) -> Table:
    rows: list[Row] = [
        (
            Cell(names.contingency(each, "\n+ "), "lines"),
            words.share(each.probability or 0, 3),
            Cell(f"{'≤ ' * (not each.solved)}{each.penalty:z,.0f}", "strong"),
            words.lost_load(each),
            f"{each.curtailed_mw:,.1f}",
            Cell(words.listed(words.struck_buses(each), 3), "places"),
            each.ac_status or "",
        )
        for each in sorted(result.states, key=lambda state: -state.penalty)
    ]
    header = "Out", "Share of the log", "Penalty $/h", "Lost load MW", "Curtailed MW", "At buses"
    table = Table((*header, "Power flow"), rows, (0, 5, 6), "contingencies.csv")
    table = table if result.reliability else table.without("Share of the log")
    return table if result.states[0].ac_status else table.without("Power flow")


def _violations(result: EvaluationResult, names: Names) -> Table:
    rows: list[Row] = []
    for state, each in findings.violations(result):
        value, *others = findings.figures(each)
        out = Cell(names.contingency(state, "\n+ "), "lines")
        rows.append((out, Cell(findings.monitored(each), "lines"), Cell(value, "bad"), *others))
    header = "Out", "Past its limit", *map(str.capitalize, findings.FIGURES)
    return Table(header, rows, (0, 1), "violations.csv", shown=20)
