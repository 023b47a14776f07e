"""The generator costs in a ``.rop`` file, which holds PSS/E's OPF data.

A unit points at a dispatch table, and that at a polynomial or a piecewise-linear curve.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from gridrisk.grid.case import Cost
from gridrisk.grid.costs import Point, piecewise_cost, polynomial_cost
from gridrisk.io.cases.psse.records import Lines, Record, is_number

_POLYNOMIAL, _PIECEWISE_LINEAR = 1, 2

_Table = TypeVar("_Table")


def rop_costs(text: str, name: str) -> list[tuple[Record, Cost]]:
    """Each unit's record, with its ``BUS`` and ``GENID``, and its cost."""
    lines = Lines(text, name)
    header = lines.record("header", "ICODE")
    if not is_number(header.text("ICODE")):
        raise header.error("is not the start of a .rop file, which is 0. Check the file.")
    for section in ("bus voltage", "adjustable shunt", "bus load", "adjustable load"):
        lines.skip(section)
    units = list(_records(lines, "generator dispatch", "BUS GENID DISP DSPTBL"))
    fields = "TBL PMAX PMIN FUELCOST CTYP STATUS CTBL"
    tables = _by_number((table, table) for table in _records(lines, "dispatch table", fields))
    for section in ("reserve", "reactive capability", "adjustable reactance"):
        lines.skip(section)
    curves = _by_number(_curves(lines))
    polynomials: dict[int, Record] = {}
    used = [_look_up(unit, "DSPTBL", tables) for unit in units]
    if any(table.integer("CTYP", _POLYNOMIAL) == _POLYNOMIAL for table in used):
        for _ in lines.section("piecewise quadratic cost"):
            pass
        polynomials = _by_number((each, each) for each in _polynomials(lines))

    costs = []
    for unit, table in zip(units, used, strict=True):
        kind, scale = table.integer("CTYP", _POLYNOMIAL), table.number("FUELCOST", 1)
        if kind == _POLYNOMIAL:
            cost = _polynomial(_look_up(table, "CTBL", polynomials), scale)
        elif kind == _PIECEWISE_LINEAR:
            cost = piecewise_cost([(mw, scale * y) for mw, y in _look_up(table, "CTBL", curves)])
        else:
            raise table.error(
                f"CTYP is {kind}, and only polynomial (1) and piecewise-linear costs (2) are "
                "read. Give the costs as a CSV table."
            )
        costs.append((unit, cost))
    return costs


def _polynomials(lines: Lines) -> Iterator[Record]:
    for number, *rest in lines.section("polynomial cost"):
        # A label with blanks and no quotes is several values, which the five terms follow.
        terms = rest[-5:] if len(rest) > 6 else rest[1:]
        fields = "TBL COST COSTLIN COSTQUAD COSTEXP EXPN"
        yield lines.record("polynomial cost", fields, [number, *terms])


def _polynomial(curve: Record, scale: float) -> Cost:
    if curve.number("COSTEXP", 0):
        return Cost(fault="has an exponential term, COSTEXP. Fit a quadratic, and make that 0.")
    terms = (curve.number(field, 0) for field in ("COST", "COSTLIN", "COSTQUAD"))
    return polynomial_cost([scale * term for term in terms])


def _records(lines: Lines, section: str, fields: str) -> Iterator[Record]:
    return (lines.record(section, fields, values) for values in lines.section(section))


def _curves(lines: Lines) -> Iterator[tuple[Record, list[Point]]]:
    for number, *rest in lines.section("cost curve"):
        # The label between the number and the count may hold blanks and yet have no quotes.
        curve = lines.record("cost curve", "TBL NPAIRS", [number, *[*filter(None, rest)][-1:]])
        curve.positive("NPAIRS")
        yield curve, [_point(lines, curve) for _ in range(curve.integer("NPAIRS"))]


def _point(lines: Lines, curve: Record) -> Point:
    point = lines.record("cost curve", "MW COST MORE")
    if point.text("MORE") or not point.text("COST"):
        raise point.error(f"is not a pair of MW and $/h. Check NPAIRS in line {curve.line}.")
    return point.number("MW"), point.number("COST")


def _by_number(tables: Iterable[tuple[Record, _Table]]) -> dict[int, _Table]:
    numbered = {}
    for record, table in tables:
        if (number := record.integer("TBL")) in numbered:
            raise record.error(f"an earlier one is also number {number}. Give each its own.")
        numbered[number] = table
    return numbered


def _look_up(record: Record, field: str, tables: Mapping[int, _Table]) -> _Table:
    if (number := record.integer(field)) not in tables:
        raise record.error(f"{field} is {number}. Name a table that is in the file.")
    return tables[number]
