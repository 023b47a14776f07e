"""Is a dispatch's `objective` its worst case in AC? Exits with 1 if a figure is over 1% off.

python -m scripts.checks.worst_case cuts [--cases CASE ...] [--radii 0.005 0.05] [--method z1]
python -m scripts.checks.worst_case budget [--cases CASE ...] [--radii 0.005 0.05]
python -m scripts.checks.worst_case logs [--cases CASE ...] [--logs 5] [--nu 0.1]

Every ball is centred on a bare synthetic log, with no prior. Branches are 1-based rows.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from itertools import product

from gridrisk import read_case
from gridrisk.outages.simulate import equal_probabilities, independent
from scripts.checks.worst_case.audit import Audit, WorstCase, quiet_log
from scripts.checks.worst_case.cuts import search

TOLERANCE = 0.01
METHODS = "z1", "z0", "ccg"
SEARCHED = (
    "case24_ieee_rts",
    "case39_epri",
    "case57_ieee",
    "case73_ieee_rts",
    "case89_pegase",
    "case118",
    "case200_activ",
    "case500_goc",
)


def cuts(options: argparse.Namespace) -> Iterator[float]:
    """Search for cuts at the dispatch for a log with no outage."""
    _head("Case", "Radius", "objective", "Reached", "Dearer", "Out", "States", "Dispatch, s")
    for name, radius in product(options.cases, options.radii):
        case, start = read_case(name), time.perf_counter()
        audit = Audit(case, quiet_log(case), radius=radius, method=options.method)
        seconds, found = time.perf_counter() - start, search(audit)
        dearer = found.cost / audit.result.objective - 1
        costs = f"{audit.result.objective:,.0f}", f"{found.cost:,.0f}", f"{dearer:+.2%}"
        _row(name, radius, *costs, *_states(audit, found), f"{seconds:.0f}")
        yield dearer


def budget(options: argparse.Namespace) -> Iterator[float]:
    """Solve every state with up to two outages, at each method's dispatch with --budget 2."""
    _methods_head("Radius")
    for name, radius in product(options.cases, options.radii):
        case = read_case(name)
        audits = [Audit(case, quiet_log(case), radius=radius, budget=2, method=m) for m in METHODS]
        yield from _side_by_side(name, radius, audits, 2)


def logs(options: argparse.Namespace) -> Iterator[float]:
    """Solve every state of a tiny case, at each method's dispatch for logs of 20 periods."""
    _methods_head("Seed")
    for name, seed in product(options.cases, range(options.logs)):
        case = read_case(name)
        log = independent(equal_probabilities(case.live_branches, options.psi), 20, seed)
        audits = [Audit(case, log, nu=options.nu, method=method) for method in METHODS]
        yield from _side_by_side(name, seed, audits, len(case.branches))


def _side_by_side(name: str, label: float, audits: list[Audit], most_out: int) -> Iterator[float]:
    worst = [audit.enumerated(most_out) for audit in audits]
    best = min(found.cost for found in worst)
    for method, audit, found in zip(METHODS, audits, worst, strict=True):
        dearer, behind = found.cost / audit.result.objective - 1, found.cost / best - 1
        costs = f"{audit.result.objective:,.0f}", f"{found.cost:,.0f}", f"{dearer:+.2%}"
        _row(name, label, method, *costs, f"{behind:.2%}", *_states(audit, found))
        yield max(abs(dearer), behind)


def _states(audit: Audit, found: WorstCase) -> tuple[str, str]:
    """The branches out in the worst case, and how many states were solved."""
    out = "; ".join(", ".join(str(k + 1) for k in state) for state in found.reached)
    unsolved = f" ({len(audit.unsolved)} unsolved)" if audit.unsolved else ""
    return out, f"{len(audit.points)}{unsolved}"


def _methods_head(label: str) -> None:
    costs = "objective", "Enumerated", "Dearer", "Over the best"
    _head("Case", label, "Method", *costs, "Out", "States")


def _head(*names: str) -> None:
    _row(*names)
    print("|---" * len(names) + "|")


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands, parts = parser.add_subparsers(required=True, metavar="CHECK"), {}
    usual = {cuts: SEARCHED, budget: ("case14", "case24_ieee_rts"), logs: ("case5",)}
    for check, cases in usual.items():
        parts[check] = commands.add_parser(check.__name__, help=check.__doc__)
        parts[check].set_defaults(check=check)
        parts[check].add_argument("--cases", nargs="+", default=cases)
    for check in cuts, budget:
        parts[check].add_argument("--radii", type=float, nargs="+", default=[0.005, 0.05])
    parts[cuts].add_argument("--method", default="z1")
    parts[logs].add_argument("--logs", type=int, default=5)
    parts[logs].add_argument("--nu", type=float, default=0.1)
    parts[logs].add_argument("--psi", type=float, default=0.1, help="mean outages in a period")
    options = parser.parse_args()
    worst = max(options.check(options))
    print(f"\n{'Failed' if worst > TOLERANCE else 'Passed'}: the worst figure is {worst:+.2%}.")
    sys.exit(int(worst > TOLERANCE))


if __name__ == "__main__":
    main()
