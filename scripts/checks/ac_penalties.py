"""Check AC losses and fitted dispatches against a file of reference values.

python -m scripts.checks.ac_penalties ac_values.json [losses] [fits] [balance]

The file has, for each case, set-points with their loss in every single outage under each
response, and the least known expected cost when all branches fail equally often.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import gridrisk
from gridrisk.outages.log import OutageLog

RESPONSES = {"droop": "droop", "saturating": "saturating", "redispatch": "redispatch_10_percent"}


def losses(name: str, reference: dict[str, Any]) -> None:
    case = gridrisk.read_case(name)
    case = replace(case, generators=replace(case.generators, p_mw=np.array(reference["p_mw"])))
    for response, key in RESPONSES.items():
        result = gridrisk.evaluate(case, n_minus_1=True, elements="all", response=response)
        found = np.split([state.imbalance_mw for state in result.states], [len(case.branches)])
        for kind, ours in zip(("branch", "generator"), found, strict=True):
            theirs = np.array(reference[key][f"{kind}_out_mw"])
            off = np.abs(ours / theirs.clip(20) - 1)[theirs > 20].max(initial=0)
            print(
                f"{name} {response} {kind}: mean {ours.mean():.3f} MW against {theirs.mean():.3f}; "
                f"outages over 20 MW are off by {off:.1%} at most"
            )


def fits(name: str, reference: dict[str, Any]) -> None:
    branches = len(gridrisk.read_case(name).branches)
    intact = (1 - 0.1 / branches) ** branches
    quiet = round(branches * intact / (1 - intact))
    log = OutageLog(branches, (((), quiet), *(((k,), 1) for k in range(branches))))
    result = gridrisk.dispatch(name, log, method="saa", compare=())
    cost = result.generation_cost + gridrisk.evaluate(name, result, outages=log).expected_penalty
    best = reference["equal_rates"]["best_total_cost"]
    print(f"{name}, {quiet} quiet periods: {cost:,.1f} $/h, {cost / best - 1:+.2%} over the best")


def balance(name: str, reference: dict[str, Any]) -> None:
    log = Path(__file__).parents[2] / "scenarios" / f"{name}.h5"
    for method in "z1", "saa", "robust":
        result = gridrisk.dispatch(
            name, None if method == "robust" else log, method=method, compare=()
        )
        (again,) = gridrisk.evaluate(name, result, branches_out=()).states
        print(
            f"{name} {method}: {again.imbalance_mw:.4f} MW with nothing out, AC check passed: "
            f"{result.ac_check.passed}, slack {result.ac_check.slack_mw:.4f} MW; worst case "
            f"{result.objective:,.0f}, convex bounds {result.lower_bound} and {result.upper_bound}"
        )


def main() -> None:
    checks = {"losses": losses, "fits": fits, "balance": balance}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("values", type=Path)
    parser.add_argument("checks", nargs="*", default=list(checks), help=", ".join(checks))
    options = parser.parse_args()
    for check in options.checks:
        for name, reference in json.loads(options.values.read_bytes()).items():
            checks[check](name, reference)


if __name__ == "__main__":
    main()
