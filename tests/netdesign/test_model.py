"""The design model against the paper's linear program, written out commodity by commodity."""

from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from gridrisk.netdesign.dow import read_dow
from gridrisk.netdesign.model import build_model, default_penalty
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Support, flipped
from gridrisk.twostage.conic import highs
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.separation.worst_state import Question, worst_states

ROOT = Path(__file__).parents[2]
C33 = ROOT.parent / "shared" / "data" / "network_design" / "c33.dow"
INSTANCE = read_dow(ROOT / "scenarios" / "two_coasts.dow")
MODEL = build_model(INSTANCE, default_penalty(INSTANCE))
OBSERVED = Distribution.from_weights({(): 97, (4,): 2, (1, 5): 1})


def literal_loss(instance, share, state, penalty):
    """The objective and constraints of the paper's second stage."""
    arcs, commodities = instance.arcs, instance.commodities
    nodes, demand = np.eye(instance.nodes), commodities.demand
    failed = nodes[list(state)].sum(axis=0)
    flow = cp.Variable((len(arcs), len(commodities)), nonneg=True)
    unmet = cp.Variable(len(commodities), nonneg=True)
    ends = (nodes[commodities.origin] - nodes[commodities.destination]).T
    return cp.sum(arcs.unit_cost @ flow) + penalty * cp.sum(unmet), [
        (nodes[arcs.tail] - nodes[arcs.head]).T @ flow == ends @ cp.diag(demand - unmet),
        cp.sum(flow, axis=1) <= cp.multiply(arcs.capacity, share),
        flow <= np.outer(1 - failed[arcs.tail], demand),
        flow <= np.outer(1 - failed[arcs.head], demand),
    ]


def least(objective, constraints):
    return cp.Problem(cp.Minimize(objective), constraints).solve(cp.HIGHS)


def random_shares(instance, seed):
    return np.random.default_rng(seed).uniform(-0.1, 0.7, len(instance.arcs)).clip(0)


def test_the_penalty_is_phi_times_the_dearest_arc():
    assert default_penalty(INSTANCE) == 50_000
    free = replace(INSTANCE, arcs=replace(INSTANCE.arcs, unit_cost=np.zeros(24)))
    assert default_penalty(free, 7) == 7


@pytest.mark.parametrize("state", [(), (3,), (0,), (6,), (3, 4), (1, 5), tuple(range(8))])
def test_merging_commodities_leaves_the_loss_unchanged(state):
    share = random_shares(INSTANCE, len(state))
    expected = least(*literal_loss(INSTANCE, share, state, 50_000))
    assert Recourse(MODEL.problem, 1).costs(share, [state]) == pytest.approx([expected], rel=1e-5)


@pytest.mark.skipif(not C33.exists(), reason="the c33 instance is not in ../shared")
def test_the_loss_on_the_papers_instance():
    instance = read_dow(C33)
    share, problem = random_shares(instance, 0), build_model(instance, 49_000).problem
    expected = least(*literal_loss(instance, share, (9,), 49_000))
    assert Recourse(problem, 1).costs(share, [(9,)]) == pytest.approx([expected], rel=1e-6)


def test_a_failed_origin_leaves_its_own_demand_unmet():
    point = Recourse(MODEL.problem, 1).point(np.ones(24), (0,))
    assert MODEL.unmet.at(point) == pytest.approx([60, 0, 0, 30, 0], abs=1e-3)


def test_the_penalty_prices_every_failure_and_repair():
    recourse, share = Recourse(MODEL.problem, 1), random_shares(INSTANCE, 3)
    states = list(Support(2).listed(MODEL.problem.can_fail))
    solved = dict(zip(states, recourse.evaluate(share, states), strict=True))
    for start, loss in solved.items():
        for state in states:
            bound = loss.base + loss.gains[list(flipped(start, *state))].sum()
            assert solved[state].value - solved[state].error <= bound + 1e-5


def test_scip_finds_the_worst_pair_of_nodes():
    share, ball = random_shares(INSTANCE, 1), Ambiguity.robust(2)
    states = list(ball.support.listed(MODEL.problem.can_fail))
    worst = Recourse(MODEL.problem, 1).costs(share, states).max()
    verdict = worst_states(MODEL.problem, ball, share, Question((), 0.0, 500.0, {}))
    assert MODEL.problem.unit * verdict.ceiling == pytest.approx(worst, rel=1e-5)


@pytest.fixture(scope="module")
def literal_optimum():
    """The paper's Lemma 1 over every state with at most two failures, at radius 0.02."""
    share, alpha, worst = cp.Variable(24, bounds=[0, 1]), cp.Variable(nonneg=True), cp.Variable(3)
    constraints = []
    for state in Support(2).listed(np.ones(8, dtype=bool)):
        loss, rows = literal_loss(INSTANCE, share, state, 50_000)
        distance = np.array([len(set(state) ^ set(origin)) for origin in OBSERVED.states])
        constraints += [*rows, worst >= loss - alpha * distance]
    cost = INSTANCE.arcs.fixed_cost @ share
    return least(cost + 0.02 * alpha + OBSERVED.weights @ worst, constraints)


@pytest.mark.parametrize("method", ["ccg", "z1", "z0"])
def test_every_method_brackets_the_literal_optimum(method, literal_optimum):
    solution = Solver(MODEL.problem, 1).fit(Ambiguity(OBSERVED, 0.02, support=Support(2)), method)
    assert solution.lower_bound <= literal_optimum * (1 + 1e-6)
    assert solution.upper_bound >= literal_optimum * (1 - 1e-6)
    if method == "ccg":
        assert solution.gap <= 2e-4


@pytest.mark.parametrize("simplex_first", [0, 10**9], ids=["interior point", "simplex"])
def test_highs_alone_reaches_the_literal_optimum(simplex_first, literal_optimum, monkeypatch):
    monkeypatch.setattr(highs, "LARGE", 0)
    monkeypatch.setattr(highs, "SIMPLEX_FIRST", simplex_first)
    monkeypatch.setattr("gridrisk.twostage.conic.solver.ATTEMPTS", ())
    solution = Solver(MODEL.problem, 1).fit(Ambiguity(OBSERVED, 0.02, support=Support(2)), "ccg")
    assert solution.objective == pytest.approx(literal_optimum, rel=2e-4)
