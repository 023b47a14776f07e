import pytest

from gridrisk.twostage.conic import solver
from gridrisk.twostage.conic.program import Builder


@pytest.mark.parametrize("attempt", solver.ATTEMPTS)
def test_every_attempt_answers_in_the_programs_own_units(attempt, monkeypatch):
    monkeypatch.setattr(solver, "ATTEMPTS", (attempt,))
    builder = Builder()
    x = builder.variables(3)
    legs = builder.zero(x[[1, 2]] - [3.0, 4.0])
    builder.norm_at_most(x[[0]], x[[1]], x[[2]])
    optimum = solver.solve(builder.minimise(2 * x[[0]]))
    assert optimum.value == pytest.approx(10, rel=1e-6)
    assert optimum.duals[legs.rows] == pytest.approx([2 * 3 / 5, 2 * 4 / 5], rel=1e-3)


def test_simplex_takes_over_a_small_linear_program_that_clarabel_cannot_finish(monkeypatch):
    monkeypatch.setattr(solver, "ATTEMPTS", ({"max_iter": 1},))
    builder = Builder()
    x = builder.nonnegative_variables(2)
    builder.nonnegative(x.dot([1.0, 2.0]) - 4.0)
    optimum = solver.solve(builder.minimise(x.dot([3.0, 5.0])))
    assert optimum.point == pytest.approx([0, 2])
