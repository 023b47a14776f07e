"""The paper's own model of a grid: a conic planner, whose decisions read as dispatches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.convex.model import GridModel
from gridrisk.grid.convex.physics import ConvexPhysics
from gridrisk.grid.convex.voltages import checked_voltages
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import Question
from gridrisk.planning.costing.assessment import Penalty
from gridrisk.planning.solving.conic import ConicDecision, ConicPlanner
from gridrisk.planning.solving.planner import Fit, Previous
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.solution import Duals


@dataclass(frozen=True, eq=False, kw_only=True)
class ConvexDispatch(ConicDecision):
    model: GridModel
    has_base_case: bool = True
    """Set-points that are only held pay for no base case, so each state is charged in full."""

    @cached_property
    def base(self) -> BaseCase:
        base, snapshot = self.model.plan(self.vector, self.duals), self.model.snapshot
        if base.billed and base.prices is not None:
            # More load adds to the base case's shortfall, which the recourse is not charged for.
            shared = ConvexPhysics(self.model, 1).base_point(base.p, None, NEVER).price
            base = replace(base, prices=base.prices - snapshot.penalty_per_pu * shared)
        penalty = snapshot.penalty_per_pu * base.intact.imbalance
        return replace(base, cost=snapshot.generation_cost(base.p, base.intact.q) + penalty)

    def penalties(self, states: Sequence[State], deadline: Deadline = NEVER) -> tuple[Penalty, ...]:
        found, unpaid = (
            super().penalties(states, deadline),
            self.model.billed * (not self.has_base_case),
        )
        return tuple(replace(each, value=each.value + unpaid) for each in found)

    def checked(self) -> tuple[Case, AcCheck]:
        return checked_voltages(self.model, self.vector)

    def estimates(self, states: Sequence[State], deadline: Deadline) -> Floats:
        known = self.recourse.known(self.linking)
        return np.array([known[state].value if state in known else np.nan for state in states])

    @property
    def binding(self) -> tuple[State, ...]:
        return ()

    def has_solved(self, state: State) -> bool:
        return state in self.recourse.known(self.linking)

    def outputs(self, states: Sequence[State]) -> list[Floats]:
        """The recourse keeps no solution of a harmless state, so each is solved on its own."""
        physics = ConvexPhysics(self.model, self.recourse.jobs)
        p = self.model.snapshot.units.outputs_pu(self.vector)
        questions = [Question(state, np.empty(0, dtype=np.int64)) for state in states]
        return [
            each.p
            for each in physics.solve(p, physics.base_point(p, None, NEVER), questions, NEVER)
        ]


class ConvexPlanner(ConicPlanner):
    def __init__(self, model: GridModel, jobs: int | None = None) -> None:
        super().__init__(model.problem, jobs, model.network)
        self.model, self.snapshot, jobs = model, model.snapshot, self.solver.recourse.jobs
        self._refining = RefiningPlanner(ConvexPhysics(model, jobs), jobs, model=model)
        self.workload = self._refining.workload

    def anew(self) -> Self:
        return type(self)(self.model, self.solver.recourse.jobs)

    def decided(self, vector: Floats, duals: Duals | None = None) -> ConvexDispatch:
        recourse, model = self.solver.recourse, self.model
        return ConvexDispatch(recourse, vector, model.economic, duals, model=model)

    def solve(
        self,
        ball: Ambiguity,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
        start: ConicDecision | None = None,
    ) -> Fit[Any]:
        if recipe.is_secure or recipe.pull:  # The paper's methods know of neither.
            return self._refining.solve(ball, recipe, deadline, progress)
        if recipe.method != "robust" or (self.snapshot.elements.guarded == self.can_fail).all():
            return super().solve(ball, recipe, deadline, progress, start)
        guarding = replace(self.model.problem, can_fail=self.snapshot.elements.guarded)
        narrower = ConicPlanner(guarding, self.solver.recourse.jobs, self.model.network)
        fit = narrower.solve(ball, recipe, deadline)
        return replace(fit, decision=self.decided(fit.decision.vector, fit.decision.duals))

    def economic(self) -> ConvexDispatch:
        return self.decided(self.model.economic)

    def held(self, p: Floats) -> ConvexDispatch:
        return replace(self.decided(self.snapshot.units.linking(p)), has_base_case=False)

    def resumed(self, previous: Previous, deadline: Deadline) -> None:
        """A convex program has one optimum, wherever it starts."""

    def bounded(self, fit: Fit[Any], deadline: Deadline, progress: Progress) -> Fit[Any]:
        """The paper's methods have proved their bounds already."""
        if not isinstance(fit.decision, ConvexDispatch):
            return self._refining.bounded(fit, deadline, progress)
        try:
            centre = fit.decision.assess(fit.ball.centre, deadline, whole=True)
        except OutOfTime:
            return fit
        risk = tail_mean(centre.values, fit.ball.centre.weights, fit.ball.tail)
        return replace(fit, centre_cost=fit.decision.cost + self.unit * risk)
