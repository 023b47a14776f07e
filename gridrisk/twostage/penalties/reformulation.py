"""The paper's reformulations, which move the uncertainty from the constraints to the objective.

Each lets a constraint be broken at a price. The loss they give is therefore never above the true
one, and equals it once the prices are high enough. The recourse keeps its variables, in front.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Cones
from gridrisk.twostage.problem import Indicators, Problem, Shifts

Table = TypeVar("Table", Shifts, Indicators)


@dataclass(frozen=True, eq=False)
class Guesses:
    """Prices that a model's author expects to be high enough. NaN where none was given."""

    dual_bounds: Floats
    """For each shift."""
    penalties: Floats
    """For each condition."""


def joined(tables: Sequence[Table]) -> Table:
    columns = [[getattr(table, field.name) for table in tables] for field in fields(tables[0])]
    stacked = (Affine.stack(c) if isinstance(c[0], Affine) else np.concatenate(c) for c in columns)
    return type(tables[0])(*stacked)  # type: ignore[arg-type]


def selected(table: Table, chosen: Bools) -> Table:
    return type(table)(*(getattr(table, field.name)[chosen] for field in fields(table)))


def in_objective(shifts: Shifts) -> Bools:
    """The shifts whose row has a known dual. They do no more than add to the cost."""
    return shifts.dual_low == shifts.dual_high


def surcharges(problem: Problem) -> Affine:
    """What each component's failure adds to the objective: the paper's ``Qᵀy``."""
    shifts = selected(problem.shifts, in_objective(problem.shifts))
    return (-shifts.dual_low * shifts.amount).summed_into(shifts.component, problem.components)


def uncertain_cost(builder: Builder, cost: Affine, extra: Affine) -> tuple[Affine, Shifts]:
    """The objective ``cost + ξ·extra``, through a row that defines a variable and has dual 1."""
    payers = np.flatnonzero((abs(extra.matrix).sum(axis=1) > 0) | (extra.offset != 0))
    if not len(payers):
        return cost, Shifts()
    total, ones = builder.variables(1), np.ones(len(payers))
    row = builder.zero(total).rows
    return cost + total, Shifts(payers, np.repeat(row, len(payers)), -extra[payers], ones, ones)


def mccormick(problem: Problem) -> Problem:
    """The primal of the McCormick inequalities for ``Λ = λξᵀ``, with the shifts' dual bounds.

    Each row carries any amount in place of its shift, and pays for the difference.
    """
    moved = ~in_objective(problem.shifts)
    shifts, count = selected(problem.shifts, moved), int(moved.sum())
    if not np.isfinite([*shifts.dual_low, *shifts.dual_high]).all():
        raise InputError("McCormick needs finite dual bounds. Give them, or use the penalty form.")
    builder = _continuing(problem)
    carried, if_intact, if_failed = (builder.variables(count) for _ in range(3))
    rows = problem.recourse.rows + carried.summed_into(shifts.row, len(problem.recourse.rows))
    builder.add(rows, problem.recourse.cones)
    for bound in (shifts.dual_low, shifts.dual_high):
        builder.nonnegative(if_intact - bound * carried)
        builder.nonnegative(if_failed + bound * (shifts.amount - carried))
    extra = (if_failed - if_intact).summed_into(shifts.component, problem.components)
    return _finished(replace(problem, shifts=_costs_only(problem)), builder, if_intact.dot(), extra)


def penalty(problem: Problem, rho: Floats | float) -> Problem:
    """The rows see any z in [0, 1] in place of ξ, at a cost of ``ρ·|z − ξ|`` for each component."""
    shifts = selected(problem.shifts, ~in_objective(problem.shifts))
    if not has_fixed_recourse(problem):
        raise InputError(
            "The penalty form needs failures to change only constants, and here one multiplies a "
            "variable. Use the reformulation mccormick, or state it with when_failed."
        )
    builder = _continuing(problem)
    z = builder.variables(problem.components)
    seen = (shifts.amount.offset * z[shifts.component]) if len(shifts.row) else shifts.amount
    rows = problem.recourse.rows + seen.summed_into(shifts.row, len(problem.recourse.rows))
    builder.add(rows, problem.recourse.cones)
    builder.between(np.zeros(len(z)), z, np.ones(len(z)))
    problem = replace(problem, shifts=_costs_only(problem))
    return _finished(problem, builder, z.dot(rho), rho * (1 - 2 * z))


def has_fixed_recourse(problem: Problem) -> bool:
    """The paper's assumption (A3): no failure multiplies a variable in a constraint."""
    amount = problem.shifts.amount[~in_objective(problem.shifts)]
    return not amount.matrix.data.any()


def indicator_penalty(problem: Problem) -> Problem:
    """Each conditional cone may be violated, which costs its price while the condition holds.

    A condition with no price stays as it is.
    """
    recourse, cones = problem.recourse, problem.recourse.cones
    priced = np.isfinite(problem.conditions.price)
    if not priced.any():
        return problem
    conditions, builder = selected(problem.conditions, priced), _continuing(problem)
    violation = builder.variables(len(conditions.cone))
    leeway = violation.summed_into(conditions.cone, len(cones))[cones.of_row]
    two_sided = np.isin(np.arange(len(cones)), conditions.cone) & (cones.kind == Cone.ZERO)
    cones = Cones(np.where(two_sided, Cone.NONNEGATIVE, cones.kind), cones.size, cones.lazy)
    builder.add(recourse.rows + cones.identity() * leeway, cones)
    builder.nonnegative((leeway - recourse.rows)[cones.rows(two_sided)])
    builder.nonnegative(violation)
    charge = conditions.price * violation
    extra = np.where(conditions.failed, 1.0, -1.0) * charge
    return _finished(
        replace(problem, conditions=selected(problem.conditions, ~priced)),
        builder,
        charge.dot(~conditions.failed),
        extra.summed_into(conditions.component, problem.components),
    )


def _continuing(problem: Problem) -> Builder:
    builder = Builder()
    builder.variables(problem.recourse.width)
    return builder


def _costs_only(problem: Problem) -> Shifts:
    return selected(problem.shifts, in_objective(problem.shifts))


def _finished(problem: Problem, builder: Builder, charge: Affine, extra: Affine) -> Problem:
    """The problem with the builder's recourse, and ``charge + ξ·extra`` added to its objective."""
    cost, shifts = uncertain_cost(builder, problem.recourse.linear_objective + charge, extra)
    shifts = joined([problem.shifts, shifts])
    return replace(problem, recourse=builder.minimise(cost), shifts=shifts)
