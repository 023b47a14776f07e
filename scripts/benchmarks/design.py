"""Time Z⁰, Z̃¹ and ccg on a network design instance, and measure the bounds' gaps to ccg.

scripts/benchmark design INSTANCE.dow [--samples 10 100] [--nu 0.1] [--replications 1]
"""

import argparse
import time
from itertools import product
from pathlib import Path

from gridrisk.netdesign.dow import read_dow
from gridrisk.netdesign.model import build_model, default_penalty
from gridrisk.outages.simulate import equal_probabilities, independent
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.radius import radius_from_nu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--samples", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--nu", type=float, nargs="+", default=[0.1])
    parser.add_argument("--psi", type=float, default=0.1)
    parser.add_argument("--replications", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=600)
    options = parser.parse_args()
    instance = read_dow(options.instance)
    problem = build_model(instance, default_penalty(instance)).problem
    law = equal_probabilities(problem.can_fail, options.psi)

    print(
        "| N | ν | Seed | States | Method | Objective | Above ccg's lower bound | Status ", end=""
    )
    print("| CPU s | Wall s |\n" + "|---" * 10 + "|")
    for samples, nu, seed in product(options.samples, options.nu, range(options.replications)):
        observed = Distribution.from_weights(independent(law, samples, seed).counts())
        ball = Ambiguity(observed, radius_from_nu(nu, samples))
        for method in ("ccg", "z0", "z1"):
            cpu, wall = time.process_time(), time.monotonic()
            deadline = Deadline.after(options.time_limit)
            solution = Solver(problem, jobs=1).fit(ball, method, deadline=deadline)
            if method == "ccg":
                lower = solution.lower_bound
            print(
                f"| {samples} | {nu:g} | {seed} | {len(observed.states)} | {method} "
                f"| {solution.objective:,.0f} | {solution.objective / lower - 1:.3%} "
                f"| {solution.status} | {time.process_time() - cpu:.0f} "
                f"| {time.monotonic() - wall:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
