"""Replay a real event list on any case: fit to one year, and cost the dispatch on the others.

    python -m scripts.evidence.replay EVENTS LINES case30 --maps 10

`real_years.py` describes the files. Each map puts the lines on the case's branches anew, and the
year that is fitted goes round. Costs are the AC ones, with every option at its default. Storm
hours are those of the whole list, whichever lines a map took.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np

from gridrisk import read_case
from gridrisk.io.logs.reading import for_case
from gridrisk.options import Conditions
from gridrisk.outages.distributions import empirical
from gridrisk.outages.history import History
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR
from gridrisk.outages.storms import within
from gridrisk.planning.inputs.conditions import Ledger, todays_elements, todays_snapshot
from gridrisk.planning.solving.choice import planner_for
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.engine.oracle import cores
from scripts.evidence.real_years import YEAR, RealYears, add_arguments, split

DEFAULT = Recipe(prior="auto")


def storm_hours(real):
    log = real.log()
    storms = History.of(np.ones(log.components, dtype=bool), log, None).storms
    return within(storms.seen, np.arange(log.periods))


def replayed(real, case, stormy, number, seed):
    """The year to fit, and what the others had: in all their hours, and in their storm hours."""
    ends = for_case(OutageLog.from_states(len(case.branches), [()]), case).branch_ends
    log = real.mapped(ends, case.live_branches, np.random.default_rng([seed, number])).log()
    fitted, others = split(log, year := number % real.years)
    states = (state for state, length in log.runs for _ in range(length))
    chosen = stormy & (np.arange(log.periods) // (YEAR // HOUR) != year)
    in_storms = Counter(state for state, kept in zip(states, chosen, strict=True) if kept)
    return fitted, empirical(others), Distribution.from_weights(in_storms)


def penalties(shared, decision, distribution):
    return shared.unit * np.array([each.value for each in decision.penalties(distribution.states)])


def cost(shared, decision, distribution):
    return decision.cost + distribution.weights @ penalties(shared, decision, distribution)


def interval(shared, decision, estimate):
    law = estimate.distribution()
    ends = estimate.interval(law.states, law.weights, penalties(shared, decision, law))
    return [decision.cost + end for end in ends]


def measured(shared, log, later, in_storms, shares):
    """Each fit has a planner of its own, so that none learns from another."""

    def decided(outlook, radius=None):
        return fit(shared.anew(), outlook, replace(DEFAULT, radius=radius)).decision

    average = Outlook(shared.can_fail, log)
    storm, usual = replace(average, weather="storm"), decided(average)
    low, high = interval(shared, usual, average.estimate)
    row = {"Default": cost(shared, usual, later), "Low": low, "High": high}
    row["Covers"] = float(low <= row["Default"] <= high)
    row["Radius 0"] = cost(shared, decided(average, 0.0), later)
    row["Default in storms"] = cost(shared, usual, in_storms)
    for share in shares:
        decision = decided(storm, share * storm.estimate.radius)
        row[f"Storm, {share:g} × radius"] = cost(shared, decision, in_storms)
    return row


def against_baselines(shared, log, later, blind):
    """``blind`` keeps the dispatches that read no log, which serve every map."""
    outlook, row = Outlook(shared.can_fail, log), {}
    for recipe in DEFAULT, Recipe(method="saa"), Recipe(method="scopf"), Recipe(method="robust"):
        decision = blind.get(recipe.label) or fit(shared.anew(), outlook, recipe).decision
        if not recipe.reads_log:
            blind[recipe.label] = decision
        row[recipe.label] = cost(shared, decision, later)
    return row


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_arguments(parser)
    parser.add_argument("case")
    parser.add_argument("--maps", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--radii", type=float, nargs="*", default=[0, 1], help="of a storm's own")
    parser.add_argument("--baselines", action="store_true", help="compare with those instead")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args(argv)

    real, case = RealYears.read(arguments), read_case(arguments.case)
    if real.years < 2:
        raise SystemExit("A replay needs two years or more: one to fit, and one to cost.")
    conditions, ledger, stormy, rows = Conditions(), Ledger(), storm_hours(real), []
    elements = todays_elements(case, conditions, ledger, "branches")
    snapshot = todays_snapshot(case, elements, conditions, ledger)
    blind = {}
    with planner_for(snapshot, conditions, cores(arguments.jobs)) as shared:
        for number in range(arguments.maps):
            parts = replayed(real, case, stormy, number, arguments.seed)
            if arguments.baselines:
                row = against_baselines(shared, *parts[:2], blind)
            else:
                row = measured(shared, *parts, arguments.radii)
            if not rows:
                print("| Map |", *(f"{name} |" for name in row), "\n" + "|---" * len(row) + "|---|")
            rows.append(list(row.values()))
            print(f"| {number + 1} |", *(f"{x:,.0f} |" for x in rows[-1]), flush=True)
    print("| Mean |", *(f"{x:,.2f} |" for x in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
