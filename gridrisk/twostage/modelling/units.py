"""Find the units in which a problem's numbers are near 1, whatever units it was written in.

The logarithms of a factor for each variable and row are fitted by least squares, so that the
coefficients come near 1. That leaves open how large the quantities are, which the constants tell.
But a constant may be a loose limit of 1e9 or a margin of 1e-9, so a trial solve weighs each one by
its share of the optimum: its size times its dual.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import SolverError
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Program, widened
from gridrisk.twostage.conic.row_factors import RowFactors
from gridrisk.twostage.conic.solver import solve
from gridrisk.twostage.problem import Problem

COST_WEIGHT, IDLE_WEIGHT, GIVEN_WEIGHT = 1e-4, 1e-6, 1e-9
"""What coefficients and binding constants leave open is settled by the costs, then by constants
that may bind in other states, and last by the units given. A loose limit settles nothing."""
RIDGE = 1e-13
"""Keeps the fit's equations regular where even those leave a factor open."""
NEGLIGIBLE = 0.2
"""A number whose logarithm is this far below 0 counts half: a row is as large as its largest
terms, and the smallest may be noise."""
REWEIGHTINGS = 4
MOST_TRIALS = 5
LOOSEST = 100.0
"""The largest limit that a row keeps."""
SETTLED = np.log(30)
"""A trial is trusted if the constants that it found binding were within this of 1."""


@dataclass(frozen=True, eq=False)
class Units:
    variables: Floats
    """What one unit of each variable of `Stages.program` is in the units given."""
    rows: Floats
    """What each of its rows is multiplied by."""


class Stages:
    """Both stages as one program: the first stage's variables and rows, then the recourse's."""

    def __init__(self, problem: Problem) -> None:
        first, recourse, builder = problem.first_stage, problem.recourse, Builder()
        x = builder.variables(first.width)
        y = builder.variables(recourse.width - len(problem.linking))
        own = Affine.stack([x[problem.linking], y])
        builder.add(first.rows, first.cones)
        builder.add(recourse.rows.of(own), recourse.cones)
        cost = first.linear_objective + problem.unit * recourse.linear_objective.of(own)
        self.problem, self.program = problem, builder.minimise(cost, first.quadratic)
        self.recourse_columns: Ints = np.append(problem.linking, np.arange(len(x), builder.width))
        self.shifted: Ints = len(first.rows) + problem.shifts.row
        self.amounts = problem.shifts.amount.of(own)
        self.factors = RowFactors.of(self.program, self.shifted)

    def units(self) -> Units:
        fit = _Fit(self)
        shares = np.ones(len(fit.constants)) / max(len(fit.constants), 1)
        fit.improve(shares)
        for _ in range(MOST_TRIALS):
            shares = self._stakes(self._eased(fit.units)).ravel()[fit.constants]
            shares /= shares.sum() or 1.0
            settled = shares @ np.abs(fit.constant_sizes) < SETTLED
            fit.improve(shares)
            if settled:
                break
        return self._eased(fit.units)

    def _eased(self, units: Units) -> Units:
        """With each loose limit divided by enough to keep its slack from swamping the others."""
        cones, rows = self.program.cones, self.program.rows
        limits = (rows.offset * units.rows)[cones.first_row]
        plain = (cones.kind != Cone.ZERO) & ~self.factors.own[cones.first_row]
        plain[cones.of_row[self.shifted]] = False
        excess = np.where(plain, np.maximum(limits / LOOSEST, 1), 1)
        return replace(units, rows=units.rows / excess[cones.of_row])

    def extremes(self) -> tuple[Affine, Affine]:
        """The rows with nothing failed, and with everything."""
        rows = self.program.rows
        return rows, rows + self.amounts.summed_into(self.shifted, len(rows))

    def _stakes(self, units: Units) -> Floats:
        """Each binding constant times its dual, in each extreme state. Zero if no trial solves."""
        first, conditions = self.problem.first_stage, self.problem.conditions
        cones = self.program.cones
        program, extremes = rescaled(self.program, units, self.factors), []
        for failed, rows in enumerate(self.extremes()):
            applies = np.ones(len(cones), dtype=bool)
            applies[len(first.cones) + conditions.cone] = conditions.failed == failed
            rows = self.factors.applied(times_columns(rows, units.variables), units.rows)
            extremes.append((replace(program, rows=rows).keeping(applies), cones.rows(applies)))
        stakes = np.zeros((2, len(program.rows)))
        # A budget may rule out the failure of everything, which then need have no optimum.
        for count in (2, 1):
            with suppress(SolverError):
                programs, kept = zip(*extremes[:count], strict=True)
                found = _binding_stakes(_side_by_side(programs, first.width))
                places = [state * stakes.shape[1] + rows for state, rows in enumerate(kept)]
                stakes.flat[np.concatenate(places)] = found
                break
        return stakes


def times_columns(rows: Affine, sizes: Floats) -> Affine:
    """The same functions, of variables that count in units of ``sizes``."""
    matrix = widened(rows.matrix, len(sizes))
    parts = matrix.data * sizes[matrix.indices], matrix.indices, matrix.indptr
    return Affine(sparse.csr_array(parts, matrix.shape), rows.offset)


def rescaled(program: Program, units: Units, factors: RowFactors) -> Program:
    """The same program, with the same objective, in other units."""
    quadratic, sizes = program.quadratic, units.variables
    if quadratic is not None:
        quadratic = sparse.csr_array(quadratic * sizes * sizes[:, None])
    rows = factors.applied(times_columns(program.rows, sizes), units.rows)
    return replace(program, cost=program.cost * sizes, rows=rows, quadratic=quadratic)


def normalised(program: Program) -> Program:
    """With the same solutions, and an objective whose largest coefficient is 1."""
    quadratic = program.quadratic
    curvature = 0.0 if quadratic is None else quadratic.diagonal().max()
    unit = max(np.abs(program.cost).max(initial=0), curvature) or 1.0
    quadratic = None if quadratic is None else quadratic / unit
    return replace(program, cost=program.cost / unit, constant=0.0, quadratic=quadratic)


def _side_by_side(programs: tuple[Program, ...], shared: int) -> Program:
    """The mean of programs that have their first variables, and any quadratic, in common."""
    builder = Builder()
    x = builder.variables(shared)
    costs = Affine.stack([builder.copy_of(program, x)[0] for program in programs])
    return normalised(builder.minimise(costs.dot(1 / len(costs)), programs[0].quadratic))


def _binding_stakes(program: Program) -> Floats:
    optimum, cones = solve(program, 1e-6), program.cones
    duals = np.abs(optimum.duals)
    margins = cones.margins(program.rows.at(optimum.point))
    binds = np.bincount(cones.of_row, duals, len(cones)) > margins
    return binds[cones.of_row] * duals * np.abs(program.rows.offset)


class _Fit:
    """The logarithm of each number of a problem, as a linear function of those of the factors.

    The unknowns are the factors of the variables, those of the rows, and one for money.
    """

    def __init__(self, stages: Stages) -> None:
        program, factors = stages.program, stages.factors
        self._width, self._exponents = program.width, factors.exponents()
        height = len(program.rows)
        extremes = [factors.opened(rows) for rows in stages.extremes()]
        entries, shifts = extremes[0].matrix.tocoo(), stages.amounts.matrix.tocoo()
        offsets = np.concatenate([rows.offset for rows in extremes])
        # The 1 of x² ≤ t·1 says how t relates to x, as a coefficient does, and not how large x is.
        fixed = np.tile(factors.own & ~extremes[1].depends(), 2)
        self.constants: Ints = np.flatnonzero((offsets != 0) & ~fixed)
        """Their places among the rows of both extreme states."""
        ones = np.flatnonzero((offsets != 0) & fixed)
        curvature = np.empty(0) if program.quadratic is None else program.quadratic.diagonal()
        money, nothing, every = height, height + 1, np.arange(program.width)
        limits = np.tile(program.cones.identity(), 2) * offsets > 0
        self._idle = IDLE_WEIGHT / (height + 1) * ~limits[self.constants]
        groups = [
            _Numbers.of(offsets[self.constants], self.constants % max(height, 1), weight=0),
            _Numbers.of(offsets[ones], ones % max(height, 1)),
            _Numbers.of(entries.data, entries.row, entries.col, power=1),
            _Numbers.of(shifts.data, stages.shifted[shifts.row], shifts.col, power=1),
            _Numbers.of(program.cost, money, every, power=1, weight=COST_WEIGHT / len(every)),
            _Numbers.of(curvature, money, every[: len(curvature)], 2, COST_WEIGHT / len(every)),
        ]
        self._reweighted = sum(len(group.log) for group in groups)
        groups += [
            _Numbers.of(stages.amounts.offset, stages.shifted, weight=IDLE_WEIGHT / (height + 1)),
            _Numbers.of(np.ones(len(every)), nothing, every, 1, GIVEN_WEIGHT / len(every)),
        ]
        numbers = _Numbers(*map(np.concatenate, zip(*groups, strict=True)))
        self._logs, self._weights, count = numbers.log, numbers.weight, len(numbers.log)
        by_variable = numbers.power, numbers.column, np.arange(count + 1)
        by_row = sparse.block_diag([self._exponents, np.array([[1.0], [0.0]])], format="csr")[
            numbers.row
        ]
        parts = [sparse.csr_array(by_variable, (count, program.width)), by_row]
        self._design = sparse.csr_array(sparse.hstack(parts))
        self._unknowns = np.zeros(self._design.shape[1])
        # At first, a number is small if it is so beside the largest coefficient of its row.
        largest = np.full(nothing + 1, -np.inf)
        np.maximum.at(largest, numbers.row[numbers.power > 0], numbers.log[numbers.power > 0])
        self._sizes = numbers.log - np.where(np.isfinite(largest), largest, 0)[numbers.row]

    @property
    def constant_sizes(self) -> Floats:
        """Their logarithms, in the units found so far."""
        return self._sizes[: len(self.constants)]

    @property
    def units(self) -> Units:
        variables, rows = np.split(self._unknowns[:-1], [self._width])
        return Units(np.exp(variables), np.exp(self._exponents @ rows))

    def improve(self, shares: Floats) -> None:
        """Fit again, with these weights for the constants."""
        self._weights[: len(shares)] = shares + self._idle
        design, transposed = self._design, sparse.csr_array(self._design.T)
        for _ in range(REWEIGHTINGS):
            weights, smallness = self._weights.copy(), self._sizes[: self._reweighted].clip(max=0)
            weights[: self._reweighted] /= 1 + (smallness / NEGLIGIBLE) ** 2
            weighted = times_columns(Affine(transposed, np.zeros(0)), weights).matrix
            sizes = self._logs + design @ self._unknowns
            normal = weighted @ design
            normal += sparse.diags_array(RIDGE * (normal.diagonal() + GIVEN_WEIGHT))
            self._unknowns -= spsolve(normal, weighted @ sizes, "MMD_AT_PLUS_A")
            self._sizes = self._logs + design @ self._unknowns


class _Numbers(NamedTuple):
    """Nonzero numbers. Each is multiplied by its row's factor, and a power of its column's."""

    log: Floats
    row: Ints
    column: Ints
    power: Floats
    weight: Floats

    @classmethod
    def of(
        cls,
        values: Floats,
        row: ArrayLike,
        column: ArrayLike = 0,
        power: float = 0,
        weight: float = 1,
    ) -> "_Numbers":
        kept = values != 0
        fields = (row, column, float(power), float(weight))
        return cls(np.log(np.abs(values[kept])), *(np.full(len(kept), f)[kept] for f in fields))
