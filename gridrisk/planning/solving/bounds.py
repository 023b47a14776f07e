"""Bounds of the convex model that was searched, for set-points that were found outside it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.planning.solving.searching import Searcher
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.master import Master
from gridrisk.twostage.engine.oracle import Evaluation
from gridrisk.twostage.engine.pool import Move, Pool
from gridrisk.twostage.relaxations.fractional import Fractional
from gridrisk.twostage.separation.proof import Quota
from gridrisk.twostage.separation.search import Search


def adopt_ac_solutions(
    searcher: Searcher, z: Floats, points: Mapping[State, OperatingPoint]
) -> None:
    """Under droop an AC solution is a point of the SOC recourse, so it bounds that unsolved."""
    known, lead = searcher.recourse.known(z), searcher.snapshot.elements.lead
    for state, point in points.items():
        if point.found_by != "nothing":
            flows = (np.abs(point.flows.real) + np.abs(point.flows.imag)).sum(axis=0)
            exposure = np.append(flows, np.abs(point.p) + np.abs(point.q))
            gains = np.bincount(lead, exposure, len(lead)).astype(float)
            known[state] = Evaluation(point.imbalance, 0.0, point.imbalance, gains)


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

    # Those solves left a cut for each state solved. The states of most risk enter in full.
    stakes = np.zeros(len(pool.states))
    stakes[: len(ball.centre.states)] = ball.centre.weights * tree.losses[: len(ball.centre.states)]
    stakes[[pool.index[move.state] for move in pool.moves(tree.losses)[:2]]] = math.inf
    whole = [pool.states[place] for place in np.argsort(-stakes, kind="stable")[:copies]]
    return problem.unit * risk, Master(recourse).solve(pool, recourse, whole, deadline).lower
