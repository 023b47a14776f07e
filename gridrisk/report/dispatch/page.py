"""``report.html``: a dispatch for a planner to act on, built from the result alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gridrisk.planning.result import DispatchResult, Group
from gridrisk.report.dispatch import charts, tables, words
from gridrisk.report.dispatch.bounds import solver_sentences
from gridrisk.report.dispatch.matpower import case_sentence
from gridrisk.report.dispatch.names import Names, out_in
from gridrisk.report.dispatch.network_map import network_map
from gridrisk.report.page import render


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str
    bad: bool = False


def dispatch_page(result: DispatchResult) -> str:
    points = charts.choices(result)
    risk_label = "CVaR of penalty" if charts.ranked_by_tail(result) else "Expected penalty"
    return render(
        "dispatch.html",
        result=result,
        words=words,
        tables=tables,
        tiles=list(_tiles(result)),
        solver_sentences=solver_sentences(result),
        elements=charts.elements(result),
        intervals=charts.intervals(result),
        frontier=charts.cost_against_risk(points, risk_label),
        radii=tables.radii(points, risk_label),
        prices=charts.prices(result),
        network=network_map(result, _letters(result)),
        ac_sentence=words.ac_sentence(result.ac_check, Names.of(result)),
        case_sentence=case_sentence(result),
        options=list(_options(result.provenance.options)),
    )


def _tiles(result: DispatchResult) -> Iterator[Tile]:
    if cost := result.expected_cost:
        yield Tile("Expected cost", words.money(cost.estimate), words.interval(cost))
    else:
        yield Tile("Generation cost", words.money(result.generation_cost), "outages not included")
    yield Tile("Paid for safety", words.money(words.premium(result)), "over the economic dispatch")
    if figures := result.reliability:
        yield Tile(
            "Unserved energy a year",
            f"{figures.expected_unserved_mwh_per_year:,.0f} MWh",
            f"if this moment held all year; load is lost "
            f"{words.share(figures.loss_of_load_probability, 2)} of the time",
        )
    ac = result.ac_check
    note = "no branch has a rating" if ac.converged else "did not converge"
    if ac.max_loading_percent is not None:
        note = f"worst loading {ac.max_loading_percent:.1f}%"
    yield Tile("AC check", "Passed" if ac.passed else "Failed", note, bad=not ac.passed)


def _letters(result: DispatchResult) -> dict[str, Group]:
    outages = result.reliability.outages if result.reliability else ()
    return dict(zip(tables.LETTERS, map(out_in, outages), strict=False))


def _options(options: Mapping[str, object]) -> Iterator[str]:
    """The options that have a value, spelled as flags. Import options matter only if given."""
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, Mapping):
            nested = name == "import_options"
            yield from _options(value) if nested else (f"{flag} {k}={v}" for k, v in value.items())
        elif isinstance(value, list):
            yield from [f"{flag} {','.join(map(str, value))}"] if value else ()
        elif value is not None and value is not False and name != "write_names":
            yield flag if value is True else f"{flag} {value}"
