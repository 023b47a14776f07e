"""The exact methods and the reformulations, against enumeration written out independently."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from gridrisk.twostage import Ambiguity, Settings, Support, evaluate, losses, solve
from tests.twostage.instances import (
    BALLS,
    CONES,
    KINDS,
    LISTED,
    OBSERVED,
    STATES,
    cvar,
    instance,
    wasserstein,
)

TIGHT = Settings(gap=1e-5)
CLOSE = 5e-5
EVERY_BALL = {**BALLS, "listed": LISTED}
CASES = [
    pytest.param(instance(cone, kind, seed), EVERY_BALL[name], id=f"{cone}-{kind}-{name}")
    for seed, ((cone, kind), name) in enumerate(
        zip(itertools.product(CONES, KINDS), itertools.cycle(EVERY_BALL))
    )
]


@pytest.mark.parametrize(("problem", "ball"), CASES)
def test_exact_methods_find_the_optimum_and_its_worst_distribution(problem, ball):
    optimum = problem.optimum(ball)
    for method in ("enumerate", "ccg", "benders"):
        result = solve(problem.model, ball, method=method, settings=TIGHT, jobs=1)
        assert result.upper_bound == pytest.approx(optimum, rel=CLOSE), method
        assert result.lower_bound == pytest.approx(optimum, rel=CLOSE), method

    true, worst = problem.losses(result.decision[problem.x]), result.worst_distribution
    risk = cvar(np.array([true[state] for state in worst.states]), worst.weights, ball.cvar or 1)
    assert result.first_stage_cost + risk == pytest.approx(optimum, rel=CLOSE)
    assert wasserstein(ball, worst) <= min(ball.radius, 3) + 1e-7
    assert [move.loss for move in result.moves] == pytest.approx(
        [true[move.state] for move in result.moves], abs=1e-5
    )


@pytest.mark.parametrize(
    ("cone", "kind", "reformulation", "penalty"),
    [
        ("lp", "rhs", "mccormick", "auto"),
        ("soc", "rhs", "penalty", "paper"),
        ("sdp", "rhs", "penalty", "auto"),
        ("soc", "technology", "mccormick", "paper"),
        ("lp", "matrix", "mccormick", 0.01),
        ("sdp", "matrix", "mccormick", "auto"),
        ("lp", "indicator", "penalty", 0.01),
        ("soc", "indicator", "penalty", "paper"),
        ("sdp", "mixed", "mccormick", 1.0),
        ("lp", "mixed", "penalty", "paper"),
    ],
)
def test_each_reformulation_is_exact(cone, kind, reformulation, penalty):
    problem, ball = instance(cone, kind, 20), BALLS["l1"]
    options = {"reformulation": reformulation, "penalty": penalty, "settings": TIGHT, "jobs": 1}
    result = solve(problem.model, ball, method="enumerate", **options)
    assert result.penalties.reformulation == reformulation
    assert result.upper_bound == pytest.approx(problem.optimum(ball), rel=CLOSE)
    assert result.lower_bound == pytest.approx(problem.optimum(ball), rel=CLOSE)


@pytest.mark.parametrize("kind", KINDS)
def test_losses_are_true(kind):
    problem, x = instance("soc", kind, 22), np.array([1.0, 0.1, 2.0])
    true = problem.losses(x)
    found = losses(problem.model, {problem.x: x}, STATES, jobs=1)
    assert found == pytest.approx([true[state] for state in STATES], abs=1e-5)


def test_many_of_the_random_losses_are_not_monotone():
    tables = [case.values[0].losses(np.ones(3)) for case in CASES]
    pairs = [(a, b) for a in STATES for b in STATES if set(a) < set(b)]
    assert sum(any(q[a] > q[b] + 1e-3 for a, b in pairs) for q in tables) >= len(CASES) / 3


@pytest.mark.parametrize("name", ["l2", "cvar", "inequalities", "robust"])
def test_a_given_decision_is_judged_exactly(name):
    problem, x = instance("soc", "mixed", 21), np.array([1.0, 0.5, 2.0])
    result = evaluate(problem.model, {problem.x: x}, BALLS[name], settings=TIGHT, jobs=1)
    assert result.upper_bound == pytest.approx(problem.cost_of(x, BALLS[name]), rel=CLOSE)
    assert result.decision[problem.x].tolist() == x.tolist()


def test_the_optimum_rises_from_the_sample_average_to_the_robust_one():
    problem = instance("lp", "mixed", 23)
    radii = [0, 0.05, 0.5, 3, 1e4, math.inf]
    results = [solve(problem.model, Ambiguity(OBSERVED, r), settings=TIGHT, jobs=1) for r in radii]
    values = [result.upper_bound for result in results]
    assert values[0] < values[1] < values[2] < values[3]

    only_observed = Ambiguity(OBSERVED, 0, support=Support(states=OBSERVED.states))
    assert values[0] == pytest.approx(problem.optimum(only_observed), rel=CLOSE)
    assert results[0].moves == ()
    robust = problem.optimum(Ambiguity.robust(3))
    assert values[3:] == pytest.approx([robust] * 3, rel=CLOSE)


def test_alpha_is_the_slope_of_the_optimum_in_the_radius():
    problem, ball = instance("soc", "rhs", 24), BALLS["cvar"]
    alpha = solve(problem.model, ball, settings=TIGHT, jobs=1).alpha
    low, middle, high = (problem.optimum(replace(ball, radius=r)) for r in (0.04, 0.05, 0.06))
    assert 0 < (high - middle) / 0.01 - 1e-3 <= alpha <= (middle - low) / 0.01 + 1e-3
