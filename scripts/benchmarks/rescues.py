"""Count how often the quick interior-point steps give up on hard contingencies, without Ipopt.

python -m scripts.benchmarks.rescues [--seed N] [--count N]

Each PGLib case, in its typical, congested and small-angle forms, is dispatched economically under
each penalty with a response drawn at random. Then 5 to 10 branches fail at once, drawn in turn
evenly, by their flows, and from one neighbourhood.
"""

import argparse
import time
from collections import Counter
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

from gridrisk import read_case
from gridrisk.grid.ac import program
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.case import Branches
from gridrisk.grid.physics import Question, no_risk
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.twostage.conic.solver import NEVER

CASES = (
    *("14_ieee", "24_ieee_rts", "30_ieee", "39_epri", "57_ieee", "60_c", "73_ieee_rts"),
    *("89_pegase", "118_ieee", "162_ieee_dtc", "179_goc", "240_pserc", "300_ieee"),
)


def drawn(lines: Branches, flow: np.ndarray, turn: int, random: np.random.Generator) -> Question:
    size, weight = random.integers(5, 11), np.ones(len(lines))
    if turn % 3 == 1:
        weight = np.abs(flow) ** 2 + 1e-6
    if turn % 3 == 2:
        ends, near = np.array([lines.from_bus, lines.to_bus]), random.choice(lines.from_bus)
        while (weight := np.isin(ends, near).any(axis=0)).sum() < min(2 * size, len(lines)):
            near = ends[:, weight]
    out = random.choice(len(lines), size, replace=False, p=weight / weight.sum())
    return Question(tuple(sorted(out.tolist())), np.empty(0, dtype=np.int64))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--count", type=int, default=12, help="contingencies for each dispatch")
    options = parser.parse_args()
    random, attempt = np.random.default_rng(options.seed), program.AcProgram._attempt
    attempts, outcomes = Counter(), Counter()

    def counted(self: program.AcProgram, kind: str, *arguments: Any) -> Any:
        answer = attempt(self, kind, *arguments)
        attempts[kind, "solved" if answer else "gave up"] += 1
        return answer

    with (
        patch.object(program.AcProgram, "_attempt", counted),
        patch.object(program, "find_spec", lambda _: None),
    ):
        for name, form, penalty in product(
            CASES, ("", "__api", "__sad"), ("imbalance", "lost-load")
        ):
            case = read_case(f"pglib_opf_case{name}{form}")
            snapshot = Snapshot.of(
                case,
                default_penalty_per_mw(case, 100),
                response=random.choice(["droop", "saturating", "redispatch"]),
                reserve_mw=0.1 * case.generators.pmax_mw.clip(0),
                penalty=penalty,
            )
            physics = AcPhysics(snapshot)
            plan = physics.plan(no_risk, None, NEVER)[0]
            base = physics.base_point(plan.p, plan.intact, NEVER)
            asked = [drawn(case.branches, base.flows[0], k, random) for k in range(options.count)]
            outcomes.update(each.found_by for each in physics.solve(plan.p, base, asked, NEVER))
    print(f"{outcomes.total()} contingencies in {time.process_time():.0f} s of CPU, by {outcomes}")
    for (kind, outcome), count in sorted(attempts.items()):
        print(f"{kind} start, {outcome}: {count}")


if __name__ == "__main__":
    main()
