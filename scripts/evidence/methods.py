"""Fit each method to a log made by `log simulate --realistic`, and cost it under the true law.

    python -m scripts.evidence.methods case118 scenarios/case118_year.h5 --seed 0

The seed is the one that made the log. Costs are the AC ones, with every option at its default.
"""

import argparse

import numpy as np

from gridrisk import read_case, read_log
from gridrisk.options import Conditions
from gridrisk.outages.causes import distribution_of_causes
from gridrisk.outages.realistic import RealisticGrid
from gridrisk.outages.sampling import thinned
from gridrisk.planning.inputs.conditions import Ledger, todays_elements, todays_snapshot
from gridrisk.planning.solving.choice import planner_for
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.engine.oracle import cores

METHODS = {
    "z1, the default": Recipe(prior="auto"),
    "The estimate alone, at radius 0": Recipe(prior="auto", radius=0.0),
    "z1 with --secure": Recipe(prior="auto", secure=True),
    "SAA": Recipe(method="saa"),
    "SCOPF, N-1 as it is practised": Recipe(method="scopf"),
    "The paper's N-1": Recipe(method="robust", k=1),
}


def true_law(case, log, seed):
    """The law that drew the log. Drawing the log again shows that it is the right one."""
    ends = np.column_stack([case.branches.from_bus, case.branches.to_bus])
    grid = RealisticGrid.drawn(ends, case.live_branches, seed)
    if log.period is None or grid.history(log.periods, seed, log.period).runs != log.runs:
        raise SystemExit(
            f"{log.name} is not the log that --realistic --seed {seed} draws with this NumPy. "
            "Check the seed, or simulate the log again."
        )
    return distribution_of_causes(grid.chances(log.period), seed)


def decisions(shared, log, truth):
    """Each method has a planner of its own, so that none learns from another."""
    outlook = Outlook(shared.can_fail, log)
    for name, recipe in METHODS.items():
        yield name, fit(shared.anew(), outlook, recipe).decision
    yield "Economic dispatch", shared.economic()
    yield (
        "Knowing the true rates",
        shared.anew().solve(Ambiguity(truth), Recipe(method="saa")).decision,
    )


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("log")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--states", type=int, default=1000, help="sample a law that has more")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args(argv)

    case, conditions, ledger = read_case(arguments.case), Conditions(), Ledger()
    log = read_log(arguments.log, case)
    truth = whole = true_law(case, log, arguments.seed)
    if len(whole.states) > arguments.states:
        truth = thinned(whole, np.array(list(map(len, whole.states))), arguments.states)
    elements = todays_elements(case, conditions, ledger, "branches")
    snapshot = todays_snapshot(case, elements, conditions, ledger)

    print(f"Costs in $/h, over {len(truth.states)} of {len(whole.states)} true contingencies.")
    print("\n| Method | Generation | Expected penalty | Total | Unsolved states |")
    print("|---|---|---|---|---|")
    with planner_for(snapshot, conditions, cores(arguments.jobs)) as shared:
        for name, decision in decisions(shared, log, truth):
            losses, cost = decision.penalties(truth.states), decision.cost
            penalty = shared.unit * truth.weights @ [loss.value for loss in losses]
            figures = cost, penalty, cost + penalty, sum(not loss.solved for loss in losses)
            print(f"| {name} |", *(f"{figure:,.0f} |" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
