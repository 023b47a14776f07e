"""Bounds come back as they were computed, and bounds that cross are an error."""

from dataclasses import replace

import pytest

from gridrisk.errors import SolverError
from gridrisk.twostage import Ambiguity, solve
from gridrisk.twostage.engine.generation import describe
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.modelling.compiler import compile_model
from tests.twostage.instances import BALLS, OBSERVED, instance

INSTANCE = instance("lp", "rhs", 1)


@pytest.fixture
def solver():
    return Solver(compile_model(INSTANCE.model).problem, 1)


def test_bounds_are_raw_and_cross_only_by_solver_error(solver):
    found, pool = solver.fit(Ambiguity(OBSERVED)), Pool(Ambiguity(OBSERVED))
    losses = solver.recourse.costs(found.decision, pool.states) / solver.problem.unit
    risk = pool.risk(losses)[0]

    def described(bound, lower):
        return describe(solver.master, pool, found.decision, losses, bound, lower)

    lower = found.attained * (1 + 1e-6)
    raw = described(risk - 1e-7, lower)
    assert raw.upper_bound < raw.attained < raw.lower_bound == lower
    assert raw.gap < 0
    for bound, lower in (risk - 0.1, 0), (risk, 1.01 * found.attained):
        with pytest.raises(SolverError, match="bounds cross"):
            described(bound, lower)


@pytest.mark.parametrize("method", ["enumerate", "ccg", "search"])
def test_a_master_that_overstates_gives_no_result(solver, method, monkeypatch):
    honest = Master.solve

    def overstating(*given):
        plan = honest(*given)
        return replace(plan, lower=1.01 * plan.lower)

    monkeypatch.setattr(Master, "solve", overstating)
    with pytest.raises(SolverError, match="bounds cross"):
        solver.fit(BALLS["l1"], method)


@pytest.mark.parametrize("method", ["ccg", "z1"])
@pytest.mark.parametrize(
    ("huge", "spanning"),
    [
        (Ambiguity(OBSERVED, 1e30), Ambiguity(OBSERVED, 3)),
        (Ambiguity.robust(10**400), Ambiguity.robust(3)),
    ],
    ids=["radius", "budget"],
)
def test_a_ball_beyond_the_diameter_is_solved_as_the_diameter(huge, spanning, method):
    found, same = (solve(INSTANCE.model, ball, method=method, jobs=1) for ball in (huge, spanning))
    assert found.upper_bound == pytest.approx(same.upper_bound, rel=1e-6)
    assert found.lower_bound == pytest.approx(INSTANCE.optimum(spanning), rel=5e-4)
