"""Causes become a distribution of few states, with each element's chance and the severe ones."""

import numpy as np
import pytest
from scipy import stats

from gridrisk.outages.causes import Clustering, contingencies_of, distribution_of_causes


def chances_out(law, count):
    chances = np.zeros(count)
    for state, weight in zip(law.states, law.weights, strict=True):
        chances[list(state)] += weight
    return chances


def sizes_of(law):
    return np.bincount(list(map(len, law.states)), law.weights)


def uneven(count, total):
    chances = np.random.default_rng(count).gamma(2, size=count)
    return chances * total / chances.sum()


@pytest.mark.parametrize(
    ("count", "total", "most", "miss"),
    [(6, 1.5, 64, 0.005), (20, 0.1, 45, 0.005), (186, 0.2, 330, 0.005), (13_000, 8, 19_600, 0.12)],
)
def test_every_element_keeps_its_chance_in_few_states(count, total, most, miss):
    """Where several are always out, a chance is kept only to the weight of a joint state."""
    chances = uneven(count, total)
    law = distribution_of_causes({(k,): chance for k, chance in enumerate(chances)})
    kept = chances_out(law, count)
    assert abs(kept - chances).sum() < miss * total
    assert kept.sum() == pytest.approx(total, rel=2e-3)
    assert len(law.states) <= most


def test_one_cause_at_a_time_has_its_probability_but_for_the_error_of_the_sample():
    law = distribution_of_causes({(k,): 0.02 for k in range(9)} | {(9, 10): 0.02})
    weights = dict(zip(law.states, law.weights, strict=True))
    assert weights[9, 10] == pytest.approx(0.02 * 0.98**9)
    assert np.mean([weights[k,] for k in range(9)]) == pytest.approx(0.02 * 0.98**9, 0.01)
    assert weights[()] == pytest.approx(0.98**10, rel=0.005)


def test_independent_causes_keep_their_binomial_tail():
    sizes = sizes_of(distribution_of_causes({(k,): 0.1 for k in range(20)}))
    for least, miss in (2, 0.02), (4, 0.2), (6, 0.5):  # The last has only a handful of states.
        assert sizes[least:].sum() == pytest.approx(stats.binom.sf(least - 1, 20, 0.1), rel=miss)


def test_storms_keep_their_negative_binomial_tail():
    causes = {(k,): 0.1 / 500 for k in range(500)}
    sizes = sizes_of(contingencies_of(causes, Clustering(np.ones(500), 3.0)).distribution)
    for least in 2, 5, 10:
        exact = stats.nbinom.sf(least - 1, 0.1 / 3, 1 / 4)
        assert sizes[least:].sum() == pytest.approx(exact, rel=0.1)


def test_a_local_storm_takes_neighbours():
    causes, ring = {(k,): 1e-3 for k in range(100)}, {k: [(k + 1) % 100] for k in range(100)}
    adjacent = []
    for locality in 0.0, 0.5:
        law = contingencies_of(causes, Clustering(np.ones(100), 1.0, locality, ring)).distribution
        pairs = [state for state in law.states if len(state) == 2]
        adjacent.append(np.mean([high - low == 1 for low, high in pairs]))
    assert adjacent == pytest.approx([0.02, 0.5], abs=0.25)


@pytest.mark.parametrize("budget", [1, 2])
def test_no_state_passes_a_budget(budget):
    law = distribution_of_causes({(k,): 0.2 for k in range(30)} | {(0, 1, 2): 0.1}, budget=budget)
    assert max(map(len, law.states)) == budget
