"""The sentences that the terminal summary and the HTML report share."""

from collections.abc import Callable, Sequence

from gridrisk.planning.comparison import CONFIDENCE, FEWEST_OUTAGES, Difference
from gridrisk.planning.result import AcSummary, DispatchResult, LogSummary, Outcome


def money(value: float) -> str:
    """Dollars an hour, with cents only where they matter."""
    digits = 2 if 0.005 <= abs(value) < 100 else 0
    return f"{'-' * (round(value, digits) < 0)}${abs(value):,.{digits}f}/h"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def state_name(rows: Sequence[int], label: Callable[[int], str]) -> str:
    return " + ".join(map(label, rows)) or "nothing out"


def log_sentence(log: LogSummary) -> str:
    kind = "synthetic " * log.synthetic
    return f"{counted(log.periods, kind + 'period')} with {counted(log.outages, 'outage')}"


def service_sentence(intact: Outcome) -> str:
    if not intact.shed_mw:
        return "With nothing out, all load is served."
    buses = [bus.bus for bus in intact.buses if bus.shed_mw]
    return (
        f"With nothing out, {intact.shed_mw:,.2f} MW of load is UNSERVED, at "
        f"{'bus' if len(buses) == 1 else 'buses'} {listed(buses)}."
    )


def cost_sentence(result: DispatchResult) -> str:
    extra = result.generation_cost - result.economic_generation_cost
    cost = f"Generation costs {money(result.generation_cost)}"
    if abs(extra) <= 5e-5 * abs(result.economic_generation_cost) + 0.005:
        return f"{cost}, the same as the plain economic dispatch."
    side = "more" if extra > 0 else "less"
    return f"{cost}, {money(abs(extra))} {side} than the plain economic dispatch."


def risk_sentence(result: DispatchResult) -> str:
    """What the extra generation cost buys, at the estimated outage rates."""
    if result.reliability is None:
        why = "time ran out" if result.status == "time_limit" else "it was given no outage rates"
        return f"Its expected outage penalty is not known, because {why}."
    after, before = result.reliability.expected_penalty, result.economic_expected_penalty
    if before is None:
        return f"Its expected outage penalty is {money(after)}."
    noise = 5e-5 * abs(result.economic_generation_cost) + 0.005
    if abs(before - after) <= noise:
        return f"It buys down no risk: the expected outage penalty stays at {money(after)}."
    saving = before - after - (result.generation_cost - result.economic_generation_cost)
    return (
        f"It {'cuts' if after < before else 'raises'} the expected outage penalty from "
        f"{money(before)} to {money(after)}, a net {'saving' if saving >= 0 else 'cost'} of "
        f"{money(abs(saving))}."
    )


def evidence_sentence(result: DispatchResult) -> str:
    """What the estimated outage rates rest on."""
    prior = result.provenance.options.get("prior")
    published = None if prior in (None, "pooled") else f"the rates in {prior}"
    if result.log is None:
        return f"That takes {published} as true; there was no log." if published else ""
    blend = f", blended with {published}" if published else ""
    return f"That is an estimate from the log it was fitted to, {log_sentence(result.log)}{blend}."


def bounds_sentence(result: DispatchResult) -> str:
    if result.objective is None or result.lower_bound is None:
        return "There was no time to cost any outage."
    if result.method == "robust":
        proof = "proved" if result.worst_case_proved else "only searched for, not proved"
        found = result.worst_case[0].penalty if result.worst_case else result.intact.penalty
        return f"Its worst {result.label} outage ({proof}) costs {money(found)} in penalties."
    if not result.radius:
        return f"With the outages it was fitted to, it costs {money(result.objective)} in all."
    floor = f"no dispatch can do better than {money(result.lower_bound)}"
    if result.upper_bound is None:
        return f"The worst case found, not proved, costs {money(result.objective)}; {floor}."
    return f"In the worst case it costs at most {money(result.upper_bound)} in all; {floor}."


def verdict_sentence(chosen: str, baseline: str, difference: Difference, outages: int) -> str:
    """What the held-out periods say of the chosen method against one baseline."""
    size, winner = money(abs(difference.mean)), chosen if difference.mean < 0 else baseline
    if difference.verdict == "same":
        return f"{chosen} and {baseline} cost the same on these periods."
    if difference.verdict == "too_few_outages":
        why = ", few of them costly," if outages >= FEWEST_OUTAGES else ""
        return (
            f"Too few outages to tell {chosen} from {baseline}: {winner} was {size} cheaper here, "
            f"but with {counted(outages, 'outage')} held out{why} that may be luck."
        )
    if difference.verdict == "unclear":
        return (
            f"Too few outages to tell {chosen} from {baseline}: {winner} was {size} cheaper here, "
            f"but the {CONFIDENCE:.0%} interval includes zero."
        )
    if difference.verdict == "cheaper":
        return f"{chosen} beats {baseline} by {size}."
    return f"The baseline wins: {baseline} is {size} cheaper than {chosen} on these periods."


def ac_sentence(ac: AcSummary, label: Callable[[int], str]) -> str:
    if not ac.converged:
        return "AC check FAILED: the power flow did not converge."
    loading = "no branch has a rating"
    if ac.worst_branch is not None:
        loading = f"worst loading {ac.max_loading_percent:.1f}% on {label(ac.worst_branch)}"
    reactive = sum(each.kind == "reactive_mvar" for each in ac.violations)
    limits = (
        f"{counted(reactive, 'unit')} past a reactive limit" if reactive else "reactive limits met"
    )
    voltages = f"voltages {ac.min_vm_pu:.3f} to {ac.max_vm_pu:.3f} pu"
    return f"AC check {'passed' if ac.passed else 'FAILED'}: {loading}; {voltages}; {limits}."
