"""Conic programs as sparse matrices. All the index arithmetic of the project lives here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints


class Cone(IntEnum):
    ZERO = 0
    NONNEGATIVE = 1
    SECOND_ORDER = 2
    """``(t, v)`` with ``‖v‖ ≤ t``."""
    SEMIDEFINITE = 3
    """The upper triangle by columns, with off-diagonal entries times √2."""


def side(triangle: int) -> int:
    """The order of the symmetric matrix whose triangle has this many entries."""
    return int(np.sqrt(2 * triangle))


@dataclass(frozen=True, eq=False)
class Cones:
    """A product of cones, in row order. Each linear row is a cone of its own."""

    kind: Ints
    size: Ints
    lazy: Bools
    """Cones that seldom bind. A solve leaves them out until it finds them violated."""

    @classmethod
    def of(cls, kind: Cone, count: int, size: int = 1, lazy: ArrayLike = False) -> "Cones":
        return cls(np.full(count, int(kind)), np.full(count, size), np.full(count, lazy, bool))

    @classmethod
    def join(cls, parts: Sequence["Cones"]) -> "Cones":
        parts = [cls.of(Cone.ZERO, 0), *parts]
        return cls(*(np.concatenate([getattr(p, f) for p in parts]) for f in cls.__annotations__))

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, chosen: Bools | Ints) -> "Cones":
        return Cones(self.kind[chosen], self.size[chosen], self.lazy[chosen])

    @cached_property
    def of_row(self) -> Ints:
        """The cone that each row belongs to."""
        return np.repeat(np.arange(len(self)), self.size)

    @cached_property
    def first_row(self) -> Ints:
        return np.cumsum(self.size) - self.size

    def rows(self, chosen: Bools) -> Ints:
        return np.flatnonzero(chosen[self.of_row])

    def identity(self) -> Floats:
        """The point of each cone that has margin 1; zero for equalities."""
        point = np.zeros(len(self.of_row))
        point[self.first_row[self.kind != Cone.ZERO]] = 1.0
        for cone in np.flatnonzero(self.kind == Cone.SEMIDEFINITE):
            diagonal = np.cumsum(np.arange(1, side(self.size[cone]) + 1)) - 1
            point[self.first_row[cone] + diagonal] = 1.0
        return point

    def margins(self, slack: Floats) -> Floats:
        """How far inside each cone ``slack`` lies; negative outside.

        Margins are concave and homogeneous, so that of a sum is at least the sum of theirs.
        """
        head = slack[self.first_row]
        tail = slack.copy()
        tail[self.first_row] = 0.0
        norm = np.sqrt(np.bincount(self.of_row, tail**2, len(self)))
        margins = np.where(self.kind == Cone.ZERO, -np.abs(head), head - norm)
        for cone in np.flatnonzero(self.kind == Cone.SEMIDEFINITE):
            order = side(self.size[cone])
            lower = np.zeros((order, order))
            lower[np.tril_indices(order)] = slack[self.of_row == cone] / np.sqrt(2)
            lower[np.diag_indices(order)] *= np.sqrt(2)
            margins[cone] = np.linalg.eigvalsh(lower)[0]
        return margins


def widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    if matrix.shape[1] == width:
        return matrix
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


@dataclass(frozen=True, eq=False)
class Affine:
    """A vector of affine functions ``matrix @ v + offset``, real or complex.

    Arithmetic is elementwise, as in NumPy, and a vector of one entry broadcasts.
    """

    matrix: sparse.csr_array
    offset: np.ndarray

    __array_ufunc__ = None

    @classmethod
    def constant(cls, values: ArrayLike) -> "Affine":
        offset = np.atleast_1d(values) * 1.0
        return cls(sparse.csr_array((len(offset), 0)), offset)

    @classmethod
    def stack(cls, parts: Sequence["Affine"]) -> "Affine":
        parts = parts or [cls.constant([])]
        width = max(part.matrix.shape[1] for part in parts)
        matrix = sparse.vstack([widened(part.matrix, width) for part in parts], format="csr")
        return cls(matrix, np.concatenate([part.offset for part in parts]))

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, chosen: Any) -> "Affine":
        rows = np.atleast_1d(np.arange(len(self))[chosen])
        # SciPy's own indexing spends longer on checks than this does on the work.
        matrix, first = self.matrix, self.matrix.indptr[rows]
        lengths = matrix.indptr[rows + 1] - first
        starts = np.append(0, lengths.cumsum())
        entries = np.arange(starts[-1]) + np.repeat(first - starts[:-1], lengths)
        parts = matrix.data[entries], matrix.indices[entries], starts
        return Affine(sparse.csr_array(parts, (len(rows), matrix.shape[1])), self.offset[rows])

    def _repeated(self, count: int) -> "Affine":
        return self[np.zeros(count, dtype=int)] if len(self) == 1 != count else self

    def __add__(self, other: "Affine | ArrayLike") -> "Affine":
        if not isinstance(other, Affine):
            offset = self.offset + other
            return Affine(self._repeated(len(offset)).matrix, offset)
        left, right = self._repeated(len(other)), other._repeated(len(self))
        width = max(left.matrix.shape[1], right.matrix.shape[1])
        matrix = widened(left.matrix, width) + widened(right.matrix, width)
        return Affine(matrix, left.offset + right.offset)

    def __mul__(self, factor: ArrayLike) -> "Affine":
        offset = self.offset * factor
        matrix = self._repeated(len(offset)).matrix
        per_entry = np.repeat(np.broadcast_to(factor, offset.shape), np.diff(matrix.indptr))
        parts = matrix.data * per_entry, matrix.indices, matrix.indptr
        return Affine(sparse.csr_array(parts, matrix.shape), offset)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Affine":
        return self * -1.0

    def __sub__(self, other: "Affine | ArrayLike") -> "Affine":
        return self + (-other if isinstance(other, Affine) else np.negative(other))

    def __rsub__(self, other: ArrayLike) -> "Affine":
        return -self + other

    def __truediv__(self, divisor: ArrayLike) -> "Affine":
        return self * (1 / np.asarray(divisor))

    def _entrywise(self, function: Any) -> "Affine":
        parts = function(self.matrix.data), self.matrix.indices, self.matrix.indptr
        matrix = sparse.csr_array(parts, self.matrix.shape, copy=True)
        matrix.eliminate_zeros()
        return Affine(matrix, function(self.offset))

    @property
    def real(self) -> "Affine":
        return self._entrywise(np.real)

    @property
    def imag(self) -> "Affine":
        return self._entrywise(np.imag)

    def conjugate(self) -> "Affine":
        return self._entrywise(np.conj)

    def mapped(self, matrix: Any) -> "Affine":
        """``matrix @ self``."""
        matrix = sparse.csr_array(matrix)
        return Affine(matrix @ self.matrix, matrix @ self.offset)

    def dot(self, weights: ArrayLike = 1.0) -> "Affine":
        """The weighted sum of the entries."""
        return self.mapped(np.broadcast_to(np.asarray(weights, float), (1, len(self))))

    def summed_into(self, places: Ints, count: int) -> "Affine":
        """A vector of ``count`` entries, with each of ours added at its place."""
        matrix, offset = self.matrix, np.zeros(count, dtype=self.offset.dtype)
        np.add.at(offset, places, self.offset)
        lengths = np.diff(matrix.indptr)
        order = np.argsort(np.repeat(places, lengths), kind="stable")
        starts = np.append(0, np.bincount(places, lengths, count).cumsum()).astype(np.int64)
        parts = matrix.data[order], matrix.indices[order], starts
        summed = sparse.csr_array(parts, (count, matrix.shape[1]))
        summed.sum_duplicates()
        return Affine(summed, offset)

    def linear(self) -> "Affine":
        """Without the constant part."""
        return Affine(self.matrix, np.zeros(len(self)))

    def of(self, inner: "Affine") -> "Affine":
        """With the variables replaced by the entries of ``inner``."""
        return inner.mapped(widened(self.matrix, len(inner))) + self.offset

    def at(self, point: Floats) -> np.ndarray:
        return self.matrix @ point[: self.matrix.shape[1]] + self.offset

    def depends(self) -> Bools:
        """Which entries involve a variable."""
        return np.diff(self.matrix.indptr) > 0


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``½ vᵀ·quadratic·v + cost·v + constant`` with ``rows(v)`` in ``cones``."""

    cost: Floats
    constant: float
    rows: Affine
    cones: Cones
    quadratic: sparse.csr_array | None = None
    """Symmetric and positive semidefinite."""

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def linear_objective(self) -> Affine:
        return Affine(sparse.csr_array(self.cost[None, :]), np.array([self.constant]))

    def objective(self, point: Floats) -> float:
        curved = 0.0 if self.quadratic is None else point @ (self.quadratic @ point) / 2
        return float(curved + self.cost @ point + self.constant)

    def keeping(self, chosen: Bools) -> "Program":
        """With only the chosen cones."""
        return replace(self, rows=self.rows[self.cones.rows(chosen)], cones=self.cones[chosen])

    def given(self, leading: Floats) -> "Program":
        """This linear program with its first variables fixed and removed."""
        count, matrix = len(leading), self.rows.matrix
        offset = matrix @ np.pad(leading, (0, self.width - count)) + self.rows.offset
        constant = self.constant + float(self.cost[:count] @ leading)
        return Program(self.cost[count:], constant, Affine(matrix[:, count:], offset), self.cones)

    def sensitivity(self, duals: Floats, count: int) -> Floats:
        """The gradient of the optimum in the first ``count`` variables, had they been fixed."""
        return (self.cost - duals @ self.rows.matrix)[:count]


@dataclass(frozen=True)
class Block:
    """Where a constraint sits in its program."""

    rows: Ints
    cones: Ints


class Builder:
    """Collects variables and constraints into a `Program`."""

    def __init__(self) -> None:
        self.width = 0
        self._rows: list[Affine] = []
        self._cones: list[Cones] = []
        self._row_count = self._cone_count = 0

    def variables(self, count: int) -> Affine:
        columns = np.arange(self.width, self.width + count)
        self.width += count
        parts = np.ones(count), columns, np.arange(count + 1)
        return Affine(sparse.csr_array(parts, (count, self.width)), np.zeros(count))

    def nonnegative_variables(self, count: int) -> Affine:
        variables = self.variables(count)
        self.nonnegative(variables)
        return variables

    def add(self, rows: Affine, cones: Cones) -> Block:
        block = Block(
            self._row_count + np.arange(len(rows)), self._cone_count + np.arange(len(cones))
        )
        self._rows.append(rows)
        self._cones.append(cones)
        self._row_count += len(rows)
        self._cone_count += len(cones)
        return block

    def zero(self, rows: Affine) -> Block:
        return self.add(rows, Cones.of(Cone.ZERO, len(rows)))

    def nonnegative(self, rows: Affine, lazy: ArrayLike = False) -> Block:
        return self.add(rows, Cones.of(Cone.NONNEGATIVE, len(rows), lazy=lazy))

    def between(self, lower: Floats, rows: Affine, upper: Floats) -> None:
        """Bounds that may be infinite or equal."""
        fixed = lower == upper
        self.zero((rows - lower)[fixed])
        self.nonnegative((rows - lower)[np.isfinite(lower) & ~fixed])
        self.nonnegative((upper - rows)[np.isfinite(upper) & ~fixed])

    def norm_at_most(self, limit: Affine, *parts: Affine, lazy: bool = False) -> Block:
        """One second-order cone for each entry: ``‖(parts[0][i], parts[1][i], …)‖ ≤ limit[i]``."""
        count, size = len(limit), len(parts) + 1
        by_cone = np.arange(count * size).reshape(size, count).T.ravel()
        rows = Affine.stack([limit, *parts])[by_cone]
        return self.add(rows, Cones.of(Cone.SECOND_ORDER, count, size, lazy))

    def copy_of(self, program: Program, leading: Affine) -> tuple[Affine, Block]:
        """Add all of a linear program's constraints on new variables, but for its ``leading`` ones.

        Returns the copy's objective and the place of its constraints.
        """
        own = Affine.stack([leading, self.variables(program.width - len(leading))])
        cones = replace(program.cones, lazy=np.zeros(len(program.cones), dtype=bool))
        return program.linear_objective.of(own), self.add(program.rows.of(own), cones)

    def minimise(self, objective: Affine, quadratic: sparse.csr_array | None = None) -> Program:
        """Finish the program. ``quadratic`` covers the first variables."""
        rows = Affine.stack(self._rows)
        if quadratic is not None:
            quadratic = sparse.csr_array(quadratic, copy=True)
            quadratic.resize((self.width, self.width))
        return Program(
            widened(objective.matrix, self.width).toarray().ravel(),
            float(objective.offset[0]),
            Affine(widened(rows.matrix, self.width), rows.offset),
            Cones.join(self._cones),
            quadratic,
        )
