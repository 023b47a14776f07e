"""Every method on the grid, against reference values, enumeration and the literal forms."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from gridrisk.io.cases.reading import read_case
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Support
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.effort import Effort
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.relaxations.bound import Relaxation
from gridrisk.twostage.solution import Settings
from scripts.benchmarks import literal_model
from tests.grid.reference import BOUNDS, EXACT, ROBUST, SAA, centre_of, model_of

THIN = Distribution.from_weights({(): 17, (1,): 2, (4,): 1})


def ball(centre, radius, budget=None, cvar=None):
    return Ambiguity(centre, radius, support=Support(budget, repairs=False), cvar=cvar)


def fit(name, ambiguity, method, network="soc", settings=None):
    return Solver(model_of(name, network).problem, 1).fit(ambiguity, method, settings)


@pytest.mark.parametrize("name", SAA)
def test_radius_zero_is_the_reference_saa(name):
    found = fit(name, ball(centre_of(name), 0), "z1")
    assert found.objective == pytest.approx(SAA[name], rel=5e-4)
    assert found.lower_bound == pytest.approx(SAA[name], rel=5e-4)


@pytest.mark.parametrize(("name", "k", "expected"), ROBUST)
def test_robust_matches_the_reference_and_is_proved(name, k, expected):
    found = fit(name, Ambiguity.robust(k), "search")
    assert found.objective == pytest.approx(expected, rel=5e-4)
    assert found.gap < 5e-4


@pytest.mark.parametrize("method", ["ccg", "benders"])
@pytest.mark.parametrize(("name", "radius", "budget", "cvar", "expected"), EXACT)
def test_exact_methods_match_the_reference(name, radius, budget, cvar, expected, method):
    found = fit(name, ball(centre_of(name), radius, budget, cvar), method)
    assert found.upper_bound == pytest.approx(expected, rel=5e-4)
    assert found.lower_bound == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize(("name", "radius", "listed_z0", "listed_z1"), BOUNDS)
def test_z1_lies_between_the_optimum_and_z0(name, radius, listed_z0, listed_z1):
    exact = next(row[-1] for row in EXACT if row[:2] == (name, radius) and row[3] is None)
    z0, z1 = (fit(name, ball(centre_of(name), radius), method) for method in ("z0", "z1"))
    assert z0.upper_bound == pytest.approx(listed_z0, rel=5e-4)
    assert exact - 0.1 <= z1.upper_bound <= min(z0.upper_bound, 1.01 * listed_z1)
    assert z1.lifts > 0
    assert z1.lower_bound <= z1.attained <= z1.upper_bound * (1 + 1e-6)


@pytest.mark.parametrize(("radius", "cvar"), [(0.003, None), (0.3, None), (0.02, 0.2)])
def test_bounds_with_loops_enclose_the_enumerated_optimum(radius, cvar):
    ambiguity = ball(THIN, radius, cvar=cvar)
    exact = fit("case5", ambiguity, "enumerate", "soc-loops")
    z0, z1 = (fit("case5", ambiguity, method, "soc-loops") for method in ("z0", "z1"))
    assert z1.lower_bound <= exact.upper_bound
    assert exact.lower_bound <= z1.upper_bound <= z0.upper_bound * (1 + 1e-6)


# With no room for copies and a short reach, case5 is treated as case118 and larger grids are.
MEDIUM = Effort(small=0, copied_at_once=0, lift_reach=40)
PATHS = {"medium": MEDIUM, "large": replace(MEDIUM, large=0, copied_in_all=0)}


@pytest.mark.parametrize("size", PATHS)
@pytest.mark.parametrize(("radius", "cvar"), [(0.003, None), (0.1, None), (0.02, 0.2)])
def test_the_paths_of_larger_grids_enclose_the_enumerated_optimum(size, radius, cvar, caplog):
    ambiguity, problem = ball(THIN, radius, cvar=cvar), model_of("case5", "soc-loops").problem
    optimum = fit("case5", ambiguity, "enumerate", "soc-loops").objective
    with caplog.at_level(logging.INFO, "gridrisk"):
        found = Solver(replace(problem, effort=PATHS[size]), 1).fit(ambiguity, "z1")
    assert f"Solving a {size} problem by z1" in caplog.text
    assert "Lifting stopped" in caplog.text

    pool = Pool(ambiguity, ambiguity.support.listed(problem.can_fail))
    losses = Recourse(problem, 1).costs(found.decision, pool.states)
    true = found.first_stage_cost + pool.risk(losses)[0]
    noise = 2e-5 * optimum
    assert found.lower_bound <= optimum + noise
    assert found.lower_bound - noise <= found.attained <= true + noise
    assert true <= found.upper_bound + noise
    if size == "medium":  # The large path stops after two searches, and promises no tightness.
        assert found.lower_bound >= 0.99 * optimum
        assert true <= optimum / (1 - MEDIUM.close_enough)


def medium_case5():
    return replace(model_of("case5", "soc-loops").problem, effort=Effort(small=0))


def test_a_medium_fit_does_not_depend_on_the_number_of_threads():
    one, two = (Solver(medium_case5(), jobs).fit(ball(THIN, 0.1)) for jobs in (1, 2))
    assert one.lifts > 1
    assert (one.upper_bound, one.lower_bound) == (two.upper_bound, two.lower_bound)
    assert one.decision.tolist() == two.decision.tolist()


def test_a_medium_fit_of_many_states_bounds_them_all():
    problem = medium_case5()
    states = list(Support(3).listed(problem.can_fail))
    ambiguity = ball(Distribution.from_weights({s: 0.02 ** len(s) for s in states}), 0.01)
    assert len(states) > problem.effort.relaxed_states_at_once
    found = Solver(problem, 1).fit(ambiguity, settings=Settings(niter=2, lift_budget=0.05))
    pool = Pool(ambiguity, ambiguity.support.listed(problem.can_fail))
    losses = Recourse(problem, 1).costs(found.decision, pool.states)
    true = found.first_stage_cost + pool.risk(losses)[0]
    assert found.lifts > 0
    assert found.lower_bound <= true <= found.upper_bound * (1 + 2e-5)


def test_the_prices_of_a_lifted_policy_are_its_slopes():
    problem, state = medium_case5(), (1,)
    z = np.append(model_of("case5", "soc-loops").economic[problem.linking], 1.0)

    def solved(extra):
        rows = problem.recourse.rows
        more = rows + extra * np.isin(np.arange(len(rows)), problem.priced_rows[1])
        changed = replace(problem, recourse=replace(problem.recourse, rows=more))
        relaxation = Relaxation(Recourse(changed, 1), ball(THIN, 0.05))
        relaxation.prime(z[:-1], NEVER)
        relaxation.lift(state, [0, 2, 5])
        return relaxation.evaluate(z, [state])[0].value, relaxation.cuts[state][-1].duals[1]

    fall = (solved(-0.002)[0] - solved(0.002)[0]) / 0.004
    assert abs(fall) > 0.1
    assert solved(0)[1] == pytest.approx(fall, rel=0.01)


@pytest.mark.parametrize("method", ["z1", "ccg"])
def test_a_radius_or_budget_beyond_the_diameter_is_the_diameter(method):
    widest = fit("case5", ball(THIN, 6), "enumerate").objective
    for radius in 1e12, 1e300:
        found = fit("case5", ball(THIN, radius), method)
        assert found.objective == pytest.approx(widest, rel=5e-4)
        assert (found.ambiguity.radius, found.alpha) == (radius, 0)
    free = fit("case5", ball(THIN, 0.01, budget=6), method).objective
    for budget in 10**20, 10**400:
        assert fit("case5", ball(THIN, 0.01, budget), method).objective == free


def test_the_optimum_grows_with_the_radius_and_ends_at_the_robust_one():
    radii = 0, 0.01, 0.1, 1, 2
    intact = Distribution.from_weights({(): 1})
    costs = [fit("case5", ball(intact, radius, budget=2), "ccg").objective for radius in radii]
    assert costs == sorted(costs)
    assert costs[-1] == pytest.approx(1618177.4, rel=5e-4)


@pytest.mark.parametrize("reach", [12, 40, 2000])
def test_a_policy_covers_every_state_however_far_its_lifts_reach(reach):
    model = model_of("case5", "soc-loops")
    problem = replace(model.problem, effort=Effort(lift_reach=reach))
    recourse, z = Recourse(problem, 1), model.economic[model.problem.linking]
    relaxation = Relaxation(recourse, ball(THIN, 0.05))
    relaxation.prime(z, NEVER)
    relaxation.lift((1,), [0, 2, 5])
    (policy,) = relaxation.evaluate(np.append(z, 2.0), [(1,)])
    states = [state for state in Support().listed(model.problem.can_fail) if 1 in state]
    for state, loss in zip(states, recourse.evaluate(z, states), strict=True):
        assert loss.value <= policy.base + policy.gains[list(state)].sum() + 1e-6


def test_the_fast_path_agrees_with_the_papers_form_under_its_rule():
    grid = literal_model.Grid(read_case("case5"), loops=False)
    weights = dict(zip(THIN.states, THIN.weights, strict=True))
    literal_z0, literal_z1 = literal_model.lift_and_project(grid, weights, 0.02, niter=2)
    papers = Settings(lift_rule="fractional", niter=2)
    z0, z1 = (fit("case5", ball(THIN, 0.02), method, settings=papers) for method in ("z0", "z1"))
    assert z0.upper_bound == pytest.approx(literal_z0.bound, rel=1e-5)
    assert literal_z1.bound < 0.999 * literal_z0.bound
    assert z1.upper_bound == pytest.approx(literal_z1.bound, rel=1e-3)


def test_losses_do_not_depend_on_the_number_of_threads():
    model = model_of("case30", "soc-loops")
    states = [(k,) for k in range(41)]
    one, two = (Recourse(model.problem, jobs).costs(model.economic, states) for jobs in (1, 2))
    assert one.tolist() == two.tolist()
