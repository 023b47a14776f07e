"""The sentences that a schedule's summary and its report share."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from gridrisk.planning.day.result import ScheduledPeriod, ScheduleResult
from gridrisk.report.dispatch.words import LEAST_RISK, counted, listed, model_sentence

COMMITMENT = "Commitment is an input: gridrisk did not choose which units run."


def dollars(value: float) -> str:
    return f"{'-' if round(value) < 0 else ''}${abs(value):,.0f}"


def clock(times: Sequence[str]) -> list[str]:
    """ISO times as briefly as tells them apart: with dates or UTC offsets only if those differ."""
    moments = [*map(datetime.fromisoformat, times)]
    date = "%m-%d " * (len({each.date() for each in moments}) > 1)
    offset = "%z" * (len({each.utcoffset() for each in moments}) > 1)
    return [each.strftime(f"{date}%H:%M{offset}") for each in moments]


def times_of(result: ScheduleResult) -> list[str]:
    return clock([each.time for each in result.periods])


def when(result: ScheduleResult, chosen: Sequence[bool]) -> str:
    """The chosen periods, with each run of them given by its first and last."""
    runs = groupby(zip(times_of(result), chosen, strict=True), key=lambda pair: pair[1])
    times = [[time for time, _ in run] for is_chosen, run in runs if is_chosen]
    return listed([run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in times])


def span_sentence(result: ScheduleResult) -> str:
    first = result.periods[0]
    step = f"{first.hours:g} h" if first.hours >= 1 else f"{60 * first.hours:g} min"
    start = first.time[:16].replace("T", " ")
    return f"{counted(len(result.periods), 'period')} of {step} from {start}. {COMMITMENT}"


def cost_sentence(result: ScheduleResult) -> str:
    premium = result.generation_cost - result.economic_generation_cost
    generation = (
        f"Generation costs {dollars(result.generation_cost)}, which is {dollars(abs(premium))} "
        f"{'less' if round(premium) < 0 else 'more'} than in the schedule that ignores outages."
    )
    if result.expected_cost is None:
        return generation
    return f"Expected cost {dollars(result.expected_cost)}, penalties included. {generation}"


def physics_sentence(result: ScheduleResult) -> str:
    stores = " Stores hold their set-points." * bool(result.periods[0].storage)
    return model_sentence(result.periods[0]._dispatch) + stores


def cut_short_sentence(result: ScheduleResult) -> str:
    cause = "The time limit" if result.status == "time_limit" else "A failed solve"
    sentence = f"{cause} cut this run short. The warnings say what is unfinished."
    return "" if result.status == "ok" else sentence


def shortfall(period: ScheduledPeriod) -> str:
    """What does not balance with nothing out, and where."""
    intact = period.intact
    kinds = (
        (intact.shed_mw, "MW of load unserved"),
        (intact.deficit_mw, "MW lacking beyond the load"),
        (intact.stranded_mw, "MW of surplus generation"),
        (intact.reactive_mvar, "Mvar unbalanced"),
    )
    amounts = ", ".join(f"{amount:,.2f} {what}" for amount, what in kinds if amount)
    buses = [each.bus for each in intact.buses]
    return f"{amounts} at bus{'es' * (len(buses) > 1)} {listed(buses, 4)}" if buses else amounts


def shortfalls(result: ScheduleResult) -> list[str]:
    pairs = zip(times_of(result), result.periods, strict=True)
    return [f"{time}: {shortfall(each)}" for time, each in pairs if not each.served]


def verdict(period: ScheduledPeriod) -> str:
    if (security := period.security) is None:
        return "not tested"
    if security.insecure:
        return f"{len(security.insecure)} of {security.listed} fail"
    return "secure" if security.secure else "base case fails"


def checks_sentence(result: ScheduleResult) -> str:
    failed = [not each.ac_check.passed for each in result.periods]
    check = f"FAILED at {when(result, failed)}" if any(failed) else "passed in every period"
    secure = sum(each.secure for each in result.periods)
    return f"The AC check {check}. N-1 secure in {secure} of {counted(len(failed), 'period')}."


def planned_sentences(result: ScheduleResult) -> list[str]:
    names = dict.fromkeys(name for each in result.periods for name in each.planned_out)
    return [
        f"Planned outage of {name}, in the periods "
        f"{when(result, [name in each.planned_out for each in result.periods])}."
        for name in names
    ]


def risk(period: ScheduledPeriod) -> float | None:
    """The expected penalty of its outages, in $/h."""
    figures = period._dispatch.reliability
    return figures.expected_penalty if figures else None


def riskiest(period: ScheduledPeriod, most: int = 1) -> str:
    """The branches or units with most of the risk, that of their joint outages included."""
    risky = [each for each in period.elements if each.risk >= LEAST_RISK]
    return ", ".join(f"{each.label} {each.risk_share:.0%}" for each in risky[:most])
