"""A dispatch as CSV tables. Columns have the names of the JSON keys, and new ones go last."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from gridrisk.planning.comparing.difference import Difference
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import (
    Branch,
    Bus,
    BusReliability,
    Compared,
    CorrectiveMove,
    DispatchResult,
    ElementRisk,
    Generator,
    Insecure,
    Outcome,
    Reliability,
)
from gridrisk.report.dispatch.names import Names, out_in
from gridrisk.report.spreadsheet import csv_text

LATER = (
    *("generators_out", "deficit_mw", "solved", "estimated_cost", "expected_deficit_mw"),
    *("lost_load_mw", "curtailed_mw", "remedied", "expected_curtailed_mw"),
    *("unremedied_probability", "lost_load_is_physical", "estimated_error"),
)
"""These came after the first release, whose columns keep their places. Add to the end only."""


def generators(result: DispatchResult) -> str:
    return _table(Generator, result.generators)


def buses(result: DispatchResult) -> str:
    return _table(Bus, result.buses)


def branches(result: DispatchResult) -> str:
    return _table(Branch, result.branches)


def comparison(result: DispatchResult) -> str:
    costs = columns_of(Compared, "difference", "reliability")
    gaps, figures = columns_of(Difference), columns_of(Reliability, "outages", "buses")
    rows = (
        cells_of(each, costs)
        + cells_of(each.difference, gaps)
        + cells_of(each.reliability, figures)
        for each in result.comparison
    )
    return csv_text([*costs, *(f"difference_{name}" for name in gaps), *figures], rows, LATER)


def outages(result: DispatchResult) -> str:
    names, columns = Names.by_row(result), columns_of(Outcome, "buses", "corrective_moves")
    rows = (
        [method, law, names.state(out_in(each)), *cells_of(each, columns), each.risk]
        for method, law, figures in _reliabilities(result)
        for each in figures.outages
    )
    return csv_text(["method", "law", "outage", *columns, "risk"], rows, (*LATER, "name"))


def bus_reliability(result: DispatchResult) -> str:
    columns = columns_of(BusReliability)
    rows = (
        [method, law, *cells_of(bus, columns)]
        for method, law, figures in _reliabilities(result)
        for bus in figures.buses
    )
    return csv_text(["method", "law", *columns], rows, LATER)


def security(result: DispatchResult | EvaluationResult) -> str:
    """A row for each listed contingency that fails, worst first."""
    first = ["name", "reason", "unavoidable", "by_screen"]
    left_out = *first, "buses", "corrective_moves", "probability"
    columns = [*first, *columns_of(Insecure, *left_out)]
    insecure = result.security.insecure if result.security else ()
    return csv_text(columns, (cells_of(each, columns) for each in insecure))


def elements(result: DispatchResult | EvaluationResult) -> str:
    return _table(ElementRisk, result.elements)


def moves(result: DispatchResult) -> str:
    """A row for each unit that moves in each costly outage, riskiest outage first."""
    names, state, columns = (
        Names.by_row(result),
        ["branches_out", "generators_out"],
        columns_of(CorrectiveMove),
    )
    rows = (
        [names.state(out_in(each)), *cells_of(each, state), *cells_of(move, columns), each.name]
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
    columns = columns_of(kind)
    return csv_text(columns, (cells_of(record, columns) for record in records), LATER)


def columns_of(kind: Any, *left_out: str) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in left_out]


def cells_of(record: object, columns: Sequence[str]) -> list[object]:
    values = (None if record is None else getattr(record, name) for name in columns)
    return [" ".join(map(str, each)) if isinstance(each, tuple) else each for each in values]
