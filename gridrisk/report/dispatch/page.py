"""``report.html``: a dispatch for a planner to act on, built from the result alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gridrisk.planning.result import DispatchResult
from gridrisk.report.dispatch import charts, tables, words
from gridrisk.report.dispatch.matpower import case_sentence
from gridrisk.report.dispatch.network_map import network_map
from gridrisk.report.page import render


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str
    bad: bool = False


def dispatch_page(result: DispatchResult) -> str:
    def label(row: int) -> str:
        return result.branches[row - 1].label

    points = charts.choices(result)
    risk_label = "CVaR of penalty" if charts.ranked_by_tail(result) else "Expected penalty"
    return render(
        "dispatch.html",
        result=result,
        words=words,
        tables=tables,
        tiles=list(_tiles(result)),
        verdicts=list(_verdicts(result)),
        intervals=charts.intervals(result),
        frontier=charts.cost_against_risk(points, risk_label),
        radii=tables.radii(points, risk_label),
        prices=charts.prices(result),
        network=network_map(result, _letters(result)),
        ac_sentence=words.ac_sentence(result.ac_check, label),
        case_sentence=case_sentence(result),
        unlisted_sentence=_unlisted_sentence(result),
        options=list(_options(result.provenance.options)),
    )


def _tiles(result: DispatchResult) -> Iterator[Tile]:
    economic = f"economic dispatch: {words.money(result.economic_generation_cost)}"
    yield Tile("Generation cost", words.money(result.generation_cost), economic)
    if figures := result.reliability:
        before = result.economic_expected_penalty
        economic = "" if before is None else f"economic dispatch: {words.money(before)}"
        yield Tile("Expected outage penalty", words.money(figures.expected_penalty), economic)
        yield Tile(
            "Unserved energy a year",
            f"{figures.expected_unserved_mwh_per_year:,.0f} MWh",
            f"load is shed {figures.loss_of_load_probability:.2%} of the time",
        )
    ac = result.ac_check
    note = "no branch has a rating" if ac.converged else "did not converge"
    if ac.max_loading_percent is not None:
        note = f"worst loading {ac.max_loading_percent:.1f}%"
    yield Tile("AC check", "Passed" if ac.passed else "Failed", note, bad=not ac.passed)


def _verdicts(result: DispatchResult) -> Iterator[str]:
    for each in result.comparison:
        if each.difference is not None and result.test_log is not None:
            outages = result.test_log.outages
            yield words.verdict_sentence(result.label, each.label, each.difference, outages)


def _unlisted_sentence(result: DispatchResult) -> str:
    if result.reliability is None:
        return ""
    total = result.reliability.expected_penalty
    listed = sum(each.risk or 0 for each in result.reliability.outages)
    if total - listed < max(0.01 * total, 0.5):
        return ""
    return (
        f"These add up to {words.money(listed)} of the expected {words.money(total)}. The rest is "
        "estimated from a sample of other states, such as joint outages that no log has shown."
    )


def _letters(result: DispatchResult) -> dict[int, str]:
    """Each branch of the riskiest outages, with the letter of the first that holds it."""
    outages = result.reliability.outages if result.reliability else ()
    lettered = list(zip(tables.LETTERS, outages, strict=False))
    return {row: letter for letter, each in reversed(lettered) for row in each.branches_out}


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
