"""Prove that no state is worse than those found, by the cheapest means that will do."""

from gridrisk.twostage.search import Search

TREE_WORK = 6_000_000
"""Solves times their nonzeros that the search tree may spend before SCIP takes over."""


def prove(search: Search, slack: float) -> float:
    """A bound on the risk, within ``slack`` of the search's own unless that finds worse states."""
    assumed = search.risk
    solves = max(TREE_WORK // search.recourse.problem.recourse.rows.matrix.nnz, 256)
    search.explore(solves, slack)
    return search.upper_risk(slack)
