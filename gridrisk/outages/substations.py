"""Which branches share a substation, and so tend to trip together."""

from collections import defaultdict

import numpy as np

from gridrisk.arrays import Floats, Ints, State


def neighbours_of(ends: Ints, branches: Ints) -> dict[int, list[int]]:
    """For each of ``branches``, the others at either of its buses. ``ends`` has a row for each."""
    at_bus = defaultdict(set)
    for branch in branches.tolist():
        for bus in ends[branch].tolist():
            at_bus[bus].add(branch)
    return {
        branch: sorted(set().union(*(at_bus[bus] for bus in ends[branch].tolist())) - {branch})
        for branch in branches.tolist()
    }


def paired(leading: Floats, partners: dict[int, list[int]], rates: Floats) -> dict[State, float]:
    """Share out each branch's ``leading`` trips among its partners, by their own ``rates``."""
    pairs: dict[State, float] = defaultdict(float)
    for branch, others in partners.items():
        if leading[branch] > 0 and (total := rates[others].sum()) > 0:
            shares = np.asarray(leading[branch] * rates[others] / total).tolist()
            for other, share in zip(others, shares, strict=True):
                pairs[min(branch, other), max(branch, other)] += share
    return {pair: rate for pair, rate in pairs.items() if rate > 0}
