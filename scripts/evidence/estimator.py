"""Measure what the default dispatch costs over the one that knows the true law, on synthetic logs.

python -m scripts.evidence.estimator run case14 case30 --logs 20 --seed 3 --out out/estimator.jsonl
python -m scripts.evidence.estimator show out/estimator.jsonl

Each log adds a line to the file, and a run skips the logs that are there already. The fits of a
case share one solver's cuts, which hold under any law.
"""

import argparse
import json
import time
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.outages.sampling import thinned
from gridrisk.planning.solving.conic import ConicPlanner
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.study import laws
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.solution import Settings

CASES = Path(__file__).parents[2] / "casefiles"
LAWS = {
    "year": (laws.Realistic, (1.0,), 8760),
    "quarter": (laws.Realistic, (1.0,), 2190),
    "equal": (laws.Equal, (0.1,), 100),
    "log-normal": (laws.LogNormal, (0.1, 1.0), 100),
    "storms": (laws.Storms, (0.05, 0.01, 0.25, 3.0), 100),
    "weak-branches": (laws.WeakBranches, (0.7, 10.0, 100.0, 3), 8760),
    "slow-repairs": (laws.SlowRepairs, (0.7, 2.0, 10.0), 8760),
}
"""Each a study law, its settings, and the periods of a log. The storms are storms.toml's."""
UNASSUMED = "storms", "weak-branches", "slow-repairs"
DEFAULT = Recipe(prior="auto")
ORACLE = Settings(gap=4e-4)
"""The oracle is credited with its lower bound, so no excess is understated."""
SCREENED, SCORED = 1000, 200
"""A true law is cut to the first many states by their weight, and to the second by their harm."""
SAME_DISPATCH = 5
"""Dispatches that agree to this many decimals, a kilowatt, share their losses."""


class Bench:
    """One case, with what its logs can share."""

    def __init__(self, name):
        self.subject = laws.Subject(name, read_case(CASES / f"{name}.m"))
        case = self.subject.source
        model = build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), "soc")
        self.problem, self.recourse = model.problem, Solver(model.problem, 1).recourse
        self.economic = model.economic
        self.truths, self.rivals, self.known = {}, {}, defaultdict(dict)

    def solver(self):
        """It has the cuts of earlier fits, but not the states that they found harmful."""
        solver = Solver(self.problem, 1)
        solver.recourse, solver.master = self.recourse, Master(self.recourse)
        return solver

    def losses(self, decision, states):
        known = self.known[tuple(decision[self.problem.linking].round(SAME_DISPATCH))]
        fresh = [state for state in states if state not in known]
        known.update(zip(fresh, self.recourse.costs(decision, fresh), strict=True))
        return np.array([known[state] for state in states])

    def cost(self, decision, law):
        losses = self.losses(decision, law.states)
        return self.problem.first_stage.objective(decision) + float(law.weights @ losses)

    def measure(self, kind, seed, number):
        make, settings, periods = LAWS[kind]
        law = make(self.subject, seed, *settings)
        log = law.history(periods, number)
        outlook = Outlook(self.problem.can_fail, log)
        fitted = fit(self.planner(), outlook, DEFAULT)
        centre = fitted.ball.centre
        losses = self.losses(fitted.decision.vector, centre.states)
        estimate = outlook.estimate
        interval = estimate.interval(centre.states, centre.weights, losses)
        decisions = {
            "default": fitted.decision.vector,
            "saa": fit(self.planner(), outlook, Recipe(method="saa")).decision.vector,
        }
        key, truth = self.truth(law, number if law.varies else 1)
        costs = {name: self.cost(decision, truth) for name, decision in decisions.items()}
        if key not in self.rivals:
            oracle = self.solver().fit(Ambiguity(truth), settings=ORACLE)
            self.rivals[key] = {"oracle": oracle.lower_bound}
            if kind in UNASSUMED:
                self.rivals[key]["n-1"] = self.cost(self.n_minus_1, truth)
        ends = [fitted.decision.cost + end for end in interval]
        return costs | self.rivals[key] | {"interval": ends}

    @cached_property
    def n_minus_1(self):
        return fit(
            self.planner(), Outlook(self.problem.can_fail), Recipe(method="robust")
        ).decision.vector

    def planner(self):
        planner = ConicPlanner(self.problem, 1)
        planner.solver = self.solver()
        return planner

    def truth(self, law, number):
        """The states on which every method is scored, and to which the oracle is fitted.

        An oracle gains from the chance in a sample, so the states that can do harm are kept whole.
        """
        key = json.dumps([law.settings, number])
        if key not in self.truths:
            whole = law.truth(number)
            whole = thinned(whole, np.array(list(map(len, whole.states))), SCREENED)
            self.truths[key] = thinned(whole, self.losses(self.economic, whole.states), SCORED)
        return key, self.truths[key]


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def run(arguments):
    done = {(r["case"], r["law"], r["seed"], r["log"]) for r in records(arguments.out)}
    for case in arguments.cases:
        bench = Bench(case)
        for number in range(1, arguments.logs + 1):
            for kind in arguments.laws:
                if (case, kind, arguments.seed, number) not in done:
                    record = {"case": case, "law": kind, "seed": arguments.seed, "log": number}
                    start = time.process_time()
                    record |= bench.measure(kind, arguments.seed, number)
                    record["cpu_seconds"] = round(time.process_time() - start, 1)
                    with arguments.out.open("a") as file:
                        print(json.dumps(record), file=file)


def show(arguments):
    """Excess costs are shares of the oracle's cost, so that cases weigh alike in "all"."""
    groups = defaultdict(list)
    for record in records(arguments.out):
        groups[record["law"], record["case"]].append(record)
        groups[record["law"], "~all"].append(record)
    print("| Law | Case | Logs | Default | SAA | N-1 | Default ÷ SAA | Interval covers |")
    print("|---" * 8 + "|")
    for law, case in sorted(groups, key=lambda key: (list(LAWS).index(key[0]), key[1])):
        rows = groups[law, case]
        excess = {
            method: np.mean([row[method] / row["oracle"] - 1 for row in rows])
            for method in ("default", "saa", "n-1")
            if method in rows[0]
        }
        cells = [f"{excess[m]:.2%}" if m in excess else "" for m in ("default", "saa", "n-1")]
        covered = sum(row["interval"][0] <= row["default"] <= row["interval"][1] for row in rows)
        ratio = f"{excess['default'] / excess['saa']:.0%}" if excess["saa"] > ORACLE.gap else ""
        cells += [ratio, str(covered)]
        print("|", " | ".join([law, case.lstrip("~"), str(len(rows)), *cells]), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    running, showing = commands.add_parser("run"), commands.add_parser("show")
    running.add_argument("cases", nargs="+")
    running.add_argument("--laws", nargs="+", choices=LAWS, default=list(LAWS))
    running.add_argument("--logs", type=int, default=20)
    running.add_argument("--seed", type=int, default=3)
    running.add_argument("--out", type=Path, required=True)
    running.set_defaults(command=run)
    showing.add_argument("out", type=Path)
    showing.set_defaults(command=show)
    arguments = parser.parse_args()
    arguments.command(arguments)


if __name__ == "__main__":
    main()
