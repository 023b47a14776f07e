"""Dual bounds and penalties that a recourse's own slack variables prove.

If some direction of the recourse makes up for one unit of a row and harms no other, whatever the
state, then breaking that row never saves more than the direction costs, whatever the decision.

The direction may harm a row parallel to the one it mends, as lowering y to meet ``y ≤ capacity``
harms ``y ≥ 0``. It stops where the first is just met, and the recourse is feasible, so the second
is met there too.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats
from gridrisk.errors import SolverError
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Program
from gridrisk.twostage.conic.solver import NEVER, Deadline, solve
from gridrisk.twostage.penalties.reformulation import in_objective, selected, surcharges
from gridrisk.twostage.problem import Problem


def with_slack_prices(problem: Problem, deadline: Deadline = NEVER) -> Problem:
    """The problem with every missing dual bound and penalty proved, or else unchanged."""
    shifts, conditions, cones = problem.shifts, problem.conditions, problem.recourse.cones
    low, high, price = shifts.dual_low.copy(), shifts.dual_high.copy(), conditions.price.copy()
    mender, identity = _Mender(problem, deadline), cones.identity()
    try:
        for row in np.unique(shifts.row):
            same, one = shifts.row == row, 1.0 * (np.arange(len(identity)) == row)
            if np.isinf(high[same]).any():
                high[same] = mender.cost(-one)
            if np.isinf(low[same]).any():
                low[same] = -mender.cost(one)
        for place in np.flatnonzero(np.isinf(price)):
            own = 1.0 * (cones.of_row == conditions.cone[place])
            equality = cones.kind[conditions.cone[place]] == Cone.ZERO
            price[place] = max(map(mender.cost, (own, -own) if equality else (-identity * own,)))
    except SolverError:
        return problem
    shifts = replace(shifts, dual_low=low, dual_high=high)
    return replace(problem, shifts=shifts, conditions=replace(conditions, price=price))


class _Mender:
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self._directions, self._deadline = _directions(problem), deadline
        recourse, shifts, own = problem.recourse, problem.shifts, slice(len(problem.linking), None)
        self._cones = recourse.cones
        steady = self._cones.kind[self._cones.of_row] <= Cone.NONNEGATIVE
        steady[shifts.row[abs(shifts.amount.matrix[:, own]).sum(axis=1) > 0]] = False
        matrix = recourse.rows.matrix[:, own]
        length = np.sqrt((matrix * matrix).sum(axis=1))
        # The unit normal of each linear row that no failure turns, and zero for the rest.
        self._normals = sparse.diags_array(steady / np.where(length > 0, length, 1)) @ matrix

    def cost(self, change: Floats) -> float:
        """What making up for this change of one cone's rows costs at most. Never negative."""
        program, cones = self._directions, self._cones
        row = np.flatnonzero(change)[0]
        cosines = (self._normals @ self._normals[[row]].T).toarray().ravel()
        parallel = cones.of_row[np.abs(cosines) > 1 - 1e-14]
        kind, kept = program.cones.kind.copy(), np.ones(len(program.cones), dtype=bool)
        if len(parallel):
            kept[parallel[kind[parallel] == Cone.NONNEGATIVE]] = False
            kept[cones.of_row[row]], kind[cones.of_row[row]] = True, Cone.ZERO
        rows = program.rows + np.pad(change, (0, len(program.rows) - len(change)))
        program = replace(program, rows=rows, cones=replace(program.cones, kind=kind))
        optimum = solve(program.keeping(kept), deadline=self._deadline)
        return max(optimum.value + optimum.error, 0.0)


def _directions(problem: Problem) -> Program:
    """Changes of the recourse that no state forbids, at the most that any state charges."""
    recourse, builder = problem.recourse, Builder()
    linking = len(problem.linking)
    fixed = Affine.constant(np.zeros(linking))
    change = Affine.stack([fixed, builder.variables(recourse.width - linking)])
    builder.add(recourse.rows.linear().of(change), recourse.cones)
    shifts = selected(problem.shifts, ~in_objective(problem.shifts))
    moved = shifts.amount.linear().of(change)
    inequality = recourse.cones.kind[recourse.cones.of_row[shifts.row]] == Cone.NONNEGATIVE
    builder.nonnegative(moved[moved.depends() & inequality])
    builder.zero(moved[moved.depends() & ~inequality])
    extra = builder.nonnegative_variables(problem.components)
    builder.nonnegative(extra - surcharges(problem).linear().of(change))
    return builder.minimise(recourse.linear_objective.linear().of(change) + extra.dot())
