"""The boundary with Ipopt, through CasADi, whose wheel bundles it."""

from collections.abc import Callable, Sequence
from threading import Lock
from typing import Any

import casadi
import numpy as np

from gridrisk.arrays import Floats, Ints, summed
from gridrisk.grid.ac.interior import Iterate, Nonlinear
from gridrisk.twostage.conic.solver import Deadline

OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": 1e-7,
    "acceptable_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_iter": 5,
    "max_iter": 1000,
    "mu_strategy": "adaptive",
    "bound_relax_factor": 1e-9,
    "honor_original_bounds": "no",
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
}
QUIET = {"print_time": False, "show_eval_warnings": False, "no_nlp_grad": True, "calc_lam_p": False}

_ONE_AT_A_TIME = Lock()
"""Neither CasADi nor Ipopt's linear solver is safe on several threads."""


def solve(problem: Nonlinear, start: Floats, deadline: Deadline) -> Iterate | None:
    """A local optimum, or None."""
    with _ONE_AT_A_TIME, np.errstate(all="ignore"):
        deadline.check()
        whole, derivatives = _functions(problem)
        limit = {"max_wall_time": float(np.clip(deadline.seconds_left, 1e-3, 1e9))}
        x = casadi.MX.sym("x", len(start))
        stated = dict(zip("xfg", (x, *whole(x)), strict=True))
        options: Any = QUIET | derivatives | {"ipopt": OPTIONS | limit}
        solver = casadi.nlpsol("ac", "ipopt", stated, options)
        (lbx, ubx), (lbg, ubg) = problem.variable_range, problem.row_range
        found = solver(x0=start, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
        if not solver.stats()["success"]:
            deadline.check()
            return None
        return Iterate(*(found[name].full().ravel() for name in ("x", "lam_g", "lam_x")))


def _functions(problem: Nonlinear) -> tuple[Any, dict[str, Any]]:
    """The objective and rows, and then their derivatives under the names that CasADi asks for."""
    pattern, (height, width) = problem.pattern, problem.pattern.shape
    x, rows, one, none = (casadi.Sparsity.dense(size) for size in (width, height, 1, 0))
    slopes, jacobian = _compressed(pattern.jacobian, height, width)
    bends, hessian = _compressed(np.sort(pattern.hessian, axis=0), width, width)

    def whole(x: Floats) -> Sequence[Any]:
        return (now := problem.at(x)).objective, now.rows

    def grad_f(x: Floats, _: Floats) -> Sequence[Any]:
        return (now := problem.at(x)).objective, now.gradient

    def jac_g(x: Floats, _: Floats) -> Sequence[Any]:
        return (now := problem.at(x)).rows, jacobian(now.jacobian)

    def hess_lag(x: Floats, _: Floats, weight: Floats, duals: Floats) -> Sequence[Any]:
        second = problem.at(x).hessian
        return [hessian(second(duals) + (weight - 1) * second(0 * duals))]

    return _Callback(whole, [x], [one, rows]), {
        "grad_f": _Callback(grad_f, [x, none], [one, x]),
        "jac_g": _Callback(jac_g, [x, none], [rows, slopes]),
        "hess_lag": _Callback(hess_lag, [x, none, one, rows], [bends]),
    }


def _compressed(places: Ints, height: int, width: int) -> tuple[Any, Callable[[Floats], Floats]]:
    """The sparsity of a matrix, and what turns entries at ``places`` into its nonzeros."""
    cells, cell = np.unique(places[1] * height + places[0], return_inverse=True)
    starts = np.searchsorted(cells, np.arange(width + 1) * height)
    sparsity = casadi.Sparsity(height, width, starts.tolist(), (cells % height).tolist())
    return sparsity, lambda entries: summed(cell, entries, len(cells))


class _Callback(casadi.Callback):
    """A function of arrays, as CasADi can call it."""

    def __init__(
        self, function: Callable[..., Sequence[Any]], inputs: list[Any], outputs: list[Any]
    ) -> None:
        super().__init__()
        self._function, self._inputs, self._outputs = function, inputs, outputs
        self.construct(function.__name__, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, place: int) -> Any:
        return self._inputs[place]

    def get_sparsity_out(self, place: int) -> Any:
        return self._outputs[place]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        values = self._function(*(np.frombuffer(each or b"") for each in inputs))
        for buffer, value in zip(outputs, values, strict=True):
            if buffer is not None:
                np.frombuffer(buffer)[:] = value
        return 0
