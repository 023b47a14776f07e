"""The most that any method can save over the economic dispatch, in the paper's model and law.

python -m scripts.evidence.ceiling CASE

No dispatch beats the oracle, which knows the true law. Each row reads the paper in another way.
The last column is the scatter of that saving if it is scored, as in the paper, on 1,000 samples.
"""

import argparse
from dataclasses import replace

import numpy as np

from gridrisk.grid.case import Case
from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.outages.distributions import JOINT_SAMPLES, independent_outages
from gridrisk.outages.simulate import equal_probabilities
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.methods import Solver

PSI, PHI, TEST_SAMPLES = 0.1, 100, 1000
"""The paper's outages in a period, price of imbalance and size of a test set."""
TEST_SETS = 20_000
"""Enough to give the mean over test sets to about 0.1 of a percentage point."""


def plain(case: Case) -> Case:
    """The paper's flow equations have no charging, taps, phase shifts or angle limits."""
    zero = np.zeros(len(case.branches))
    branches = replace(
        case.branches,
        b_pu=zero,
        tap=zero + 1,
        shift_deg=zero,
        angle_min_deg=zero - 360,
        angle_max_deg=zero + 360,
    )
    return replace(case, branches=branches)


def merged(case: Case) -> Case:
    """The paper names a line by its two buses, which makes one line of parallel circuits."""
    old = case.branches
    corridors = np.sort(np.column_stack([old.from_bus, old.to_bus]), axis=1)
    same = (corridors[:, None] == corridors).all(axis=2) & old.in_service
    is_first = same.argmax(axis=1) == np.arange(len(old))
    same |= np.eye(len(old), dtype=bool)
    impedance = 1 / (same @ (1 / (old.r_pu + 1j * old.x_pu)))
    branches = replace(
        old,
        in_service=old.in_service & is_first,
        r_pu=impedance.real,
        x_pu=impedance.imag,
        b_pu=same @ old.b_pu,
        rate_a_mva=np.where(same, old.rate_a_mva, 0).sum(axis=1),
    )
    return replace(case, branches=branches)


def row(case: Case, seed: int) -> str:
    problem = build_model(Snapshot.of(case, default_penalty_per_mw(case, PHI)), "soc").problem
    chances = equal_probabilities(case.live_branches, PSI)
    law, solver = (
        independent_outages(chances, seed, samples=JOINT_SAMPLES[1]),
        Solver(problem, jobs=1),
    )
    fits = solver.fit(Ambiguity.robust(0), "enumerate"), solver.fit(Ambiguity(law))
    costs = np.array(
        [fit.first_stage_cost + solver.recourse.costs(fit.decision, law.states) for fit in fits]
    )
    economic, oracle = costs @ law.weights
    counts = np.random.default_rng(seed).multinomial(TEST_SAMPLES, law.weights, TEST_SETS)
    savings = 100 * (counts @ costs[0] / (counts @ costs[1]) - 1)
    return (
        f"{economic:,.0f} | {oracle:,.0f} | {100 * (economic / oracle - 1):.1f} "
        f"| {savings.mean():.1f} ± {savings.std():.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--seed", type=int, default=0, help="Seeds the sample of joint outages.")
    options = parser.parse_args()
    case = read_case(options.case)
    print("| Branches | Economic, $/h | Oracle, $/h | Saving, % | On a test set, mean ± s.d. |")
    print("|---" * 5 + "|")
    for label, variant in {
        "As in the case": case,
        "No charging, taps or angle limits": plain(case),
        "Parallel circuits as one line": merged(case),
    }.items():
        print(f"| {label} | {row(variant, options.seed)} |", flush=True)


if __name__ == "__main__":
    main()
