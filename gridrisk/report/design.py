"""A network design, for the terminal and for files."""

from dataclasses import astuple, fields

from gridrisk.netdesign.designing import BuiltArc, ComparedDesign, DesignResult
from gridrisk.planning.result import LogSummary
from gridrisk.report.document import to_json
from gridrisk.report.spreadsheet import csv_text

FILES = ("result.json", "arcs.csv")
MOST_MOVES = 5
VERDICTS = {
    "cheaper": "cheaper",
    "dearer": "dearer",
    "unclear": "no clear difference",
    "too_few_outages": "too few failures to tell",
    "same": "the same",
}


def design_files(result: DesignResult) -> dict[str, bytes]:
    arcs = csv_text([field.name for field in fields(BuiltArc)], map(astuple, result.arcs))
    texts = to_json(result), arcs
    return {name: text.encode() for name, text in zip(FILES, texts, strict=True)}


def design_summary(result: DesignResult) -> str:
    parts = _headline(result), _worst_case(result), _comparison(result)
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _headline(result: DesignResult) -> list[str]:
    radius = f" at radius {result.radius:.3g}" if result.radius else ""
    chosen = " (chosen from the log)" if radius else " at radius 0 (chosen from the log)"
    risk = "" if result.cvar is None or result.radius is None else f", CVaR {result.cvar:g}"
    upper = "not proved" if result.upper_bound is None else f"{result.upper_bound:,.0f}"
    built = sum(arc.share > 0 for arc in result.arcs)
    return [
        f"{result.instance}: {result.label}{radius}{chosen * bool(result.radii)}{risk}",
        f"Log          {result.log.name}: {_size(result.log)}",
        f"Design cost  {result.design_cost:,.0f}, on {built} of {len(result.arcs)} arcs",
        f"Objective    {result.objective:,.0f}, with routing and unmet demand",
        f"Bounds       lower {result.lower_bound:,.0f}, upper {upper}",
    ]


def _worst_case(result: DesignResult) -> list[str]:
    if not result.worst_case:
        return []
    lines = [
        "The worst case found moves probability between these sets of failed nodes:",
        f"{'From':<12}{'To':<12}{'Probability':>12}{'Recourse cost':>16}",
    ]
    return lines + [
        f"{_nodes(move.from_nodes_out):<12}{_nodes(move.nodes_out):<12}"
        f"{move.probability:>12.3g}{move.recourse_cost:>16,.0f}"
        for move in result.worst_case[:MOST_MOVES]
    ]


def _comparison(result: DesignResult) -> list[str]:
    if result.test_log is None:
        return []
    return [
        f"Mean cost on held-out periods ({_size(result.test_log)}):",
        f"{'Method':<8}{'Design':>12}{'Recourse':>14}{'Total':>14}  {result.label} against it",
        *(
            f"{each.label:<8}{each.design_cost:>12,.0f}{each.recourse_cost:>14,.0f}"
            f"{each.total_cost:>14,.0f}  {_verdict(each)}".rstrip()
            for each in result.comparison
        ),
    ]


def _verdict(compared: ComparedDesign) -> str:
    if (difference := compared.difference) is None:
        return ""
    verdict = VERDICTS[difference.verdict]
    if difference.verdict in ("cheaper", "dearer", "unclear"):
        verdict += f" (95%: {difference.low:+,.0f} to {difference.high:+,.0f})"
    return verdict + "; its worst case is unproved" * (compared.worst_case_proved is False)


def _size(log: LogSummary) -> str:
    return f"{'synthetic, ' * log.synthetic}{log.periods:,} periods, {log.outages:,} failures"


def _nodes(numbers: tuple[int, ...]) -> str:
    return ", ".join(map(str, numbers)) or "none"
