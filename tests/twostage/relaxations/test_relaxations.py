"""exact ≤ semidefinite Z¹ ≤ Z¹ ≤ Z̃¹ ≤ Z⁰, and the fast relaxations against the literal ones."""

import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.twostage import Ambiguity, Distribution, Model, Settings, Support, solve
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.conic.solver import solve as solve_program
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.modelling.compiler import compile_model
from gridrisk.twostage.penalties.least_prices import Reformulated
from gridrisk.twostage.relaxations.hierarchy import lovasz_schrijver, relaxed_optimum
from gridrisk.twostage.relaxations.policy import build_policy, neighbourhood
from tests.twostage.instances import BALLS, CONES, KINDS, LISTED, STATES, distance, instance

TIGHT = Settings(gap=1e-5)
CLOSE = 1e-4
PRICE = 40.0
"""Above every dual that the instances can have at a shifted or conditional row."""

CASES = [
    pytest.param(instance(cone, kind, 30 + seed), BALLS[name], id=f"{cone}-{kind}-{name}")
    for seed, (name, kind, cone) in enumerate(
        zip([*BALLS, "l1", "budget"], itertools.cycle(KINDS), itertools.cycle([*CONES, "lp"]))
    )
]


def promised(problem):
    """The compiled problem with its shifts and conditions priced, but not reformulated."""
    compiled = compile_model(problem.model).problem
    shifts, conditions, price = compiled.shifts, compiled.conditions, PRICE / compiled.unit
    low, high = np.maximum(shifts.dual_low, -price), np.minimum(shifts.dual_high, price)
    return replace(
        compiled,
        shifts=replace(shifts, dual_low=low, dual_high=high),
        conditions=replace(conditions, price=np.minimum(conditions.price, price)),
    )


def ascending(values):
    return all(a <= b + CLOSE * abs(b) for a, b in itertools.pairwise(values))


@pytest.mark.parametrize(("problem", "ball"), CASES)
def test_the_bounds_are_ordered_and_hold_for_their_decisions(problem, ball):
    bounds = [problem.optimum(ball)]
    for method in ("z1-sdp", "z1-full", "z1", "z0"):
        result = solve(problem.model, ball, method=method, penalty=PRICE, settings=TIGHT, jobs=1)
        true = problem.cost_of(result.decision[problem.x], ball)
        assert ascending([result.lower_bound, bounds[0], true, result.upper_bound]), method
        assert ascending([result.attained, true]), method
        bounds.append(result.upper_bound)
    assert ascending(bounds)


@pytest.mark.parametrize(("problem", "ball"), CASES)
def test_priced_problems_need_no_reformulation(problem, ball):
    direct, bounds = promised(problem), [problem.optimum(ball)]
    bounds.append(relaxed_optimum(direct, ball, typical=bounds[0])[1])
    for method, rule in ("z1", "moved"), ("z1", "fractional"), ("z0", "moved"):
        solution = Solver(direct, jobs=1).fit(ball, method, replace(TIGHT, lift_rule=rule))
        assert ascending([problem.cost_of(solution.decision[:3], ball), solution.upper_bound])
        bounds.append(solution.upper_bound)
    exact, full, moved, fractional, continuous = bounds
    assert ascending([exact, full, moved, continuous])
    assert ascending([full, fractional, continuous])


@pytest.mark.parametrize(("problem", "ball"), CASES[1::2])
def test_fast_z0_is_the_literal_one(problem, ball):
    reformulated = Reformulated(compile_model(problem.model).problem, "mccormick")
    penalised = reformulated.at(np.full(len(reformulated.sufficient), 5.0))
    fast = Solver(penalised, jobs=1).fit(ball, "z0", TIGHT).upper_bound
    assert fast == pytest.approx(relaxed_optimum(penalised, ball, level=0)[1], rel=CLOSE)


@pytest.mark.parametrize(("problem", "ball"), CASES)
def test_a_policy_bounds_every_state_whatever_it_lifts(problem, ball):
    direct, x, alpha = promised(problem), np.array([1.0, 0.5, 2.0]), 0.7
    true, cones = problem.losses(x), np.ones(len(direct.recourse.cones), dtype=bool)
    for origin, count, reach in itertools.product(ball.centre.states[:2], (1, 3), (3, 100)):
        free = ball.support.flippable(origin, direct.can_fail)
        lifts = {int(j): neighbourhood(direct, j, reach) for j in free[:count]}
        policy = build_policy(direct, ball, origin, cones, free, lifts)
        bound = solve_program(policy.program.given(np.append(x, alpha / direct.unit))).value
        reachable = (state for state in STATES if ball.support.allows(origin, state))
        worst = max(true[s] - alpha * distance(ball.metric, origin, s) for s in reachable)
        assert worst <= direct.unit * bound + 1e-5


@pytest.mark.parametrize(
    ("cone", "kind", "name"), [("lp", "mixed", "l2"), ("soc", "indicator", "inequalities")]
)
def test_each_level_is_tighter_and_level_m_is_exact(cone, kind, name):
    problem = instance(cone, kind, 5)
    ball = replace(BALLS[name], centre=Distribution.from_weights({(1,): 1}), radius=0.6)
    direct, optimum = promised(problem), problem.optimum(ball)
    levels = [relaxed_optimum(direct, ball, level=t, typical=optimum)[1] for t in (3, 2, 1, 0)]
    assert levels[0] == pytest.approx(optimum, rel=CLOSE)
    assert ascending(levels)
    assert levels[0] < levels[3] / 1.001


@pytest.mark.parametrize(
    ("method", "level", "known"),
    [("z0", 1, 2), ("z1-full", 1, 4 / 3), ("z1-full", 2, 1), ("z1-sdp", 1, 1)],
)
def test_the_known_bounds_on_a_stable_set_of_a_four_clique(method, level, known):
    x, failed = cp.Variable(nonneg=True), cp.Parameter(4)
    model = Model(components=4, decisions=[x], cost=x, failed=failed, recourse_cost=cp.sum(failed))
    edges = [np.isin(range(4), pair) for pair in itertools.combinations(range(4), 2)]
    support = Support(matrix=edges, limits=np.ones(6))
    ball = Ambiguity(Distribution.from_weights({(): 1}), np.inf, support=support)
    result = solve(model, ball, method=method, settings=replace(TIGHT, level=level), jobs=1)
    assert result.upper_bound == pytest.approx(known, rel=CLOSE)


def test_larger_lift_sets_are_tighter():
    problem, ball = instance("lp", "mixed", 5), BALLS["l1"]
    direct, x, alpha = promised(problem), np.array([1.0, 0.5, 2.0]), 0.7
    cones, free = np.ones(len(direct.recourse.cones), dtype=bool), np.arange(3)
    bounds = []
    for count in 3, 2, 1, 0:
        lifts = {j: neighbourhood(direct, j, 100) for j in range(count)}
        policy = build_policy(direct, ball, (), cones, free, lifts)
        optimum = solve_program(policy.program.given(np.append(x, alpha / direct.unit)))
        bounds.append(direct.unit * optimum.value)
    worst = max(loss - alpha * len(state) for state, loss in problem.losses(x).items())
    assert ascending([worst, *bounds])
    assert bounds[0] < 0.99 * bounds[3]


def test_only_the_moved_rule_lifts_at_a_small_radius():
    problem, ball = instance("lp", "rhs", 1), Ambiguity(Distribution.from_weights({(): 1}), 0.008)
    direct = promised(problem)
    moved, fractional = (
        Solver(direct, jobs=1).fit(ball, "z1", replace(TIGHT, lift_rule=rule))
        for rule in ("moved", "fractional")
    )
    assert fractional.lifts == 0 < moved.lifts
    assert moved.upper_bound < fractional.upper_bound / 1.001


def test_the_full_lift_bounds_a_grid():
    case = read_case("case5")
    problem = build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), "soc-loops").problem
    centre = Distribution.from_weights({(): 95, (1,): 5})
    ball = Ambiguity(centre, 0.005, support=Support(repairs=False))
    methods = ("enumerate", "z1-full", "z1", "z0")
    bounds = [Solver(problem, jobs=1).fit(ball, method, TIGHT).upper_bound for method in methods]
    assert ascending(bounds)


def test_the_full_lift_falls_back_on_the_search_when_time_is_up():
    solver, ball = Solver(promised(instance("lp", "rhs", 1)), jobs=1), BALLS["l1"]
    start = solver.fit(ball, "search")
    late = lovasz_schrijver(solver.master, Pool(ball), start, TIGHT, False, Deadline(at=0))
    assert (late.status, late.upper_bound) == ("time_limit", start.upper_bound)
    assert late.decision is start.decision


def test_what_cannot_work_is_refused_with_an_alternative():
    model = instance("lp", "rhs", 1).model
    with pytest.raises(InputError, match=r"is a list\. Use enumerate or ccg"):
        solve(model, LISTED, method="z1")
    case = read_case("case118")
    problem = build_model(Snapshot.of(case, 1000), "soc").problem
    ball = Ambiguity(Distribution.from_weights({(): 1}), 0.01, support=Support(repairs=False))
    with pytest.raises(InputError, match=r"copies of a recourse .* Use z1"):
        Solver(problem, jobs=1).fit(ball, "z1-full")
