"""Bounds of the convex model for set-points that were found outside it."""

import logging
import math

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.convex.model import GridModel
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.generation import require_ordered
from gridrisk.twostage.engine.master import solve_first_stage
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.solution import Method, Settings, Solution

logger = logging.getLogger(__name__)


def convex_bounds(
    model: GridModel, p: Floats, found: Solution, method: Method, jobs: int, deadline: Deadline
) -> tuple[float | None, float]:
    """An upper bound on the worst case at set-points ``p``, and a lower one for any set-points."""
    problem, ball, effort = model.problem, found.ambiguity, model.problem.effort
    held, solver = model.held_at(p), Solver(problem, jobs)
    if not problem.is_large and effort.fits_whole(
        len(ball.centre.states), problem.recourse.rows.matrix.nnz
    ):
        logger.info("Bounding by %s, at the set-points and over all dispatches.", method)
        settings = Settings(lift_budget=effort.lift_share)
        upper = Solver(held, jobs).fit(ball, method, settings, deadline).upper_bound
        return upper, solver.fit(ball, "search", Settings(), deadline).lower_bound

    logger.info("Bounding from one convex recourse for each state, at the set-points.")
    first = solve_first_stage(held.first_stage, deadline)
    pool = Pool(ball, (move.state for move in found.moves))
    search = Search(solver.recourse, pool, model.snapshot.units.linking(p), deadline)
    risk, slack = search.risk, effort.rough_gap * abs(found.attained) / problem.unit
    if ball.radius > 0 and (risk := search.upper_risk(slack)) > search.risk + slack:
        search.explore(effort.search_solves, slack)
        risk = search.upper_risk(slack)
    upper = first.value + first.error + problem.unit * risk

    # Those solves left a cut for each state. The states of most risk enter in full.
    stakes = dict(
        zip(
            ball.centre.states,
            ball.centre.weights * search.losses[: len(ball.centre.states)],
            strict=True,
        )
    )
    stakes |= {move.state: math.inf for move in pool.moves(search.losses)[:2]}
    copies = sorted(stakes, key=lambda state: -stakes[state])[: effort.coarse_states]
    lower = solver.master.solve(pool, solver.recourse, copies, deadline).lower
    require_ordered(problem, found, lower, upper)
    return (upper if np.isfinite(upper) else None), lower
