"""Fit a recipe to a log, choosing the radius if it does not give one."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.outages.log import OutageLog
from gridrisk.planning.laws import ball_of, estimated_law
from gridrisk.planning.recipe import Recipe
from gridrisk.planning.scoring import Score, cheapest, thinned
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.methods import Solver, require_workable
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.solution import Method, Settings, Solution

Progress = Callable[[str], None]
logger = logging.getLogger(__name__)

RADII = 0.003, 0.01, 0.03, 0.1, 0.3, 1.0
"""The radii tried beside 0, as shares of the chance that something is out."""
MOST_SCORED = 260
"""A law with more states than this is thinned before decisions are scored on it."""
PROVED = 1e-3
"""Bounds this close count as a proof."""
TIE = 1e-4
"""Scores this close differ by no more than the fits' own accuracy."""


def silent(message: str) -> None:
    """Progress that goes nowhere."""


@dataclass(frozen=True, eq=False)
class Fit:
    recipe: Recipe
    solution: Solution
    radius: float | None
    """None for ``robust``."""
    trials: dict[float, Score] = field(default_factory=dict)
    """Each radius that the automatic choice tried, costed under the shrunk law."""
    unhedged: Solution | None = None
    """The solution at radius 0, if that was solved on the way."""

    @property
    def decision(self) -> Floats:
        return self.solution.decision

    @property
    def proved(self) -> bool | None:
        """Whether the bounds met, for the methods that set out to prove their worst case."""
        if self.recipe.method not in ("robust", "ccg", "benders"):
            return None
        return self.solution.gap is not None and bool(self.solution.gap <= PROVED)


def scoring_law(
    solver: Solver, law: Distribution, near: Floats, deadline: Deadline
) -> Distribution:
    """The law, or on a large network a sample of it that favours the heavily loaded."""
    if len(law.states) <= MOST_SCORED:
        return law
    (intact,) = solver.recourse.evaluate(near[solver.problem.linking], [()], deadline)
    exposure = np.nan_to_num(intact.gains.clip(0), posinf=1.0)
    return thinned(law, np.array([exposure[list(s)].sum() for s in law.states]), MOST_SCORED)


def require_fittable(problem: Problem, log: OutageLog | None, recipe: Recipe) -> None:
    """Refuse now what `fit` would refuse only after choosing a radius."""
    if recipe.method == "robust":
        return
    ball, radius = ball_of(problem.can_fail, log, recipe)
    if radius != 0:
        require_workable(problem, replace(ball, radius=1.0), _method(recipe), recipe.settings)


def _method(recipe: Recipe) -> Method:
    """SAA is any method at radius 0."""
    assert recipe.method != "robust"
    return "z1" if recipe.method == "saa" else recipe.method


def fit(
    solver: Solver,
    log: OutageLog | None,
    recipe: Recipe,
    deadline: Deadline = NEVER,
    progress: Progress = silent,
) -> Fit:
    """``log`` may be None only for ``robust``, or when the recipe's prior is given as rates."""
    require_fittable(solver.problem, log, recipe)
    if recipe.method == "robust":
        progress(f"Fitting {recipe.label}")
        solution = solver.fit(Ambiguity.robust(recipe.k), "search", recipe.settings, deadline)
        return Fit(recipe, solution, None)

    ball, radius = ball_of(solver.problem.can_fail, log, recipe)
    method = _method(recipe)
    if radius is None:
        law = estimated_law(solver.problem.can_fail, log, recipe)
        return _RadiusChoice(solver, recipe, method, ball, progress).fit(law, deadline)
    progress(f"Fitting {recipe.label}" + (f" at radius {radius:.3g}" if radius else ""))
    ball = replace(ball, radius=radius)
    if recipe.estimates and method == "z1" and radius and solver.problem.is_small:
        solution = _lifted_if_it_matters(solver, ball, recipe.settings, deadline)
    else:
        solution = solver.fit(ball, method, recipe.settings, deadline)
    return Fit(recipe, solution, radius, unhedged=None if radius else solution)


def _lifted_if_it_matters(
    solver: Solver, ball: Ambiguity, settings: Settings, deadline: Deadline
) -> Solution:
    """Z̃¹, stopped at its first step if that decision is already as good as any.

    A small problem lifts every state of the ball's centre, and an estimated law has many.
    """
    first = solver.fit(ball, "z0", settings, deadline)
    regret = first.attained - first.lower_bound
    if first.status != "ok" or regret <= solver.problem.effort.as_good * abs(first.lower_bound):
        return first
    try:
        lifted = solver.fit(ball, "z1", settings, deadline, first.decision)
    except OutOfTime:
        return replace(first, status="time_limit")
    return lifted if lifted.upper_bound is not None else replace(first, status=lifted.status)


@dataclass
class _RadiusChoice:
    """Keep the radius, 0 included, whose decision is cheapest under the shrunk law.

    A log of rare events is too thin to cross-validate. Quick decisions rank the radii, and only
    the most promising are fitted in full.
    """

    solver: Solver
    recipe: Recipe
    method: Method
    ball: Ambiguity
    progress: Progress

    def fit(self, law: Distribution, deadline: Deadline) -> Fit:
        self.progress("Choosing the radius")
        best = unhedged = self.solver.fit(self.ball, self.method, self.recipe.settings, deadline)
        ranks: dict[float, list[Score]] = {}
        as_good = self.solver.problem.effort.as_good
        try:
            early = deadline.share(0.6)
            scored = scoring_law(self.solver, law, best.decision, early)
            standing = self._score(scored, best.decision)
            ranks[0.0] = [standing]
            outage = sum(w for s, w in zip(law.states, law.weights, strict=True) if s)
            self._rank(ranks, [float(f"{share * outage:.2g}") for share in RADII], early)
            untried = {radius: scores for radius, scores in ranks.items() if radius > 0}
            # A hedge that costs nothing beats none, so the first radius need only tie with 0.
            for margin in -as_good / 2, as_good, as_good:
                radius = self._most_promising(untried, standing, margin, deadline)
                if radius is None:
                    logger.info("No other radius promises a cheaper decision.")
                    break
                self.progress(f"Fitting {self.recipe.label} at radius {radius:.3g}")
                ball = replace(self.ball, radius=radius)
                settings, near = self.recipe.settings, unhedged.decision
                solution = self.solver.fit(ball, self.method, settings, deadline, near)
                del untried[radius]
                ranks[radius] = [self._score(scored, solution.decision)]
                if _beats(cheapest(ranks[radius], deadline), standing, -TIE * (margin < 0)):
                    best, (standing,) = solution, ranks[radius]
                logger.info("In full, radius %.3g scores %.7g.", radius, ranks[radius][0].total())
                if solution.status != "ok":
                    raise OutOfTime
        except OutOfTime:
            best = replace(best, status="time_limit")
        trials = {radius: min(scores, key=Score.total) for radius, scores in ranks.items()}
        return Fit(self.recipe, best, best.ambiguity.radius, trials, unhedged)

    def _score(self, law: Distribution, decision: Floats) -> Score:
        return Score(self.solver.recourse, law, self.ball.tail, decision)

    def _rank(
        self, ranks: dict[float, list[Score]], radii: list[float], deadline: Deadline
    ) -> None:
        """Score quick decisions at growing radii, until two in a row do worse than the best."""
        (origin,), misses = ranks[0.0], 0
        origin.finish(deadline)
        leader, effort = origin, self.solver.problem.effort
        for tried, radius in enumerate(radii, 1):
            decisions = self._quick_decisions(replace(self.ball, radius=radius), origin, deadline)
            ranks[radius] = [self._score(origin.law, decision) for decision in decisions]
            leader = cheapest([leader, *ranks[radius]], deadline)
            dearer = min(map(Score.total, ranks[radius])) > leader.total() * (1 + effort.as_good)
            misses = misses + 1 if dearer else 0
            if misses >= 2 and tried >= effort.radii_always_tried:
                logger.info("Ranking stopped at radius %.3g: two in a row did worse.", radius)
                return

    def _quick_decisions(self, ball: Ambiguity, origin: Score, deadline: Deadline) -> list[Floats]:
        """Z̃¹'s decision lies between Z⁰'s and the exact one, which a local search approaches.

        Only on a small problem can it afford the lifts that take it far from Z⁰'s.
        """
        decisions, rough = [], Settings(gap=self.solver.problem.effort.rough_gap)
        exact = self.method in ("ccg", "benders")
        if not exact:
            decisions.append(self.solver.sketch(ball, origin.decision, deadline))
        if exact or (self.solver.problem.is_small and self.method != "z0"):
            decisions.append(self.solver.fit(ball, "search", rough, deadline).decision)
        return decisions

    def _most_promising(
        self, untried: dict[float, list[Score]], standing: Score, margin: float, deadline: Deadline
    ) -> float | None:
        """The radius that promises most, if it promises to beat the standing fit by ``margin``."""
        scores = [score for score in chain(*untried.values()) if _beats(score, standing, margin)]
        if margin < 0 and scores and scores == untried[min(untried)]:
            return min(untried)  # Only the mildest hedge is left, and it is all but SAA.
        if not scores or not _beats(leader := cheapest(scores, deadline), standing, margin):
            return None
        tied = (r for r in untried for s in untried[r] if s.exact and _beats(s, leader, -TIE))
        return min(tied)


def _beats(score: Score, rival: Score, margin: float) -> bool:
    return score.total() <= rival.total() - margin * abs(rival.total())
