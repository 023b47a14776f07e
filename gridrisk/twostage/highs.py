"""HiGHS has the first try at large linear programs, whose copies would fill Clarabel's factors."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.twostage.conic import Cone, Program

LARGE = 10_000
"""Nonzeros from which a linear program comes here."""
SIMPLEX_FIRST = 60_000
"""Larger ones are masters. Their states of no probability can stall simplex and crossover."""
LARGEST_COST = 1e4
"""Costs are scaled to this, as HiGHS's absolute tolerances would swallow the smallest of them."""
OPTIONS = {
    "output_flag": False,
    "run_crossover": "off",
    "ipm_optimality_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
}


@dataclass(frozen=True, eq=False)
class Answer:
    """An unchecked point and its duals, under Clarabel's names for them."""

    x: Floats
    z: Floats


def methods_for(program: Program) -> tuple[str, ...]:
    """Those of HiGHS that are worth a try, in order."""
    linear = program.quadratic is None and (program.cones.kind <= Cone.NONNEGATIVE).all()
    size = program.rows.matrix.nnz
    if not linear or size <= LARGE:
        return ()
    return ("simplex",) if size <= SIMPLEX_FIRST else ("ipm", "simplex")


def solve_linear(program: Program, method: str, seconds: float) -> Answer | None:
    """None unless HiGHS ends with a point and duals."""
    import highspy

    matrix, offset, highs = program.rows.matrix, program.rows.offset, highspy.Highs()
    pivots = 10_000 + len(offset) // 10
    chosen = {"solver": method, "time_limit": seconds, "simplex_iteration_limit": pivots}
    for name, value in (OPTIONS | chosen).items():
        highs.setOptionValue(name, value)
    free = np.full(program.width, np.inf)
    highs.addVars(program.width, -free, free)
    scale = LARGEST_COST / (np.abs(program.cost).max() or 1.0)
    highs.changeColsCost(program.width, np.arange(program.width), scale * program.cost)
    equality = (program.cones.kind == Cone.ZERO)[program.cones.of_row]
    limits = -offset, np.where(equality, -offset, np.inf)
    highs.addRows(len(offset), *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.run()
    found = highs.getSolution()
    if not (found.value_valid and found.dual_valid):
        return None
    duals = np.array(found.row_dual) / scale
    return Answer(np.array(found.col_value), np.where(equality, duals, duals.clip(0)))
