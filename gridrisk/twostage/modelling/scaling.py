"""A compiled problem in units that suit the solvers, and the way back. Money keeps its unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError, SolverError
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Program
from gridrisk.twostage.conic.solver import Infeasible, solve
from gridrisk.twostage.modelling.units import Stages, normalised, rescaled, times_columns
from gridrisk.twostage.penalties.reformulation import surcharges
from gridrisk.twostage.problem import Problem


@dataclass(frozen=True, eq=False)
class Scaled:
    problem: Problem
    sizes: Floats
    """What one unit of each first-stage variable is in the model's units."""
    shift_prices: Floats
    """What a dual of 1 on each shift's row is in the model's units."""
    condition_prices: Floats
    """The same for a ρ of 1 on each condition."""


def scaled(problem: Problem) -> Scaled:
    """For a problem as it was compiled, which knows no prices beyond the signs of its duals."""
    stages = Stages(problem)
    units, first, shifts = stages.units(), problem.first_stage, problem.shifts
    whole, split, columns = stages.program, len(first.rows), stages.recourse_columns
    # In units of the dearest variable, duals and penalties are of order 1.
    sizes = units.variables[columns]
    costs = problem.recourse.cost * sizes
    extra = times_columns(surcharges(problem), sizes).matrix.data
    dearest = float(np.abs(np.append(costs, extra)).max(initial=0)) or 1.0

    whole = rescaled(whole, units, stages.factors)
    first_stage = Program(
        first.cost * units.variables[: first.width],
        first.constant,
        _part(whole.rows[:split], np.arange(first.width)),
        first.cones,
        None if whole.quadratic is None else whole.quadratic[: first.width, : first.width],
    )
    rows, cones = _part(whole.rows[split:], columns), problem.recourse.cones
    recourse = Program(costs / dearest, problem.recourse.constant / dearest, rows, cones)

    unit, factors = problem.unit * dearest, units.rows[split:]
    per_dual = dearest * factors[shifts.row]
    shifts = replace(
        shifts,
        amount=times_columns(shifts.amount, sizes) * factors[shifts.row],
        dual_low=shifts.dual_low / per_dual,
        dual_high=shifts.dual_high / per_dual,
    )
    per_cone = np.exp(np.bincount(cones.of_row, np.log(factors), len(cones)) / cones.size)
    problem = replace(
        problem,
        first_stage=first_stage,
        recourse=recourse,
        shifts=shifts,
        unit=unit,
        polish=_within_bounds(first_stage),
    )
    return Scaled(
        replace(problem, floor=_floor(problem)),
        units.variables[: first.width],
        unit * factors[shifts.row],
        unit * per_cone[problem.conditions.cone],
    )


def _part(rows: Affine, columns: np.ndarray) -> Affine:
    return Affine(sparse.csr_array(rows.matrix[:, columns]), rows.offset)


def _within_bounds(first_stage: Program) -> Callable[[Floats], Floats]:
    """Puts a decision back within its bounds: a capacity of −1e-9 leaves no recourse."""
    rows, cones = first_stage.rows, first_stage.cones
    kind = cones.kind[cones.of_row]
    alone = (np.diff(rows.matrix.indptr) == 1) & (kind <= Cone.NONNEGATIVE)
    bounds, fixed = rows[alone], kind[alone] == Cone.ZERO
    column, slope = bounds.matrix.indices, bounds.matrix.data
    low, high = np.full(first_stage.width, -np.inf), np.full(first_stage.width, np.inf)
    for keep, limits, applies in (np.maximum, low, slope > 0), (np.minimum, high, slope < 0):
        keep.at(limits, column[applies | fixed], (0 - bounds.offset / slope)[applies | fixed])
    return lambda decision: decision.clip(low, high)


def _floor(problem: Problem) -> float:
    """The least recourse objective under the rows that no failure touches, if there is one.

    A floor lets a master start from cuts alone, which takes a first stage that is bounded too.
    """
    first, recourse = problem.first_stage, problem.recourse
    firm: Bools = np.ones(len(recourse.cones), dtype=bool)
    firm[problem.conditions.cone] = firm[recourse.cones.of_row[problem.shifts.row]] = False
    builder = Builder()
    x = builder.variables(first.width)
    builder.add(first.rows, first.cones)
    loss, _ = builder.copy_of(recourse.keeping(firm), x[problem.linking])
    try:
        solve(normalised(first), 1e-5)
    except Infeasible as error:
        raise InputError("No decision meets the first-stage constraints. Loosen them.") from error
    except SolverError:
        return -math.inf
    try:
        least = solve(builder.minimise(loss), problem.tolerance)
    except SolverError:
        return -math.inf
    return least.value - least.error
