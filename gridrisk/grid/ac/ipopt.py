"""The boundary with Ipopt, through CasADi, whose wheel bundles it. It is an optional extra."""

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from threading import Lock, current_thread, main_thread
from types import FrameType
from typing import Any

import casadi
import numpy as np

from gridrisk.arrays import Floats, Ints, summed
from gridrisk.grid.ac.nonlinear import Iterate, Nonlinear
from gridrisk.twostage.conic.solver import Deadline

OPTIONS = {
    "option_file_name": "",  # Or it obeys an ipopt.opt in the working folder.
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
    faults: list[BaseException] = []
    with _ONE_AT_A_TIME, np.errstate(all="ignore"), _raising_later(faults):
        deadline.check()
        whole, derivatives = _functions(problem, faults)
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


@contextmanager
def _raising_later(faults: list[BaseException]) -> Iterator[None]:
    """CasADi swallows whatever Python raises inside it, Ctrl-C included. So that is put by."""
    handler = signal.getsignal(signal.SIGINT)

    def put_by(number: int, frame: FrameType | None) -> None:
        assert callable(handler)
        try:
            handler(number, frame)
        except BaseException as fault:
            faults.append(fault)

    interruptible = callable(handler) and current_thread() is main_thread()
    if interruptible:
        signal.signal(signal.SIGINT, put_by)
    try:
        yield
    finally:
        if interruptible:
            signal.signal(signal.SIGINT, handler)
        if faults:
            raise faults[0]


def _functions(problem: Nonlinear, faults: list[BaseException]) -> tuple[Any, dict[str, Any]]:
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

    callback = partial(_Callback, faults)
    return callback(whole, [x], [one, rows]), {
        "grad_f": callback(grad_f, [x, none], [one, x]),
        "jac_g": callback(jac_g, [x, none], [rows, slopes]),
        "hess_lag": callback(hess_lag, [x, none, one, rows], [bends]),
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
        self,
        faults: list[BaseException],
        function: Callable[..., Sequence[Any]],
        inputs: list[Any],
        outputs: list[Any],
    ) -> None:
        super().__init__()
        self._function, self._inputs, self._outputs = function, inputs, outputs
        self._faults = faults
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
        """After a fault every value is NaN, at which Ipopt soon stops."""
        values: Sequence[Any] = [np.nan] * len(outputs)
        try:
            if not self._faults:
                values = self._function(*(np.frombuffer(each or b"") for each in inputs))
        except BaseException as fault:
            self._faults.append(fault)
        for buffer, value in zip(outputs, values, strict=True):
            if buffer is not None:
                np.frombuffer(buffer)[:] = value
        return 0
