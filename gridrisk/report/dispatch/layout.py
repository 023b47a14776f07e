"""Where to draw each bus, for cases that carry no coordinates.

Distances on the page are fitted to distances in the graph. On a large network only the distances
to neighbours and to a few pivots count (Ortmann, Klimenta and Brandes's sparse stress model).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from gridrisk.arrays import Floats, Ints

MOST_PAIRS = 100_000
FEWEST_PIVOTS = 20
ROUNDS = 100


def place(count: int, ends: Ints, width: float, height: float, gap: float) -> Floats:
    """A point in the box for each of ``count`` nodes, kept ``gap`` apart where there is room.

    ``ends`` has two nodes in each row. The same graph always gets the same points.
    """
    box = np.array([width, height])
    if count == 1:
        return box[None] / 2
    graph = _connected(count, ends)
    pivots, hops = _pivots(graph, min(count, max(MOST_PAIRS // count, FEWEST_PIVOTS)))
    points = _relaxed(_first_guess(hops), graph, pivots, hops)
    points = _principal_axes(points)
    span = np.ptp(points, axis=0)
    # Stretch to fill the box, but leave a long thin network thin.
    scale = box / np.maximum(span, span.max() / 4)
    points = box / 2 + scale * (points - points.min(axis=0) - span / 2)
    for _ in range(ROUNDS // 2):
        if count * len(ends) <= MOST_PAIRS:
            points += _off_edges(points, ends, gap / 2)
        points = (points + _apart(points, gap)).clip(0, box)
    return points


def _connected(count: int, ends: Ints) -> sparse.csr_array:
    """The graph, with each lesser island tied on by an edge that is not drawn."""

    def graph(pairs: Ints) -> sparse.csr_array:
        rows, columns = pairs[pairs[:, 0] != pairs[:, 1]].T.astype(np.int32)
        edges = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(count, count))
        return (edges + edges.T).tocsr()

    island = connected_components(graph(ends))[1]
    firsts, main = np.unique(island, return_index=True)[1], np.bincount(island).argmax()
    hops = dijkstra(graph(ends), indices=firsts[main], unweighted=True)
    outermost = np.argsort(-hops, kind="stable")[np.isinf(hops).sum() :]
    others = np.delete(firsts, main)
    return graph(np.vstack([ends, np.column_stack([others, np.resize(outermost, len(others))])]))


def _pivots(graph: sparse.csr_array, count: int) -> tuple[Ints, Floats]:
    """Each is the node farthest from the earlier ones. Also the hops from nodes to pivots."""
    pivots, hops, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(int(nearest.argmax()))
        hops.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.column_stack(hops)


def _first_guess(hops: Floats) -> Floats:
    """Classical scaling, with a little jitter to part the nodes that it cannot tell apart."""
    squares = hops**2
    points = _principal_axes(squares - squares.mean(axis=1, keepdims=True))
    points *= hops.max() / np.ptp(points[:, 0])
    return points + np.random.default_rng(0).uniform(-0.1, 0.1, points.shape)


def _principal_axes(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    flat = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    return np.asarray(flat * np.where(flat[0] > 0, -1, 1))


def _relaxed(points: Floats, graph: sparse.csr_array, pivots: Ints, hops: Floats) -> Floats:
    """Move each node toward the weighted mean of where the others would have it."""
    start, end = graph.nonzero()
    represented = np.bincount(hops.argmin(axis=1), minlength=len(pivots))
    far, pivot = np.nonzero(hops > 1)
    length = hops[far, pivot]
    node, other = np.r_[start, far], np.r_[end, pivots[pivot]]
    weight = np.r_[np.ones(len(start)), np.minimum(represented[pivot], length**2) / length**2]
    length = np.r_[np.ones(len(start)), length]
    mean = sparse.csr_array((weight / np.bincount(node, weight)[node], (node, range(len(node)))))
    at = points[:, 0] + 1j * points[:, 1]
    for _ in range(ROUNDS):
        offset = at[node] - at[other]
        at -= 0.9 * (mean @ (offset * (1 - length / np.abs(offset).clip(1e-9))))
    return np.column_stack([at.real, at.imag])


def _apart(points: Floats, gap: float) -> Floats:
    """The moves that part each two nodes that are nearer than ``gap``."""
    first, second = KDTree(points).query_pairs(gap, output_type="ndarray").T
    offset = points[first] - points[second] + 1e-3
    push = offset * (gap / np.linalg.norm(offset, axis=1, keepdims=True) - 1) / 2
    moves = np.zeros_like(points)
    np.add.at(moves, first, push)
    np.add.at(moves, second, -push)
    return moves


def _off_edges(points: Floats, ends: Ints, gap: float) -> Floats:
    """The moves that take nodes off the edges that pass them, and would seem to join them."""
    at = points[:, 0] + 1j * points[:, 1]
    start, edge = at[ends[:, 0]], at[ends[:, 1]] - at[ends[:, 0]]
    direction = np.exp(1j * np.angle(edge))
    seen = (at[:, None] - start) / direction  # Along each edge, and across it.
    passes = (seen.real > 1) & (seen.real < np.abs(edge) - 1) & (np.abs(seen.imag) < gap)
    push = passes * (np.copysign(gap, seen.imag) - seen.imag) * 1j * direction / 4
    moves = push.sum(axis=1)
    np.add.at(moves, ends, -push.sum(axis=0)[:, None] / 2)
    return np.column_stack([moves.real, moves.imag])
