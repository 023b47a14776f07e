"""Make a convex ``Cost`` from a curve as a file gives it."""

import math
from collections.abc import Sequence
from itertools import pairwise

from gridrisk.grid.case import Cost

ROUNDING = 1e-3
"""A point may lie this share of the curve's height above its convex hull and count as on it."""

Point = tuple[float, float]


def polynomial_cost(coefficients: Sequence[float]) -> Cost:
    """From coefficients that start with the constant."""
    constant, linear, quadratic, *higher = *coefficients, 0.0, 0.0, 0.0
    if any(higher):
        return Cost(fault="is cubic or higher. Fit a quadratic or a convex piecewise-linear curve.")
    if quadratic < -1e-9:
        return Cost(
            fault=f"is not convex: its quadratic term is {quadratic:g}. Make it zero or positive."
        )
    return Cost((linear,), (constant,), max(quadratic, 0.0))


def piecewise_cost(points: Sequence[Point]) -> Cost:
    """From (output, $/h) points. The first and last segments carry on past their ends."""
    points = [*points[:1], *(point for before, point in pairwise(points) if point != before)]
    if len(points) < 2:
        return Cost(intercepts=(points[0][1] if points else 0.0,))
    for (before, _), (output, _) in pairwise(points):
        if output - before < 1e-12:
            return Cost(fault=f"has a point at {output:g} after one at {before:g}. Make them rise.")

    hull = _lower_hull(points)
    heights = [height for _, height in points]
    gap, output = _worst_gap(points, hull)
    if gap > ROUNDING * (max(heights) - min(heights)):
        return Cost(
            fault=f"is not convex: its point at {output:g} lies {gap:.4g} $/h too high. "
            "Make each segment at least as steep as the one before."
        )
    slopes = tuple(_slope(*segment) for segment in pairwise(hull))
    return Cost(slopes, tuple(y - slope * x for slope, (x, y) in zip(slopes, hull, strict=False)))


def corner_points(cost: Cost, low: float, high: float) -> list[Point]:
    """Points that give ``cost`` back, and span ``low`` to ``high`` where those are finite."""
    pieces = pairwise(sorted(dict(sorted(zip(cost.slopes, cost.intercepts, strict=True))).items()))
    corners = sorted({(b - next_b) / (next_a - a) for (a, b), (next_a, next_b) in pieces}) or [0.0]
    first = low if math.isfinite(low) and low < corners[0] - 1e-6 else corners[0] - 1
    last = high if math.isfinite(high) and high > corners[-1] + 1e-6 else corners[-1] + 1
    return [(output, cost.at(output)) for output in (first, *corners, last)]


def _slope(start: Point, end: Point) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])


def _lower_hull(points: Sequence[Point]) -> list[Point]:
    """A corner that bends by no more than floating-point noise is no corner."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1:
            before, after = _slope(hull[-2], hull[-1]), _slope(hull[-1], point)
            if after - before > 1e-9 * abs(before):
                break
            hull.pop()
        hull.append(point)
    return hull


def _worst_gap(points: Sequence[Point], hull: Sequence[Point]) -> tuple[float, float]:
    """How far the highest point lies above the hull, and at what output."""
    worst, segment = (0.0, 0.0), 0
    for output, height in points:
        if output > hull[segment + 1][0]:
            segment += 1
        start, end = hull[segment : segment + 2]
        worst = max(worst, (height - start[1] - _slope(start, end) * (output - start[0]), output))
    return worst
