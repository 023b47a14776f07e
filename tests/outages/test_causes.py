"""Causes become a law of few states in which every element keeps its chance."""

import numpy as np
import pytest

from gridrisk.outages.causes import law_of_causes, sampled


def chances_out(law, count):
    chances = np.zeros(count)
    for state, weight in zip(law.states, law.weights, strict=True):
        chances[list(state)] += weight
    return chances


@pytest.mark.parametrize(
    ("count", "total", "most"), [(6, 1.5, 40), (20, 0.1, 70), (186, 0.2, 301), (13_000, 8, 15_500)]
)
def test_every_element_keeps_its_chance_in_few_states(count, total, most):
    chances = np.random.default_rng(count).gamma(2, size=count)
    chances *= total / chances.sum()
    law = law_of_causes({(k,): chance for k, chance in enumerate(chances)})
    assert chances_out(law, count) == pytest.approx(chances, rel=2e-3)
    assert len(law.states) <= most
    assert max(map(len, law.states)) <= 2 * total + 4


def test_one_cause_at_a_time_has_its_exact_probability():
    law = law_of_causes({(k,): 0.02 for k in range(9)} | {(9, 10): 0.02})
    weights = dict(zip(law.states, law.weights, strict=True))
    assert [weights[s] for s in ((0,), (1,), (9, 10))] == pytest.approx([0.02 * 0.98**9] * 3, 0.01)
    assert weights[()] == pytest.approx(0.98**10, rel=0.005)


@pytest.mark.parametrize("budget", [1, 2])
def test_no_state_passes_a_budget(budget):
    law = law_of_causes({(k,): 0.2 for k in range(30)} | {(0, 1, 2): 0.1}, budget=budget)
    assert max(map(len, law.states)) == budget


def test_a_sample_keeps_the_total_and_the_heavy_causes():
    causes = {(k, k + 1): 0.001 for k in range(100)} | {(0, 50): 0.3}
    sample = sampled(causes, 11)
    assert len(sample) == 11
    assert sample[0, 50] == 0.3
    assert sum(sample.values()) == pytest.approx(0.4)
