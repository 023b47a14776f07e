"""The CVXPY front end: what it accepts, what it refuses, and the examples in its manual."""

import math
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from gridrisk import twostage
from gridrisk.errors import InputError, SolverError
from gridrisk.twostage import (
    Ambiguity,
    Distribution,
    Model,
    evaluate,
    losses,
    solve,
    when_failed,
    while_intact,
)

ROOT = Path(__file__).parents[2]
BALL = Ambiguity(Distribution.from_weights({(): 1}), 0.25)
x, y = cp.Variable(name="x", nonneg=True), cp.Variable(name="y", nonneg=True)
failed = cp.Parameter(2, name="failed")


def newsvendor(**changes):
    """Each failure adds a unit of demand. Stock costs 1, and a shortfall 10."""
    parts = {
        "components": 2,
        "decisions": [x],
        "cost": x,
        "failed": failed,
        "recourse_cost": 10 * y,
        "recourse_constraints": [x + y >= 1 + cp.sum(failed)],
    }
    return Model(**parts | changes)


def test_the_map_of_the_paper_names_code_that_exists():
    page = (ROOT / "docs" / "paper.md").read_text("utf-8")
    named = re.findall(r"`([a-z_]+)\.((?!md|py)[A-Za-z_.]+)`", page)
    assert named
    for module, path in named:
        assert pkgutil.resolve_name(f"gridrisk.twostage.{module}.{path}")


def test_every_public_name_loads_and_the_core_stays_light():
    assert all(getattr(twostage, name).__name__ == name for name in twostage.__all__)
    code = (
        "import sys, gridrisk.twostage.methods\n"
        "from gridrisk.twostage import Ambiguity, radius_from_nu\n"
        "print({'cvxpy', 'scipy.optimize', 'pyscipopt'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert run.stdout == "set()\n"


def test_solving_leaves_the_users_objects_alone():
    result = solve(newsvendor(), BALL, method="z1", jobs=1)
    assert result.decision[x] == pytest.approx(3, abs=1e-3)
    assert (x.value, y.value, failed.value) == (None, None, None)


@pytest.mark.parametrize("method", ["ccg", "benders", "z1"])
def test_a_loss_with_no_floor_over_an_unbounded_first_stage(method):
    model = newsvendor(recourse_cost=(10 + 2 * failed[0]) * y - 0.5 * x)
    assert solve(model, BALL, method=method, jobs=1).upper_bound == pytest.approx(1.5, rel=1e-3)


def test_matrices_bounds_constants_and_other_parameters_survive():
    square, table = cp.Variable((2, 2), PSD=True), cp.Variable((2, 3), bounds=[0, 4])
    unused, target = cp.Variable(nonpos=True), cp.Parameter((2, 3), value=[[1, 4], [2, 5], [3, 6]])
    model = newsvendor(
        decisions=[unused, table, square],
        cost=cp.sum_squares(table - target) + cp.trace(square) - unused + 7,
        constraints=[square[0, 1] == 2],
        recourse_cost=cp.square(y - 3) + cp.pos(1 - square[0, 0]) + 5,
        recourse_constraints=[when_failed(1, y <= 1)],
    )
    result = solve(model, BALL, jobs=1)
    assert result.decision[table] == pytest.approx(np.array([[1, 2, 3], [4, 4, 4]]), abs=0.02)
    assert result.decision[square] == pytest.approx(np.full((2, 2), 2), abs=0.01)
    assert result.upper_bound == pytest.approx(5 + 4 + 7 + 5 + 0.25 * 4, rel=1e-4)
    assert evaluate(model, result.decision, BALL).objective == pytest.approx(22, rel=1e-4)


@pytest.mark.parametrize("method", ["ccg", "z1", "z1-full"])
def test_a_recourse_that_ignores_the_first_stage_or_the_failures(method):
    model = newsvendor(cost=0, failed=None, recourse_constraints=[y >= 2])
    assert solve(model, BALL, method=method, jobs=1).upper_bound == pytest.approx(20, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-4, 1e6])
def test_the_unit_of_money_changes_nothing(scale):
    model = newsvendor(cost=3 * scale * x, recourse_cost=10 * scale * y)
    result = solve(model, BALL, method="z1", jobs=1)
    assert result.upper_bound == pytest.approx(scale * (3 + 0.25 * 10), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recourse_cost": cp.Variable(integer=True)}, "declared integer.*Relax"),
        ({"decisions": [x, cp.Variable(boolean=True)]}, "declared boolean.*Relax"),
        ({"recourse_cost": cp.exp(y)}, "exponential or power cone.*approximation"),
        ({"recourse_cost": failed[0] * failed[1] * y}, "not affine in the failures"),
        ({"recourse_cost": cp.sqrt(y)}, "convex.*DCP"),
        ({"recourse_cost": cp.Minimize(y)}, "without cp.Minimize"),
        ({"recourse_constraints": [while_intact(0, [y >= failed[1]])]}, "also involves failed"),
        ({"recourse_constraints": [while_intact(2, [y >= 1])]}, "run 0 to 1"),
        ({"recourse_constraints": [[y >= 1]]}, "one flat list"),
        ({"recourse_constraints": [y <= math.inf]}, "infinite or NaN"),
        ({"cost": x + y}, "uses y, which is not among the decisions"),
        ({"cost": x + failed[0]}, "decided before anything fails"),
        ({"constraints": [x <= -1]}, "No decision meets"),
        ({"failed": None}, "failed has no value"),
        ({"components": 3}, r"cp.Parameter\(3\)"),
        ({"decisions": [2 * x]}, "whole cp.Variable"),
    ],
)
def test_a_model_that_cannot_work_is_refused_with_its_mend(changes, message):
    with pytest.raises(InputError, match=message):
        solve(newsvendor(**changes), BALL, jobs=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: solve(m, BALL, method="simplex"), "Unknown method"),
        (lambda m: solve(m, BALL, reformulation="big-m"), "Unknown reformulation"),
        (lambda m: solve(m, BALL, penalty=-1), "positive number"),
        (lambda m: solve(m, BALL, time_limit=0), "positive number of seconds"),
        (lambda m: solve(m, BALL.centre), "Give an Ambiguity"),
        (lambda m: losses(m, {x: 1}, [(2,)]), "is no state"),
        (lambda m: losses(m, {x: 1}, [0, 1]), "is no state"),
        (lambda m: losses(m, {x: [1, 2]}, [()]), r"finite value of shape \(\)"),
        (lambda m: evaluate(m, {x: -1}, BALL), "Give a feasible one"),
    ],
)
def test_a_bad_call_is_refused_with_its_mend(call, message):
    with pytest.raises(InputError, match=message):
        call(newsvendor())


def test_a_state_with_no_recourse_is_named():
    model = newsvendor(recourse_constraints=[y >= 1, when_failed(1, [y <= 0])])
    with pytest.raises(SolverError, match=r"components \[1\] failed.*add slack variables"):
        losses(model, {x: 0}, [(1,)])


def test_the_full_hierarchy_says_how_many_observed_states_fit():
    # Each state takes two copies for each of 40 components, so 2,000 copies serve 25 states.
    model = newsvendor(components=40, failed=None, recourse_constraints=[y >= 1])
    ball = Ambiguity(Distribution.from_samples(np.eye(30, 40)), 0.1)
    with pytest.raises(InputError, match=r"at most 2,000 copies.* 25 of the 30 distinct"):
        solve(model, ball, method="z1-full")
