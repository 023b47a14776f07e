"""Read, write and delete parts of a matrix: from 1, down the columns, by number or by mask."""

from collections.abc import Sequence

import numpy as np

from gridrisk.arrays import Ints
from gridrisk.io.cases.matpower.matlab.limits import Budget, MatlabError, check_size
from gridrisk.io.cases.matpower.matlab.values import Matrix, shape_of

Index = Matrix | None
"""None stands for a lone colon."""


def extents(matrix: Matrix, index_count: int) -> tuple[int, ...]:
    """The value of ``end`` in each index."""
    if index_count not in (1, 2):
        raise MatlabError("a matrix takes one index or two. Write (row, column).")
    return (matrix.size,) if index_count == 1 else matrix.shape


def select(matrix: Matrix, indices: Sequence[Index]) -> Matrix:
    places = _places(matrix, indices)
    _require_inside(matrix, places)
    if len(places) == 2:
        return matrix[np.ix_(*places)]
    chosen, index = matrix[_unravel(matrix, places[0])], indices[0]
    if index is None:
        return chosen[:, np.newaxis]
    if matrix.size > 1 and 1 in matrix.shape and 1 in index.shape:
        return chosen[np.newaxis] if len(matrix) == 1 else chosen[:, np.newaxis]
    if index.dtype == bool:
        return chosen[np.newaxis] if len(index) == 1 else chosen[:, np.newaxis]
    return chosen.reshape(index.shape, order="F")


def assign(matrix: Matrix, indices: Sequence[Index], value: Matrix, budget: Budget) -> Matrix:
    """Write in place where possible. Writing past the edge grows the matrix with zeros."""
    if matrix.shape == (0, 0) and len(indices) == 2:
        places = _colons_fitted_to(value, indices)
    else:
        places = _places(matrix, indices)
    counts = [len(place) for place in places]
    if len(places) == 1:
        fits = value.size == counts[0]
    else:
        fits = [n for n in value.shape if n != 1] == [n for n in counts if n != 1]
    if value.size != 1 and not fits:
        raise MatlabError(
            f"a {shape_of(value)} matrix does not fit {'×'.join(map(str, counts))} places. "
            "Give both sides the same size."
        )
    check_size(np.prod(counts, dtype=float))
    budget.spend(int(np.prod(counts)))

    shape, dtype = _shape_to_hold(matrix, places), np.result_type(matrix, value)
    if shape != matrix.shape or dtype != matrix.dtype:
        check_size(shape[0] * shape[1])
        budget.spend(shape[0] * shape[1])
        grown = np.zeros(shape, dtype)
        grown[: matrix.shape[0], : matrix.shape[1]] = matrix
        matrix = grown
    where = np.ix_(*places) if len(places) == 2 else _unravel(matrix, places[0])
    matrix[where] = value.item() if value.size == 1 else value.reshape(counts, order="F")
    return matrix


def delete(matrix: Matrix, indices: Sequence[Index]) -> Matrix:
    """``matrix(rows, :) = []`` or ``matrix(:, columns) = []``."""
    if len(indices) != 2 or all(index is not None for index in indices):
        raise MatlabError("only whole rows or columns can be deleted. Write (rows, :) = [].")
    places = _places(matrix, indices)
    _require_inside(matrix, places)
    axis = 0 if indices[1] is None else 1
    return np.delete(matrix, places[axis], axis)


def _places(matrix: Matrix, indices: Sequence[Index]) -> list[Ints]:
    places = list(map(_zero_based, indices, extents(matrix, len(indices))))
    check_size(np.prod([len(place) for place in places], dtype=float))
    return places


def _colons_fitted_to(value: Matrix, indices: Sequence[Index]) -> list[Ints]:
    """In a matrix that is still empty, a colon is as long as the value needs."""
    lengths = value.shape if all(index is None for index in indices) else (value.size,) * 2
    return list(map(_zero_based, indices, lengths))


def _zero_based(index: Index, extent: int) -> Ints:
    if index is None:
        return np.arange(extent)
    flat = index.ravel(order="F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    wrong = flat[~(flat >= 1) | (flat != np.floor(flat))]
    if wrong.size:
        raise MatlabError(f"{wrong[0]:g} is not an index. Count in whole numbers from 1.")
    check_size(flat.max(initial=0))
    return flat.astype(np.int64) - 1


def _unravel(matrix: Matrix, place: Ints) -> tuple[Ints, Ints]:
    column, row = np.divmod(place, max(len(matrix), 1))
    return row, column


def _reach(places: Sequence[Ints]) -> list[int]:
    return [int(place.max(initial=-1)) + 1 for place in places]


def _require_inside(matrix: Matrix, places: Sequence[Ints]) -> None:
    for reach, extent in zip(_reach(places), extents(matrix, len(places)), strict=True):
        if reach > extent:
            raise MatlabError(f"index {reach} is outside a {shape_of(matrix)} matrix. Correct it.")


def _shape_to_hold(matrix: Matrix, places: Sequence[Ints]) -> tuple[int, ...]:
    reach = _reach(places)
    if len(places) == 2:
        return tuple(map(max, matrix.shape, reach))
    if reach[0] > matrix.size and (len(matrix) == 1 or matrix.shape == (0, 0)):
        return 1, reach[0]
    if reach[0] > matrix.size and matrix.shape[1] == 1:
        return reach[0], 1
    _require_inside(matrix, places)
    return matrix.shape
