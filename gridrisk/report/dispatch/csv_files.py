"""A dispatch as CSV tables. Columns have the names of the JSON keys, and new ones go last."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from gridrisk.planning.comparing.difference import Difference
from gridrisk.planning.result import (
    Branch,
    Bus,
    BusReliability,
    Compared,
    CorrectiveMove,
    DispatchResult,
    ElementRisk,
    EvaluationResult,
    Generator,
    Insecure,
    Outcome,
    Reliability,
)
from gridrisk.report.dispatch.names import Names, out_in
from gridrisk.report.spreadsheet import csv_text

LATER = (
    *("generators_out", "deficit_mw", "solved", "expected_deficit_mw", "estimated_cost"),
    *("lost_load_mw", "curtailed_mw", "remedied", "expected_curtailed_mw"),
    *("unremedied_probability", "lost_load_is_physical"),
)
"""These came after the first release, whose columns keep their places."""


def generators(result: DispatchResult) -> str:
    return _table(Generator, result.generators)


def buses(result: DispatchResult) -> str:
    return _table(Bus, result.buses)


def branches(result: DispatchResult) -> str:
    return _table(Branch, result.branches)


def comparison(result: DispatchResult) -> str:
    costs = _columns(Compared, "difference", "reliability")
    gaps, figures = _columns(Difference), _columns(Reliability, "outages", "buses")
    rows = (
        _cells(each, costs) + _cells(each.difference, gaps) + _cells(each.reliability, figures)
        for each in result.comparison
    )
    return csv_text([*costs, *(f"difference_{name}" for name in gaps), *figures], rows, LATER)


def outages(result: DispatchResult) -> str:
    names, columns = Names.by_row(result), _columns(Outcome, "buses", "corrective_moves")
    rows = (
        [method, law, names.state(out_in(each)), *_cells(each, columns), each.risk]
        for method, law, figures in _reliabilities(result)
        for each in figures.outages
    )
    return csv_text(["method", "law", "outage", *columns, "risk"], rows, (*LATER, "name"))


def bus_reliability(result: DispatchResult) -> str:
    columns = _columns(BusReliability)
    rows = (
        [method, law, *_cells(bus, columns)]
        for method, law, figures in _reliabilities(result)
        for bus in figures.buses
    )
    return csv_text(["method", "law", *columns], rows, LATER)


def security(result: DispatchResult | EvaluationResult) -> str:
    """A row for each listed contingency that fails, worst first."""
    first = ["name", "reason", "unavoidable", "by_screen"]
    left_out = *first, "buses", "corrective_moves", "probability"
    columns = [*first, *_columns(Insecure, *left_out)]
    insecure = result.security.insecure if result.security else ()
    return csv_text(columns, (_cells(each, columns) for each in insecure))


def elements(result: DispatchResult | EvaluationResult) -> str:
    return _table(ElementRisk, result.elements)


def moves(result: DispatchResult) -> str:
    """A row for each unit that moves in each costly outage, riskiest outage first."""
    names, state, columns = (
        Names.by_row(result),
        ["branches_out", "generators_out"],
        _columns(CorrectiveMove),
    )
    rows = (
        [names.state(out_in(each)), *_cells(each, state), *_cells(move, columns), each.name]
        for each in (result.reliability.outages if result.reliability else ())
        for move in each.corrective_moves
    )
    return csv_text(["outage", *state, *columns, "name"], rows)


def _reliabilities(result: DispatchResult) -> Iterator[tuple[str, str, Reliability]]:
    if result.reliability is not None:
        yield result.method, "estimated", result.reliability
    for each in result.comparison:
        yield each.method, "held_out", each.reliability


def _table(kind: type, records: Iterable[object]) -> str:
    columns = _columns(kind)
    return csv_text(columns, (_cells(record, columns) for record in records), LATER)


def _columns(kind: Any, *left_out: str) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in left_out]


def _cells(record: object, columns: Sequence[str]) -> list[object]:
    values = (None if record is None else getattr(record, name) for name in columns)
    return [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in values]
