"""The report's tables, as text ready for the page. Each is sorted by what matters most."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gridrisk.planning.comparing.difference import CONFIDENCE
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import (
    Change,
    Compared,
    DispatchResult,
    ElementRisk,
    Group,
    Outcome,
    Reliability,
)
from gridrisk.report.dispatch import words
from gridrisk.report.dispatch.charts import Choice
from gridrisk.report.dispatch.names import Names, added_by, members, out_before, out_in

SHOWN = 10
MOST_FOLDED = 500
LETTERS = string.ascii_uppercase[:SHOWN]
ABSENT = "–"
MOST_MOVES = 6


@dataclass(frozen=True)
class Cell:
    """Text that is more than plain."""

    text: str
    style: str = ""
    """A class of the page's style sheet."""
    bar: float | None = None
    """From -1 to 1."""


Row = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Row]
    text_columns: Sequence[int] = (0,)
    file: str = "result.json"
    """Where the rows that the page leaves out can be found."""
    shown: int = SHOWN
    """Later rows are folded away, up to `MOST_FOLDED` of them."""

    @property
    def folded(self) -> Sequence[Row]:
        return self.rows[self.shown : self.shown + MOST_FOLDED]

    def without(self, *titles: str) -> "Table":
        kept = [k for k, title in enumerate(self.header) if title not in titles]
        return replace(
            self,
            header=[self.header[k] for k in kept],
            rows=[[row[k] for k in kept] for row in self.rows],
            text_columns=[place for place, k in enumerate(kept) if k in self.text_columns],
        )


def comparison(result: DispatchResult) -> Table:
    def row(each: Compared) -> Row:
        gap, name = each.difference, each.label + words.proof(each, result.physics)
        costs = each.generation_cost, each.estimated_cost, each.total_cost, each.penalty_cost
        paired = (
            (f"{gap.mean:+z,.0f}", f"{gap.low:+z,.0f} to {gap.high:+z,.0f}") if gap else ("", "")
        )
        return Cell(name, "whole"), *(_fixed(cost, 0) for cost in costs), *paired

    header = (
        *("Method", "Generation $/h", "Estimated total $/h", "Held-out total $/h"),
        *("Held-out penalty $/h", f"{result.label} minus it $/h", f"{CONFIDENCE:.0%} interval"),
    )
    return Table(header, [row(each) for each in result.comparison])


def radii(points: Sequence[Choice], risk_label: str) -> Table:
    def row(point: Choice) -> Row:
        name = f"radius {point.name}" if point.kind == "trial" else point.name
        sums = ("≥ " * (not point.exact) + _fixed(point.risk + cost, 0) for cost in (0, point.cost))
        return Cell(name, "strong" * (point.kind == "chosen")), _fixed(point.cost, 0), *sums

    header = "Dispatch", "Generation $/h", f"{risk_label} $/h", "Total $/h"
    return Table(header, [row(point) for point in points])


def set_points(result: DispatchResult) -> Table:
    changes = [(u.p_mw - u.economic_p_mw, u) for u in result.generators if u.in_service]
    changes.sort(key=lambda pair: -round(abs(pair[0]), 1))
    largest = max([1.0, *(abs(change) for change, _ in changes)])
    buses = _bus_names(result)
    rows = [
        (
            Cell(_named(unit.row, unit.name), "name"),
            Cell(buses[unit.bus], "name"),
            _fixed(unit.economic_p_mw),
            Cell(_fixed(unit.p_mw), "strong"),
            f"{change:+z,.1f}",
            Cell("", bar=change / largest),
            _fixed(unit.q_mvar),
            _fixed(unit.vm_pu, 3),
            _fixed(unit.reserve_mw),
        )
        for change, unit in changes
    ]
    header = "Unit", "Bus", "Economic MW", "Set-point MW", "Change MW", "", "Mvar", "Voltage pu"
    table = Table((*header, "Reserve MW"), rows, (0, 1), "generators.csv")
    return table if result.response == "redispatch" else table.without("Reserve MW")


def outages(result: DispatchResult, figures: Reliability) -> Table:
    names = Names.by_row(result)

    def row(place: int, each: Outcome) -> Row:
        bound = "≤ " * (not each.solved)
        where = (
            words.listed(words.struck_buses(each), 2),
            f"cuts off {words.listed(each.islanded_buses, 2)}" if each.islanded_buses else "",
            "" if each.solved else "no AC solution",
        )
        return (
            _letter(place, each),
            _state(result, names, out_in(each)),
            _seen(result, each.periods_seen),
            _percent(each.probability or 0),
            bound + _fixed(each.penalty, 0),
            Cell(bound + _fixed(each.risk or 0, 2), "strong"),
            words.lost_load(each),
            *map(_fixed, (each.curtailed_mw, each.imbalance_mw)),
            Cell("\n".join(filter(None, where)), "places"),
        )

    header = (
        *("", "Out", "In the log", "Chance", "Penalty $/h", "Risk $/h"),
        "Lost load MW" if figures.lost_load_is_physical else "Shed MW",
        *("Curtailed MW", "Imbalance MW", "At buses"),
    )
    rows = [row(place, each) for place, each in enumerate(figures.outages)]
    table = Table(header, rows, (0, 1, 2, 9), "outages.csv")
    table = table if figures.lost_load_is_physical else table.without("Curtailed MW")
    return table if result.penalty == "imbalance" else table.without("Imbalance MW")


def moves(result: DispatchResult, figures: Reliability) -> Table:
    names = Names.by_row(result)

    def some(each: Outcome, sign: int) -> Cell:
        lines = [
            f"{names.unit(move.generator)} by {abs(move.move_mw):,.1f}, to {move.p_mw:z,.1f}"
            for move in each.corrective_moves
            if sign * move.move_mw > 0
        ]
        more = [f"and {len(lines) - MOST_MOVES} more"] * (len(lines) > MOST_MOVES)
        return Cell("\n".join(lines[:MOST_MOVES] + more) or ABSENT, "lines")

    rows: list[Row] = [
        (_letter(place, each), _state(result, names, out_in(each)), some(each, 1), some(each, -1))
        for place, each in enumerate(figures.outages)
        if each.corrective_moves
    ]
    return Table(("", "Out", "Raise, MW", "Lower, MW"), rows, (0, 1, 2, 3), "moves.csv", shown=5)


def elements(result: DispatchResult) -> Table:
    names, has_risk = Names.by_row(result), bool(words.risky(result))

    def row(each: ElementRisk, out: Group) -> Row:
        known = each.rate_low is not None and each.rate_high is not None
        return (
            _state(result, names, out),
            f"{each.events:,}",
            _rate(each.rate),
            f"{_rate(each.rate_low)} to {_rate(each.rate_high)}" if known else ABSENT,
            _fixed(each.outage_penalty, 0),
            _fixed(each.risk, 2),
            Cell(words.share(each.risk_share) if has_risk else ABSENT, "strong"),
        )

    unit = result.elements[0].rate_unit if result.elements else "year"
    header = (
        *("Branch or unit", "Events in the log", f"Outages a {unit}", "90% interval"),
        *("Penalty alone $/h", "Risk $/h", "Share of risk"),
    )
    rows = [row(*pair) for pair in zip(result.elements, members(result), strict=True)]
    table = Table(header, rows, file="elements.csv")
    return table if result.log else table.without("Events in the log")


def worst_case(result: DispatchResult) -> Table:
    names = Names.by_row(result)
    rows = [
        (
            _state(result, names, out_before(move)),
            _state(result, names, added_by(move)),
            _seen(result, move.periods_seen),
            _percent(move.probability),
            _fixed(move.penalty, 0),
        )
        for move in sorted(result.worst_case, key=lambda move: -move.probability * move.penalty)
    ]
    header = "Starting from", "It also takes out", "In the log", "Chance moved", "Penalty $/h"
    return Table(header, rows, (0, 1, 2))


def reliability(result: DispatchResult) -> Table:
    named = [("This dispatch", result.reliability)] if result.reliability else []
    named += [(f"{each.label}, held out", each.reliability) for each in result.comparison]
    rows: list[Row] = [
        (
            Cell(name, "whole"),
            _fixed(figures.expected_unserved_mwh_per_year),
            _percent(figures.loss_of_load_probability),
            _fixed(figures.expected_deficit_mw, 4),
            *(_fixed(v, 4) for v in (figures.expected_stranded_mw, figures.expected_reactive_mvar)),
            *(_fixed(v, 0) for v in (figures.expected_penalty, figures.cvar_penalty)),
            _fixed(figures.worst_penalty, 0),
        )
        for name, figures in named
    ]
    tail = f"{100 * named[0][1].cvar_tail:g}% " if named else ""
    header = (
        *("Method", "Unserved MWh a year", "Loss-of-load probability"),
        *("Mean deficit MW", "Mean stranded MW", "Mean reactive Mvar"),
        *("Expected penalty $/h", f"{tail}CVaR $/h", "Worst penalty $/h"),
    )
    table, lacking = Table(header, rows), any(each.expected_deficit_mw for _, each in named)
    return table if lacking else table.without("Mean deficit MW")


def bus_reliability(result: DispatchResult, figures: Reliability) -> Table:
    names = _bus_names(result)
    rows: list[Row] = [
        (
            Cell(names[bus.bus], "name"),
            _fixed(bus.lost_load_mw, 4),
            _percent(bus.loss_of_load_probability),
            _fixed(bus.cvar_shed_mw, 2),
            _fixed(bus.worst_shed_mw),
            *(_fixed(value, 4) for value in (bus.deficit_mw, bus.stranded_mw, bus.reactive_mvar)),
        )
        for bus in figures.buses
    ]
    header = (
        *("Bus", "Mean lost MW", "Loss-of-load probability", "CVaR of lost MW", "Worst lost MW"),
        *("Mean deficit MW", "Mean stranded MW", "Mean reactive Mvar"),
    )
    table = Table(header, rows, file="bus_reliability.csv")
    return table if figures.expected_deficit_mw else table.without("Mean deficit MW")


def prices(result: DispatchResult) -> Table:
    priced = [bus for bus in result.buses if bus.price_per_mwh is not None]
    rows = [
        (_named(bus.bus, bus.name), _fixed(bus.load_mw), _fixed(bus.price_per_mwh, 2))
        for bus in sorted(priced, key=lambda bus: -(bus.price_per_mwh or 0))
    ]
    return Table(("Bus", "Load MW", "Price $/MWh"), rows, file="buses.csv", shown=5)


def violations(result: DispatchResult) -> Table:
    buses, rows = _bus_names(result), []
    for each in result.ac_check.violations:
        if each.kind == "loading_percent":
            what, digits = (f"Branch {result.branches[each.where - 1].label}", "loading, %"), 1
        elif each.kind == "voltage_pu":
            what, digits = (f"Bus {buses[each.where]}", "voltage, pu"), 3
        elif each.kind == "interface_mw":
            what, digits = (f"Interface {result.interfaces[each.where - 1].name}", "flow, MW"), 1
        else:
            unit = f"Unit {each.where} at bus {buses[result.generators[each.where - 1].bus]}"
            what, digits = (unit, "output, " + ("MW" if each.kind == "active_mw" else "Mvar")), 1
        rows.append((*what, Cell(_fixed(each.value, digits), "bad"), _fixed(each.limit, digits)))
    return Table(("Past a limit", "Quantity", "Value", "Limit"), rows, (0, 1))


def interfaces(result: DispatchResult) -> Table:
    rows: list[Row] = [
        (Cell(each.name, "name"), *map(_fixed, (each.p_mw, each.min_mw, each.max_mw)))
        for each in result.interfaces
    ]
    return Table(("Interface", "Flow MW", "Least MW", "Most MW"), rows)


def changes(change: Change) -> Table:
    rows: list[Row] = [
        (Cell(u.name, "lines"), _fixed(u.from_mw), _fixed(u.to_mw), f"{u.to_mw - u.from_mw:+z,.1f}")
        for u in change.generators
    ]
    return Table(("Unit", "Previous MW", "Set-point MW", "Change MW"), rows, shown=5)


def flows(result: DispatchResult) -> Table:
    live = [branch for branch in result.branches if branch.in_service]
    live.sort(key=lambda branch: (-(branch.loading_percent or 0), -abs(branch.p_from_mw or 0)))
    rows: list[Row] = [
        (
            _named(b.label, b.name),
            *map(_fixed, (b.p_from_mw, b.q_from_mvar, b.p_to_mw, b.q_to_mvar)),
            _fixed(b.rating_mva, 0),
            Cell(
                _fixed(b.loading_percent), "bad" if (b.loading_percent or 0) > 100.05 else "strong"
            ),
        )
        for b in live
    ]
    header = "Branch", "From MW", "From Mvar", "To MW", "To Mvar", "Rating MVA", "Loading %"
    return Table(header, rows, file="branches.csv")


def inputs(result: DispatchResult | EvaluationResult) -> Table:
    rows = [
        (each.role.replace("_", " "), each.name, Cell(each.sha256 or ABSENT, "hash"))
        for each in result.provenance.inputs
    ]
    return Table(("Input", "Name", "SHA-256"), rows, (0, 1, 2), shown=len(rows))


def _letter(place: int, outage: Outcome) -> Cell | str:
    is_outage = outage.branches_out or outage.generators_out
    return Cell(LETTERS[place], "tag") if place < SHOWN and is_outage else ""


def _state(result: DispatchResult, names: Names, out: Group) -> Cell:
    """A line for each element, and one for the name that its case gives it."""
    given = [result.branches[row - 1].name for row in out.branches]
    given += [result.generators[row - 1].name for row in out.generators]
    lines = ["\n".join(filter(None, pair)) for pair in zip(names.each(out), given, strict=True)]
    return Cell("\n+ ".join(lines) or "nothing out", "lines")


def _seen(result: DispatchResult, periods: int) -> Cell:
    if result.log is None:
        return Cell("no log", "faint")
    return Cell(f"seen ({periods:,})", "whole") if periods else Cell("never seen", "unseen")


def _bus_names(result: DispatchResult) -> dict[int, str]:
    return {bus.bus: _named(bus.bus, bus.name) for bus in result.buses}


def _named(number: object, name: str | None) -> str:
    return f"{number} · {name}" if name and name != str(number) else str(number)


def _fixed(value: float | None, digits: int = 1) -> str:
    return ABSENT if value is None else f"{value:z,.{digits}f}"


def _rate(value: float | None) -> str:
    """Two significant digits or more, and never an exponent."""
    digits = 1 - math.floor(math.log10(value)) if value else 0
    return _fixed(value, min(max(digits, 0), 6))


def _percent(share: float) -> str:
    return words.share(share, 3)
