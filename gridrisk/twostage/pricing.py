"""Prices for the reformulations: those that can be proved, and the paper's computation of ρ."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError, SolverError
from gridrisk.twostage.conic import Affine, Builder, Cone, Program
from gridrisk.twostage.oracle import Evaluation
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.recourse import Recourse
from gridrisk.twostage.reformulation import (
    Guesses,
    in_objective,
    indicator_penalty,
    mccormick,
    penalty,
    selected,
    surcharges,
)
from gridrisk.twostage.solver import NEVER, Deadline, Unbounded, solve

LOWEST, HIGHEST = 2.0**-20, 2.0**20
"""The range of a price, in units of the dearest recourse variable."""
BISECTIONS = 7
"""After doubling, these find a price to within 1%."""


@dataclass(frozen=True, eq=False)
class Reformulated:
    """A problem's objective-uncertain forms, one for each vector of prices.

    The vector holds McCormick's bound for each shift, or the penalty form's ρ for each component,
    and then the ρ of each condition, which always takes the indicator penalty form.
    """

    problem: Problem
    form: Literal["mccormick", "penalty"]

    def at(self, prices: Floats) -> Problem:
        problem, shifts = self.problem, self.problem.shifts
        own, penalties = np.split(prices, [len(prices) - len(problem.conditions.cone)])
        problem = replace(problem, conditions=replace(problem.conditions, price=penalties))
        if in_objective(shifts).all():
            return indicator_penalty(problem)
        if self.form == "penalty":
            return indicator_penalty(penalty(problem, own))
        # A bound that excludes every dual that can occur would leave the recourse unbounded.
        low, high = (bound.clip(shifts.dual_low, shifts.dual_high) for bound in (-own, own))
        shifts = replace(shifts, dual_low=low, dual_high=high)
        return indicator_penalty(mccormick(replace(problem, shifts=shifts)))

    @property
    def sufficient(self) -> Floats:
        """Prices that the problem's own promises make exact. Infinite where it has none."""
        shifts = self.problem.shifts
        reach = np.maximum(-shifts.dual_low, shifts.dual_high) * ~in_objective(shifts)
        return self._vector(reach, self.problem.conditions.price)

    def guessed(self, guesses: Guesses) -> Floats:
        bounds = np.where(in_objective(self.problem.shifts), 0.0, guesses.dual_bounds)
        return self._vector(bounds, guesses.penalties)

    def _vector(self, bounds: Floats, penalties: Floats) -> Floats:
        if self.form == "penalty":
            shifts = self.problem.shifts
            costs = np.where(shifts.amount.offset != 0, bounds, 0.0) * np.abs(shifts.amount.offset)
            bounds = np.bincount(shifts.component, costs, self.problem.components).astype(float)
        return np.concatenate([bounds, penalties])


def shortfall(true: Evaluation, penalised: Evaluation, tolerance: float) -> float:
    """How far a penalised loss lies below the true one, beyond what the solves can resolve."""
    return true.value - penalised.value - true.error - penalised.error - tolerance


def least_factor(
    reformulated: Reformulated,
    prices: Floats,
    z: Floats,
    state: State,
    true: Evaluation,
    deadline: Deadline = NEVER,
) -> float:
    """The least multiple of ``prices`` that gives the true loss at this decision and state.

    That is the least Lagrange multiplier of the paper's constraint that nothing be violated. Every
    larger number is a multiplier too, so the one that a solver reports says little.
    """

    def exact(factor: float) -> bool:
        problem = reformulated.at(np.minimum(factor * prices, reformulated.sufficient))
        try:
            [penalised] = Recourse(problem, jobs=1).evaluate(z, [state], deadline)
        except Unbounded:
            return False
        return shortfall(true, penalised, problem.tolerance) <= 0

    high = 1.0
    while not exact(high):
        high *= 2
        if high * prices.max() > HIGHEST:
            raise InputError(
                f"No penalty gives the true loss with components {list(state)} failed: the recourse "
                "has no bounded dual there. Add slack variables at a price, or use enumerate or ccg."
            )
    while high * prices.max() > LOWEST and exact(high / 2):
        high /= 2
    low = high / 2
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if exact(middle) else (middle, high)
    return high


def with_slack_prices(problem: Problem, deadline: Deadline = NEVER) -> Problem:
    """The problem with the dual bounds and penalties that its slack variables prove, if all do.

    If some direction of the recourse makes up for one unit of a row and harms no other, whatever
    the state, then that row's dual is at most the direction's cost, for every decision.
    """
    shifts, conditions, cones = problem.shifts, problem.conditions, problem.recourse.cones
    directions = _directions(problem)

    def mend(rows: Floats) -> float:
        offset = np.pad(rows, (0, len(directions.rows) - len(rows)))
        optimum = solve(replace(directions, rows=directions.rows + offset), deadline=deadline)
        return optimum.value + optimum.error

    low, high, price = shifts.dual_low.copy(), shifts.dual_high.copy(), conditions.price.copy()
    identity, every_row = cones.identity(), np.arange(len(problem.recourse.rows))
    try:
        for row in np.unique(shifts.row):
            same, one = shifts.row == row, 1.0 * (every_row == row)
            if np.isinf(high[same]).any():
                high[same] = mend(-one)
            if np.isinf(low[same]).any():
                low[same] = -mend(one)
        for place in np.flatnonzero(np.isinf(price)):
            own = 1.0 * (cones.of_row == conditions.cone[place])
            equality = cones.kind[conditions.cone[place]] == Cone.ZERO
            price[place] = max(mend(own), mend(-own)) if equality else mend(-identity * own)
    except SolverError:
        return problem
    shifts = replace(shifts, dual_low=low, dual_high=np.maximum(high, low))
    return replace(problem, shifts=shifts, conditions=replace(conditions, price=price.clip(0)))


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
