"""How well the estimate predicts a real event list, with each year left out in turn. No solves.

    python -m scripts.evidence.predictions EVENTS LINES

`real_years.py` describes the files.
"""

import argparse
from dataclasses import replace
from datetime import timedelta

import numpy as np
from scipy.special import gammaln, xlogy

from gridrisk.outages.bursts import Bursts
from gridrisk.outages.estimate import Estimate, Situation
from gridrisk.outages.onsets import Onsets
from gridrisk.outages.rates import HOURS_PER_YEAR, Rates
from scripts.evidence.real_years import RealYears, add_arguments, split

MOST = 5


def estimated(log, miles=None):
    none = np.zeros(log.components)
    lengths = None if miles is None else Rates(none, none, listed=none > 0, miles=miles)
    return Estimate.of(none == 0, log, lengths)


def hours_out(estimate_or_log):
    """Hours a year with 0, 1… and `MOST` or more out."""
    if hasattr(estimate_or_log, "runs"):
        sizes, weights = zip(*((len(s), n) for s, n in estimate_or_log.runs), strict=True)
    else:
        sizes, weights = np.arange(len(estimate_or_log.out_at_once)), estimate_or_log.out_at_once
    return HOURS_PER_YEAR * np.bincount(np.minimum(sizes, MOST), weights, MOST + 1) / sum(weights)


def count_score(estimate, log):
    """The Poisson log-likelihood of each line's count, in nats an event."""
    counts = np.bincount(log.spans()[log.spans()[:, 1] > 0, 0], minlength=log.components)
    due = estimate.rate * log.periods / HOURS_PER_YEAR
    return (xlogy(counts, due) - due - gammaln(counts + 1)).sum() / counts.sum()


def next_hour_gain(history, year):
    """In nats over the whole year, and its events. Only earlier hours of it are ever seen."""
    onsets, gain = Onsets.of(year, history.rates > 0), 0.0
    for hour in range(1, year.periods):
        first = onsets.spans[:, 1]
        so_far = replace(onsets, spans=onsets.spans[first < hour], periods=hour)
        bursts = Bursts(so_far, history.rates, 1.0)
        vars(bursts)["shares"] = history.bursts.shares  # As the other years taught them.
        multiples = bursts.multiples()
        gain += np.log(multiples[onsets.spans[first == hour, 0]]).sum()
        gain -= history.rates @ (multiples - 1)
    return gain, len(onsets.spans)


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_arguments(parser)
    real = RealYears.read(parser.parse_args(argv))
    log, fine = real.log(), real.log(timedelta(minutes=15))
    years, others = zip(*(split(log, year) for year in range(real.years)), strict=True)
    from_one, from_rest = ([*map(estimated, logs)] for logs in (years, others))

    print(f"Hours a year with 0, 1… and {MOST} or more lines out")
    for name, each in ("Real", years), ("From one year", from_one), ("From the others", from_rest):
        print(f"| {name} |", *(f"{x:,.0f} |" for x in np.mean([*map(hours_out, each)], axis=0)))

    print("Each line's count, in nats an event")
    for name, fitted, tested in ("one year", years, others), ("the others", others, years):
        for miles in [None] if real.miles is None else [None, real.miles]:
            scores = map(count_score, (estimated(each, miles) for each in fitted), tested)
            print(f"From {name}{', with lengths' * (miles is not None)}: {np.mean([*scores]):.3f}")

    gains = np.array([*map(next_hour_gain, (each.history for each in from_rest), years)])
    print(f"--at gains {np.divide(*gains.sum(axis=0)):.3f} nats an event. By year:", end=" ")
    print(*(f"{gain / events:.3f}" for gain, events in gains))

    for situation in Situation(), Situation("storm"), Situation(after_log=timedelta()):
        ratios = [
            estimated(split(fine, year)[0]).under(situation).radius / hourly.under(situation).radius
            for year, hourly in enumerate(from_one)
        ]
        name = situation.weather if situation.after_log is None else "--at the year's end"
        print(f"Radius in 15-minute periods over hourly, {name}:", *(f"{x:.3f}" for x in ratios))


if __name__ == "__main__":
    main()
