"""Too small a ρ understates the risk, and must never reach a result."""

import cvxpy as cp
import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.twostage import (
    Ambiguity,
    Distribution,
    Model,
    Support,
    solve,
    when_failed,
    with_dual_bound,
)
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.modelling.compiler import compile_model
from gridrisk.twostage.penalties.least_prices import Reformulated
from gridrisk.twostage.penalties.slack import with_slack_prices
from gridrisk.twostage.penalties.verification import papers_rho
from tests.twostage.instances import CONES, instance

INTACT = Distribution.from_weights({(): 1})


def model_of(components, cost, constraints, failed=None):
    """A recourse with nothing to decide beforehand."""
    x = cp.Variable(nonneg=True)
    return Model(
        components=components,
        decisions=[x],
        cost=x,
        failed=failed,
        recourse_cost=cost,
        recourse_constraints=constraints,
    )


def parallel_supplies(count):
    """One unit from any of ``count`` free supplies. Only the loss of all costs anything: 100."""
    supply, short = cp.Variable(count, nonneg=True), cp.Variable(nonneg=True)
    # Switching a copy of the supply hides the price of a failure from the proof by slack.
    metered = cp.Variable(count)
    switches = [when_failed(j, [metered[j] == 0]) for j in range(count)]
    rows = [metered == supply, cp.sum(supply) + short == 1]
    return model_of(count, 100 * short, [*rows, *switches])


def test_a_small_rho_understates_the_risk_until_it_is_raised():
    model, ball = parallel_supplies(2), Ambiguity(INTACT, 0.5)
    problem = compile_model(model).problem
    unchecked = Reformulated(problem, "penalty").at(np.full(2, 10 / problem.unit))
    assert Solver(unchecked, 1).fit(ball, "z0").upper_bound == pytest.approx(2.5, abs=1e-3)

    result = solve(model, ball, method="z0", penalty=10, jobs=1)
    assert result.upper_bound >= 25 - 1e-3
    assert result.attained == pytest.approx(25, abs=1e-3)
    assert (result.penalties.raises, result.penalties.check) == (1, "enumeration")
    assert result.penalties.largest == pytest.approx(100, rel=0.01)


def test_the_papers_rho_is_too_small_away_from_the_worst_state():
    # Component 0 costs 10 at a slope of 1. Component 1 costs only 5, but at a slope of 50.
    y, short = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
    switches = [when_failed(j, [y[j] == 0]) for j in range(2)]
    model = model_of(2, short @ [1, 50], [y + short == [10, 0.1], *switches])
    ball = Ambiguity(Distribution.from_weights({(): 1, (1,): 1}), 0.1, support=Support(budget=1))
    problem = compile_model(model).problem
    rho = papers_rho(Solver(problem, 1), Reformulated(problem, "penalty"), ball, NEVER)
    assert problem.unit * rho == pytest.approx(1, rel=0.01)

    result = solve(model, ball, method="z1-full", penalty="paper", jobs=1)
    assert result.upper_bound == pytest.approx(0.5 * 5 + 0.1 * 10, rel=1e-3)
    assert result.penalties.largest == pytest.approx(50, rel=0.01)


def test_a_wrong_dual_bound_is_raised():
    failed, y, short = cp.Parameter(1), cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    rows = [y + short >= 2, with_dual_bound(1, [y <= 2 * (1 - failed[0])])]
    result = solve(model_of(1, 30 * short, rows, failed), Ambiguity(INTACT, 0.1), method="z0")
    assert result.penalties.reformulation == "mccormick"
    assert result.penalties.raises == 1
    assert result.upper_bound == pytest.approx(6, rel=1e-4)


def test_slack_variables_prove_their_own_prices():
    failed, under, over = cp.Parameter(1), cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    model = model_of(1, 7 * under + 2 * over, [under - over == failed[0]], failed)
    problem = with_slack_prices(compile_model(model).problem)
    bounds = problem.unit * np.abs([*problem.shifts.dual_low, *problem.shifts.dual_high])
    assert sorted(bounds) == pytest.approx([2, 7], abs=1e-5)


@pytest.mark.parametrize("kind", ["rhs", "technology", "matrix"])
@pytest.mark.parametrize("cone", CONES)
def test_proved_prices_give_the_true_loss_at_any_decision(cone, kind):
    problem = instance(cone, kind, 50)
    reformulated = Reformulated(
        with_slack_prices(compile_model(problem.model).problem), "mccormick"
    )
    penalised = Recourse(reformulated.at(reformulated.sufficient), jobs=1)
    for x in np.random.default_rng(0).uniform(0, 4, (2, 3)):
        true = problem.losses(x)
        assert penalised.costs(x, true) == pytest.approx(list(true.values()), abs=1e-4)


def test_capacities_are_proved_on_a_support_too_large_to_list():
    failed, y, short = cp.Parameter(30), cp.Variable(30, nonneg=True), cp.Variable(30, nonneg=True)
    model = model_of(30, short @ np.arange(1, 31), [y <= 1 - failed, y + short >= 1], failed)
    result = solve(model, Ambiguity(INTACT, 0.1), method="z0", jobs=1)
    assert result.penalties.check == "slack"
    assert result.upper_bound == pytest.approx(0.1 * 30, rel=1e-4)


def test_a_large_support_gets_a_bound_only_from_a_proof(monkeypatch):
    monkeypatch.setattr("gridrisk.twostage.penalties.verification.MOST_CHECKED", 0)
    monkeypatch.setattr("gridrisk.twostage.engine.generation.search_solves", lambda master: 0)
    # Only the state with all 6 failures shows that ρ = 1 is too small, and no search has met it.
    model, ball = parallel_supplies(6), Ambiguity(INTACT, 0.6)
    unverified = solve(model, ball, method="z0", penalty=1, verify=False, jobs=1)
    assert unverified.upper_bound is None
    assert unverified.penalties.check is None
    assert "not verified" in unverified.warnings[0]

    verified = solve(model, ball, method="z0", penalty=1, jobs=1)
    assert verified.penalties.check == "search"
    assert verified.upper_bound == pytest.approx(10, rel=0.02)
    assert verified.upper_bound >= 10 - 1e-4
    assert verified.warnings == ()


def test_the_penalty_form_refuses_an_uncertain_matrix():
    failed, y = cp.Parameter(1), cp.Variable()
    model = model_of(1, y, [(2 - failed[0]) * y >= 1], failed)
    with pytest.raises(
        InputError, match=r"multiplies a variable\. Use the reformulation mccormick"
    ):
        solve(model, Ambiguity(INTACT, 0.1), method="z0", reformulation="penalty")
