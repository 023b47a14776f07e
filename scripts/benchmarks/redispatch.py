"""How steady and how quick re-dispatch is. Times are by the clock, with every core.

scripts/benchmark redispatch steady|warm|dispatcher CASE LOG [--count N]
"""

import argparse
import time
from dataclasses import replace
from itertools import combinations

import numpy as np
import psutil

import gridrisk

QUICK = {"compare": []}
LOAD_NOISE = 0.002


def timed(work, *arguments, **keywords):
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def scaled(case, factors):
    mw, mvar = factors * case.buses.load_mw, factors * case.buses.load_mvar
    return replace(case, buses=replace(case.buses, load_mw=mw, load_mvar=mvar))


def noisy(case, seed):
    draws = np.random.default_rng(seed).standard_normal(len(case.buses))
    return scaled(case, 1 + LOAD_NOISE * draws)


def spread(results, case):
    """The most that two of them differ in all, as a share of the load."""
    outputs = [np.array([unit.p_mw for unit in each.generators]) for each in results]
    return max(np.abs(a - b).sum() for a, b in combinations(outputs, 2)) / case.buses.load_mw.sum()


def steady(case, log, count):
    seeds = [gridrisk.dispatch(case, log, seed=seed, **QUICK) for seed in range(count)]
    print(f"{count} seeds differ by {spread(seeds, case):.3%} of the load.", flush=True)
    draws = [
        gridrisk.dispatch(noisy(case, k), log, previous=seeds[0], **QUICK) for k in range(count)
    ]
    print(f"{count} draws of load noise, with --previous, by {spread(draws, case):.3%}.")


def warm(case, log, count):
    first = gridrisk.dispatch(case, log, **QUICK)
    loaded = sorted(first.branches, key=lambda each: -(each.loading_percent or 0))
    tripped = next(each for each in loaded if (each.outage_penalty or 0) < first.penalty_per_mw).row
    changes = {"1% more load": (scaled(case, 1.01), ()), f"branch {tripped} out": (case, [tripped])}
    for name, (now, out) in changes.items():
        cold, slow = timed(gridrisk.dispatch, now, log, unavailable=out, **QUICK)
        near, quick = timed(gridrisk.dispatch, now, log, unavailable=out, previous=first, **QUICK)
        dearer = near.expected_cost.estimate / cold.expected_cost.estimate - 1
        print(
            f"{name}: warm is {dearer:+.2%} in cost, in {quick:.1f} s against {slow:.1f} s.",
            flush=True,
        )


def memory_mb():
    """Of this process and its workers."""
    family = psutil.Process(), *psutil.Process().children(recursive=True)
    return sum(each.memory_info().rss for each in family) / 1e6


def dispatcher(case, log, count):
    times = []
    with gridrisk.Dispatcher(case, log) as kept:
        for number in range(count):
            times.append(timed(kept.dispatch, case=noisy(case, number))[1])
            if number < 3 or (number + 1) % 10 == 0:
                print(
                    f"Dispatch {number + 1}: {times[-1]:.1f} s, {memory_mb():.0f} MB.", flush=True
                )
    print(f"The median after the first is {np.median(times[1:]):.1f} s.")


def main():
    parts = {each.__name__: each for each in (steady, warm, dispatcher)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("case")
    parser.add_argument("log")
    parser.add_argument("--count", type=int, default=5)
    given = parser.parse_args()
    parts[given.part](gridrisk.read_case(given.case), given.log, given.count)


if __name__ == "__main__":
    main()
