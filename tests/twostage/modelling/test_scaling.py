"""The units in which a model is written change none of its results."""

import cvxpy as cp
import numpy as np
import pytest

from gridrisk import twostage as ts
from scripts.checks.library_bounds import METHODS, faults

BALL = ts.Ambiguity(ts.Distribution.from_weights({(): 0.98, (0,): 0.02}), 0.005)
PRICES = np.array([1.0, 1.2, 1.4])


def plants(demand, limit=None, more=lambda output: (0, []), penalty=None):
    """Half of the demand at plants 1 and 2 costs 1.3 a unit, and risks 0.005 · 25 more."""
    reserved, output = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True)
    short, (cost, rows) = cp.Variable(nonneg=True), more(output)
    return ts.Model(
        components=3,
        decisions=[reserved],
        cost=PRICES @ reserved,
        constraints=[reserved <= (limit or demand)],
        recourse_cost=50 * short + cost,
        recourse_constraints=[
            *(output <= reserved, cp.sum(output) + short >= demand, *rows),
            *(ts.when_failed(j, [output[j] == 0], penalty=penalty) for j in range(3)),
        ],
    )


def bound(model, method="ccg", ball=BALL):
    return ts.solve(model, ball, method=method, jobs=1).upper_bound


@pytest.mark.parametrize("seed", range(24))
def test_every_method_bounds_a_random_problem(seed):
    assert list(faults(seed, public=seed < 4)) == []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("demand", [1e-7, 1e9])
def test_the_size_of_the_quantities(demand, method):
    model = plants(demand, more=lambda output: (0, [cp.norm(output) <= 0.8 * demand]))
    assert bound(model, method) == pytest.approx(1.425 * demand, rel=3e-4)


@pytest.mark.parametrize("method", ["ccg", "z1"])
@pytest.mark.parametrize(
    ("demand", "limit", "more"),
    [
        (10, 1e12, lambda output: (0, [])),
        (10, 1e9, lambda output: (0, [output <= 1e9, cp.norm(output) <= 1e7])),
        (1e6, None, lambda output: (0, [output >= -1e-9, cp.Variable(20) >= 1e-6])),
        (10, None, lambda output: (cp.Variable(bounds=[0, 1e9]), [])),
        (10, None, lambda output: (0, [(np.eye(3) + 1e-17) @ output <= 10])),
        (10, None, lambda output: (1e-14 * output[0], [])),
    ],
    ids=["loose limit", "loose rows", "tiny margins", "idle part", "noise", "trace of cost"],
)
def test_numbers_that_do_not_matter_do_not_set_the_units(demand, limit, more, method):
    # A price is found to 1%, and may loosen the risk of 0.125 under a relaxation by as much.
    above = 0.01 * 0.125 * (method == "z1") + 3e-4
    assert 1.425 - 1e-6 <= bound(plants(demand, limit, more), method) / demand <= 1.425 + above


@pytest.mark.parametrize("size", [1e-4, 1e7])
@pytest.mark.parametrize(
    "square",
    [
        cp.square,
        lambda y: cp.quad_over_lin(1e3 * y, 1e6),
        lambda y: cp.matrix_frac(cp.hstack([y]), np.eye(1)),
    ],
)
def test_squares_of_large_and_small_quantities(square, size):
    # x² + (2 − x)² / 2 + (4 − x)² / 2 is least at x = 1.5.
    x, y, failed = cp.Variable(), cp.Variable(), cp.Parameter(1)
    model = ts.Model(
        components=1,
        decisions=[x],
        cost=cp.square(x),
        failed=failed,
        recourse_cost=square(y),
        recourse_constraints=[x + y >= size * (2 + 2 * failed[0])],
    )
    ball = ts.Ambiguity(ts.Distribution.from_weights({(): 1}), 0.5)
    assert bound(model, ball=ball) == pytest.approx(5.5 * size**2, rel=3e-4)


@pytest.mark.parametrize("demand", [1e-3, 1e6])
def test_prices_are_given_and_reported_in_the_models_units(demand):
    enough = ts.solve(plants(demand, penalty=49.9), BALL, method="z0", jobs=1).penalties
    assert 49.9 - 1e-6 <= enough.largest <= 50.001
    low = ts.solve(plants(demand), BALL, method="z0", penalty=7, jobs=1).penalties
    assert (low.raises, low.largest) == (1, pytest.approx(50, rel=0.01))


@pytest.mark.parametrize("step", [1e-8, 1e8])
def test_the_unit_of_distance(step):
    ball = ts.Ambiguity(BALL.centre, 0.005 * step, ts.Metric(weights=[step] * 3))
    result = ts.solve(plants(10), ball, method="z1", jobs=1)
    assert result.upper_bound == pytest.approx(14.25, rel=3e-4)
    assert result.alpha == pytest.approx(250 / step, rel=1e-2)


@pytest.mark.parametrize("demand", [1e-6, 1e9])
def test_a_decision_is_judged_in_any_units(demand):
    model = plants(demand)
    decision = {model.decisions[0]: demand * np.array([1, 0.5, 1e-13])}
    found = ts.losses(model, decision, [(), (0,), (0, 1)], jobs=1)
    assert found / demand == pytest.approx([0, 25, 50], abs=1e-4)
    cost = ts.evaluate(model, decision, ts.Ambiguity(BALL.centre), jobs=1).objective
    assert cost == pytest.approx(2.1 * demand, rel=1e-5)


@pytest.mark.parametrize("size", [0, 1e-6, 1, 1e6])
def test_a_demand_that_vanishes_when_nothing_or_everything_fails(size):
    x, y, failed = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Parameter(3)
    model = ts.Model(
        components=3,
        decisions=[x],
        cost=x,
        constraints=[x <= 1e9 * (size or 1)],
        failed=failed,
        recourse_cost=y,
        recourse_constraints=[x + y >= size * (failed[0] - failed[1])],
    )
    assert bound(model) == pytest.approx(0.025 * size, rel=3e-4, abs=0 if size else 1e-6)


def test_a_model_with_nothing_to_scale():
    model = ts.Model(components=3, decisions=[cp.Variable()], cost=2, recourse_cost=3)
    assert [bound(model), bound(model, "z1")] == pytest.approx([5, 5])
