"""Fits of a compiled model: into the solvers' units, through a method, and back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Ambiguity, Metric
from gridrisk.twostage.arguments import (
    as_instance,
    as_number,
)
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.methods import RELAXATIONS, Solver, require_workable, within_diameter
from gridrisk.twostage.modelling.compiler import Compiled
from gridrisk.twostage.modelling.scaling import Scaled, scaled
from gridrisk.twostage.penalties.least_prices import Reformulated
from gridrisk.twostage.penalties.reformulation import Guesses, has_fixed_recourse
from gridrisk.twostage.penalties.slack import with_slack_prices
from gridrisk.twostage.penalties.verification import CheckedFit, papers_rho
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.result import Penalties, Result
from gridrisk.twostage.solution import Method, Settings, Solution

Reformulation = Literal["auto", "mccormick", "penalty"]
Penalty = float | Literal["auto", "paper"]


@dataclass(frozen=True, eq=False)
class Fitter:
    """Any number of fits of one compiled model."""

    compiled: Compiled
    settings: Settings
    deadline: Deadline
    jobs: int | None

    @cached_property
    def _scaled(self) -> Scaled:
        return scaled(self.compiled.problem)

    @cached_property
    def _with_proofs(self) -> Problem:
        return with_slack_prices(self._scaled.problem, self.deadline.share(0.25))

    def solve(
        self,
        ambiguity: Ambiguity,
        method: Method,
        reformulation: Reformulation = "auto",
        penalty: Penalty = "auto",
        verify: bool = True,
    ) -> Result:
        as_instance("ambiguity", ambiguity, Ambiguity, "Ambiguity(distribution, radius=0.01)")
        if not _is_penalty(penalty):
            raise InputError(f"penalty is {penalty!r}. Give a positive number, 'auto' or 'paper'.")
        ambiguity.require_fits(self.compiled.problem.can_fail)
        capped = within_diameter(ambiguity, self.compiled.problem)
        ball, step = _in_steps(capped)
        result = self._solve(ball, method, reformulation, penalty, verify)
        return replace(
            result, alpha=0.0 if capped.radius < ambiguity.radius else result.alpha / step
        )

    def _solve(
        self,
        ambiguity: Ambiguity,
        method: Method,
        reformulation: Reformulation,
        penalty: Penalty,
        verify: bool,
    ) -> Result:
        form, problem = self._form(reformulation), self._scaled.problem
        direct = ambiguity.radius == 0 or (reformulation == "auto" and method not in RELAXATIONS)
        unpriced = Reformulated(problem, form)
        trial = problem if direct else unpriced.at(np.ones(len(unpriced.sufficient)))
        require_workable(trial, ambiguity, method, self.settings)

        if ambiguity.radius > 0 and not (direct and method == "enumerate"):
            problem = self._with_proofs
        solver = Solver(problem, self.jobs)
        if direct:
            return self._result(solver.fit(ambiguity, method, self.settings, self.deadline))
        reformulated = Reformulated(problem, form)
        prices = self._first_prices(solver, reformulated, ambiguity, penalty)
        fit = CheckedFit(
            solver, reformulated, ambiguity, method, self.settings, self.deadline, verify
        )
        checked = fit.run(prices)
        largest = float((self._worth(reformulated) * checked.prices).max(initial=0))
        penalties = Penalties(
            reformulation=form, largest=largest, raises=checked.raises, check=checked.check
        )
        return self._result(checked.solution, penalties)

    def _form(self, reformulation: Reformulation) -> Literal["mccormick", "penalty"]:
        if reformulation in ("mccormick", "penalty"):
            return reformulation
        if reformulation != "auto":
            raise InputError(
                f"Unknown reformulation {reformulation!r}. Use auto, mccormick or penalty. "
                "Indicator constraints take the indicator penalty form under each."
            )
        bounded = np.isfinite(self.compiled.guesses.dual_bounds).any()
        return (
            "penalty" if has_fixed_recourse(self.compiled.problem) and not bounded else "mccormick"
        )

    def _first_prices(
        self, solver: Solver, reformulated: Reformulated, ambiguity: Ambiguity, penalty: Penalty
    ) -> Floats:
        """The model's own guesses, and for the rest what ``penalty`` asks for."""
        given, model, worth = self.compiled.guesses, self._scaled, self._worth(reformulated)
        prices = reformulated.guessed(
            Guesses(
                given.dual_bounds / model.shift_prices, given.penalties / model.condition_prices
            )
        )
        missing, sufficient = np.isnan(prices), reformulated.sufficient
        if not isinstance(penalty, str):
            return np.where(missing, float(penalty) / worth, prices)
        if not missing.any() or (penalty == "auto" and np.isfinite(sufficient).all()):
            return np.where(missing, sufficient, prices)
        # The paper has one ρ for all rows as they are written, which ties it to their units.
        proportions = worth.min() / worth if penalty == "paper" else np.ones(len(worth))
        try:
            deadline = self.deadline.share(0.3)
            rho = papers_rho(solver, reformulated, ambiguity, deadline, proportions)
        except OutOfTime:
            rho = 1.0
        return np.where(missing, rho * proportions, prices)

    def _worth(self, reformulated: Reformulated) -> Floats:
        """What a price of 1 is in the model's units, for each price of a reformulation."""
        model, own = self._scaled, self._scaled.shift_prices
        if reformulated.form == "penalty":
            own = np.full(model.problem.components, model.problem.unit)
        return np.append(own, model.condition_prices)

    def _result(self, solution: Solution, penalties: Penalties | None = None) -> Result:
        return Result(
            decision=self.compiled.values(solution.decision * self._scaled.sizes),
            objective=solution.objective,
            upper_bound=solution.upper_bound,
            attained=solution.attained,
            lower_bound=solution.lower_bound,
            first_stage_cost=solution.first_stage_cost,
            alpha=solution.alpha,
            worst_distribution=solution.worst_distribution,
            moves=solution.moves,
            status=solution.status,
            penalties=penalties,
            warnings=tuple(_warnings(solution, penalties)),
        )


def _in_steps(ambiguity: Ambiguity) -> tuple[Ambiguity, float]:
    """The same ball with distance counted in typical flips, and the length of one."""
    if ambiguity.metric.weights is None:
        return ambiguity, 1.0
    step = float(np.median(ambiguity.metric.weights))
    metric = Metric(weights=np.divide(ambiguity.metric.weights, step))
    return replace(ambiguity, radius=ambiguity.radius / step, metric=metric), step


def _is_penalty(penalty: object) -> bool:
    if isinstance(penalty, str):
        return penalty in ("auto", "paper")
    return 0 < as_number("penalty", penalty) < math.inf


def _warnings(solution: Solution, penalties: Penalties | None) -> Iterable[str]:
    if solution.status == "time_limit":
        yield "The time limit passed, and this is the best decision found by then."
    if penalties is not None and penalties.check is None:
        yield (
            "The penalties were not verified in every state, so there is no upper bound. "
            "Add slack variables at a price, set a budget, or pass the decision to evaluate."
        )
    elif solution.upper_bound is None:
        yield "No upper bound was proved: a worse distribution than the one found may exist."
