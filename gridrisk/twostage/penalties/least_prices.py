"""A reformulation as a function of its prices, and the least prices that give a true loss."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats, State, summed
from gridrisk.errors import InputError
from gridrisk.twostage.conic.solver import NEVER, Deadline, Unbounded
from gridrisk.twostage.engine.oracle import Evaluation
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.penalties.reformulation import (
    Guesses,
    in_objective,
    indicator_penalty,
    mccormick,
    penalty,
)
from gridrisk.twostage.problem import Problem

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
            bounds = summed(shifts.component, costs, self.problem.components)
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
                f"No penalty gives the true loss with components {list(state)} failed: the "
                "recourse has no bounded dual there. Add slack variables at a price, or use ccg."
            )
    while high * prices.max() > LOWEST and exact(high / 2):
        high /= 2
    low = high / 2
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if exact(middle) else (middle, high)
    return high
