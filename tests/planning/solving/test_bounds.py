"""With branches and units both failing, every method's bounds against enumeration."""

from functools import cache, partial

import numpy as np
import pytest
from scipy.optimize import linprog

import gridrisk
from gridrisk.grid.convex.model import build_model
from gridrisk.grid.convex.physics import ConvexPhysics
from gridrisk.grid.elements import Elements
from gridrisk.grid.physics import Question
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.outages.distributions import empirical
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.workload import Workload
from gridrisk.twostage.ambiguity import Ambiguity, Support
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.methods import Solver
from tests.planning.runs import dispatch, evaluate, log_of, p_mw

LOGS = {"case5": log_of("case5", 48, (2,), (9,)), "case14": log_of("case14", 98, (2,), (21,))}
BUDGETS = {"case5": 2, "case14": 1}
RADIUS = 0.02
NOISE = 1e-4
RESPONSES = pytest.mark.parametrize("response", ["droop", "redispatch"])


@cache
def model_of(name, response, network="soc-loops"):
    case = gridrisk.read_case(name)
    options = {"reserve_mw": case.generators.pmax_mw / 10, "elements": Elements.of(case, "all")}
    snapshot = Snapshot.of(case, default_penalty_per_mw(case, 100), response=response, **options)
    return build_model(snapshot, network)


def ball_of(name, method):
    if method == "robust":
        return Ambiguity.robust(1)
    support = Support(BUDGETS[name], repairs=False)
    return Ambiguity(empirical(LOGS[name]), RADIUS * (method != "saa"), support=support)


@cache
def optimum(name, response, method, network):
    """From one program that holds a recourse for every state."""
    problem = model_of(name, response, network).problem
    return Solver(problem, 1).fit(ball_of(name, method), "enumerate").objective


def worst_cost(name, response, method, p, network):
    """The worst transport of probability, with a program of its own for each state's loss."""
    model, ball = model_of(name, response, network), ball_of(name, method)
    snapshot, centre = model.snapshot, ball.centre
    states = list(ball.support.listed(snapshot.elements.can_fail)) if ball.radius else centre.states
    losses = losses_of(name, response, tuple(p), tuple(states), network)
    moves = [
        (place, len(state) - len(origin), loss)
        for place, origin in enumerate(centre.states)
        for state, loss in zip(states, losses, strict=True)
        if set(origin) <= set(state)
    ]
    origin, distance, loss = np.array(moves).T
    leaves = np.equal.outer(range(len(centre.states)), origin)
    risk = -linprog(-loss, [distance], [min(ball.radius, 9)], leaves, centre.weights).fun
    return snapshot.generation_cost(p, 0 * p) + snapshot.penalty_per_pu * (losses[0] + risk)


@cache
def losses_of(name, response, p, states, network):
    questions = [Question(state, np.empty(0, int)) for state in states]
    points = ConvexPhysics(model_of(name, response, network), 1).solve(
        np.array(p), None, questions, NEVER
    )
    return [point.imbalance for point in points]


def assert_hold(name, response, method, p, upper, lower, network="soc-loops"):
    least = optimum(name, response, method if method in ("saa", "robust") else "ccg", network)
    assert lower <= least * (1 + NOISE)
    true = worst_cost(name, response, method, p, network)
    assert true <= upper * (1 + NOISE)
    return true, least


@RESPONSES
@pytest.mark.parametrize("method", ["z1", "z0", "ccg", "benders", "saa", "robust"])
@pytest.mark.parametrize("name", LOGS)
def test_the_bounds_of_a_convex_fit_hold(name, method, response):
    options = {"radius": RADIUS, "budget": BUDGETS[name], "response": response}
    result = dispatch(name, LOGS[name], method=method, physics="convex", **options)
    upper, lower = result.upper_bound, result.lower_bound
    true, least = assert_hold(name, response, method, p_mw(result) / 100, upper, lower)
    if method not in ("z0", "z1"):
        assert [true, upper, lower] == pytest.approx([least] * 3, rel=1e-3)


@RESPONSES
def test_the_bounds_of_the_full_hierarchy_hold(response):
    options = {"radius": RADIUS, "budget": 2, "response": response, "physics": "convex"}
    result = dispatch("case5", LOGS["case5"], method="z1-full", **options)
    upper, lower = result.upper_bound, result.lower_bound
    assert_hold("case5", response, "z1-full", p_mw(result) / 100, upper, lower)


@RESPONSES
@pytest.mark.parametrize(
    ("name", "method"),
    [("case5", "z0"), ("case5", "saa"), ("case14", "z1"), ("case5", "robust")],
)
def test_the_convex_bounds_hold_at_set_points_refined_in_ac(name, method, response):
    options = {"radius": RADIUS, "budget": BUDGETS[name], "response": response}
    result = dispatch(name, LOGS[name], method=method, **options)
    upper, lower = result.upper_bound, result.lower_bound
    assert_hold(name, response, method, p_mw(result) / 100, upper, lower, "soc")
    assert lower <= result.objective * (1 + NOISE)  # The SOC model relaxes the AC one.


def test_ac_solutions_bound_the_convex_model_in_place_of_its_own(monkeypatch):
    planner = partial(RefiningPlanner, workload=Workload(cuts=0))
    monkeypatch.setattr("gridrisk.planning.solving.choice.RefiningPlanner", planner)
    result = dispatch("case5", LOGS["case5"], radius=RADIUS, budget=2)
    upper, lower = result.upper_bound, result.lower_bound
    assert_hold("case5", "droop", "z1", p_mw(result) / 100, upper, lower, "soc")


def test_under_saturating_the_upper_bound_is_droops_and_says_so():
    options = {"radius": RADIUS, "budget": 1, "response": "saturating", "physics": "convex"}
    result = dispatch("case5", LOGS["case5"], method="z0", **options)
    assert (result.physics, result.response, result.lower_bound) == ("convex", "saturating", None)
    assert "the upper bound is that of droop" in result.bounds_note

    def worst(response):
        states = evaluate("case5", result, n_minus_1=True, response=response).states
        penalties = np.array([state.penalty for state in states])
        return result.generation_cost + (penalties[[2, 9]].sum() / 50 + RADIUS * penalties.max())

    assert result.objective == pytest.approx(worst("saturating"), rel=1e-3)
    assert (
        worst("saturating") <= worst("droop") * (1 + NOISE) <= result.upper_bound * (1 + 2 * NOISE)
    )
