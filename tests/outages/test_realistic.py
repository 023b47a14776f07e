"""The realistic law has the published shape, and its logs come from its stated truth."""

import math

import numpy as np
import pytest

from gridrisk.outages.lengths import mean_length
from gridrisk.outages.realistic import RealisticGrid

RING = np.column_stack([np.arange(400), (np.arange(400) + 1) % 400])


@pytest.mark.parametrize("cap", [1, 5, 720, 43_200])
def test_the_mean_length_is_that_of_rounded_and_capped_draws(cap):
    draws = np.random.default_rng(0).lognormal(math.log(3), 1.5, 400_000)
    assert mean_length(math.log(3), 1.5, cap) == pytest.approx(
        np.ceil(draws.clip(0, cap)).mean(), 0.02
    )


def test_a_long_history_has_the_published_shape_and_the_true_chances():
    grid = RealisticGrid.drawn(RING, np.arange(400) > 0, seed=1)
    log = grid.history(30 * 8760, seed=2)
    branch, first, stop = log.spans().T
    per_year = log.outages_per_component() / 30
    assert per_year[0] == 0
    assert per_year.mean() == pytest.approx(0.87, rel=0.15)
    assert per_year.mean() ** 2 / per_year.var() == pytest.approx(0.61, rel=0.3)
    assert np.mean(stop - first == 1) == pytest.approx(0.578, abs=0.02)  # Φ(ln(1/0.63) / 2.36)
    beside = (np.diff(first) == 0) & (np.diff(branch) == 1)
    assert 2 * beside.mean() == pytest.approx(0.22 * 0.81, abs=0.02)
    expected = sum(len(cause) * chance for cause, chance in grid.chances().items())
    assert (stop - first).sum() / log.periods == pytest.approx(expected, rel=0.12)
