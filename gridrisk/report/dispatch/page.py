"""``report.html``: a dispatch for a planner to act on, built from the result alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from markupsafe import Markup

from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import DispatchResult, Group, Security
from gridrisk.report.at_once import out_at_once_chart
from gridrisk.report.dispatch import charts, tables, verdict, words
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
        names=Names.of(result),
        words=words,
        verdict=verdict,
        at_once=at_once_chart(result),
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
        options=list(option_rows(result.provenance.options)),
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
    yield security_tile(result.security)
    yield Tile("AC check, base case", "Passed" if ac.passed else "Failed", note, bad=not ac.passed)


def security_tile(security: Security | None) -> Tile:
    if security is None:
        return Tile("N-1 security", "Unknown", "the run was cut short", bad=True)
    value, note = "Not secure", f"{len(security.insecure):,} of {security.listed:,} fail"
    if security.secure:
        value, note = "Secure", f"all {security.listed:,} hold"
    elif not security.base_holds:
        note = "the base case does not hold"
    elif not security.insecure:
        value, note = "Unknown", f"{security.listed - security.checked:,} went unchecked"
    return Tile("N-1 security", value, note, bad=not security.secure)


def at_once_chart(result: DispatchResult | EvaluationResult) -> Markup | None:
    shares = result.out_at_once
    return out_at_once_chart(shares.estimated, shares.logged) if shares else None


def _letters(result: DispatchResult) -> dict[str, Group]:
    outages = result.reliability.outages if result.reliability else ()
    return dict(zip(tables.LETTERS, map(out_in, outages), strict=False))


def option_rows(options: Mapping[str, object]) -> Iterator[str]:
    """The options that have a value, spelled as flags. Import options matter only if given."""
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, Mapping):
            nested = name == "import_options"
            yield from (
                option_rows(value) if nested else (f"{flag} {k}={v}" for k, v in value.items())
            )
        elif isinstance(value, list):
            yield from [f"{flag} {','.join(map(str, value))}"] if value else ()
        elif value is not None and value is not False and name != "write_names":
            yield flag if value is True else f"{flag} {value}"
