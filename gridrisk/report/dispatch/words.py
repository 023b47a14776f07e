"""The sentences that the terminal summary and the HTML report share, in the order they are read."""

from collections.abc import Sequence

from gridrisk.options import Conditions
from gridrisk.planning.comparing.difference import CONFIDENCE, FEWEST_OUTAGES, Difference
from gridrisk.planning.costing.assessment import Coverage
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import (
    AcSummary,
    Change,
    Compared,
    DispatchResult,
    ElementRisk,
    ExpectedCost,
    LogSummary,
    Outcome,
    Reliability,
)
from gridrisk.report.dispatch.names import Names, shortened

LEAST_RISK = 0.01
"""In $/h. Below this is the solver's rounding."""
LEAST_CHANGE_MW = 0.05
"""A smaller change of set-point does not show in the last digit."""
LEAST_CHANGE_OF_RATES = 0.01
RESPONSES = {
    "droop": "units share an outage by droop, until one meets a limit",
    "saturating": "units share an outage by saturating droop, each up to its own limit",
    "redispatch": "units answer an outage by redispatch, within their reserves",
}


def money(value: float) -> str:
    """Dollars an hour, with cents only where they matter."""
    digits = 2 if 0.005 <= abs(value) < 100 else 0
    return f"{'-' if round(value, digits) < 0 else ''}${abs(value):,.{digits}f}/h"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def contingencies(count: int) -> str:
    return counted(count, "contingency", "contingencies")


def listed(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def share(part: float, digits: int = 1) -> str:
    """As a percentage that never rounds to all or to nothing."""
    least = 10.0 ** -(digits + 2)
    if 1e-12 < part < least:
        return f"<{least:.{digits}%}"
    return f">{1 - least:.{digits}%}" if 1e-12 < 1 - part < least else f"{part:z.{digits}%}"


def log_sentence(log: LogSummary) -> str:
    kind = "synthetic " * log.synthetic
    return f"{counted(log.periods, kind + 'period')} with {counted(log.outages, 'outage')}"


def model_sentence(result: DispatchResult | EvaluationResult | Conditions) -> str:
    physics = "AC physics" if result.physics == "ac" else f"the convex model ({result.network})"
    charged = ", with lost load as the penalty" * (result.penalty == "lost-load")
    return f"Figures are from {physics}{charged}; {RESPONSES[result.response]}."


def cut_short_sentence(result: DispatchResult) -> str:
    if result.status == "ok":
        return ""
    cause = "The time limit" if result.status == "time_limit" else "A failed solve"
    if result.objective is None:
        return f"{cause} cut this run short: this is the plain economic dispatch."
    return f"{cause} cut this run short. The warnings say what is unfinished."


def hedge_sentence(result: DispatchResult) -> str:
    """What the ball adds, and what searched it."""
    search, added = result.worst_case_search, result.hedge_cost
    if search is None or added is None or result.method == "robust":
        return ""
    return (
        f"The hedge against wrong outage rates adds {money(added)} "
        f"in the worst case that {search.method} found."
    )


def service_sentence(intact: Outcome) -> str:
    """Empty if no bus lacks power with nothing out."""

    def where(kind: str) -> str:
        buses = [bus.bus for bus in intact.buses if getattr(bus, kind)]
        return f"at {'bus' if len(buses) == 1 else 'buses'} {listed(buses)}"

    faults = []
    if intact.shed_mw:
        faults.append(f"{intact.shed_mw:,.2f} MW of load is UNSERVED, {where('shed_mw')}")
    if intact.deficit_mw:
        faults.append(f"{intact.deficit_mw:,.2f} MW is LACKING beyond load, {where('deficit_mw')}")
    return f"With nothing out, {'; '.join(faults)}." if faults else ""


def set_points_sentence(result: DispatchResult) -> str:
    changes = [(u.p_mw - u.economic_p_mw, u.row) for u in result.generators if u.in_service]
    moved = [pair for pair in changes if abs(pair[0]) >= LEAST_CHANGE_MW]
    if not moved:
        return "Every unit stays at its output in the plain economic dispatch."
    change, row = max(moved, key=lambda pair: abs(pair[0]))
    return (
        f"Move {len(moved):,} of {counted(len(changes), 'unit')} from the plain economic dispatch. "
        f"The largest change is {change:+,.1f} MW, on {Names.of(result).unit(row)}."
    )


def interval(cost: ExpectedCost) -> str:
    return f"90% interval {money(cost.low).removesuffix('/h')} to {money(cost.high)}"


def expected_sentence(result: DispatchResult) -> str:
    if (cost := result.expected_cost) is not None:
        return f"Expected cost {money(cost.estimate)} ({interval(cost)})."
    causes = {"time_limit": "time ran out", "incomplete": "a solve failed"}
    why = causes.get(result.status, "it was given no outage rates")
    return f"Its expected cost is not known, because {why}."


def parts_sentence(result: DispatchResult) -> str:
    """What the expected cost is made of."""
    parts = [f"Generation costs {money(result.generation_cost)}"]
    if result.intact.buses or result.intact.curtailed_mw:
        what = "imbalance" if result.penalty == "imbalance" else "the penalty"
        parts.append(f"{what} with nothing out {money(result.intact.penalty)}")
    if result.reliability is not None:
        parts.append(f"and outages an expected {money(result.reliability.expected_penalty)}")
    return (", " if len(parts) > 2 else " ").join(parts) + "."


def evidence_sentence(result: DispatchResult | EvaluationResult) -> str:
    """What the estimated outage rates rest on."""
    if result.expected_cost is None:
        return ""
    prior = result.provenance.options.get("prior")
    prior = ", ".join(prior) if isinstance(prior, list) else prior
    published = None if prior in (None, "auto", "none", "pooled") else f"the rates in {prior}"
    if result.log is None:
        return f"Outage rates are {published or 'those given'}; there was no log."
    blend = f", weighed against {published}" if published else ""
    return f"Outage rates are estimated from {log_sentence(result.log)}{blend}."


def weather_sentence(result: DispatchResult | EvaluationResult) -> str:
    """What the outage rates are for. Empty with no rates."""
    if result.stress is None:
        return ""
    options = result.provenance.options
    weather = {"calm": "calm weather", "storm": "a storm"}.get(str(options.get("weather")))
    if options.get("at"):
        weather = f"the weather at {options['at']}"
    forecast = f", with the forecast in {options['forecast']}" if options.get("forecast") else ""
    text = "Planned for " if isinstance(result, DispatchResult) else "Costed for "
    text += f"{weather or 'average weather'}{forecast}"
    if weather or forecast:
        text += f": outage rates are {result.stress:,.2f} times their long-run mean"
    exposure = options.get("exposure")
    return f"{text}." + f" The set-points face an outage for {exposure}." * bool(exposure)


def change_sentences(change: Change) -> list[str]:
    """What moved since the previous dispatch, and what is different now."""
    moved = "No set-point has moved since the previous dispatch."
    if change.generators:
        moves = [f"{shortened(u.name)} {u.to_mw - u.from_mw:+,.1f} MW" for u in change.generators]
        moved = (
            f"{counted(len(moves), 'unit')} moved, by {change.moved_mw:,.1f} MW in all: "
            f"{listed(moves, 4)}."
        )
    causes, load, ratio = [], change.load_mw or 0.0, change.stress_ratio or 1.0
    if abs(load) >= LEAST_CHANGE_MW:
        causes.append(f"load is {'up' if load > 0 else 'down'} {abs(load):,.1f} MW")
    for names, what in (change.newly_out, "newly out"), (change.back_in, "back in service"):
        if names:
            verb = "is" if len(names) == 1 else "are"
            causes.append(f"{listed([*map(shortened, names)], 4)} {verb} {what}")
    if abs(ratio - 1) >= LEAST_CHANGE_OF_RATES:
        causes.append(f"the weather makes outage rates {ratio:,.2f} times what they were")
    if causes:
        return [moved, f"What changed: {'; '.join(causes)}."]
    return [moved, "No change was found in total load, in what is out or in the weather."]


def coverage_sentence(coverage: Coverage | None) -> str:
    """How much of the estimated distribution was solved, and what stands for the rest."""
    if coverage is None:
        return ""
    if coverage.solved_states >= coverage.states:
        return f"All {coverage.states:,} contingencies that stand for those rates were solved."
    text = (
        f"By probability, {share(coverage.solved, 2)} was solved ({coverage.solved_states:,} of "
        f"{coverage.states:,} contingencies), {share(coverage.screened_safe, 2)} screened as safe "
        f"and {share(coverage.sampled, 2)} costed from a sample."
    )
    if coverage.safe_checked:
        text += (
            f" In a random sample of {contingencies(coverage.safe_checked)} that the screen "
            f"cleared, {coverage.safe_found_harmful or 'none'} proved harmful"
        )
        mean = f" (mean imbalance of the sample: {coverage.safe_mean_imbalance_mw:.2g} MW)"
        text += mean * bool(coverage.safe_found_harmful) + "."
    elif coverage.screened_safe:
        text += " No contingency that the screen cleared was checked."
    if coverage.sampling_error >= LEAST_RISK:
        text += (
            f" The interval includes sampling's standard error of {money(coverage.sampling_error)}."
        )
    return text


def premium(result: DispatchResult) -> float:
    """The generation cost over the economic dispatch's, or 0 if that is the solver's rounding."""
    extra = result.generation_cost - result.economic_generation_cost
    return extra if abs(extra) > _noise(result) else 0.0


def premium_sentence(result: DispatchResult) -> str:
    if not (extra := premium(result)):
        return "Generation costs the same as in the plain economic dispatch."
    side = "more" if extra > 0 else "less"
    return f"Generation costs {money(abs(extra))} {side} than in the plain economic dispatch."


def risk_sentence(result: DispatchResult) -> str:
    """What the extra generation cost buys. Empty unless the economic dispatch was costed too."""
    if result.reliability is None or (before := result.economic_expected_penalty) is None:
        return ""
    after = result.reliability.expected_penalty
    if abs(before - after) <= _noise(result):
        return f"That buys down no risk: the expected outage penalty stays at {money(after)}."
    saving = before - after - (result.generation_cost - result.economic_generation_cost)
    error = result.economic_sampling_error or 0.0
    sampled = f" (standard error {money(error)}, from sampling)" * (error >= LEAST_RISK)
    return (
        f"That {'cuts' if after < before else 'raises'} the expected outage penalty from "
        f"{money(before)} to {money(after)}, a net {'saving' if saving >= 0 else 'cost'} of "
        f"{money(abs(saving))}{sampled}."
    )


def _noise(result: DispatchResult) -> float:
    return 5e-5 * abs(result.economic_generation_cost) + 0.005


def proof(compared: Compared, physics: str) -> str:
    """What to put after a method's name. In AC, no worst case is ever proved."""
    if compared.worst_case_proved is None:
        return ""
    return " (proved)" if compared.worst_case_proved and physics != "ac" else " (searched)"


def verdict_sentences(result: DispatchResult) -> list[str]:
    """One for each baseline, but those with too few outages to judge by share one."""
    if result.test_log is None:
        return []
    gaps = {each.label: each.difference for each in result.comparison if each.difference}
    untold = [label for label, gap in gaps.items() if gap.verdict == "too_few_outages"]
    told = [
        _verdict(result.label, label, gap) for label, gap in gaps.items() if label not in untold
    ]
    if not untold:
        return told
    outages = result.test_log.outages
    why = ", few of them costly," if outages >= FEWEST_OUTAGES else ""
    return [
        *told,
        f"Too few outages to tell {result.label} from {' or '.join(untold)}: with "
        f"{counted(outages, 'outage')} held out{why} a difference may be luck.",
    ]


def estimated_error_sentence(result: DispatchResult) -> str:
    error = max((each.estimated_error or 0.0 for each in result.comparison), default=0.0)
    if error < 0.5:
        return ""
    return f"The estimated totals are sampled: gaps have a standard error of up to ${error:,.0f}/h."


def _verdict(chosen: str, baseline: str, difference: Difference) -> str:
    """What the held-out periods say of the chosen method against one baseline."""
    size, winner = money(abs(difference.mean)), chosen if difference.mean < 0 else baseline
    if difference.verdict == "same":
        return f"{chosen} and {baseline} cost the same on these periods."
    if difference.verdict == "unclear":
        return (
            f"These periods cannot tell {chosen} from {baseline}: {winner} was {size} cheaper, "
            f"but the {CONFIDENCE:.0%} interval includes zero."
        )
    if difference.verdict == "cheaper":
        return f"{chosen} beats {baseline} by {size}."
    return f"The baseline wins: {baseline} is {size} cheaper than {chosen} on these periods."


def risky(result: DispatchResult | EvaluationResult) -> list[ElementRisk]:
    """The elements whose share of the risk is more than a share of rounding."""
    return [each for each in result.elements if each.risk >= LEAST_RISK]


def riskiest_sentence(result: DispatchResult | EvaluationResult, most: int = 3) -> str:
    if not result.elements:
        return ""
    names, plain = Names.of(result), Names.by_row(result)

    def named(each: ElementRisk) -> str:
        own, by_row = (
            (n.branch if each.kind == "branch" else n.unit)(each.row) for n in (names, plain)
        )
        if own != by_row and each.label == by_row:
            return own
        return "branch " * (each.kind == "branch") + each.label

    shares = [f"{named(each)} {share(each.risk_share, 0)}" for each in risky(result)[:most]]
    return f"Share of the risk: {'; '.join(shares)}." if shares else "No outage adds to the cost."


def unlisted_sentence(figures: Reliability) -> str:
    """Empty if the listed outages make up the expected penalty."""
    total = figures.expected_penalty
    rest = total - sum(each.risk or 0 for each in figures.outages)
    if rest < max(0.01 * total, 0.5):
        return ""
    return (
        f"Of the expected {money(total)}, {money(rest)} is from outages that are not listed one by "
        "one, such as joint outages that the log has not shown."
    )


def worst_outage_sentence(result: DispatchResult) -> str:
    """For N-k alone."""
    if result.method != "robust" or result.objective is None:
        return ""
    proved = result.worst_case_proved and result.physics != "ac"
    found = result.worst_case[0].penalty if result.worst_case else result.intact.penalty
    how = "proved" if proved else "searched for, not proved"
    return f"Its worst {result.label} outage ({how}) costs {money(found)} in penalties."


def reliability_sentence(figures: Reliability) -> str:
    return (
        f"Unserved energy {figures.expected_unserved_mwh_per_year:,.0f} MWh if this moment held "
        f"for a year; loss-of-load probability {share(figures.loss_of_load_probability, 2)}. "
        f"{lost_load_sentence(figures)}"
    ).strip()


def lost_load_sentence(figures: Reliability) -> str:
    """Why more load may be lost than the figures say, if it may."""
    if not figures.lost_load_is_physical:
        return "This counts shed imbalance, which understates lost load: no AC remedy was solved."
    if figures.unremedied_probability:
        chance = share(figures.unremedied_probability, 2)
        return f"For {chance} of the time there is no physical remedy, and more may be lost."
    return ""


def lost_load(outcome: Outcome) -> str:
    """In MW, for a table."""
    return "no remedy" if outcome.remedied is False else f"{outcome.lost_load_mw:,.1f}"


def struck_buses(outcome: Outcome) -> list[int]:
    """Where load is lost or, for a state with no known remedy, where the imbalance is."""
    if outcome.remedied:
        return [bus.bus for bus in outcome.buses if bus.lost_load_mw]
    ranked = sorted(outcome.buses, key=lambda b: -b.shed_mw - b.deficit_mw - b.reactive_mvar)
    return [b.bus for b in ranked if b.shed_mw or b.deficit_mw or b.reactive_mvar or b.stranded_mw]


def ac_sentence(ac: AcSummary, names: Names) -> str:
    if not ac.converged:
        return "AC check FAILED: the power flow did not converge."
    loading = "no branch has a rating"
    if ac.worst_branch is not None:
        loading = f"worst loading {ac.max_loading_percent:.1f}% on {names.branch(ac.worst_branch)}"
    reactive = sum(each.kind == "reactive_mvar" for each in ac.violations)
    limits = (
        f"{counted(reactive, 'unit')} past a reactive limit" if reactive else "reactive limits met"
    )
    voltages = f"voltages {ac.min_vm_pu:.3f} to {ac.max_vm_pu:.3f} pu"
    if interfaces := sum(each.kind == "interface_mw" for each in ac.violations):
        limits += f"; {counted(interfaces, 'interface')} past a limit"
    outcome = "passed" if ac.passed else "FAILED"
    return f"AC check {outcome} (base case only): {loading}; {voltages}; {limits}."
