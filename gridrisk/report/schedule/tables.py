"""A schedule's tables, as text."""

from gridrisk.planning.day.result import ScheduledPeriod, ScheduleResult
from gridrisk.planning.result import Generator
from gridrisk.report.dispatch.names import Names, out_in
from gridrisk.report.dispatch.tables import ABSENT, Cell, Row, Table
from gridrisk.report.dispatch.words import LEAST_RISK, lost_load
from gridrisk.report.schedule import words

PERIODS_SHOWN = 50
RISKY_PERIODS = 4


def figure(value: float | None, digits: int = 0) -> str:
    return ABSENT if value is None else f"{value:z,.{digits}f}"


def unit_name(unit: Generator) -> str:
    return unit.name or f"unit {unit.row}"


def mean_price(period: ScheduledPeriod) -> float | None:
    """Weighted by load."""
    priced = [
        (bus.load_mw, bus.price_per_mwh)
        for bus in period.buses
        if bus.price_per_mwh is not None and bus.load_mw > 0
    ]
    return sum(mw * x for mw, x in priced) / sum(mw for mw, _ in priced) if priced else None


def figures(result: ScheduleResult) -> list[tuple[str, list[str]]]:
    """Columns with a cell for each period."""
    periods = result.periods
    stored = [figure(sum(store.energy_mwh for store in each.storage), 1) for each in periods]
    return [
        ("load MW", [figure(each.load_mw) for each in periods]),
        ("cost $/h", [figure(each.generation_cost) for each in periods]),
        ("risk $/h", [figure(words.risk(each)) for each in periods]),
        ("price $/MWh", [figure(mean_price(each), 1) for each in periods]),
        *[("stored MWh", stored)] * bool(periods[0].storage),
    ]


def periods(result: ScheduleResult) -> Table:
    titles, columns = zip(*figures(result), strict=True)
    rows: list[Row] = [
        [
            Cell(time, "whole" if each.served else "whole bad"),
            *cells,
            "passed" if each.ac_check.passed else Cell("failed", "bad"),
            Cell(words.verdict(each), "whole" if each.secure else "whole bad"),
            words.riskiest(each),
        ]
        for time, each, *cells in zip(words.times_of(result), result.periods, *columns, strict=True)
    ]
    header = [
        "Period",
        *(t[0].upper() + t[1:] for t in titles),
        "AC check",
        "N-1",
        "Most of the risk",
    ]
    return Table(
        header, rows, (0, *range(len(titles) + 1, len(header))), "periods.csv", PERIODS_SHOWN
    )


def drivers(result: ScheduleResult) -> Table:
    """The contingencies behind the few riskiest periods."""
    risks = [words.risk(each) or 0.0 for each in result.periods]
    periods = zip(risks, words.times_of(result), result.periods, strict=True)
    rows: list[Row] = []
    for risk, time, period in sorted(periods, key=lambda each: -each[0])[:RISKY_PERIODS]:
        if risk < LEAST_RISK:
            break
        names, rest = Names.of(period._dispatch), risk - sum(x.risk or 0 for x in period.outages)
        overall = f"All outages, led by {words.riskiest(period, 3)}"
        rows.append(
            [Cell(time, "whole strong"), Cell(overall, "strong"), "", "", "", figure(risk, 1)]
        )
        rows += [
            [
                "",
                names.state(out_in(each)),
                f"{each.probability:.2g}",
                lost_load(each),
                "≤ " * (not each.solved) + figure(each.penalty),
                figure(each.risk, 1),
            ]
            for each in period.outages
        ]
        if rest >= LEAST_RISK:
            others = "All others, alone or together"
            rows.append(["", others, "", "", "", figure(rest, 1)])
    header = "Period", "Out", "Chance", "Lost load MW", "Penalty $/h", "Risk $/h"
    return Table(header, rows, (0, 1), "outages.csv", len(rows))


def insecure(result: ScheduleResult) -> Table:
    """Each listed contingency that fails in some period, with its worst."""
    failing = [
        {each.name: each for each in period.security.insecure} if period.security else {}
        for period in result.periods
    ]
    every = sorted((x for period in failing for x in period.values()), key=lambda x: -x.penalty)
    worst = {each.name: each for each in reversed(every)}
    rows = [
        [
            name,
            words.when(result, [name in period for period in failing]),
            worst[name].reason,
            figure(worst[name].penalty),
        ]
        for name in dict.fromkeys(each.name for each in every)
    ]
    return Table(("Contingency", "Fails in", "Why, at its worst", "Penalty $/h"), rows, (0, 1, 2))


def units(result: ScheduleResult) -> Table:
    """Those that ever run, by the energy that they give."""
    hours = result.periods[0].hours
    each_unit = zip(*(period.generators for period in result.periods), strict=True)
    running = [ran for unit in each_unit if (ran := [at for at in unit if at.in_service])]
    rows = [
        [
            unit_name(unit[0]),
            str(unit[0].bus),
            figure(hours * len(unit), 0 if hours >= 1 else 2),
            figure(min(at.p_mw for at in unit), 1),
            figure(max(at.p_mw for at in unit), 1),
            figure(hours * sum(at.p_mw for at in unit)),
            f"{hours * sum(at.p_mw - at.economic_p_mw for at in unit):+z,.0f}",
        ]
        for unit in sorted(running, key=lambda unit: -sum(at.p_mw for at in unit))
    ]
    header = "Unit", "Bus", "Hours on", "Least MW", "Most MW", "MWh", "vs economic"
    return Table(header, rows, file="generators.csv")
