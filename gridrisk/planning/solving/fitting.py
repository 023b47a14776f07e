"""Fit a recipe to what is known of outages, by way of a ladder of radii if it names none."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from gridrisk.errors import SolverError
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.planner import D, Fit, Planner, Score
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime

logger = logging.getLogger(__name__)

RUNGS = 0.003, 0.01, 0.03, 0.1, 0.3, 1.0
"""The radii tried beside 0, as shares of the chance that something is out."""
ALWAYS_TRIED = 4
"""Over this many rungs the cost may stay flat, or rise a little, and only then fall."""
AS_GOOD = 2e-3
"""Scores this close do not justify another fit, nor show that larger radii are worse."""
TIE = 1e-4
"""Scores this close differ by no more than the fits' own accuracy."""


def require_fittable(planner: Planner[D], outlook: Outlook, recipe: Recipe) -> None:
    """Refuse now what `fit` would refuse only after other work."""
    ball, is_open = outlook.ball(recipe)
    planner.require_workable(replace(ball, radius=1.0) if is_open else ball, recipe)


def fit(
    planner: Planner[D],
    outlook: Outlook,
    recipe: Recipe,
    deadline: Deadline = NEVER,
    progress: Progress = silent,
    start: D | None = None,
) -> Fit[D]:
    require_fittable(planner, outlook, recipe)
    ball, is_open = outlook.ball(recipe)
    if is_open:
        return _at_best_radius(
            planner, ball, recipe, outlook.distribution(recipe), deadline, progress
        )
    progress(_fitting(recipe, ball.radius))
    return planner.solve(ball, recipe, deadline, progress, start)


def ladder(
    planner: Planner[D],
    foot: Fit[D],
    rungs: Iterable[float],
    distribution: Distribution,
    deadline: Deadline,
) -> Iterator[tuple[float, list[Score]]]:
    """Quick decisions at the rungs above a fit's radius, each scored under a distribution."""
    outage = float(distribution.weights @ [bool(state) for state in distribution.states])
    scored = foot.decision.thinned(distribution, deadline)
    for radius in (float(f"{share * outage:.2g}") for share in rungs):
        if radius > foot.ball.radius:
            ball = replace(foot.ball, radius=radius)
            sketches = planner.sketches(ball, foot.recipe, foot.decision, deadline)
            yield radius, [each.score(scored, ball.tail, deadline) for each in sketches]


def cheapest(scores: list[Score], deadline: Deadline) -> Score:
    """Refine whichever looks cheapest until it is exact: the others can only be dearer."""
    while not (leader := min(scores, key=total)).exact:
        leader.refine(deadline)
    return leader


def total(score: Score) -> float:
    return score.first_stage_cost + score.risk()


def _at_best_radius(
    planner: Planner[D],
    ball: Ambiguity,
    recipe: Recipe,
    distribution: Distribution,
    deadline: Deadline,
    progress: Progress,
) -> Fit[D]:
    """Keep the radius, 0 included, whose decision is cheapest under ``distribution``.

    A log of rare events is too thin to cross-validate. Quick decisions rank the radii, until two
    in a row do worse than the best, and only the most promising are fitted in full.
    """
    progress("Choosing the radius")
    best = unhedged = planner.solve(ball, recipe, deadline, progress)
    ranks: dict[float, list[Score]] = {}
    try:
        early, misses = deadline.share(0.6), 0
        scored = unhedged.decision.thinned(distribution, early)
        ranks[0.0] = [unhedged.decision.score(scored, ball.tail, early)]
        leader = standing = cheapest(ranks[0.0], early)
        for radius, scores in ladder(planner, unhedged, RUNGS, distribution, early):
            ranks[radius], leader = scores, cheapest([leader, *scores], early)
            misses = misses + 1 if min(map(total, scores)) > total(leader) * (1 + AS_GOOD) else 0
            if misses >= 2 and len(ranks) > ALWAYS_TRIED:
                logger.info("Ranking stopped at radius %.3g: two in a row did worse.", radius)
                break
        untried = {radius: scores for radius, scores in ranks.items() if radius > 0}
        # A hedge that costs nothing beats none, so the first radius need only tie with 0.
        for margin in -AS_GOOD / 2, AS_GOOD, AS_GOOD:
            if (chosen := _most_promising(untried, standing, margin, deadline)) is None:
                logger.info("No other radius promises a cheaper decision.")
                break
            progress(_fitting(recipe, chosen))
            wider = replace(ball, radius=chosen)
            fitted = planner.solve(wider, recipe, deadline, progress, unhedged.decision)
            del untried[chosen]
            ranks[chosen] = [fitted.decision.score(scored, ball.tail, deadline)]
            if _beats(score := cheapest(ranks[chosen], deadline), standing, -TIE * (margin < 0)):
                best, standing = fitted, score
            logger.info("In full, radius %.3g scores %.7g.", chosen, total(score))
            if fitted.cause:
                best = replace(best, stopped=fitted.stopped, failure=fitted.failure)
                break
    except OutOfTime:
        best = replace(best, stopped="time_limit")
    except SolverError as error:
        best = replace(best, stopped="failure", failure=str(error))
    trials = {radius: min(scores, key=total) for radius, scores in ranks.items()}
    return replace(best, trials=trials, unhedged=unhedged)


def _most_promising(
    untried: dict[float, list[Score]], standing: Score, margin: float, deadline: Deadline
) -> float | None:
    """The radius that promises most, if it promises to beat the standing fit by ``margin``."""
    scores = [score for score in chain(*untried.values()) if _beats(score, standing, margin)]
    if margin < 0 and scores and scores == untried[min(untried)]:
        return min(untried)  # Only the mildest hedge is left, and it is all but SAA.
    if not scores or not _beats(leader := cheapest(scores, deadline), standing, margin):
        return None
    return min(r for r in untried for s in untried[r] if s.exact and _beats(s, leader, -TIE))


def _beats(score: Score, rival: Score, margin: float) -> bool:
    return total(score) <= total(rival) - margin * abs(total(rival))


def _fitting(recipe: Recipe, radius: float) -> str:
    has_ball = radius and recipe.reads_log
    return f"Fitting {recipe.label}" + (f" at radius {radius:.3g}" if has_ball else "")
