"""Bounds of the convex model that was searched, for set-points that were found outside it."""

import math
from collections.abc import Sequence

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.planning.solving.searching import Searcher
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.engine.pool import Move, Pool
from gridrisk.twostage.relaxations.fractional import Fractional
from gridrisk.twostage.separation.proof import Quota
from gridrisk.twostage.separation.search import Search


def convex_bounds(
    searcher: Searcher,
    z: Floats,
    ball: Ambiguity,
    moves: Sequence[Move],
    relaxed: Sequence[Fractional],
    copies: int,
    deadline: Deadline,
) -> tuple[float, float]:
    """An upper bound on the worst risk at ``z``, and a lower one on any dispatch's worst cost.

    The first comes from the search's own ``relaxed`` answers, or else from the tree's proof.
    """
    recourse, problem = searcher.recourse, searcher.problem
    pool = Pool(ball, (move.state for move in moves))
    tree = Search(recourse, pool, z, deadline)
    if ball.radius == 0:
        risk = tree.risk
    elif searcher.is_exact:
        slack = problem.effort.rough_gap * tree.risk + problem.tolerance
        risk = Quota.limited(problem).prove(tree, slack)
    else:
        known = [each for each in relaxed if each.origin in ball.centre.states]
        risk = searcher.relaxation.upper_risk(recourse, z, known, deadline)

    # Those solves left a cut for each state. The states of most risk enter in full.
    stakes = np.zeros(len(pool.states))
    stakes[: len(ball.centre.states)] = ball.centre.weights * tree.losses[: len(ball.centre.states)]
    stakes[[pool.index[move.state] for move in pool.moves(tree.losses)[:2]]] = math.inf
    whole = [pool.states[place] for place in np.argsort(-stakes, kind="stable")[:copies]]
    return problem.unit * risk, Master(recourse).solve(pool, recourse, whole, deadline).lower
