"""The boundary with Clarabel. Its status is not taken on trust: every answer is checked here."""

import math
import time
from dataclasses import dataclass, replace
from threading import Event
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError, SolverError
from gridrisk.twostage.conic.highs import Attempt, attempts_for, solve_linear
from gridrisk.twostage.conic.program import Cone, Cones, Program, side

RELATIVE_TOLERANCE = 1e-6
LAST_RESORT = 10
"""When no attempt meets the tolerance, the best one may miss it by this factor."""
FEASIBILITY = 1e-7
"""How far a cone that was left out may be violated."""
NEARLY_BINDING = 0.1
"""A left-out cone with less than this share of its constant to spare joins the violated ones."""
TINY = 20_000
"""Nonzeros below which set-up and the last step are much of a solve, so a first try skimps."""
SMALL = 150_000
"""Nonzeros below which Clarabel's choice of a linear solver costs more than it can save."""

# Fastest first. Each later attempt trades time for stability in another way.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"iterative_refinement_enable": False},
    {"iterative_refinement_enable": False, "max_step_fraction": 0.9, "tol_feas": 1e-9},
    {"tol_feas": 1e-10, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10},
    {"tol_feas": 1e-10, "max_step_fraction": 0.9, "static_regularization_constant": 1e-10},
    {"tol_feas": 1e-10, "max_step_fraction": 0.8, "equilibrate_enable": False},
    {"tol_feas": 1e-10, "max_step_fraction": 0.8, "static_regularization_constant": 1e-7},
    # A larger objective outweighs the regularisation, which leaves a dual residual on big grids.
    {"tol_feas": 1e-10, "magnify": 1e4},
)


class Infeasible(SolverError):
    """The solver found a certificate that no point meets the constraints."""


class Unbounded(SolverError):
    """The solver found a ray along which the objective falls without end."""


class OutOfTime(SolverError):
    """The deadline passed."""


@dataclass(frozen=True)
class Deadline:
    at: float = math.inf
    cancelled: Event | None = None
    """Set from another thread, it ends the time at once."""

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        if seconds is not None and not seconds > 0:
            raise InputError(f"--time-limit is {seconds:g}. Give a positive number of seconds.")
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        if self.cancelled is not None and self.cancelled.is_set():
            return 0.0
        return max(0.0, self.at - time.monotonic())

    def share(self, fraction: float) -> "Deadline":
        """A deadline after that fraction of the time left."""
        return replace(self, at=time.monotonic() + fraction * self.seconds_left)

    def check(self) -> None:
        if self.seconds_left == 0:
            raise OutOfTime("The time limit passed before any result. Allow more time.")


NEVER = Deadline()


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    duals: Floats
    """One for each row, in the dual cone: the Lagrangian is ``objective − duals·rows``."""
    value: float
    error: float
    """Duality gap plus each residual times its multiplier: how far off ``value`` may be."""


def solve(
    program: Program, tolerance: float = 1e-7, deadline: Deadline = NEVER, highs_first: bool = True
) -> Optimum:
    """Solve with every cone, to ``tolerance`` plus a millionth of the value, or raise.

    Most large linear programs suit HiGHS. A caller that knows better turns ``highs_first`` off.
    """
    if not program.width and not len(program.rows):  # Clarabel panics at an empty program.
        return Optimum(np.empty(0), np.empty(0), program.constant, 0.0)
    before, after = attempts_for(program)
    if not highs_first:
        before, after = (), before + after
    if linear := _by_highs(program, before, tolerance, deadline):
        return linear
    width = program.width
    quadratic = sparse.csc_array((width, width))
    if program.quadratic is not None:
        quadratic = sparse.triu(program.quadratic, format="csc")
    matrix = -program.rows.matrix.tocsc()
    rows = matrix, program.rows.offset, _clarabel_cones(program.cones)
    found: list[tuple[float, Optimum]] = []
    statuses: list[str] = []
    for attempt in ATTEMPTS:
        deadline.check()
        basics = {
            "time_limit": deadline.seconds_left,
            "tol_gap_abs": tolerance / 100,
            "direct_solve_method": "auto" if matrix.nnz > SMALL else "qdldl",
        }
        if not statuses and matrix.nnz <= TINY:
            basics |= {"equilibrate_max_iter": 3, "tol_gap_abs": min(tolerance / 15, 8e-7)}
        chosen: dict[str, Any] = basics | attempt
        magnify = chosen.pop("magnify", 1.0)
        objective = magnify * quadratic, magnify * program.cost
        answer = _by_clarabel(*objective, *rows, _settings(chosen))
        statuses.append("Panic" if answer is None else str(answer.status))
        if statuses[-2:] == ["PrimalInfeasible"] * 2:
            raise Infeasible("The constraints cannot all be met.")
        if statuses[-2:] == ["DualInfeasible"] * 2:
            raise Unbounded("The objective has no lower limit.")
        if answer is None or "Infeasible" in statuses[-1]:
            continue
        optimum = _checked(program, answer, magnify)
        miss = optimum.error / _allowed(optimum, tolerance)
        if miss <= 1:
            return optimum
        if miss <= LAST_RESORT:
            found.append((miss, optimum))
    if linear := _by_highs(program, after, tolerance, deadline):
        return linear
    if found:
        return min(found, key=lambda pair: pair[0])[1]
    deadline.check()
    raise SolverError(
        f"Clarabel reached no verified optimum in {len(ATTEMPTS)} attempts "
        f"({', '.join(statuses)}). Look for data of very different sizes."
    )


def _allowed(optimum: Optimum, tolerance: float) -> float:
    """The error that an answer may have, whichever solver gave it."""
    return tolerance + RELATIVE_TOLERANCE * abs(optimum.value)


def _by_clarabel(*arguments: Any) -> Any:
    """None after a panic in Rust, whose class is no `Exception` and cannot be imported."""
    try:
        return clarabel.DefaultSolver(*arguments).solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        return None


def _by_highs(
    program: Program, attempts: tuple[Attempt, ...], tolerance: float, deadline: Deadline
) -> Optimum | None:
    for attempt in attempts:
        deadline.check()
        if answer := solve_linear(program, attempt, deadline.seconds_left):
            optimum = _checked(program, answer)
            if optimum.error <= _allowed(optimum, tolerance):
                return optimum
    return None


def solve_lazily(
    program: Program,
    start: Bools,
    tolerance: float = 1e-7,
    deadline: Deadline = NEVER,
    active: Bools | None = None,
) -> tuple[Optimum, Bools]:
    """Solve with the lazy cones in ``start``, adding others until none is violated.

    Cones outside ``active`` do not apply at all. Returns the optimum and the lazy cones used.
    """
    cones = program.cones
    active = np.ones(len(cones), bool) if active is None else active
    used = (start | ~cones.lazy) & active
    while True:
        try:
            optimum = solve(program.keeping(used), tolerance, deadline)
        except Unbounded:
            if np.array_equal(used, active):
                raise
            used = active
            continue
        margins = cones.margins(program.rows.at(optimum.point))
        if not (missing := violated(program, margins, active & ~used)).any():
            duals = np.zeros(len(program.rows))
            duals[cones.rows(used)] = optimum.duals
            return replace(optimum, duals=duals), used & cones.lazy
        used = used | missing


def violated(program: Program, margins: Floats, left_out: Bools) -> Bools:
    """The left-out cones to add: none, or the violated ones and those close to it."""
    if not (left_out & (margins < -FEASIBILITY)).any():
        return np.zeros_like(left_out)
    cones = program.cones
    limit = np.abs(program.rows.offset[cones.first_row]) * (cones.kind != Cone.NONNEGATIVE)
    return left_out & (margins < NEARLY_BINDING * limit)


def _settings(chosen: dict[str, Any]) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
    settings.max_threads = 1  # More would make the last digits differ from run to run.
    for name, value in chosen.items():
        setattr(settings, name, value)
    return settings


def _clarabel_cones(cones: Cones) -> list[Any]:
    make = {
        Cone.ZERO: clarabel.ZeroConeT,
        Cone.NONNEGATIVE: clarabel.NonnegativeConeT,
        Cone.SECOND_ORDER: clarabel.SecondOrderConeT,
        Cone.SEMIDEFINITE: lambda size: clarabel.PSDTriangleConeT(side(size)),
    }
    starts = np.flatnonzero(np.diff(cones.kind, prepend=-1) | np.diff(cones.size, prepend=-1))
    listed = []
    for start, count in zip(starts, np.diff(starts, append=len(cones)).tolist(), strict=True):
        kind, size = Cone(cones.kind[start]), int(cones.size[start])
        listed += [make[kind](count)] if kind <= Cone.NONNEGATIVE else [make[kind](size)] * count
    return listed


def _checked(program: Program, answer: Any, magnified: float = 1.0) -> Optimum:
    """Measure an answer's error from its own residuals, whatever status it came with."""
    point, duals, cones = np.array(answer.x), np.array(answer.z) / magnified, program.cones
    if not np.isfinite(np.abs(point).sum() + np.abs(duals).sum()):
        return Optimum(point, duals, 0.0, math.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        slack = program.rows.at(point)
        violation = np.maximum(-cones.margins(slack), 0)[cones.of_row]
        curved = 0.0 if program.quadratic is None else program.quadratic @ point
        dual_residual = np.abs(curved + program.cost - duals @ program.rows.matrix)
        error = abs(slack @ duals) + np.abs(duals) @ violation + np.abs(point) @ dual_residual
        size = 1 + np.bincount(cones.of_row, np.abs(program.rows.offset) + np.abs(slack))
        if not (violation <= 1e-5 * size[cones.of_row]).all() or not np.isfinite(error):
            return Optimum(point, duals, 0.0, math.inf)
    return Optimum(point, duals, program.objective(point), float(error))
