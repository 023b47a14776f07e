"""Each listed feature of CVXPY gives what plain CVXPY gives, and any other is refused by name."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.affine import wraps
from cvxpy.transforms.partial_optimize import partial_optimize

from gridrisk import twostage as ts
from gridrisk.twostage.modelling.features import HANDLED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

x, failed = cp.Variable(name="x"), cp.Parameter(1, name="failed")
v, m, t = cp.Variable(3), cp.Variable((2, 2)), cp.Variable(nonneg=True)
V, M = np.array([1.0, 3.0, 2.0]), np.array([[3.0, 1.0], [0.5, 2.0]])
symmetric = (m + m.T) / 2
nsd_wrap = getattr(wraps, "nsd_wrap", cp.Constant)  # CVXPY 1.8.0 lacks it.

TERMS = {
    "arithmetic": lambda: -(V @ v) / 4 + cp.sum(cp.multiply(V, v + t)),
    "indices": lambda: v[0] + 2 * cp.sum(m[[0, 1], [1, 1]]) + cp.vec(m, order="F")[1],
    "stacks": lambda: cp.vstack([cp.hstack([v, t]), cp.concatenate([m[0], m[1]])])[1, 2],
    "diagonals": lambda: cp.trace(cp.diag(v)) + cp.diag(m)[0] + cp.sum(cp.upper_tri(m)),
    "products": lambda: cp.kron(M, m)[1, 2] + cp.convolve(V, v)[2] + cp.conv(V, v)[1],
    "broadcast": lambda: cp.broadcast_to(v, (2, 3))[1, 1] + cp.cumsum(v)[1],
    "complex data": lambda: cp.real(cp.conj(1j * v[0] + v[1])) + cp.imag(2j * v[2]),
    "signs": lambda: cp.square(wraps.nonneg_wrap(v[0])) + cp.abs(wraps.nonpos_wrap(-v[1])),
    "wraps": lambda: (
        cp.quad_form(v[:2], cp.psd_wrap(M @ M.T))
        - cp.quad_form(v[1:], nsd_wrap(-M @ M.T))
        + wraps.symmetric_wrap(symmetric)[0, 1]
        + wraps.hermitian_wrap(symmetric)[0, 1]
        + wraps.skew_symmetric_wrap(m - m.T)[0, 1]
    ),
    "extremes": lambda: cp.max(m, axis=0)[1] - cp.min(v) + cp.cummax(v)[2],
    "pieces": lambda: cp.maximum(v[0], 2) - cp.minimum(v[1], v[2]),
    "sorted": lambda: cp.sum_largest(v, 2) + cp.dotsort(v, [1, 2]),
    "norms": lambda: cp.norm1(v) + cp.norm_inf(m[0]) + cp.norm(m, 2, axis=1)[0] + cp.pnorm(v, 3),
    "powers": lambda: cp.power(v[0], 3) - cp.sqrt(v[1]) + cp.inv_pos(v[2]),
    "squares": lambda: cp.quad_over_lin(v[:2], v[2]) + cp.sum(cp.huber(v, 1.5)),
    "means": lambda: -cp.geo_mean(v, [1, 2, 1]) - cp.harmonic_mean(v),
    "eigenvalues": lambda: cp.lambda_max(symmetric) + cp.lambda_sum_largest(symmetric, 1),
    "singular values": lambda: cp.sigma_max(m) + cp.normNuc(m),
    "inverses": lambda: cp.matrix_frac(v[:2], symmetric) + cp.tr_inv(symmetric),
    "any atom of data": lambda: cp.exp(cp.Parameter(value=0.5)) * v[0] + cp.log(3),
}
ROWS = {
    "signs": lambda: [cp.Zero(v[0] - 2), cp.NonNeg(v[1] - 4), cp.NonPos(v[2] - 1)],
    "second-order": lambda: [cp.SOC(v[:2], m, axis=1)],
    "semidefinite": lambda: [m >> 3 * np.eye(2)],
    "relative entropy": lambda: [cp.RelEntrConeQuad(v[1:2], v[2:], v[:1] - 2, 2, 2)],
}
if hasattr(cp.constraints, "PowCone3DApprox"):
    ROWS["power"] = lambda: [cp.constraints.PowCone3DApprox(v[0], v[2], v[1], 0.25)]


def model_of(cost, rows=(), decision=x):
    return ts.Model(
        components=1,
        decisions=[decision],
        cost=0,
        failed=failed,
        recourse_cost=cost,
        recourse_constraints=rows,
    )


def least(cost, rows=(), state=()):
    return ts.losses(model_of(cost, rows), {x: 0}, [state], jobs=1)[0]


def agree(term, rows):
    def cost(shift):
        return term + 20 * cp.sum_squares(v - V - shift) + 20 * cp.sum(cp.abs(m - M)) + 20 * t

    plain = cp.Problem(cp.Minimize(cost(1)), rows).solve(cp.CLARABEL)
    assert least(cost(failed[0]), rows, (0,)) == pytest.approx(plain, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", TERMS)
def test_a_listed_atom_compiles_rightly(name):
    agree(TERMS[name](), [])


@pytest.mark.parametrize("name", ROWS)
def test_a_listed_constraint_compiles_rightly(name):
    agree(0, ROWS[name]())


def test_every_listed_feature_is_tested():
    def names(node):
        return {type(node).__name__.lower()}.union(*map(names, node.args))

    nodes = [*(term() for term in TERMS.values()), *(c for rows in ROWS.values() for c in rows())]
    used = set().union(*map(names, [*nodes, t == 1, t <= 1]))
    # Versions of CVXPY differ in which of these names they use.
    aliases = ("pnorm", "power", "geo", "powcone", *["nsd_wrap"] * (nsd_wrap is cp.Constant))
    assert {name for name in HANDLED - used if not name.startswith(aliases)} == set()


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({}, 0),
        ({"nonneg": True}, 3),
        ({"pos": True}, 3),
        ({"nonpos": True}, 3),
        ({"neg": True}, 3),
        ({"bounds": [-1, 0.5]}, 3),
        ({"symmetric": True}, 4),
        ({"PSD": True}, 5),
        ({"NSD": True}, 5),
    ],
)
def test_a_listed_attribute_compiles_rightly(attributes, expected):
    cost = cp.sum(cp.abs(cp.Variable((2, 2), **attributes) - np.array([[1, 2], [-2, -1]])))
    assert least(cost) == pytest.approx(expected, abs=1e-4)


class abs(cp.abs):  # A user's own atom, under a listed name.
    pass


@pytest.mark.parametrize(
    ("cost", "rows", "name"),
    [
        (cp.sum(cp.Variable((2, 2), diag=True)), [], "declared diag"),
        (t, [cp.FiniteSet(t, [1, 2])], "FiniteSet"),
        (t, [ts.when_failed(0, cp.FiniteSet(t, [1, 2]))], "FiniteSet"),
        (t, [cp.ExpCone(v[0], v[1], t)], "ExpCone"),
        (t, [cp.PowCone3D(v[0], v[1], t, 0.5)], "PowCone3D"),
        (1 + 2 * cp.perspective(cp.square(v[0]), t), [], "perspective"),
        (t + cp.transforms.indicator([t >= 2]), [], "indicator"),
        (partial_optimize(cp.Problem(cp.Minimize(t), [t >= v[0]]), [t]), [], "partial_optimize"),
        (t, [cp.suppfunc(v, [v <= 1, v >= 0])(cp.Variable(3)) <= t], "suppfunc"),
        (cp.ceil(t), [], "ceil"),
        (cp.log_sum_exp(failed) + t, [], "log_sum_exp"),
        (abs(t), [], "uses abs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_feature_is_refused_by_name(cost, rows, name):
    with pytest.raises(ts.InputError, match=name):
        least(cost, rows)


@pytest.mark.parametrize("attribute", ["NSD", "symmetric"])
def test_a_batch_of_matrices_is_refused_by_name(attribute):
    try:
        batch = cp.Variable((3, 2, 2), **{attribute: True})
    except ValueError:
        pytest.skip("this version of CVXPY refuses such a variable itself")
    with pytest.raises(ts.InputError, match=f"batch of {attribute}"):
        least(cp.sum(batch))


def test_the_first_stage_is_checked_too():
    model = ts.Model(
        components=1, decisions=[x], cost=x, constraints=[cp.FiniteSet(x, [1, 2])], recourse_cost=t
    )
    with pytest.raises(ts.InputError, match="FiniteSet"):
        ts.solve(model, ts.Ambiguity.robust(1))


def test_a_failure_cannot_hide_in_the_option_of_an_atom():
    switch = cp.Parameter(1, nonneg=True, value=[1])
    model = ts.Model(
        components=1, decisions=[x], cost=0, failed=switch, recourse_cost=cp.huber(t - 3, switch)
    )
    with pytest.raises(ts.InputError, match="option of huber depends on failed"):
        ts.losses(model, {x: 0}, [()])


def test_a_failure_may_bound_the_recourse_but_no_decision():
    try:
        bounded = cp.Variable(1, bounds=[1 + failed, 5])
    except (ValueError, TypeError):
        pytest.skip("This CVXPY takes only numbers as bounds.")
    assert least(cp.sum(bounded), state=(0,)) == pytest.approx(2, abs=1e-5)
    with pytest.raises(ts.InputError, match="decided before anything fails"):
        ts.solve(model_of(t, decision=bounded), ts.Ambiguity.robust(1))
