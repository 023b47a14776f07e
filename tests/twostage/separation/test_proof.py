"""The worst-state subproblem and the proofs built on it, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Metric, Support
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Cones
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.effort import Effort
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.problem import Indicators, Problem, Shifts
from gridrisk.twostage.separation import worst_state as adversary
from gridrisk.twostage.separation.proof import Quota
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.separation.worst_state import Question, worst_states
from gridrisk.twostage.solution import Settings

COUNT = 6
PENALTY = 5.0
DECISION = np.array([0.3, 0.6])
CENTRE = Distribution.from_weights({(): 7, (1,): 2, (0, 4): 1})
SLACK = 1e-4
METRICS = {
    "l1": Metric(),
    "weighted": Metric(weights=[1, 2, 0.5, 1, 3, 0.25]),
    "l2": Metric("l2"),
    "discrete": Metric("discrete"),
}
SUPPORTS = {
    "all": Support(),
    "no repairs": Support(repairs=False),
    "budget": Support(2),
    "inequalities": Support(matrix=[[1, 1, 1, 0, 0, 0], [0, 0, -1, 1, 0, 1]], limits=[1, 0]),
}


def random_problem(seed, cone=Cone.NONNEGATIVE, priced=True, count=COUNT):
    """Failures shift rows and switch cones, for better or worse. Any violation costs PENALTY."""
    rng = np.random.default_rng(seed)
    first = Builder()
    x = first.variables(2)
    first.between(np.zeros(2), x, np.ones(2))

    builder = Builder()
    v = builder.variables(6)
    builder.between(-np.ones(4), v[2:], np.ones(4))

    def mixed(rows):
        return v.mapped(rng.normal(size=(rows, 6)) / 2) + rng.normal(size=rows) / 2

    over, under, excess = (builder.nonnegative_variables(n) for n in (2, 2, count))
    balance = builder.zero(mixed(2) + under - over)
    size = 1 if cone == Cone.NONNEGATIVE else 3
    cones = Cones.of(cone, count, size)
    switched = builder.add(mixed(count * size) + cones.identity() * excess[cones.of_row], cones)
    price = np.full(count, PENALTY if priced else np.inf)
    return Problem(
        first.minimise(x.dot(rng.uniform(0, 1, 2))),
        linking=np.arange(2),
        recourse=builder.minimise(mixed(1) + PENALTY * Affine.stack([over, under, excess]).dot()),
        can_fail=np.ones(count, dtype=bool),
        shifts=Shifts(
            np.arange(count), rng.choice(balance.rows, count), mixed(count), -price, price
        ),
        conditions=Indicators(np.arange(count), switched.cones, rng.random(count) < 0.6, price),
    )


def every_loss(problem, decision, support):
    states = list(support.listed(problem.can_fail))
    return dict(
        zip(states, Recourse(problem, 1).costs(decision, states) / problem.unit, strict=True)
    )


def true_risk(problem, decision, ball):
    losses = every_loss(problem, decision, ball.support)
    pool = Pool(ball, losses)
    return pool.risk(np.array([losses[state] for state in pool.states]))[0]


def net_losses(losses, ball, origin, price):
    return {
        state: loss - price * ball.metric.distance(origin, state)
        for state, loss in losses.items()
        if ball.support.allows(origin, state)
    }


def search_at(problem, ball, deadline=NEVER):
    return Search(Recourse(problem, 1), Pool(ball), DECISION, deadline)


def proved_risk(search, prover):
    """Prove again for as long as worse states turn up."""
    while True:
        assumed, bound = search.risk, prover(search, SLACK)
        if search.risk <= assumed + SLACK:
            return bound


def prove(search, slack):
    return Quota().prove(search, slack)


def scip_alone(search, slack):
    return Quota(solves=0).prove(search, slack)


def grid(name):
    case = read_case(name)
    return build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), "soc")


@pytest.mark.parametrize("priced", [True, False], ids=["McCormick", "indicators"])
@pytest.mark.parametrize("cone", [Cone.NONNEGATIVE, Cone.SECOND_ORDER])
@pytest.mark.parametrize("seed", range(3))
def test_scip_finds_the_worst_state_for_every_metric_and_support(seed, cone, priced):
    problem, origin, price = random_problem(seed, cone, priced), (0, 4), 0.7
    losses = every_loss(problem, DECISION, Support())
    for metric, support in zip(METRICS.values(), np.roll([*SUPPORTS.values()], seed), strict=True):
        ball = Ambiguity(CENTRE, 0.1, metric, support)
        net = net_losses(losses, ball, origin, price)
        verdict = worst_states(problem, ball, DECISION, Question(origin, price, -50.0, {}))
        assert verdict.ceiling == pytest.approx(max(net.values()), abs=1e-4)
        assert net[verdict.suspects[0]] == pytest.approx(max(net.values()), abs=1e-4)


def test_solved_states_are_left_out_and_the_level_ends_the_search():
    problem, ball = random_problem(0), Ambiguity(CENTRE, 0.1)
    net = net_losses(every_loss(problem, DECISION, ball.support), ball, (), 0.5)
    first, second, *_ = sorted(net, key=net.get, reverse=True)
    solved = {first: Recourse(problem, 1).evaluate(DECISION, [first])[0]}

    below = worst_states(problem, ball, DECISION, Question((), 0.5, net[second] - 0.01, solved))
    assert below.suspects[0] == second
    above = worst_states(problem, ball, DECISION, Question((), 0.5, net[second] + 0.01, solved))
    assert (above.suspects, above.ceiling) == ((), net[second] + 0.01)


@pytest.mark.parametrize(
    ("name", "support", "origin"),
    [
        ("case5", Support(repairs=False), ()),
        ("case5", Support(), (1, 2)),
        ("case14", Support(2, repairs=False), ()),
    ],
)
def test_scip_bounds_a_grid_and_names_its_worst_state(name, support, origin, capfd):
    model, ball = grid(name), Ambiguity(CENTRE, 0.1, support=support)
    problem, z = model.problem, model.economic[model.problem.linking]
    net = net_losses(every_loss(problem, model.economic, support), ball, origin, 0.3)
    verdict = worst_states(problem, ball, z, Question(origin, 0.3, 0.0, {}))
    assert max(net.values()) - 1e-5 <= verdict.ceiling <= max(net.values()) + 0.01
    assert verdict.suspects[0] == max(net, key=net.get)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("limit", [{"nodes": 1}, {"deadline": Deadline(0.0)}])
def test_scip_cut_short_still_gives_a_bound(limit):
    problem, ball = random_problem(1, Cone.SECOND_ORDER), Ambiguity(CENTRE, 0.1)
    worst = max(every_loss(problem, DECISION, ball.support).values())
    verdict = worst_states(problem, ball, DECISION, Question((), 0.0, 0.0, {}), **limit)
    assert verdict.nodes == 1
    assert verdict.ceiling > worst + 0.01


@pytest.mark.parametrize("prover", [prove, scip_alone])
@pytest.mark.parametrize("seed", range(8))
def test_a_proof_bounds_the_true_risk_within_its_slack(seed, prover):
    problem = random_problem(seed, Cone(1 + seed % 2), priced=seed % 3 > 0)
    metric, support = [*METRICS.values()][seed % 4], [*SUPPORTS.values()][seed // 2]
    radius, cvar = (0.05, 0.6, math.inf)[seed % 3], 0.2 if seed > 4 else None
    ball = Ambiguity(CENTRE, radius, metric, support, cvar)
    risk = true_risk(problem, DECISION, ball)
    assert risk - 1e-6 <= proved_risk(search_at(problem, ball), prover) <= risk + SLACK + 1e-5


@pytest.mark.parametrize("support", SUPPORTS.values(), ids=SUPPORTS)
def test_a_proof_without_effort_or_time_is_loose_but_valid(support):
    problem, ball = random_problem(2), Ambiguity(CENTRE, 0.3, support=support)
    risk = true_risk(problem, DECISION, ball)
    assert risk + SLACK < Quota(0, 0).prove(search_at(problem, ball), SLACK) < math.inf
    late = search_at(problem, ball)
    late.deadline = Deadline(0.0)
    assert risk + SLACK < prove(late, SLACK) < math.inf


@pytest.mark.parametrize("method", ["ccg", "benders"])
@pytest.mark.parametrize(
    ("problem", "support"),
    [
        (random_problem(3, priced=False), Support(2)),
        (random_problem(4, Cone.SECOND_ORDER), SUPPORTS["inequalities"]),
        (random_problem(5, Cone.SEMIDEFINITE, priced=False), Support(2)),
        (random_problem(6), Support(states=[*CENTRE.states, (0, 2, 3, 5), (1, 2, 3, 4)])),
    ],
    ids=["swaps", "inequalities", "semidefinite", "list"],
)
def test_exact_methods_agree_with_enumeration(problem, support, method):
    ball = Ambiguity(CENTRE, 0.3, support=support)
    solution = Solver(problem, 1).fit(ball, method)
    optimum = Solver(problem, 1).fit(ball, "enumerate").objective
    assert solution.gap <= Settings().gap
    assert solution.objective == pytest.approx(optimum, rel=Settings().gap)


def test_a_time_limit_inside_scip_returns_both_bounds(monkeypatch):
    problem = random_problem(7, priced=False, count=7)
    ball = Ambiguity(CENTRE, 0.01)
    deadline = Deadline.after(1e6)

    def root_then_out_of_time(problem, ambiguity, z, question, nodes, deadline):
        object.__setattr__(deadline, "at", 0.0)
        return worst_states(problem, ambiguity, z, question, 1)

    # Loose prices leave the tree with a bound, but no proof.
    loose = np.full(7, 1e3)
    problem = replace(
        problem,
        shifts=replace(problem.shifts, dual_low=-loose, dual_high=loose),
        conditions=replace(problem.conditions, price=loose),
        effort=Effort(turn_work=0),
    )
    monkeypatch.setattr(adversary, "worst_states", root_then_out_of_time)
    solution = Solver(problem, 1).fit(ball, "ccg", deadline=deadline)
    cost = solution.first_stage_cost + true_risk(problem, solution.decision, ball)
    assert solution.status == "time_limit"
    assert solution.lower_bound - problem.tolerance <= cost <= solution.upper_bound


def test_the_robust_search_proves_its_worst_case():
    model = grid("case14")
    solution = Solver(model.problem, 1).fit(Ambiguity.robust(2), "search")
    assert solution.gap <= Settings().gap
    assert solution.objective == pytest.approx(554345.5, rel=5e-4)


def test_a_limited_proof_stops_when_its_solves_are_spent():
    problem = random_problem(0, priced=False, count=14)
    search = search_at(problem, Ambiguity(CENTRE, math.inf))
    quota = Quota(solves=128, nodes=0)
    assert proved_risk(search, quota.prove) == math.inf
    assert search.recourse.solves <= 128 + len(CENTRE.states)


def test_semidefinite_recourse_on_a_large_support_is_refused():
    solver = Solver(random_problem(0, Cone.SEMIDEFINITE, count=20), 1)
    with pytest.raises(InputError, match=r"no semidefinite cones.*Set a budget"):
        solver.fit(Ambiguity(CENTRE, 0.1), "ccg")
    assert solver.recourse.solves == 0
