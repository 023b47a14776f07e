"""Laws, splits and intervals, against hand-worked values and enumeration."""

from itertools import product

import numpy as np
import pytest

from gridrisk.outages.distributions import independent_outages, pooled_probabilities, shrunk
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import Rates
from gridrisk.outages.sampling import thinned
from gridrisk.outages.simulate import until_repaired
from gridrisk.planning.comparing.difference import block_interval
from gridrisk.planning.comparing.held_out import split
from gridrisk.twostage.engine.pool import tail_mean

EVERY = np.ones(20, dtype=bool)


def marginals(law, count):
    return np.array(
        [
            sum(w for s, w in zip(law.states, law.weights, strict=True) if k in s)
            for k in range(count)
        ]
    )


def finer(log, times):
    return OutageLog(log.components, tuple((state, times * length) for state, length in log.runs))


def test_the_independent_outages_converges_to_enumeration():
    chances = np.array([0.3, 0.0, 0.1, 0.5, 0.2])
    law = independent_outages(chances, samples=4000)
    found = dict(zip(law.states, law.weights, strict=True))
    for failed in product([False, True], repeat=5):
        state = tuple(np.flatnonzero(failed).tolist())
        exact = np.where(failed, chances, 1 - chances).prod()
        assert found.get(state, 0) == pytest.approx(exact, abs=1e-12 if len(state) < 2 else 6e-3)


def test_shrunk_rates_follow_the_formula_and_keep_joint_outages():
    log = OutageLog(20, (((), 40), ((3,), 1), ((), 30), ((3, 7), 1), ((), 28)))
    pooled = 3.5 / (100 * 20)
    law = shrunk(log, pooled_probabilities(log, EVERY))
    outages = np.bincount([3, 3, 7], minlength=20)
    assert marginals(law, 20) == pytest.approx((outages + 1) / (100 + 1 / pooled), rel=0.06)
    assert law.weights[law.states.index((3, 7))] >= 1 / (100 + 1 / pooled)


def test_a_log_with_no_outages_still_gives_every_branch_a_chance():
    log = OutageLog(20, (((), 50),))
    assert marginals(shrunk(log, pooled_probabilities(log, EVERY)), 20).min() > 0


def test_logging_more_finely_changes_neither_the_law_nor_the_interval():
    log = until_repaired(Rates.equal(EVERY, 5, 10), 2000, seed=1)
    coarse, fine = (
        shrunk(each, pooled_probabilities(each, EVERY)) for each in (log, finer(log, 12))
    )
    assert marginals(fine, 20) == pytest.approx(marginals(coarse, 20))
    values = np.array([float(len(state)) for state, _ in log.runs])
    assert block_interval(finer(log, 12), values, 0) == pytest.approx(
        block_interval(log, values, 0)
    )


def test_the_split_is_by_time_and_loses_no_period():
    log = OutageLog(3, (((), 6), ((1,), 2), ((2,), 2)))
    earlier, later = split(log)
    assert earlier.runs == (((), 6), ((1,), 1))
    assert later.runs == (((1,), 1), ((2,), 2))


def test_intervals_cover_the_truth_although_outages_last():
    rates, covered = Rates.equal(EVERY, 10, 20), 0
    truth = rates.unavailability.sum()
    for seed in range(60):
        log = until_repaired(rates, 4000, seed=seed)
        _, low, high = block_interval(log, np.array([len(state) for state, _ in log.runs]), seed)
        covered += low <= truth <= high
    assert covered >= 50


def test_a_thinned_law_keeps_the_mean_of_what_matters():
    importance = np.random.default_rng(0).lognormal(0, 1.5, 600)
    law = independent_outages(np.full(600, 1e-4))

    def losses(each):
        return np.array([importance[list(state)].sum() for state in each.states])

    small = thinned(law, losses(law), 100)
    assert len(small.states) <= 105
    assert small.weights @ losses(small) == pytest.approx(law.weights @ losses(law), rel=0.02)


def test_cvar_splits_the_state_at_the_quantile():
    losses, weights = np.array([0.0, 100, 10]), np.array([0.9, 0.02, 0.08])
    assert tail_mean(losses, weights, 0.05) == pytest.approx((0.02 * 100 + 0.03 * 10) / 0.05)
