"""Dispatch seeded combinations of case, log and options. Exits with 1 if any goes wrong.

python -m scripts.checks.sweep [--first 0] [--count 300] [--buses 118]

A run goes wrong if it raises, is incomplete, leaves a contingency unsolved, or reports a penalty
that `evaluate` does not confirm. The logs are synthetic.
"""

import argparse
import sys
import time
import traceback

import numpy as np

import gridrisk
from gridrisk.outages.log import OutageLog

CASES = {
    "case3_lmbd": 3,
    "case5_pjm": 5,
    "case14_ieee": 14,
    "case24_ieee_rts": 24,
    "case30_as": 30,
    "case30_ieee": 30,
    "case39_epri": 39,
    "case57_ieee": 57,
    "case60_c": 60,
    "case73_ieee_rts": 73,
    "case89_pegase": 89,
    "case118_ieee": 118,
}
SHARES_OUT = 0.0, 0.002, 0.02, 0.1, 0.5
"""Of the branches, in a period of the log."""
CHOICES = (
    (
        {},
        {},
        {"method": "z0"},
        {"method": "ccg"},
        {"method": "saa"},
        {"method": "robust"},
        {"method": "scopf"},
    ),
    ({}, {}, {"radius": 0.01}, {"nu": 0.01}, {"prior": "pooled"}, {"weather": "storm"}),
    ({}, {"response": "saturating"}, {"response": "redispatch"}),
    ({}, {"voll": 5000}),
    ({}, {}, {}, {"cvar": 0.05}, {"secure": True}, {"elements": "all"}),
)
AGREEMENT, NOISE_MW = 0.05, 0.5
"""AC penalties are local optima, found from other starts. These hold for their weighted sum."""


def combination(seed, most_buses):
    random = np.random.default_rng(seed)
    names = [name for name, buses in CASES.items() if buses <= most_buses]
    name = random.choice(names) + random.choice(["", "__api", "__sad"])
    case, share = gridrisk.read_case(str(name)), random.choice(SHARES_OUT)
    out = random.random((random.choice([1, 8, 30]), len(case.branches))) < share
    runs = tuple((tuple(np.flatnonzero(row).tolist()), int(random.integers(1, 9))) for row in out)
    options = {k: v for each in CHOICES for k, v in each[random.integers(len(each))].items()}
    return case, OutageLog(len(case.branches), runs), options, f"{name}, {share:.1%} out"


def faults(case, log, options):
    result = gridrisk.dispatch(case, log, compare=[], jobs=1, **options)
    gridrisk.to_json(result)
    if result.status != "ok":
        yield f"status {result.status}: {result.warnings}"
    yield from (warning for warning in result.warnings if "No AC solution" in warning)
    again = gridrisk.evaluate(case, result, n_minus_1=True, jobs=1)
    yield from (warning for warning in again.warnings if "No AC solution" in warning)
    listed = {(each.branches_out, each.generators_out): each for each in result.security.insecure}
    # `dispatch` charges a contingency for what it adds to the base case's penalty.
    found = sum(max(each.penalty - result.intact.penalty, 0) for each in again.states)
    said = sum(each.penalty for each in listed.values())
    if abs(found - said) > AGREEMENT * max(found, said) + NOISE_MW * result.penalty_per_mw:
        yield f"single outages cost {said:,.0f} in dispatch and {found:,.0f} in evaluate"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--buses", type=int, default=118)
    given, wrong = parser.parse_args(), 0
    sys.modules["casadi"] = None  # As on the default install, which has no Ipopt.
    for seed in range(given.first, given.first + given.count):
        (case, log, options, label), start = combination(seed, given.buses), time.process_time()
        try:
            found = list(faults(case, log, options))
        except Exception:
            found = [traceback.format_exc()]
        wrong += bool(found)
        seconds = time.process_time() - start
        print(f"{seed}: {label}, {options}, {seconds:.0f} s:", *found or ["ok"], flush=True)
    print(f"{wrong} of {given.count} went wrong.")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
