"""States, weights, radii, budgets and types are checked where they enter."""

import math

import numpy as np
import pytest

import gridrisk
from gridrisk import twostage as ts
from tests.twostage.instances import OBSERVED, instance

PROBLEM = instance("lp", "technology", 0)
MODEL, DECISION, BALL = PROBLEM.model, {PROBLEM.x: [1, 2, 3]}, ts.Ambiguity(OBSERVED, 0.1)
SAMPLES = np.eye(6, 3)


@pytest.mark.parametrize(
    "take",
    [
        lambda state: ts.losses(MODEL, DECISION, [state]),
        lambda state: ts.Distribution.from_weights({state: 1}),
        lambda state: ts.Distribution((state,), np.ones(1)),
        lambda state: ts.Support(states=[state]),
    ],
)
@pytest.mark.parametrize(
    "state", [(0, 1, 0), (1.0, 1.0, 0.0), (False, True), (np.True_,), (0.5,), "01", 1, None]
)
def test_what_is_no_state_is_told_how_to_be_one(take, state):
    with pytest.raises(ts.InputError, match=r"is no state.*as in \(0, 2\)"):
        take(state)


def test_a_state_may_be_any_collection_of_components():
    states = [(0, 2), [2, 0], {0, 2}, np.array([0, 2]), (0.0, 2.0), iter((0, 2))]
    expected = PROBLEM.losses(np.array([1, 2, 3]))[0, 2]
    assert ts.losses(MODEL, DECISION, states) == pytest.approx([expected] * 6, rel=1e-5)


@pytest.mark.parametrize(
    "weights",
    [[3, 1], [0.5, 0.49], [1.5, -0.5], [1], [[0.5, 0.5]], [math.nan, 1], ["a", "b"], None],
)
def test_weights_must_be_probabilities(weights):
    with pytest.raises(ts.InputError, match="weights"):
        ts.Distribution(((), (0,)), weights)


def test_a_distribution_holds_each_possible_state_once():
    law = ts.Distribution([[2, 0], (), (1,), (0, 2)], [0.25, 0.5, 0, 0.25])
    assert dict(zip(law.states, law.weights, strict=True)) == {(0, 2): 0.5, (): 0.5}


@pytest.mark.parametrize("method", ["ccg", "benders", "z1", "z1-full"])
@pytest.mark.parametrize(
    "ball",
    [
        ts.Ambiguity(OBSERVED, 1e12),
        ts.Ambiguity(OBSERVED, 10**400, cvar=0.5),
        ts.Ambiguity(OBSERVED, ts.radius_from_nu(1e308, 10), ts.Metric("l2")),
        ts.Ambiguity(OBSERVED, 3, support=ts.Support(matrix=[[1, 1, 1]], limits=[1e30])),
        ts.Ambiguity.robust(10**400),
    ],
)
def test_beyond_the_diameter_is_the_diameter(ball, method):
    result = ts.solve(MODEL, ball, method=method, jobs=1)
    optimum = PROBLEM.optimum(ts.Ambiguity.robust(3))
    assert result.lower_bound == pytest.approx(optimum, rel=3e-4)
    assert result.attained == pytest.approx(optimum, rel=1e-2)
    at_diameter = ts.solve(MODEL, ts.Ambiguity(OBSERVED, 3), method=method, jobs=1)
    assert result.upper_bound == pytest.approx(at_diameter.upper_bound, rel=3e-4)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: ts.Ambiguity({(): 1}), "centre"),
        (lambda: ts.Ambiguity(OBSERVED, "0.1"), "radius"),
        (lambda: ts.Ambiguity(OBSERVED, math.nan), "radius"),
        (lambda: ts.Ambiguity(OBSERVED, metric="l2"), "metric"),
        (lambda: ts.Ambiguity(OBSERVED, support=[()]), "support"),
        (lambda: ts.Ambiguity(OBSERVED, cvar=True), "cvar"),
        (lambda: ts.Ambiguity.robust(1.5), "budget"),
        (lambda: ts.Support(-1), "budget"),
        (lambda: ts.Support(limits=[1]), "matrix"),
        (lambda: ts.Support(matrix=[[1, math.nan, 0]], limits=[1]), "matrix"),
        (lambda: ts.Support(repairs="no"), "repairs"),
        (lambda: ts.Metric(weights=[1, math.inf, 1]), "weights"),
        (lambda: ts.Metric(weights=2), "weights"),
        (lambda: ts.Distribution.from_weights([0.5, 0.5]), "weights"),
        (lambda: ts.Distribution.from_weights({(): "1"}), "weight"),
        (lambda: ts.Distribution.from_samples([[0, 1], [1]]), "samples"),
        (lambda: ts.Settings(gap="0.1"), "gap"),
        (lambda: ts.Settings(level=1.5), "level"),
        (lambda: ts.when_failed(None, []), "component"),
        (lambda: ts.while_intact(0, [], penalty="high"), "penalty"),
        (lambda: ts.solve(BALL, MODEL), "model"),
        (lambda: ts.solve(MODEL, BALL, settings={"gap": 0.1}), "settings"),
        (lambda: ts.solve(MODEL, BALL, time_limit="1"), "time_limit"),
        (lambda: ts.solve(MODEL, BALL, jobs=1.5), "jobs"),
        (lambda: ts.solve(MODEL, BALL, penalty=np.ones(3)), "penalty"),
        (lambda: ts.evaluate(MODEL, [1, 2, 3], BALL), "decision"),
        (lambda: ts.evaluate(MODEL, {PROBLEM.x: "abc"}, BALL), "decision"),
        (lambda: ts.evaluate(MODEL, DECISION, OBSERVED), "ambiguity"),
        (lambda: ts.losses(MODEL, DECISION, OBSERVED), "states"),
        (lambda: ts.select_radius(MODEL, SAMPLES, 0.1), "radii"),
        (lambda: ts.select_radius(MODEL, SAMPLES, [0], folds=2.5), "folds"),
        (lambda: ts.select_radius(MODEL, SAMPLES, [0], metric="l2"), "metric"),
        (lambda: ts.finite_sample_radius(10, 3, support=2), "support"),
        (lambda: ts.radius_from_nu(10**400, 10), "ν"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(ts.InputError, match=name):
        call()


def test_the_errors_are_the_packages_own():
    assert (ts.InputError, ts.SolverError) == (gridrisk.InputError, gridrisk.SolverError)
