"""The boundary with Ipopt, through CasADi: a program with the AC equations in its balance rows.

The equations of one branch are differentiated once, and mapped over all of them. So a program of
any size is set up at once, and an outage is only a change of parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from threading import Lock
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import LIMIT_TOLERANCE, Circuit, Phasors
from gridrisk.grid.operating_point import Multipliers
from gridrisk.twostage.conic.solver import Deadline

NEARLY_BINDING = 0.8
"""A limit used beyond this share joins a program. The rest are checked afterwards."""
OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": 1e-7,
    "acceptable_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_iter": 5,
    "max_iter": 300,
    "bound_relax_factor": 1e-9,
    "honor_original_bounds": "no",
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}
_PUSHES = "bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push"
_QUICK = {"min_refinement_steps": 0, "fast_step_computation": "yes"}
ATTEMPTS: dict[str, dict[str, Any]] = {
    # From the solution of nearly the same program, multipliers and all.
    "warm": {
        "warm_start_init_point": "yes",
        "mu_init": 1e-5,
        "max_iter": 40,
        **{f"warm_start_{push}": 1e-4 for push in _PUSHES},
        **_QUICK,
    },
    "near": {"mu_init": 1e-3, "bound_push": 1e-3, "bound_frac": 1e-3, **_QUICK},
    # Where much of the program has no good start, as with the recourses of a plan.
    "far": {"mu_strategy": "adaptive", **_QUICK},
    # Slower, and forgives any start.
    "cold": {"mu_strategy": "adaptive", "mumps_scaling": 77, "max_iter": 1000},
}

_ONE_AT_A_TIME = Lock()
"""Neither CasADi's expressions nor Ipopt's linear solver is safe on several threads."""


@dataclass(frozen=True, eq=False)
class Linear:
    """The linear part, over a program's own variables y: ``low ≤ matrix·y ≤ high``.

    The first rows are each bus's active supply, then each bus's reactive supply. What the bus's
    shunt and branches draw is taken from those.
    """

    cost: Floats
    matrix: sparse.csc_array
    row_range: Floats
    variable_range: Floats


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution, or a start for one."""

    voltage: Phasors
    point: Floats
    multipliers: Multipliers | None = None


class AcProgram:
    """Any number of solves with one pattern of rows, and one set of ``watched`` branch limits."""

    def __init__(
        self,
        circuit: Circuit,
        pattern: sparse.csc_array,
        watched: Bools,
        quadratic: sparse.csr_array | None = None,
    ) -> None:
        self.circuit, self.watched, self._quadratic = circuit, watched, quadratic
        self._shunts = np.flatnonzero(circuit.shunt)
        self._solvers: dict[str, Any] = {}
        with _ONE_AT_A_TIME:
            self._problem, self._derivatives = self._stated(pattern, quadratic)

    def solve(
        self,
        linear: Linear,
        starts: Mapping[str, Answer],
        topology: tuple[Bools, Bools, Ints],
        deadline: Deadline,
    ) -> Answer | None:
        """A local optimum whose voltages meet every limit, or None.

        ``starts`` names the `ATTEMPTS` to make, in order.
        ``topology`` is the branches that carry, the buses that are lit, and each bus's piece.
        """
        circuit, program, (carrying, lit, _) = self.circuit, self, topology
        attempts = [each for each in starts.items() if each[0] != "warm" or each[1].multipliers]
        while attempts:
            answer = program._attempt(*attempts[0], linear, topology, deadline)
            if answer is not None:
                flows = circuit.flows(answer.voltage, carrying)
                if circuit.within_limits(answer.voltage, flows, carrying, lit):
                    return answer
                strain = circuit.strain(answer.voltage, flows, carrying)
                if (strain > 1 + LIMIT_TOLERANCE)[~program.watched].any():
                    watched = program.watched | (strain > NEARLY_BINDING)
                    program = AcProgram(circuit, linear.matrix, watched, self._quadratic)
                    continue
            del attempts[0]
        return None

    def _attempt(
        self,
        attempt: str,
        start: Answer,
        linear: Linear,
        topology: tuple[Bools, Bools, Ints],
        deadline: Deadline,
    ) -> Answer | None:
        circuit, voltage, count = self.circuit, start.voltage, len(self.circuit)
        (carrying, lit, piece), known = topology, {}
        if attempt == "warm" and (old := start.multipliers):
            known = {"lam_x0": old.bounds, "lam_g0": -np.append(old.rows, old.limits[self.watched])}
        angle = _unwrapped(circuit, voltage, carrying)
        free = np.full(count, np.inf)
        free[np.unique(piece, return_index=True)[1]] = 0.0
        ranges = [angle - free, angle + free], circuit.voltage_range, linear.variable_range
        variables, rows = np.hstack(ranges), np.hstack([linear.row_range, self._limits(carrying)])
        with _ONE_AT_A_TIME:
            deadline.check()
            solver = self._solver(attempt, deadline.seconds_left)
            found = solver(
                x0=np.concatenate([angle, np.abs(voltage), start.point]),
                p=np.concatenate(
                    [self._parameters(carrying, lit), linear.matrix.data, linear.cost]
                ),
                lbx=variables[0],
                ubx=variables[1],
                lbg=rows[0],
                ubg=rows[1],
                **known,
            )
            if not solver.stats()["success"]:
                deadline.check()
                return None
            x, duals, bounds = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
        limits, first = np.zeros(self.watched.shape), linear.matrix.shape[0]
        limits[self.watched] = -duals[first:]
        voltage = x[count : 2 * count] * np.exp(1j * x[:count])
        return Answer(voltage, x[2 * count :], Multipliers(-duals[:first], limits, bounds))

    def _solver(self, attempt: str, seconds: float) -> Any:
        if attempt not in self._solvers or np.isfinite(seconds):
            limit = {"max_wall_time": float(np.clip(seconds, 1e-3, 1e9))}
            settings = {"print_time": False, "show_eval_warnings": False, "no_nlp_grad": True}
            settings |= {"calc_lam_p": False, **self._derivatives}
            options: Any = settings | {"ipopt": OPTIONS | ATTEMPTS[attempt] | limit}
            self._solvers[attempt] = casadi.nlpsol("ac", "ipopt", self._problem, options)
        return self._solvers[attempt]

    def _limits(self, carrying: Bools) -> Floats:
        circuit = self.circuit
        rating = np.where(circuit.limits_current, 0.0, 1.0)
        low = np.vstack([np.full((2, len(rating)), -np.inf), circuit.angle_range[0]])
        high = np.vstack([rating, rating, circuit.angle_range[1]])
        loose = np.where(carrying, 0.0, np.inf)
        return np.array([(low - loose)[self.watched], (high + loose)[self.watched]])

    def _parameters(self, carrying: Bools, lit: Bools) -> Floats:
        """For each branch, and then each shunt as a branch with one end."""
        circuit = self.circuit
        shunts = np.outer([1, 0, 0, 0], (circuit.shunt * lit)[self._shunts])
        y = np.hstack([circuit.admittances * carrying, shunts])
        limits = np.array([circuit.rating**-2.0, circuit.limits_current])
        return np.vstack(
            [y.real, y.imag, np.pad(limits, ((0, 0), (0, len(self._shunts))))]
        ).T.ravel()

    def _places(self, linear_rows: int) -> tuple[Ints, Ints]:
        """For each branch, the variables that it reads and the rows that it adds to, or −1."""
        circuit, count = self.circuit, len(self.circuit)
        start, end = (np.append(bus, self._shunts) for bus in (circuit.start, circuit.end))
        limits = np.full((3, len(start)), -1)
        limits[:, : len(circuit.start)][self.watched] = linear_rows + np.arange(self.watched.sum())
        columns = np.array([start, end, count + start, count + end])
        return columns.T, np.vstack([start, count + start, end, count + end, limits]).T

    def _stated(
        self, pattern: sparse.csc_array, quadratic: sparse.csr_array | None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        (linear_rows, own), first = pattern.shape, 2 * len(self.circuit)
        columns, rows = self._places(linear_rows)
        branches, height, width = len(rows), linear_rows + int(self.watched.sum()), first + own
        x, duals, weight = casadi.MX.sym("x", width), casadi.MX.sym("l", height), casadi.MX.sym("w")
        p = casadi.MX.sym("p", 10 * branches + pattern.nnz + own)
        data, entries, cost = casadi.vertsplit(p, [0, 10 * branches, p.numel() - own, p.numel()])
        inputs = (
            casadi.reshape(x[columns.ravel().tolist()], 4, branches),
            casadi.reshape(data, 10, branches),
        )
        values, jacobian, hessian = (function.map(branches) for function in _branch())
        spread, y = _summing(rows.ravel(), height), x[first:]

        matrix = casadi.MX(_sparsity(pattern), entries)
        padding = casadi.DM.zeros(height - linear_rows)
        g = spread @ casadi.vec(values(*inputs)) + casadi.vertcat(matrix @ y, padding)
        listed, curved = pattern.tocoo(), sparse.coo_array((own, own))
        if quadratic is not None:
            curved = quadratic.tocoo()
        bend = casadi.DM(sparse.csc_matrix(curved)) @ y
        f = casadi.dot(cost + bend / 2, y)

        slopes = _assembled(
            np.append(np.tile(rows, 4), listed.row),
            np.append(np.repeat(columns, 7), first + listed.col),
            casadi.vertcat(casadi.vec(jacobian(*inputs)), entries),
            (height, width),
        )
        left = np.append(np.tile(columns, 4), first + curved.row)
        right = np.append(np.repeat(columns, 4), first + curved.col)
        bends = hessian(*inputs, casadi.reshape(spread.T @ duals, 7, branches))
        curvature = _assembled(
            np.where(left <= right, left, -1),
            right,
            casadi.vertcat(casadi.vec(bends), weight * casadi.DM(curved.data)),
            (width, width),
        )
        gradient = casadi.densify(casadi.vertcat(casadi.DM.zeros(first), cost + bend))
        return {"x": x, "p": p, "f": f, "g": casadi.densify(g)}, {
            "grad_f": casadi.Function("grad_f", [x, p], [f, gradient]),
            "jac_g": casadi.Function("jac_g", [x, p], [casadi.densify(g), slopes]),
            "hess_lag": casadi.Function("hess_lag", [x, p, weight, duals], [curvature]),
        }


@cache
def _branch() -> tuple[Any, Any, Any]:
    """One branch's part in seven rows, with its Jacobian and its weighted Hessian."""
    x, data, duals = casadi.SX.sym("x", 4), casadi.SX.sym("data", 10), casadi.SX.sym("duals", 7)
    angle, near, far = x[0] - x[1], x[2], x[3]
    g, b, over_rating_squared, is_current = data[:4], data[4:8], data[8], data[9]
    c, s = near * far * casadi.cos(angle), near * far * casadi.sin(angle)
    p_from, q_from = g[0] * near**2 + g[1] * c + b[1] * s, -b[0] * near**2 + g[1] * s - b[1] * c
    p_to, q_to = g[3] * far**2 + g[2] * c - b[2] * s, -b[3] * far**2 - g[2] * s - b[2] * c
    rows = casadi.vertcat(
        *(-p_from, -q_from, -p_to, -q_to),
        (p_from**2 + q_from**2) * over_rating_squared - is_current * near**2,
        (p_to**2 + q_to**2) * over_rating_squared - is_current * far**2,
        angle,
    )
    hessian = casadi.hessian(casadi.dot(duals, rows), x)[0]
    shared = {"cse": True}
    return (
        casadi.Function("rows", [x, data], [rows], shared),
        casadi.Function("jacobian", [x, data], [casadi.densify(casadi.jacobian(rows, x))], shared),
        casadi.Function("hessian", [x, data, duals], [casadi.densify(hessian)], shared),
    )


def _sparsity(matrix: sparse.csc_array) -> Any:
    return casadi.Sparsity(
        matrix.shape[0], matrix.shape[1], matrix.indptr.tolist(), matrix.indices.tolist()
    )


def _summing(places: Ints, count: int) -> Any:
    """The matrix that adds each entry of a vector into its place, unless that is −1."""
    kept = places >= 0
    starts = np.append(0, kept.cumsum())
    return casadi.DM(casadi.Sparsity(count, len(places), starts.tolist(), places[kept].tolist()), 1)


def _assembled(rows: Ints, columns: Ints, entries: Any, shape: tuple[int, int]) -> Any:
    """A sparse matrix with each entry added at its row and column, unless the row is −1."""
    kept, places = rows >= 0, np.full(len(rows), -1)
    cells, places[kept] = np.unique(columns[kept] * shape[0] + rows[kept], return_inverse=True)
    starts = np.searchsorted(cells, np.arange(shape[1] + 1) * shape[0])
    pattern = casadi.Sparsity(*shape, starts.tolist(), (cells % shape[0]).tolist())
    return casadi.MX(pattern, casadi.densify(_summing(places, len(cells)) @ entries))


def _unwrapped(circuit: Circuit, voltage: Phasors, carrying: Bools) -> Floats:
    """The angles, with no jump of a whole turn across a branch: angle limits are on differences."""
    angle = np.angle(voltage)
    start, end = circuit.start[carrying], circuit.end[carrying]
    if (np.abs(angle[start] - angle[end]) <= np.pi).all():
        return angle
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(len(angle),) * 2)
    _, piece = sparse.csgraph.connected_components(graph, directed=False)
    for root in np.unique(piece, return_index=True)[1]:
        order, parent = sparse.csgraph.breadth_first_order(graph, root, directed=False)
        for bus in order[1:]:
            angle[bus] = angle[parent[bus]] + np.angle(voltage[bus] / voltage[parent[bus]])
    return angle
