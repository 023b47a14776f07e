"""Synthetic outage logs. The same arguments and seed give the same log."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.errors import InputError
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, Rates
from gridrisk.outages.spans import as_spans, require_size
from gridrisk.outages.substations import neighbours_of

Seed = int | np.random.SeedSequence | np.random.Generator

# Storms this many repair times before the log begins leave under 1e-8 of their outages in it.
_WARM_UP_REPAIRS = 20


def equal_probabilities(live: Bools, psi: float) -> Floats:
    """The paper's distribution: each of the M live components is out with probability ψ/M."""
    count = int(live.sum())
    if not 0 <= psi <= count:
        raise InputError(
            f"psi is the mean number of outages in a period, from 0 to {count} here, not {psi:g}."
        )
    return np.where(live, psi / max(count, 1), 0.0)


def independent(probabilities: Floats, periods: int, seed: Seed = 0) -> OutageLog:
    """Draw every component in every period on its own."""
    if not ((probabilities >= 0) & (probabilities <= 1)).all():
        raise InputError("outage probabilities must lie between 0 and 1.")
    require_size(periods, periods * probabilities.sum())
    random = np.random.default_rng(seed)
    spans = [
        (component, period, period + 1)
        for component, count in enumerate(random.binomial(periods, probabilities))
        for period in random.choice(periods, count, replace=False).tolist()
    ]
    return synthetic(len(probabilities), periods, spans)


def until_repaired(
    rates: Rates, periods: int, seed: Seed = 0, period: timedelta = HOUR
) -> OutageLog:
    """Components fail and are repaired on their own, starting in steady state.

    Each period shows the state at its start, so a component is out in the share
    ``rates.unavailability`` of periods, whatever their length.
    """
    if period <= timedelta(0):
        raise InputError(f"a period must be longer than 0, not {period}.")
    failing = np.flatnonzero(rates.unavailability > 0)
    down, (fail, repair) = rates.unavailability, rates.transitions(period)
    require_size(periods, periods * ((1 - down) * fail).sum())

    random = np.random.default_rng(seed)
    spans = []
    for component in failing.tolist():
        now = 0 if random.random() < down[component] else random.geometric(fail[component])
        while now < periods:
            back = now + random.geometric(repair[component])
            spans.append((component, now, min(back, periods)))
            now = back + random.geometric(fail[component])
    branches = len(rates) - rates.generators
    generators = rates.generators if rates.lists_generators else 0
    carried = tuple(n for n, first, _ in spans if n >= branches and first == 0)
    log = synthetic(branches, periods, spans)
    return replace(log, period=period, generators=generators, carried_over=carried)


def storms(
    from_bus: Ints,
    to_bus: Ints,
    periods: int,
    seed: Seed = 0,
    *,
    probability: float,
    spread: float,
    repair_periods: float = 1.0,
    live: Bools | None = None,
) -> OutageLog:
    """Neighbouring branches fail together.

    In each period a storm strikes a random live branch with the given ``probability``. Each
    branch it fells takes each live branch that shares a bus with it with chance ``spread``, and
    so on. Branches are repaired on their own, after ``repair_periods`` on average.
    """
    if not (0 <= probability <= 1 and 0 <= spread <= 1):
        raise InputError("a storm's probability and spread must lie between 0 and 1.")
    if not 1 <= repair_periods < np.inf:
        raise InputError(f"repairs after a storm take at least 1 period, not {repair_periods:g}.")
    targets = np.arange(len(from_bus)) if live is None else np.flatnonzero(live)
    warm_up = int(_WARM_UP_REPAIRS * repair_periods)
    require_size(periods, (periods + warm_up) * probability)
    neighbours = neighbours_of(np.column_stack([from_bus, to_bus]), targets)

    random = np.random.default_rng(seed)
    count = random.binomial(periods + warm_up, probability) if targets.size else 0
    spans = []
    for strike in (random.choice(periods + warm_up, count, replace=False) - warm_up).tolist():
        for branch in _cascade(int(random.choice(targets)), neighbours, spread, random):
            back = strike + random.geometric(1 / repair_periods)
            spans.append((branch, max(strike, 0), min(back, periods)))
        require_size(periods, len(spans))
    return synthetic(len(from_bus), periods, spans)


def overlaid(log: OutageLog, other: OutageLog) -> OutageLog:
    """``log`` with the outages of ``other`` added, such as storms over everyday failures."""
    if (log.components, log.periods) != (other.components, other.periods):
        raise InputError("logs to overlay must have the same components and periods.")
    both = OutageLog.from_spans(
        log.components, log.periods, np.vstack([log.spans(), other.spans()])
    )
    return replace(
        log,
        runs=both.runs,
        synthetic=log.synthetic or other.synthetic,
        sha256=None,
        generators=log.generators or other.generators,
        carried_over=tuple(sorted({*log.carried_over, *other.carried_over})),
    )


def _cascade(
    struck: int, neighbours: dict[int, list[int]], spread: float, random: np.random.Generator
) -> list[int]:
    felled, front = {struck}, [struck]
    while front:
        for branch in neighbours[front.pop()]:
            if branch not in felled and random.random() < spread:
                felled.add(branch)
                front.append(branch)
    return sorted(felled)


def synthetic(components: int, periods: int, spans: list[tuple[int, int, int]]) -> OutageLog:
    log = OutageLog.from_spans(components, periods, as_spans(spans))
    return replace(log, name="synthetic log", synthetic=True)
