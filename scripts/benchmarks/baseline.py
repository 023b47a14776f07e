"""Race gridrisk's Z̃¹ against the paper's formulation, written literally in CVXPY.

scripts/benchmark baseline [--periods 10 100 1000]

Every measurement runs in a process of its own, so that peak memory is its own too. Logs are
synthetic: the paper's independent draws at ψ = 0.1.
"""

import argparse
import json
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

import numpy as np

from gridrisk.grid.convex.model import GridModel, build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.outages.distributions import empirical, independent_outages
from gridrisk.outages.log import OutageLog
from gridrisk.outages.simulate import equal_probabilities, independent
from gridrisk.planning.solving.convex import ConvexPlanner
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.radius import radius_from_nu

PSI = 0.1
SHORT_SECONDS = 30
"""A run shorter than this is repeated, since a moment's noise would decide its time."""
SIDES = "gridrisk", "baseline", "baseline-moved"
"""In place of the paper's rule, the last lifts what carries over 2% of the moved probability."""


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    peak_mb: float
    stopped: bool

    @property
    def rounds(self) -> list[dict]:
        """What a contestant printed."""
        return [json.loads(line) for line in self.output.splitlines()]

    @property
    def timed(self) -> float:
        """A contestant's own time, or the whole run's if it did not end."""
        if self.stopped or not self.rounds:
            return self.seconds
        return self.rounds[-1]["build"] + self.rounds[-1]["solve"]


def measure(*arguments: object, limit: float) -> Run:
    """Run a Python module to its end, or until the limit."""
    start, command = time.perf_counter(), [sys.executable, "-m", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    timer = threading.Timer(limit, process.kill)
    timer.start()
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    timer.cancel()
    if status and seconds < limit:
        sys.exit(f"{' '.join(command)} failed")
    return Run(output, seconds, usage.ru_maxrss / 1024, bool(status))


def model_of(name: str) -> GridModel:
    case = read_case(name)
    return build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), "soc-loops")


def log_of(name: str, periods: int) -> OutageLog:
    return independent(equal_probabilities(read_case(name).live_branches, PSI), periods, seed=1)


def contestant(options: argparse.Namespace) -> None:
    """One side of the race. It prints a line for each bound that it reaches."""
    log = log_of(options.case, options.periods[0])
    if options.contestant == "gridrisk":
        import scipy.optimize  # noqa: F401  Neither side's time includes its imports.

        start = time.perf_counter()
        model = model_of(options.case)
        built = time.perf_counter()
        found = fit(
            ConvexPlanner(model), Outlook(model.problem.can_fail, log), Recipe(nu=options.nu)
        )
        times = {"build": built - start, "solve": time.perf_counter() - built}
        line = {
            "bound": found.upper_bound,
            "gap": 1 - found.lower_bound / found.upper_bound,
            "lifts": found.search.lifts,
            **times,
        }
        p_mw = found.decision.base.p * model.snapshot.case.base_mva
        print(json.dumps(line | {"p_mw": p_mw.tolist(), "status": "ok"}))
        return

    from scripts.benchmarks.literal_model import Grid, lift_and_project

    start, centre = time.perf_counter(), empirical(log)
    grid = Grid(read_case(options.case), loops=True)
    times = {"build": time.perf_counter() - start, "solve": 0.0}
    weights = dict(zip(centre.states, centre.weights, strict=True))
    rule = "moved" if options.contestant == "baseline-moved" else "fractional"
    for each in lift_and_project(grid, weights, radius_from_nu(options.nu, log.periods), rule):
        times["build"] += each.build_seconds
        times["solve"] += each.solve_seconds
        line = {"bound": each.bound, "gap": None, "lifts": each.lifts, "status": each.status}
        print(json.dumps(line | times | {"p_mw": each.p_mw.tolist()}), flush=True)


def median_runs(options: argparse.Namespace, periods: int) -> dict[str, Run]:
    call = __spec__.name, "--case", options.case, "--nu", options.nu, "--periods", periods
    runs: dict[str, list[Run]] = {side: [] for side in options.sides}
    for _ in range(options.repeats):
        for side, done in runs.items():
            if not done or done[0].seconds < SHORT_SECONDS:
                done.append(measure(*call, "--contestant", side, limit=options.limit))
    return {s: sorted(done, key=lambda run: run.timed)[len(done) // 2] for s, done in runs.items()}


def baseline(options: argparse.Namespace) -> None:
    """gridrisk beside the paper's formulation in CVXPY, on the same logs.

    Each side is timed from reading the case to its last bound, in a fresh process with all cores.
    Short runs are repeated in turns, and the median one is shown.
    """
    model = model_of(options.case)
    recourse = Recourse(model.problem)
    law = independent_outages(equal_probabilities(model.problem.can_fail, PSI))

    def true_cost(p_mw: np.ndarray) -> float:
        z = model.snapshot.units.linking(p_mw / model.snapshot.case.base_mva)
        losses = [loss.value for loss in recourse.evaluate(z, law.states)]
        costs = zip(model.snapshot.case.generators.cost, p_mw, strict=True)
        return sum(cost.at(p) for cost, p in costs) + model.problem.unit * (law.weights @ losses)

    print(
        "| N | Solver | Time, s | Build, s | Solve, s | Peak MB | Lifts | Bound | Gap | True cost |"
    )
    verdicts = []
    for periods in options.periods:
        results = {}
        for side, run in median_runs(options, periods).items():
            if not (rounds := run.rounds):
                print(f"| {periods} | {side} | stopped at {run.seconds:.0f} | no bound |")
                continue
            last, best = rounds[-1], min(rounds, key=lambda each: each["bound"])
            took = f"stopped at {run.seconds:.0f}" if run.stopped else f"{run.timed:.1f}"
            results[side] = run, best["bound"]
            gap = "" if best["gap"] is None else f"{best['gap']:.1%}"
            doubt = " (inaccurate)" * ("inaccurate" in best["status"])
            took += ", then failed" * (last["status"] == "failed")
            print(
                f"| {periods} | {side} | {took} | {last['build']:.1f} | {last['solve']:.1f} "
                f"| {run.peak_mb:,.0f} | {best['lifts']} | {best['bound']:,.0f}{doubt} | {gap} "
                f"| {true_cost(np.array(best['p_mw'])):,.0f} |",
                flush=True,
            )
        if "gridrisk" in results:
            ours, bound = results.pop("gridrisk")
            verdicts += [
                f"N = {periods}: gridrisk is {'over ' * run.stopped}{run.timed / ours.timed:.2f} "
                f"times as fast as {side}, and its bound differs by {bound / theirs - 1:+.2%}"
                for side, (run, theirs) in results.items()
            ]
    print("", *verdicts, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark baseline", description=__doc__)
    parser.add_argument("--case", default="case118")
    parser.add_argument("--nu", type=float, default=0.01)
    parser.add_argument("--periods", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--sides", nargs="+", choices=SIDES, default=SIDES[:2])
    parser.add_argument("--repeats", type=int, default=3, help="of each short run")
    parser.add_argument("--limit", type=float, default=1200, help="seconds for each run")
    parser.add_argument("--contestant", choices=SIDES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    (contestant if options.contestant else baseline)(options)


if __name__ == "__main__":
    main()
