"""The rules for the radius, against values worked out by hand."""

import math

import cvxpy as cp
import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.twostage import (
    Metric,
    Model,
    Support,
    finite_sample_radius,
    radius_from_nu,
    select_radius,
)


def test_the_nu_rule():
    assert radius_from_nu(0.1, 100) == pytest.approx(0.0214828, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "diameter", "states"),
    [
        ({}, 3, 8),
        ({"metric": Metric("l2")}, math.sqrt(3), 8),
        ({"metric": Metric("discrete")}, 1, 8),
        ({"metric": Metric(weights=[1, 5, 2]), "support": Support(budget=1)}, 7, 4),
        ({"support": Support(states=[(), (0,), (0, 1)])}, 2, 3),
    ],
)
def test_the_finite_sample_radius(options, diameter, states):
    expected = diameter * math.sqrt((states * math.log(1001) + math.log(20)) / 2000)
    assert finite_sample_radius(1000, 3, **options) == pytest.approx(expected)


def test_a_huge_support_needs_the_whole_diameter():
    assert finite_sample_radius(10**6, 5000) == 5000


def stock():
    """A unit of stock costs 1, and saves 10 if the one component fails."""
    x, failed = cp.Variable(nonneg=True), cp.Parameter(1)
    loss = 10 * cp.pos(failed[0] - x)
    return Model(components=1, decisions=[x], cost=x, failed=failed, recourse_cost=loss)


def test_holdout_picks_the_least_radius_that_guards_against_the_unseen():
    samples = np.array([0] * 8 + [1, 0])[:, None]
    choice = select_radius(stock(), samples, [0.5, 0, 0.2, 0.05], holdout=0.2, jobs=1)
    assert choice.radius == 0.2
    assert choice.costs == pytest.approx({0: 5, 0.05: 5, 0.2: 1, 0.5: 1}, abs=1e-3)


def test_folds_weigh_every_sample_once():
    # At radius 0, the fold with the failure buys nothing and loses 10. The other two buy a unit.
    samples = np.array([1, 0, 0, 0, 0, 0, 0])[:, None]
    choice = select_radius(stock(), samples, [0, 0.2], folds=3, jobs=1)
    assert choice.costs == pytest.approx({0: (10 + 4) / 7, 0.2: 1}, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: radius_from_nu(-1, 10), "zero or more"),
        (lambda: finite_sample_radius(10, 3, beta=1), "0 < beta < 1"),
        (lambda: finite_sample_radius(10, 3, support=Support(repairs=False)), "allows repairs"),
        (lambda: select_radius(stock(), [[0], [1]], [0]), "cannot form 5 folds"),
        (lambda: select_radius(stock(), [[0], [1]], [0], holdout=0.1), "one side empty"),
        (lambda: select_radius(stock(), [[0], [1]], [], folds=2), "at least one radius"),
        (lambda: select_radius(stock(), [[0, 1]], [0]), "a column for each"),
    ],
)
def test_bad_input_is_refused_with_its_mend(call, message):
    with pytest.raises(InputError, match=message):
        call()
