"""What the summary and the report of an evaluation both say."""

from gridrisk.planning.evaluate.result import EvaluatedState, EvaluationResult, Violation
from gridrisk.report.dispatch import words

FIGURES = "value", "limit", "base case"
_KINDS = {
    "loading_percent": ("branch", "{:z,.1f}%"),
    "interface_mw": ("interface", "{:z,.1f} MW"),
    "voltage_pu": ("bus", "{:.4f} pu"),
}


def expected_sentence(result: EvaluationResult) -> str:
    """Empty with no outage rates."""
    if result.estimated is None:
        return ""
    outages = words.money(result.estimated.expected_penalty)
    if (cost := result.expected_cost) is None or result.generation_cost is None:
        return f"The case has no costs. At the estimated rates, the expected penalty is {outages}."
    return (
        f"Expected cost {words.money(cost.estimate)} ({words.interval(cost)}): "
        f"{words.money(result.generation_cost)} of generation and {outages} of penalty."
    )


def estimate_sentences(result: EvaluationResult) -> list[str]:
    rates = f"{words.evidence_sentence(result)} {words.weather_sentence(result)}".strip()
    return [text for text in (rates, words.riskiest_sentence(result)) if text]


def states_sentence(result: EvaluationResult) -> str:
    """Of the states that were asked for, which need not be those of the estimate."""
    penalty = words.money(result.expected_penalty)
    if result.reliability is not None:
        reliability = words.reliability_sentence(result.reliability)
        return f"Over the log as it happened, the mean penalty is {penalty}. {reliability}"
    if len(result.states) == 1:
        return f"Penalty {penalty}."
    return f"Mean penalty {penalty}, with each contingency counted once, however unlikely."


def violations(result: EvaluationResult) -> list[tuple[EvaluatedState, Violation]]:
    """By contingency, with first the one that passes a limit by the largest share."""

    def excess(state: EvaluatedState) -> float:
        return max(abs(v.value - v.limit) / (abs(v.limit) or 1) for v in state.violations or ())

    states = sorted(
        (state for state in result.states if state.violations), key=excess, reverse=True
    )
    return [(state, each) for state in states for each in state.violations or ()]


def violations_sentence(result: EvaluationResult) -> str:
    """Empty if no power flow was asked for."""
    if not (flowed := [state for state in result.states if state.ac_status]):
        return ""
    found = [state.violations for state in flowed if state.violations]
    solved = sum(state.violations is not None for state in flowed)
    text = f"The power flow shows no violation in {words.contingencies(solved)}." * bool(solved)
    if found:
        text = (
            f"The power flow shows {words.counted(sum(map(len, found)), 'violation')} in "
            f"{len(found):,} of {words.contingencies(solved)}. It holds voltage set-points where "
            "they are. The penalty lets them move, so a contingency may have violations and no "
            "penalty."
        )
    if failed := len(flowed) - solved:
        text += f" In {words.contingencies(failed)} the power flow did not converge."
    return text.strip()


def monitored(violation: Violation) -> str:
    """A bus has its number too, since its name need not be its alone."""
    is_named_bus = violation.kind == "voltage_pu" and violation.name != str(violation.where)
    return f"{_KINDS[violation.kind][0]} {f'{violation.where} ' * is_named_bus}{violation.name}"


def figures(violation: Violation) -> list[str]:
    """In the order of `FIGURES`."""
    values = violation.value, violation.limit, violation.base_value
    return ["-" if each is None else _KINDS[violation.kind][1].format(each) for each in values]
