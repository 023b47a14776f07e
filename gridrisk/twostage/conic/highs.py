"""HiGHS has the first try at large linear programs, whose copies would fill Clarabel's factors.

It has the last try at small ones, where simplex can reach an accuracy that Clarabel does not.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.twostage.conic.program import Cone, Program

LARGE = 10_000
"""Nonzeros from which a linear program comes here first."""
SIMPLEX_FIRST = 60_000
"""Larger ones are masters. Their states of no probability can stall simplex and crossover."""
OPTIONS = {
    "output_flag": False,
    "run_crossover": "off",
    "ipm_optimality_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}


@dataclass(frozen=True)
class Attempt:
    solver: str
    largest_cost: float
    """Costs are scaled to this: absolute tolerances would swallow the smallest of them."""


SIMPLEX = Attempt("simplex", 1e4)
# The interior-point method sometimes gives up in its first steps. Another scale takes another path.
INTERIOR = Attempt("ipm", 1e4), Attempt("ipm", 1e2), Attempt("ipm", 1e3), Attempt("ipm", 1.0)


@dataclass(frozen=True, eq=False)
class Answer:
    """An unchecked point and its duals, under Clarabel's names for them."""

    x: Floats
    z: Floats


def attempts_for(program: Program) -> tuple[tuple[Attempt, ...], tuple[Attempt, ...]]:
    """Those that are worth a try before Clarabel's, and after them, in order."""
    linear = program.quadratic is None and (program.cones.kind <= Cone.NONNEGATIVE).all()
    size = program.rows.matrix.nnz
    if not linear:
        return (), ()
    if size <= LARGE:
        return (), (SIMPLEX,)
    return ((SIMPLEX,) if size <= SIMPLEX_FIRST else (*INTERIOR, SIMPLEX)), ()


def solve_linear(program: Program, attempt: Attempt, seconds: float) -> Answer | None:
    """None unless HiGHS takes the whole program, and ends with a point and duals."""
    import highspy

    matrix, offset, highs = program.rows.matrix, program.rows.offset, highspy.Highs()
    pivots = 10_000 + len(offset) // 10
    chosen = {"solver": attempt.solver, "time_limit": seconds, "simplex_iteration_limit": pivots}
    for name, value in (OPTIONS | chosen).items():
        highs.setOptionValue(name, value)
    free = np.full(program.width, np.inf)
    scale = attempt.largest_cost / (np.abs(program.cost).max(initial=0) or 1.0)
    equality = (program.cones.kind == Cone.ZERO)[program.cones.of_row]
    limits = -offset, np.where(equality, -offset, np.inf)
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    statuses = (
        highs.addVars(program.width, -free, free),
        highs.changeColsCost(program.width, np.arange(program.width), scale * program.cost),
        highs.addRows(len(offset), *limits, *entries),
    )
    # HiGHS would go on to solve the program without the part that it refused.
    if highspy.HighsStatus.kError in statuses:
        return None
    highs.run()
    found = highs.getSolution()
    if not (found.value_valid and found.dual_valid):
        return None
    duals = np.array(found.row_dual) / scale
    return Answer(np.array(found.col_value), np.where(equality, duals, duals.clip(0)))
