"""The true loss Q(x, ξ), with what each solve teaches kept for the next."""

from collections.abc import Iterable

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.twostage.conic.solver import (
    NEVER,
    Deadline,
    Infeasible,
    Optimum,
    Unbounded,
    solve_lazily,
)
from gridrisk.twostage.engine.oracle import Copy, Cut, Evaluation, Oracle
from gridrisk.twostage.problem import Problem

COMMON = 0.02
"""A lazy cone that this share of the states has needed is given to them all."""


class Recourse(Oracle[Bools]):
    """The loss as a function of the linking variables. Its cuts hold for every fit, so reuse it."""

    def __init__(self, problem: Problem, jobs: int | None = None) -> None:
        super().__init__(problem, jobs)
        self._needed: dict[State, Ints] = {}
        self._common = np.zeros(len(problem.recourse.cones), dtype=bool)
        self._demand = np.zeros(len(problem.recourse.cones), dtype=int)

    def costs(
        self, decision: Floats, states: Iterable[State], deadline: Deadline = NEVER
    ) -> Floats:
        """The loss of a first-stage decision in each state, in the first stage's money."""
        losses = self.evaluate(decision[self.problem.linking], states, deadline)
        return self.problem.unit * np.array([loss.value for loss in losses])

    def point(self, z: Floats, state: State, deadline: Deadline = NEVER) -> Floats:
        """An optimal value of every variable of the recourse, the linking ones first."""
        return np.concatenate([z, self._optimum(z, state, deadline)[0].point])

    def working_set(self, state: State) -> Bools:
        """The lazy cones to start from: the common ones, and those of this state or its parts."""
        start = self._common.copy()
        for related in [state] if state in self._needed else [(k,) for k in state]:
            start[self._needed.get(related, [])] = True
        return start

    def copy(self, state: State) -> Copy:
        program, active = self.problem.in_state(state)
        kept = active & (self.working_set(state) | ~program.cones.lazy)
        priced = np.searchsorted(program.cones.rows(kept), self.problem.priced_rows)
        return Copy(program.keeping(kept), priced)

    def _optimum(
        self, z: Floats, state: State, deadline: Deadline
    ) -> tuple[Optimum, Floats, Bools]:
        program, active = self.problem.in_state(state)
        start, tolerance = self.working_set(state), self.problem.tolerance
        try:
            optimum, used = solve_lazily(program.given(z), start, tolerance, deadline, active)
        except (Infeasible, Unbounded) as error:
            raise type(error)(
                f"The recourse has no optimum with components {list(state)} failed. {error} "
                "Every state needs one for every decision: add slack variables at a price."
            ) from error
        return optimum, program.sensitivity(optimum.duals, len(z)), used

    def _solve(self, z: Floats, state: State, deadline: Deadline) -> tuple[Evaluation, Cut, Bools]:
        optimum, slope, used = self._optimum(z, state, deadline)
        problem, point = self.problem, np.concatenate([z, optimum.point])
        value, error = max(optimum.value, problem.floor), optimum.error
        readout = None
        if problem.readout is not None and value > problem.floor + problem.tolerance:
            readout = problem.readout.at(point)
        loss = Evaluation(value, error, value + error, problem.exposure(state, point), readout)
        return loss, Cut.through(z, optimum, slope, problem.priced_rows), used

    def _remember(self, state: State, notes: Bools) -> None:
        self._demand[self._needed.get(state, [])] -= 1
        self._needed[state] = np.flatnonzero(notes & ~self._common)
        self._demand[self._needed[state]] += 1
        popular = self._demand > max(1, COMMON * len(self._needed))
        self._common |= notes if state == () or self.solves == 0 else popular
