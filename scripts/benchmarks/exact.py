"""Time the proofs: ccg with no budget on a case and its log, or with --k the robust search.

scripts/benchmark exact CASE LOG [--radius 0.001 0.01 0.1] [--network soc]
scripts/benchmark exact CASE --k 1 2
"""

import argparse
import time
from pathlib import Path

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.io.logs.reading import read_log
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Support
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.methods import Solver

NETWORKS = ["soc", "soc-loops"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("log", type=Path, nargs="?")
    task.add_argument("--k", type=int, nargs="+")
    parser.add_argument("--radius", type=float, nargs="+", default=[0.001, 0.01, 0.1])
    parser.add_argument("--network", choices=NETWORKS, nargs="+", default=NETWORKS)
    parser.add_argument("--time-limit", type=float, default=300)
    options = parser.parse_args()
    case = read_case(options.case)
    if options.log:
        observed = Distribution.from_weights(read_log(options.log, case).counts())
        support = Support(repairs=False)
        balls = {f"ε = {r:g}": Ambiguity(observed, r, support=support) for r in options.radius}
    else:
        balls = {f"k = {k}": Ambiguity.robust(k) for k in options.k}

    print("| Network | Ball | Lower bound | Worst found | Proved gap | Status | Solves ", end="")
    print("| CPU s | Wall s |\n" + "|---" * 9 + "|")
    for network in options.network:
        model = build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), network)
        for label, ball in balls.items():
            solver, cpu, wall = Solver(model.problem, jobs=1), time.process_time(), time.monotonic()
            deadline = Deadline.after(options.time_limit)
            solution = solver.fit(ball, "ccg" if options.log else "search", deadline=deadline)
            gap = "none" if solution.gap is None else f"{solution.gap:.4%}"
            print(
                f"| {network} | {label} | {solution.lower_bound:,.1f} | {solution.attained:,.1f} "
                f"| {gap} | {solution.status} | {solver.recourse.solves} "
                f"| {time.process_time() - cpu:.1f} | {time.monotonic() - wall:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
