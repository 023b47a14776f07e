"""From the options of ``dispatch`` or ``schedule`` to what a planner needs."""

import math
from dataclasses import dataclass, replace
from typing import Any

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Contingency, Elements
from gridrisk.io.cases.reading import read_case
from gridrisk.io.logs.reading import ImportOptions, LogSource, read_log
from gridrisk.options import Kinds, OnCase, Planning
from gridrisk.outages.log import OutageLog
from gridrisk.planning.inputs.conditions import (
    Ledger,
    able_to_fail,
    todays_contingencies,
    todays_elements,
    todays_log,
)
from gridrisk.planning.inputs.weather import outlook_of, read_priors
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Prepared:
    elements: Elements
    logged: Kinds | None
    recipe: Recipe
    estimating: Recipe
    """Its prior gives the estimated distribution, under which any method's dispatch is costed."""
    outlook: Outlook
    test: OutageLog | None
    listed: tuple[Contingency, ...] | None
    recorded: dict[str, Any]
    """The options, as a result's provenance lists them."""


def time_limit_of(options: Planning) -> float | None:
    return None if options.time_limit == math.inf else options.time_limit


def require_history(options: Planning) -> None:
    if options.outages is None and not options.prior_files and Recipe.of(options).reads_log:
        raise InputError("No outage history was given. Add --outages LOG, or --prior FILE.")


def given_case(options: OnCase, ledger: Ledger) -> Case:
    case = read_case(options.case, options.costs)
    ledger.note("case", case)
    if case.costs_file:
        ledger.note("costs", case.costs_file)
    return case


def given_log(
    source: LogSource | None, role: str, case: Case, options: ImportOptions | None, ledger: Ledger
) -> OutageLog | None:
    if source is None:
        return None
    log = read_log(source, case, options)
    ledger.note(role, log)
    return log


def prepare(
    options: Planning, original: Case, today: Case, ledger: Ledger, many_periods: bool = False
) -> Prepared:
    """``today`` has in service whatever can fail in any period that is planned."""
    reading = options.import_options
    unwindowed = reading and replace(reading, start=None, end=None)
    log = given_log(options.outages, "outages", original, reading, ledger)
    held_out = getattr(options, "test_outages", None)
    test = given_log(held_out, "test_outages", original, unwindowed, ledger)
    if log and test and log.runs == test.runs:
        ledger.warnings.append("--test-outages is the log fitted on: the comparison is in sample.")
    rates = read_priors(today, options, ledger)
    has_units = any(each and each.generators for each in (log, test))
    has_units = has_units or bool(rates and rates.lists_generators)
    logged: Kinds | None = "all" if has_units else "branches" if log or test or rates else None
    elements = todays_elements(today, options, ledger, logged)
    log, test = (each and todays_log(each, today, elements, ledger) for each in (log, test))
    listed = todays_contingencies(today, options, ledger)
    recipe = Recipe.of(
        options,
        prior="auto" if rates else options.prior if log else None,
        secure=options.secure,
        listed=listed and tuple(each.elements for each in listed),
    )
    recorded = options.recorded() | {
        "elements": options.elements or ("all" if has_units else "branches"),
        "time_limit": time_limit_of(options),
        "import_options": reading and vars(reading),
    }
    # The convex model has an outage only of what can fail, and a list may name more.
    named = [each.elements for each in listed or () if options.physics == "convex"]
    return Prepared(
        able_to_fail(elements, named),
        logged,
        recipe,
        recipe if "prior" in options.given else replace(recipe, prior="auto"),
        outlook_of(
            today, elements, log, rates, options, ledger, options.seed, many_periods=many_periods
        ),
        test,
        listed,
        recorded,
    )
