"""The Lovász–Schrijver hierarchy written out in CVXPY, for small problems. See `policy` for Z̃¹.

With only the objective uncertain, each level bounds the same thing: the most, over the states ξ,
of ``min {(q + Qξ)·y : Wy + h in the cones} + prices·ξ − α·d(ξ, ξ̂)``. Level 0 picks one y for all
ξ. Level t shares h, the prices and α out among the components, and bounds the share of component j
twice at level t − 1, once with ξⱼ = 0 and once with ξⱼ = 1. This is the paper's Lemma 2 read as a
primal problem: the shares are its δʲ, and the recourse of each piece is its ζ.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, Ints, State
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Cones, side, widened
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.engine.generation import describe, search_solves
from gridrisk.twostage.engine.master import Master, cost_unit, solve_scaled
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.modelling.canonical import ConicForm
from gridrisk.twostage.penalties.reformulation import indicator_penalty, mccormick, surcharges
from gridrisk.twostage.problem import Problem
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.solution import Settings, Solution

MOST_PIECES = 2_000
MOST_ROWS = 400_000
"""Over all pieces."""


def lovasz_schrijver(
    master: Master,
    pool: Pool,
    start: Solution,
    settings: Settings,
    semidefinite: bool,
    deadline: Deadline,
) -> Solution:
    """Bound the problem from above, given its solution over the pool, which bounds it below."""
    problem = master.problem
    try:
        decision, bound = relaxed_optimum(
            problem, pool.ambiguity, settings.level, semidefinite, start.attained, deadline
        )
        search = Search(master.recourse, pool, decision, deadline)
        search.explore(search_solves(master), settings.gap * abs(bound) / problem.unit / 2)
    except OutOfTime:
        return replace(start, status="time_limit")
    risk = (bound - problem.first_stage.objective(decision)) / problem.unit
    return describe(master, pool, decision, search.losses, risk, start.lower_bound)


def relaxed_optimum(
    problem: Problem,
    ambiguity: Ambiguity,
    level: int = 1,
    semidefinite: bool = False,
    typical: float = 1.0,
    deadline: Deadline = NEVER,
) -> tuple[Floats, float]:
    """The best decision under Zᵗ, and its bound, to an accuracy relative to ``typical``."""
    first, tail = problem.first_stage, ambiguity.tail
    z = cp.Variable(max(len(problem.linking), 1))
    hierarchy = _Hierarchy(indicator_penalty(mccormick(problem)), ambiguity, semidefinite, deadline)
    robust = ambiguity.radius == math.inf
    price = cp.Constant(0) if robust else cp.Variable(nonneg=True)
    worst = cp.hstack([hierarchy.worst(z, price, s, level) for s in ambiguity.centre.states])
    risk = 0 if robust else price * ambiguity.radius / tail
    if tail == 1:
        risk += ambiguity.centre.weights @ worst
    else:
        quantile = cp.Variable()
        risk += quantile + ambiguity.centre.weights @ cp.pos(worst - quantile) / tail

    builder = Builder()
    x = builder.variables(first.width)
    builder.add(first.rows, first.cones)
    second = ConicForm(risk, hierarchy.constraints, [z]).program()
    objective, _ = builder.copy_of(second, x[problem.linking])
    program = builder.minimise(first.linear_objective + problem.unit * objective, first.quadratic)
    every = np.ones(len(program.cones), dtype=bool)
    optimum, _ = solve_scaled(program, cost_unit(program, typical), every, deadline)
    decision = x.at(optimum.point)
    polished = decision if problem.polish is None else problem.polish(decision)
    return polished, optimum.value + optimum.error


def require_fits_memory(problem: Problem, ambiguity: Ambiguity, method: str, level: int) -> None:
    """Refuse a hierarchy with too many pieces, each of which holds the whole recourse."""
    free = (len(ambiguity.support.flippable(s, problem.can_fail)) for s in ambiguity.centre.states)
    pieces = [2 ** min(level, count) * math.perm(count, min(level, count)) for count in free]
    rows = len(problem.recourse.rows) + 4 * len(problem.shifts.row)
    most = min(MOST_PIECES, MOST_ROWS // max(rows, 1))
    if sum(pieces) > most:
        fitting = sum(total <= most for total in accumulate(pieces))
        raise InputError(
            f"{method} at level {level} holds at most {most:,} copies of a recourse of {rows:,} "
            f"rows. That is enough for {fitting:,} of the {len(pieces):,} distinct observed "
            "states. Use z1, which lifts only where it pays, or ccg, which is exact."
        )


@dataclass(frozen=True, eq=False)
class _Piece:
    """A share of the inner problem, over the states that agree with ``fixed``."""

    slack: cp.Expression
    """The share of h."""
    prices: cp.Expression
    distance_price: cp.Expression
    """The share of α."""
    observed: Floats
    fixed: dict[int, float]

    @property
    def free(self) -> list[int]:
        return [j for j in range(len(self.observed)) if j not in self.fixed]


class _Hierarchy:
    """Collects the constraints behind the bounds that it hands out."""

    def __init__(
        self, problem: Problem, ambiguity: Ambiguity, semidefinite: bool, deadline: Deadline
    ) -> None:
        self.problem, self.ambiguity = problem, ambiguity
        self.semidefinite, self.deadline = semidefinite, deadline
        self.constraints: list[cp.Constraint] = []
        recourse = problem.recourse
        self._data = recourse.linear_objective, recourse.rows, surcharges(problem)
        self._matrix, self._limits = ambiguity.support.inequalities(problem.components)

    def worst(self, z: cp.Variable, price: cp.Expression, seen: State, level: int) -> cp.Expression:
        """The paper's Zᵢ(x, α) for one observed state."""
        problem, linking = self.problem, slice(len(self.problem.linking))
        observed = problem.indicator(seen).astype(float)
        free = self.ambiguity.support.flippable(seen, problem.can_fail)
        fixed = {j: observed[j] for j in range(problem.components) if j not in free}
        cost, slack, prices = (self._part(f, linking, z) + f.offset for f in self._data)
        return cost[0] + self._responding(_Piece(slack, prices, price, observed, fixed), level)

    def _part(self, function: Affine, columns: slice, values: cp.Variable) -> cp.Expression:
        matrix = widened(function.matrix, self.problem.recourse.width)[:, columns]
        return matrix @ values if matrix.nnz else cp.Constant(np.zeros(len(function)))

    def _responding(self, piece: _Piece, level: int) -> cp.Expression:
        """Bound a piece after giving it a recourse of its own."""
        own = slice(len(self.problem.linking), None)
        y = cp.Variable(self.problem.recourse.width - own.start)
        cost, slack, prices = (self._part(function, own, y) for function in self._data)
        piece = replace(piece, slack=piece.slack + slack, prices=piece.prices + prices)
        return cost[0] + self._bound(piece, level)

    def _bound(self, piece: _Piece, level: int) -> cp.Expression:
        self.deadline.check()
        lifted = piece.free
        if level == 0 or not lifted:
            return self._continuous(piece)
        count, size = len(lifted), self.problem.components
        constant, linear, products = self._valid_quadratic(lifted)
        slacks = [cp.Variable(piece.slack.size) for _ in lifted]
        prices = [cp.Variable(size) for _ in lifted]
        distance_prices, values = cp.Variable(count), cp.Variable(count)
        self.constraints += [
            sum(slacks) == piece.slack,
            sum(prices) == piece.prices + linear,
            cp.sum(distance_prices) == piece.distance_price,
        ]
        for place, j in enumerate(lifted):
            for value in (0.0, 1.0):
                own_prices = prices[place] + products[place] if value else prices[place]
                fixed = piece.fixed | {j: value}
                share = _Piece(
                    slacks[place], own_prices, distance_prices[place], piece.observed, fixed
                )
                if self._may_occur(share):
                    # A recourse common to both sides can move up to the parent, so one needs none.
                    bound = self._bound if value == piece.observed[j] else self._responding
                    self.constraints.append(bound(share, level - 1) <= values[place])
        return constant + cp.sum(values)

    def _valid_quadratic(self, lifted: list[int]) -> tuple[cp.Expression, ...]:
        """A quadratic in ξ that is never negative: its constant, linear part and rows of products.

        The antisymmetric part is the paper's Y, and the rest is its semidefinite strengthening.
        """
        count = len(lifted)
        spread = sparse.eye_array(self.problem.components, format="csr")[lifted]
        products = cp.Constant(np.zeros((1, 1)))
        if count > 1:
            upper = cp.vec_to_upper_tri(cp.Variable(math.comb(count, 2)), strict=True)
            products = upper - upper.T
        if not self.semidefinite:
            return 0, np.zeros(self.problem.components), products @ spread
        square = cp.Variable((count + 1, count + 1), PSD=True)
        return square[0, 0], 2 * square[0, 1:] @ spread, (products + square[1:, 1:]) @ spread

    def _may_occur(self, piece: _Piece) -> bool:
        """False if the fixed components alone break an inequality of the support."""
        load = self._matrix @ _fixed_part(piece) + self._matrix[:, piece.free].clip(max=0).sum(1)
        return bool((load <= self._limits + 1e-9).all())

    def _continuous(self, piece: _Piece) -> cp.Expression:
        """The recursion's end: the dual of the maximum over a piece's free ξ in [0, 1]."""
        conditions, cones = self.problem.conditions, self.problem.recourse.cones
        settled = np.isin(conditions.component, list(piece.fixed))
        lapsed = settled & (_fixed_part(piece)[conditions.component] != conditions.failed)
        kept = np.setdiff1d(np.arange(len(cones)), conditions.cone[lapsed])
        self.constraints += _in_cones(piece.slack, cones, kept)

        steps = self._steps(piece.distance_price)
        value = -steps @ piece.observed
        prices = piece.prices - cp.multiply(1 - 2 * piece.observed, steps)
        if len(self._limits):
            tolls = cp.Variable(len(self._limits), nonneg=True)
            value, prices = value + tolls @ self._limits, prices - tolls @ self._matrix
        value += prices @ _fixed_part(piece)
        return value + cp.sum(cp.pos(prices[piece.free])) if piece.free else value

    def _steps(self, price: cp.Expression) -> cp.Expression:
        """Prices for single flips, within α in the metric's dual norm."""
        metric, size = self.ambiguity.metric, self.problem.components
        if metric.norm == "l1":
            self.constraints.append(price >= 0)
            return price * metric.steps(size)
        steps = cp.Variable(size)
        self.constraints.append(cp.norm(steps, 2 if metric.norm == "l2" else 1) <= price)
        return steps


def _fixed_part(piece: _Piece) -> Floats:
    """ξ with its free components at 0."""
    return np.array([piece.fixed.get(j, 0.0) for j in range(len(piece.observed))])


def _in_cones(slack: cp.Expression, cones: Cones, chosen: Ints) -> list[cp.Constraint]:
    constraints = []
    kinds, sizes = cones.kind[chosen], cones.size[chosen]
    for kind, size in sorted(set(zip(kinds.tolist(), sizes.tolist(), strict=True))):
        first = cones.first_row[chosen[(kinds == kind) & (sizes == size)]]
        if kind == Cone.ZERO:
            constraints.append(slack[first] == 0)
        elif kind == Cone.NONNEGATIVE:
            constraints.append(slack[first] >= 0)
        elif kind == Cone.SECOND_ORDER:
            tails = slack[(first + np.arange(1, size)[:, None]).ravel()]
            constraints.append(cp.SOC(slack[first], cp.reshape(tails, (size - 1, -1), order="C")))
        else:
            constraints += [_matrix_of(slack[row : row + size]) >> 0 for row in first]
    return constraints


def _matrix_of(triangle: cp.Expression) -> cp.Expression:
    order = side(triangle.size)
    places = np.zeros((order, order), dtype=int)
    places[np.tril_indices(order)] = np.arange(triangle.size)
    entries = cp.reshape(triangle[np.maximum(places, places.T).ravel()], places.shape, order="C")
    return cp.multiply(np.where(np.eye(order), 1, math.sqrt(0.5)), entries)
