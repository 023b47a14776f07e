"""Every method, behind one call."""

import logging
import math
from dataclasses import replace
from typing import get_args

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.engine.decomposition import Decomposition
from gridrisk.twostage.engine.generation import EXACT as EXACT
from gridrisk.twostage.engine.generation import Generation
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.relaxations.bound import Relaxation
from gridrisk.twostage.relaxations.lifting import lift_and_project
from gridrisk.twostage.separation.proof import needs_enumeration
from gridrisk.twostage.solution import Method, Settings, Solution

MOST_ENUMERATED = 20_000
RELAXATIONS = ("z0", "z1", "z1-full", "z1-sdp")
logger = logging.getLogger(__name__)


class Solver:
    """Fits one problem against any number of balls. Each fit starts from what the others found."""

    def __init__(self, problem: Problem, jobs: int | None = None) -> None:
        self.problem = problem
        self.recourse = Recourse(problem, jobs)
        self.master = Master(self.recourse)
        self._harmful: dict[State, None] = {}
        self._sketched: Relaxation | None = None

    def fit(
        self,
        ambiguity: Ambiguity,
        method: Method = "z1",
        settings: Settings | None = None,
        deadline: Deadline = NEVER,
        near: Floats | None = None,
    ) -> Solution:
        """``near`` is a decision already solved for, at which the first search comes cheap."""
        settings, problem, effort = settings or Settings(), self.problem, self.problem.effort
        require_workable(problem, ambiguity, method, settings)
        asked, ambiguity = ambiguity, within_diameter(ambiguity, problem)
        size = "small" if problem.is_small else "large" if problem.is_large else "medium"
        logger.info("Solving a %s problem by %s at radius %.3g.", size, method, ambiguity.radius)
        listed = ambiguity.support.listed(problem.can_fail)
        pool = Pool(ambiguity, listed if method == "enumerate" else self._harmful)
        relaxed = method in RELAXATIONS and ambiguity.radius > 0
        limit = deadline.share(0.5) if relaxed else deadline
        gap, searches = settings.gap, effort.most_searches
        if relaxed and not problem.is_small:
            gap = max(gap, effort.rough_gap)
        if relaxed and (problem.weak_cuts or problem.is_large):
            searches = effort.rough_searches
        solution = Generation(self.master, pool, method, gap, limit).run(searches, near)
        if relaxed and method in ("z0", "z1"):
            settings = replace(settings, niter=1) if method == "z0" else settings
            relaxation = self._unlifted(ambiguity)
            solution = lift_and_project(self.master, pool, relaxation, solution, settings, deadline)
        elif relaxed:
            from gridrisk.twostage.relaxations.hierarchy import lovasz_schrijver

            sdp = method == "z1-sdp"
            solution = lovasz_schrijver(self.master, pool, solution, settings, sdp, deadline)
        self._harmful |= dict.fromkeys(move.state for move in solution.moves)
        if solution.status == "time_limit":
            logger.info("The time limit stopped this solve.")
        alpha = solution.alpha if asked.radius == ambiguity.radius else 0.0
        return replace(solution, ambiguity=asked, alpha=alpha)

    def sketch(self, ambiguity: Ambiguity, near: Floats, deadline: Deadline = NEVER) -> Floats:
        """Roughly the Z⁰ decision, with no bounds: enough to tell one radius from another."""
        ambiguity, effort = within_diameter(ambiguity, self.problem), self.problem.effort
        relaxation = self._sketched = self._unlifted(ambiguity)
        z = near[self.problem.linking]
        relaxation.prime(z, deadline)
        among = relaxation.most_exposed(z, effort.sketched_states, deadline)
        rounds = Decomposition(self.master, Pool(ambiguity, self._harmful), relaxation).rounds
        *_, last = rounds(relaxation.risk, effort.rough_gap, effort.sketch_rounds, deadline, among)
        return last.plan.decision

    def _unlifted(self, ambiguity: Ambiguity) -> Relaxation:
        if self._sketched is None:
            return Relaxation(self.recourse, ambiguity)
        return self._sketched.moved_to(ambiguity)


def within_diameter(ball: Ambiguity, problem: Problem) -> Ambiguity:
    """The same distributions, without a radius or budget so large that it would swamp a solver."""
    everything = tuple(np.flatnonzero(problem.can_fail).tolist())
    if (ball.support.budget or 0) > len(everything):
        ball = replace(ball, support=replace(ball.support, budget=len(everything)))
    diameter = ball.metric.distance((), everything)
    return replace(ball, radius=diameter) if diameter < ball.radius < math.inf else ball


def require_workable(
    problem: Problem, ambiguity: Ambiguity, method: Method, settings: Settings
) -> None:
    """Refuse, before any solve, what cannot work or would not fit in memory."""
    if method not in get_args(Method):
        raise InputError(f"Unknown method {method!r}. Use one of {', '.join(get_args(Method))}.")
    ambiguity.require_fits(problem.can_fail)
    if ambiguity.radius == 0:
        return
    size = ambiguity.support.size(problem.can_fail)
    if method == "enumerate" and size > MOST_ENUMERATED:
        raise InputError(
            f"Enumeration would list about 10^{math.log10(size):.0f} states, and stops at "
            f"{MOST_ENUMERATED:,}. Set a budget, or use ccg, which generates the states it needs."
        )
    listed = ambiguity.support.states is not None
    unlisted = not listed and needs_enumeration(problem, ambiguity.support)
    if method in EXACT and unlisted and size > MOST_ENUMERATED:
        raise InputError(
            f"SCIP has no semidefinite cones, so {method} would have to list about "
            f"10^{math.log10(size):.0f} states, and stops at {MOST_ENUMERATED:,}. "
            "Set a budget, or use z1 for an upper bound."
        )
    if method in RELAXATIONS:
        _require_relaxable(problem, ambiguity, method)
    if method in ("z1-full", "z1-sdp"):
        from gridrisk.twostage.relaxations.hierarchy import require_fits_memory

        require_fits_memory(problem, ambiguity, method, settings.level)


def _require_relaxable(problem: Problem, ambiguity: Ambiguity, method: Method) -> None:
    if ambiguity.support.states is not None:
        raise InputError(
            f"{method} relaxes a support given by inequalities, and this one is a list. "
            "Use enumerate or ccg, which are exact on a list."
        )
    shifts, conditions = problem.shifts, problem.conditions
    ever_failed = problem.indicator(tuple({k for s in ambiguity.centre.states for k in s}))
    can_wake = conditions.failed | (ambiguity.support.repairs & ever_failed[conditions.component])
    if not np.isfinite([*shifts.dual_low, *shifts.dual_high, *conditions.price[can_wake]]).all():
        raise InputError(
            f"{method} needs a price for every constraint that a failure or a repair can tighten. "
            "Give dual bounds or a penalty ρ, or use ccg, which needs neither."
        )
