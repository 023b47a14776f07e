"""Solver detail in words: what the fit minimised, and what its bounds are bounds of."""

from gridrisk.planning.result import DispatchResult
from gridrisk.report.dispatch.words import counted, money


def solver_sentences(result: DispatchResult) -> list[str]:
    if result.objective is None:
        return ["No dispatch was fitted, so there is no objective and no bound."]
    return [_method(result), _objective(result, result.objective), *_bounds(result)]


def _method(result: DispatchResult) -> str:
    has_radius = result.radius is not None and result.method != "saa"
    radius = f" at radius {result.radius:.3g}" if has_radius else ""
    if (search := result.worst_case_search) is None:
        return f"Method {result.label}{radius}, with no search for a worst case."
    lifts = f", with {counted(search.lifts, 'lift')}," if search.lifts else ""
    found = counted(search.states_found, "more contingency", "more contingencies")
    ran = f"{search.method}{lifts} found {found} in the {search.model} model"
    return f"Method {result.label}{radius}: {ran}."


def _subject(result: DispatchResult) -> str:
    """The cost that the fit minimises."""
    if result.method == "robust":
        return f"the worst cost over the {result.label} outages"
    cost = "cost (with the penalty's CVaR)" if result.provenance.options.get("cvar") else "cost"
    if result.radius:
        return f"the worst expected {cost} over the outage distributions within the radius"
    return f"the expected {cost} under the outage distribution that was fitted to"


def _objective(result: DispatchResult, objective: float) -> str:
    start = f"The fit minimises {_subject(result)}."
    searches = result.method == "robust" or bool(result.radius)
    if result.physics == "ac":
        found = "The worst found in AC, by search and not proof," if searches else "In AC that"
        return f"{start} {found} is {money(objective)}."
    if searches and result.upper_bound is None:
        return f"{start} The worst found, by search and not proof, is {money(objective)}."
    return start


def _bounds(result: DispatchResult) -> list[str]:
    upper, lower, sentences = result.upper_bound, result.lower_bound, []
    bounds = [
        *([] if upper is None else [f"an upper bound of {money(upper)} at these set-points"]),
        *([] if lower is None else [f"a lower bound of {money(lower)} for any set-points"]),
    ]
    if bounds:
        sentences.append(f"In the convex model it has {' and '.join(bounds)}.")
    if upper is not None:
        causes = ["under AC physics"] + ["under any other distribution"] * (
            result.method != "robust"
        )
        if result.radius:
            causes[1] = "if the true distribution lies outside the radius"
        sentences.append(f"The cost can exceed that upper bound {', or '.join(causes)}.")
    missing = [name for name, value in (("upper", upper), ("lower", lower)) if value is None]
    if missing:
        why = f": {result.bounds_note.rstrip('.')}" if result.bounds_note else ""
        sentences.append(f"There is no {' or '.join(missing)} bound{why}.")
    return sentences
