"""The N-1 verdict in words and as a table, for a dispatch or an evaluation."""

from gridrisk.planning.costing.security import CUTS_OFF
from gridrisk.planning.result import Insecure, Security
from gridrisk.report.dispatch.names import Names
from gridrisk.report.dispatch.tables import Cell, Row, Table
from gridrisk.report.dispatch.words import contingencies, lost_load


def verdict_sentence(security: Security | None) -> str:
    if security is None:
        return "There is no N-1 verdict: the run was cut short before it."
    listed = contingencies(security.listed)
    if security.secure:
        return f"N-1 secure: the base case holds, and so does each of {listed}."
    faults = ["the base case does not hold"] * (not security.base_holds)
    if count := len(security.insecure):
        faults.append(f"{count:,} of {listed} {'fails' if count == 1 else 'fail'}")
    if unchecked := security.listed - security.checked:
        faults.append(f"{unchecked:,} of {listed} went unchecked")
    is_known = security.insecure or not security.base_holds
    return f"{'NOT' if is_known else 'Not shown to be'} N-1 secure: {', and '.join(faults)}."


def checked_sentence(security: Security) -> str:
    if security.solved == security.listed:
        return "Every contingency was solved."
    screened = f", and {security.screened:,} only screened, which misses voltage trouble"
    return (
        f"Of {contingencies(security.listed)}, {security.solved:,} were solved"
        f"{screened * bool(security.screened)}. 'gridrisk evaluate --n-1' solves them all."
    )


def mending_sentence(security: Security) -> str:
    """Which of the failures other set-points could remove."""
    cut = sum(each.reason == CUTS_OFF for each in security.insecure)
    left = sum(bool(each.unavoidable) for each in security.insecure) - cut
    untried = sum(each.unavoidable is None for each in security.insecure)
    parts = (
        (cut, f"No dispatch can secure the {cut:,} that cut{'s' * (cut == 1)} load off."),
        (left, f"The most secure dispatch found leaves {left:,}{' more' * bool(cut)} insecure."),
        (untried, "'gridrisk dispatch --secure' secures as much as it can."),
    )
    return " ".join(text for count, text in parts if count)


def why(each: Insecure) -> str:
    return each.reason + " (screened)" * each.by_screen


def avoidable(each: Insecure) -> str:
    if each.reason == CUTS_OFF:
        return "no"
    return {True: "not found", False: "yes", None: ""}[each.unavoidable]


def insecure_table(security: Security, names: Names) -> Table:
    rows: list[Row] = [
        (
            Cell(names.contingency(each, "\n+ "), "lines"),
            why(each),
            avoidable(each) or "not tried",
            Cell(f"{'≤ ' * (not each.solved)}{each.penalty:,.0f}", "strong"),
            "–" if each.by_screen else lost_load(each),
        )
        for each in security.insecure
    ]
    header = "Contingency", "Why it fails", "Can be secured", "Penalty $/h", "Lost load MW"
    return Table(header, rows, (0, 1, 2), "security.csv")
