from datetime import timedelta

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.outages import simulate
from gridrisk.outages.rates import Rates


def dense(log):
    states = np.zeros((len(log.runs), log.components), dtype=bool)
    for row, (state, _) in zip(states, log.runs, strict=True):
        row[list(state)] = True
    return np.repeat(states, [length for _, length in log.runs], axis=0)


def test_psi_is_shared_among_live_components():
    live = np.array([True, False, True, True, True])
    assert simulate.equal_probabilities(live, 0.1).tolist() == [0.025, 0, 0.025, 0.025, 0.025]


def test_independent_draws_have_their_probabilities_and_no_memory():
    out = dense(simulate.independent(np.array([0.3, 0.0, 0.1, 1.0]), 40_000, seed=1))
    assert out.mean(axis=0) == pytest.approx([0.3, 0, 0.1, 1], abs=0.007)
    assert (out[:, 0] & out[:, 2]).mean() == pytest.approx(0.03, abs=0.003)
    assert (out[1:, 0] & out[:-1, 0]).mean() == pytest.approx(0.09, abs=0.006)


@pytest.mark.parametrize("minutes", [15, 60, 1440])
def test_unavailability_does_not_depend_on_the_period(minutes):
    rates = Rates.equal(np.ones(50, dtype=bool), 43.8, 50)  # Up 200 h, then down 50 h.
    assert rates.unavailability == pytest.approx(0.2)
    periods = 20_000 * 60 // minutes
    log = simulate.until_repaired(rates, periods, 2, timedelta(minutes=minutes))
    assert dense(log).mean() == pytest.approx(0.2, abs=0.012)


def test_repairs_take_their_time_and_the_log_starts_in_steady_state():
    spans = simulate.until_repaired(Rates.equal(np.ones(50, bool), 43.8, 50), 20_000, 3).spans()
    assert (spans[:, 2] - spans[:, 1]).mean() == pytest.approx(50, rel=0.06)
    [(first_state, _)] = simulate.until_repaired(Rates.equal(np.ones(4000, bool), 43.8, 50), 1).runs
    assert len(first_state) / 4000 == pytest.approx(0.2, abs=0.02)


def test_a_storm_spreads_only_through_live_neighbours():
    chain, live = np.arange(6), np.array([True, True, False, True, True])
    log = simulate.storms(chain[:-1], chain[1:], 2000, probability=0.1, spread=1, live=live)
    assert set(log.counts()) == {(), (0, 1), (3, 4)}
    assert log.counts()[()] == pytest.approx(1800, abs=45)


def test_a_storm_takes_a_neighbour_with_the_chance_of_spreading():
    ends = np.array([0, 1]), np.array([1, 2])
    log = simulate.storms(*ends, 4000, probability=1, spread=0.3)
    assert log.counts()[0, 1] / 4000 == pytest.approx(0.3, abs=0.025)


def test_overlaid_logs_hold_the_outages_of_both():
    one, other = (simulate.independent(np.full(5, 0.2), 50, seed) for seed in (1, 2))
    assert np.array_equal(dense(simulate.overlaid(one, other)), dense(one) | dense(other))


@pytest.mark.parametrize(
    "law",
    [
        lambda seed: simulate.independent(np.full(5, 0.1), 200, seed),
        lambda seed: simulate.until_repaired(Rates.equal(np.ones(5, bool), 100, 10), 200, seed),
        lambda seed: simulate.storms(
            np.arange(5), np.arange(1, 6), 200, seed, probability=0.1, spread=0.5
        ),
    ],
)
def test_the_seed_decides_the_log(law):
    assert law(1) == law(1) != law(2)
    assert law(1).synthetic


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.independent(np.array([np.nan]), 5), "between 0 and 1"),
        (lambda: simulate.independent(np.array([0.1]), 0), "1 to 100,000,000 periods"),
        (lambda: simulate.independent(np.full(100, 0.5), 10**7), "at most 2,000,000 outages"),
        (lambda: simulate.equal_probabilities(np.ones(3, bool), 4), "from 0 to 3"),
        (lambda: Rates(np.array([-1.0]), np.array([1.0])), "not negative"),
    ],
)
def test_impossible_laws_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
