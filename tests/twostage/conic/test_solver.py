import clarabel
import pytest

from gridrisk.errors import SolverError
from gridrisk.twostage.conic import highs, solver
from gridrisk.twostage.conic.program import Affine, Builder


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


def cone_program():
    builder = Builder()
    x = builder.variables(2)
    builder.zero(x[[1]] - 3.0)
    builder.norm_at_most(x[[0]], x[[1]])
    return builder.minimise(x[[0]])


def test_a_panic_in_clarabel_is_one_failed_attempt(monkeypatch):
    real, calls = clarabel.DefaultSolver, []

    def panicking_once(*arguments):
        calls.append(arguments)
        if len(calls) == 1:
            raise type("PanicException", (BaseException,), {})("Eigval error")
        return real(*arguments)

    monkeypatch.setattr(clarabel, "DefaultSolver", panicking_once)
    assert solver.solve(cone_program()).value == pytest.approx(3, rel=1e-6)
    calls.clear()
    monkeypatch.setattr(solver, "ATTEMPTS", solver.ATTEMPTS[:1])
    with pytest.raises(SolverError, match="Panic"):
        solver.solve(cone_program())


def test_an_interrupt_is_not_taken_for_a_panic(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(clarabel, "DefaultSolver", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(cone_program())


def test_rows_that_highs_refuses_give_no_answer():
    builder = Builder()
    builder.nonnegative(1e16 * builder.variables(1) - 1.0)
    program = builder.minimise(Affine.constant(0.0))
    assert highs.solve_linear(program, highs.SIMPLEX, 10) is None
