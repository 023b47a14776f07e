"""A given decision may carry a solver's noise, and nothing more."""

import cvxpy as cp
import numpy as np
import pytest

from gridrisk import twostage as ts

x, y = cp.Variable(2, name="x"), cp.Variable(2, nonneg=True)
INTACT = ts.Ambiguity(ts.Distribution.from_weights({(): 1}))


def model_of(constraints, rows, decision=x, cost=0):
    return ts.Model(
        components=1,
        decisions=[decision],
        cost=cost,
        constraints=constraints,
        recourse_cost=10 - cp.sum(y),
        recourse_constraints=rows,
    )


@pytest.mark.parametrize("noise", [1e-9, 1e-7, 3e-6])
@pytest.mark.parametrize("size", [1e-4, 1, 1e6])
@pytest.mark.parametrize(
    ("limit", "room", "point", "outward", "loss"),
    [
        (lambda u: u >= 0, lambda u: 10 * u, [0.5, 0], [0, -1], 5),
        (lambda u: cp.sum(u) <= 1, lambda u: 10 * (1 - cp.sum(u)), [0.5, 0.5], [1, 0], 10),
        (lambda u: cp.norm(u) <= 1, lambda u: 1 - cp.norm(u), [0.6, 0.8], [1, 1], 10),
    ],
    ids=["bound", "sum", "norm"],
)
def test_noise_that_would_leave_no_recourse(limit, room, point, outward, loss, size, noise):
    model = model_of([limit(x / size)], [y <= room(x / size), y <= 5])
    decision = {x: size * (np.array(point) + noise * np.array(outward))}
    assert ts.losses(model, decision, [()], jobs=1) == pytest.approx([loss], abs=1e-4)
    assert ts.evaluate(model, decision, INTACT, jobs=1).objective == pytest.approx(loss, abs=1e-4)


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_real_breach_is_refused_in_any_units(size):
    model = model_of([x >= 0, cp.sum(x) <= size], [y <= x / size])
    for point in [0.5, -0.01], [0.5, 0.51]:
        with pytest.raises(ts.InputError, match="Give a feasible one"):
            ts.losses(model, {x: size * np.array(point)}, [()])


def test_a_decision_outside_the_domain_of_its_cost_is_refused():
    model = model_of([], [y <= 1], cost=cp.sum(cp.inv_pos(x) + x))
    with pytest.raises(ts.InputError, match="Give a feasible one"):
        ts.evaluate(model, {x: [1, -1]}, INTACT)


def test_a_symmetric_decision_needs_a_symmetric_value():
    matrix = cp.Variable((2, 2), symmetric=True)
    with pytest.raises(ts.InputError, match="symmetric value"):
        ts.losses(model_of([], [y <= matrix[0]], matrix), {matrix: [[1, 2], [3, 4]]}, [()])
