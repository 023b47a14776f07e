"""The library's entry points: solve a model, judge a decision, choose a radius."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Metric, Support
from gridrisk.twostage.arguments import as_count, as_instance, as_list, as_number, as_state
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.fitter import Fitter, Penalty, Reformulation
from gridrisk.twostage.modelling.compiler import Compiled, compile_model
from gridrisk.twostage.modelling.decision import Decision, fixed_at
from gridrisk.twostage.modelling.model import Model
from gridrisk.twostage.modelling.scaling import scaled
from gridrisk.twostage.radius import RadiusChoice, fold_splits, holdout_split, validated_radius
from gridrisk.twostage.result import Result
from gridrisk.twostage.solution import Method, Settings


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
    deadline = _deadline(time_limit)
    fitter = Fitter(compile_model(model), _settings(settings), deadline, _jobs(jobs))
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
    deadline = _deadline(time_limit)
    fixed, point = fixed_at(compile_model(model), decision)
    result = Fitter(fixed, _settings(settings), deadline, _jobs(jobs)).solve(ambiguity, "ccg")
    return replace(result, decision=fixed.values(point))


def losses(
    model: Model, decision: Decision, states: Iterable[Iterable[int]], *, jobs: int | None = None
) -> Floats:
    """The recourse cost Q(x, ξ) in each state, given as the components that have failed."""
    compiled = compile_model(model)
    listed = list(map(as_state, as_list("states", states, "[(), (0, 2)]")))
    for state in listed:
        if not set(state) <= set(range(model.components)):
            raise InputError(
                f"{state!r} is no state. List its failed components, from 0 to "
                f"{model.components - 1}, as in (0, 2)."
            )
    return _losses(compiled, decision, listed, _jobs(jobs))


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
    fitter = Fitter(compile_model(model), _settings(settings), NEVER, _jobs(jobs))
    centre, rows = Distribution.from_samples(samples), np.asarray(samples)
    if rows.shape[1] != model.components:
        raise InputError(f"The samples need a column for each of {model.components} components.")
    if holdout is None:
        splits = fold_splits(len(rows), 5 if folds is None else folds)
    elif folds is None:
        splits = holdout_split(len(rows), holdout)
    else:
        raise InputError("Give folds or holdout, not both.")
    metric, support = (
        Metric() if metric is None else metric,
        Support() if support is None else support,
    )
    ball = Ambiguity(centre, 0.0, metric, support, cvar)
    ball.require_fits(fitter.compiled.problem.can_fail)

    def cost(radius: float, seen: Distribution, held_out: Distribution) -> float:
        result = fitter.solve(replace(ball, centre=seen, radius=radius), method, verify=False)
        true = _losses(fitter.compiled, result.decision, held_out.states, fitter.jobs)
        return result.first_stage_cost + tail_mean(true, held_out.weights, ball.tail)

    return validated_radius(cost, rows, radii, splits, fitter.settings.gap)


def _losses(
    compiled: Compiled, decision: Decision, states: Iterable[State], jobs: int | None
) -> Floats:
    fixed, point = fixed_at(compiled, decision)
    model = scaled(fixed.problem)
    return Recourse(model.problem, jobs).costs(point / model.sizes, states)


def _settings(settings: Settings | None) -> Settings:
    given = Settings() if settings is None else settings
    return as_instance("settings", given, Settings, "Settings(gap=0.01)")


def _deadline(time_limit: float | None) -> Deadline:
    if time_limit is not None and not as_number("time_limit", time_limit) > 0:
        raise InputError(f"time_limit is {time_limit}. Give a positive number of seconds.")
    return NEVER if time_limit is None else Deadline.after(as_number("time_limit", time_limit))


def _jobs(jobs: int | None) -> int | None:
    return None if jobs is None else as_count("jobs", jobs, least=1)
