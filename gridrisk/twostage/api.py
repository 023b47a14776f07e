"""The library's entry points: solve a model, judge a decision, choose a radius."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Literal

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Metric, Support, flipped
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.methods import RELAXATIONS, Solver, require_workable
from gridrisk.twostage.modelling.compiler import Compiled, compile_model
from gridrisk.twostage.modelling.model import Model
from gridrisk.twostage.penalties.least_prices import Reformulated
from gridrisk.twostage.penalties.reformulation import has_fixed_recourse
from gridrisk.twostage.penalties.slack import with_slack_prices
from gridrisk.twostage.penalties.verification import CheckedFit, papers_rho
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.radius import RadiusChoice, fold_splits, holdout_split, validated_radius
from gridrisk.twostage.result import Penalties, Result
from gridrisk.twostage.solution import Method, Settings, Solution

Reformulation = Literal["auto", "mccormick", "penalty"]
Penalty = float | Literal["auto", "paper"]
Decision = Mapping[cp.Variable, ArrayLike]


def solve(
    model: Model,
    ambiguity: Ambiguity,
    *,
    method: Method = "ccg",
    reformulation: Reformulation = "auto",
    penalty: Penalty = "auto",
    verify: bool = True,
    settings: Settings | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
) -> Result:
    """Minimise the first-stage cost plus the worst risk over the ball.

    ``enumerate``, ``ccg`` and ``benders`` are exact. ``z0``, ``z1``, ``z1-full`` and ``z1-sdp``
    minimise an upper bound, by way of a ``reformulation``; the exact methods use one only if it is
    named. ``penalty`` is the first guess at every ρ and dual bound that the model does not give.
    Guesses are checked against the true loss. Where that would take an exact search over a large
    support, ``verify=False`` skips it, and the result has no upper bound.

    After ``time_limit`` seconds the best decision so far is returned. ``jobs`` caps the threads.
    """
    deadline = Deadline.after(time_limit)
    fitter = _Fitter(compile_model(model), settings or Settings(), deadline, jobs)
    return fitter.solve(ambiguity, method, reformulation, penalty, verify)


def evaluate(
    model: Model,
    decision: Decision,
    ambiguity: Ambiguity,
    *,
    settings: Settings | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
) -> Result:
    """The exact worst case of a given decision. With radius 0, its cost under the centre itself.

    Both bounds of the result are then bounds on this decision's cost.
    """
    deadline, compiled = Deadline.after(time_limit), compile_model(model)
    compiled = replace(compiled, problem=compiled.fixed_at(decision)[0])
    return _Fitter(compiled, settings or Settings(), deadline, jobs).solve(ambiguity, "ccg")


def losses(
    model: Model, decision: Decision, states: Iterable[Iterable[int]], *, jobs: int | None = None
) -> Floats:
    """The recourse cost Q(x, ξ) in each state, given as the components that have failed."""
    compiled = compile_model(model)
    problem, point = compiled.fixed_at(decision)
    listed = list(states)
    for state in listed:
        if not (isinstance(state, Iterable) and set(state) <= set(range(model.components))):
            raise InputError(
                f"{state!r} is no state. List its failed components, from 0 to "
                f"{model.components - 1}, as in (0, 2)."
            )
    return Recourse(problem, jobs).costs(point, [flipped((), *s) for s in listed])


def select_radius(
    model: Model,
    samples: ArrayLike,
    radii: Iterable[float],
    *,
    folds: int | None = None,
    holdout: float | None = None,
    metric: Metric | None = None,
    support: Support | None = None,
    cvar: float | None = None,
    method: Method = "ccg",
    settings: Settings | None = None,
    jobs: int | None = None,
) -> RadiusChoice:
    """The radius whose decisions do best on samples that they have not seen.

    ``samples`` has a row of 0 and 1 for each observation. Give ``folds`` (5 by default) for
    cross-validation, or ``holdout`` for the share of the last rows to test on.
    """
    centre, rows = Distribution.from_samples(samples), np.asarray(samples)
    if rows.shape[1] != model.components:
        raise InputError(f"The samples need a column for each of {model.components} components.")
    if holdout is None:
        splits = fold_splits(len(rows), 5 if folds is None else folds)
    elif folds is None:
        splits = holdout_split(len(rows), holdout)
    else:
        raise InputError("Give folds or holdout, not both.")
    ball = Ambiguity(centre, 0.0, metric or Metric(), support or Support(), cvar)
    fitter = _Fitter(compile_model(model), settings or Settings(), NEVER, jobs)
    ball.require_fits(fitter.compiled.problem.can_fail)

    def cost(radius: float, seen: Distribution, held_out: Distribution) -> float:
        result = fitter.solve(replace(ball, centre=seen, radius=radius), method, verify=False)
        problem, point = fitter.compiled.fixed_at(result.decision)
        true = Recourse(problem, jobs).costs(point, held_out.states)
        return result.first_stage_cost + tail_mean(true, held_out.weights, ball.tail)

    return validated_radius(cost, rows, radii, splits, fitter.settings.gap)


@dataclass(frozen=True, eq=False)
class _Fitter:
    """Any number of fits of one compiled model."""

    compiled: Compiled
    settings: Settings
    deadline: Deadline
    jobs: int | None

    @cached_property
    def _with_proofs(self) -> Problem:
        return with_slack_prices(self.compiled.problem, self.deadline.share(0.25))

    def solve(
        self,
        ambiguity: Ambiguity,
        method: Method,
        reformulation: Reformulation = "auto",
        penalty: Penalty = "auto",
        verify: bool = True,
    ) -> Result:
        if not isinstance(ambiguity, Ambiguity):
            raise InputError("Give an Ambiguity, such as Ambiguity(distribution, radius=0.01).")
        if penalty not in ("auto", "paper") and not _is_price(penalty):
            raise InputError(f"penalty is {penalty!r}. Give a positive number, 'auto' or 'paper'.")
        form, problem = self._form(reformulation), self.compiled.problem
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
        largest = problem.unit * float(checked.prices.max(initial=0))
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
        prices = reformulated.guessed(self.compiled.guesses)
        missing, sufficient = np.isnan(prices), reformulated.sufficient
        if not isinstance(penalty, str):
            return np.where(missing, penalty / solver.problem.unit, prices)
        if not missing.any() or (penalty == "auto" and np.isfinite(sufficient).all()):
            return np.where(missing, sufficient, prices)
        try:
            rho = papers_rho(solver, reformulated, ambiguity, self.deadline.share(0.3))
        except OutOfTime:
            rho = 1.0
        return np.where(missing, rho, prices)

    def _result(self, solution: Solution, penalties: Penalties | None = None) -> Result:
        return Result(
            decision=self.compiled.values(solution.decision),
            objective=solution.objective,
            upper_bound=solution.upper_bound,
            attained=solution.attained,
            lower_bound=min(solution.lower_bound, solution.objective),
            first_stage_cost=solution.first_stage_cost,
            alpha=solution.alpha,
            worst_distribution=solution.worst_distribution,
            moves=solution.moves,
            status=solution.status,
            penalties=penalties,
            warnings=tuple(_warnings(solution, penalties)),
        )


def _is_price(penalty: object) -> bool:
    return isinstance(penalty, Real) and 0 < float(penalty) < math.inf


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
