"""A nonlinear program as its solvers see it, and the factors of its Newton system."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from threading import get_ident

import numpy as np
import qdldl
from scipy import sparse

from gridrisk.arrays import Floats, Ints, summed

KEPT_ORDERINGS = 4
"""Of so many patterns, last used in this process. Finding one costs as much as several steps."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where derivatives may be nonzero, as rows and columns. Entries at one place add up."""

    shape: tuple[int, int]
    jacobian: Ints
    hessian: Ints
    """One of each symmetric pair."""

    def transposed(self, jacobian: Floats, for_rows: Floats) -> Floats:
        rows, columns = self.jacobian
        return summed(columns, jacobian * for_rows[rows], self.shape[1])

    @cached_property
    def newton(self) -> "NewtonSystem":
        """Programs with one pattern share it, unless they are on different threads."""
        places = (each.astype(np.int32).tobytes() for each in (self.jacobian, self.hessian))
        return _newton(get_ident(), self.shape, *places)


@dataclass(frozen=True, eq=False)
class Derivatives:
    objective: float
    gradient: Floats
    rows: Floats
    jacobian: Floats
    hessian: Callable[[Floats], Floats]
    """Of the objective plus the rows, given a weight for each row."""


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """Each range is a row of lowest values and a row of highest."""

    pattern: Pattern
    at: Callable[[Floats], Derivatives]
    variable_range: Floats
    row_range: Floats


@dataclass(frozen=True, eq=False)
class Iterate:
    """At a solution, gradient + row duals · Jacobian + bound duals = 0."""

    x: Floats
    row_duals: Floats
    bound_duals: Floats


class NewtonSystem:
    """The symmetric system ``[[Hessian + diagonal, Jacobian'], [Jacobian, −row_diagonal]]``."""

    def __init__(self, pattern: Pattern) -> None:
        (self._height, self._width), size = pattern.shape, sum(pattern.shape)
        (rows, columns), diagonal = pattern.jacobian, np.arange(size)
        low = np.concatenate([diagonal, pattern.hessian.min(axis=0), columns])
        high = np.concatenate([diagonal, pattern.hessian.max(axis=0), self._width + rows])
        cells, self._places = np.unique(high * size + low, return_inverse=True)
        starts = np.searchsorted(cells, np.arange(size + 1) * size)
        identity = 1.0 * (cells % size == cells // size)
        self._matrix = sparse.csc_matrix((identity, cells % size, starts))
        self._factors = qdldl.Solver(self._matrix, upper=True)

    def factor(
        self, hessian: Floats, diagonal: Floats, jacobian: Floats, row_diagonal: Floats
    ) -> bool:
        """Whether there is a positive pivot for each variable, so that steps lead downhill."""
        entries = np.concatenate([diagonal, -row_diagonal, hessian, jacobian])
        self._matrix.data[:] = np.bincount(self._places, entries)
        self._factors.update(self._matrix, upper=True)
        pivots = self._factors.factors()[1]
        return bool((pivots > 0).sum() == self._width and (pivots < 0).sum() == self._height)

    def solve(self, right: Floats) -> Floats:
        return self._factors.solve(right)

    def residual(self, step: Floats, right: Floats) -> Floats:
        upper = self._matrix
        return right - upper @ step - step @ upper + upper.diagonal() * step


@lru_cache(KEPT_ORDERINGS)
def _newton(thread: int, shape: tuple[int, int], *places: bytes) -> NewtonSystem:
    jacobian, hessian = (np.frombuffer(each, np.int32).reshape(2, -1) for each in places)
    return NewtonSystem(Pattern(shape, jacobian.astype(np.int64), hessian.astype(np.int64)))
