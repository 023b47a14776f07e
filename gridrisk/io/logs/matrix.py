"""Logs that are a plain 0/1 matrix in HDF5, as h5py, pandas and MATLAB v7.3 write one."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from gridrisk.errors import InputError
from gridrisk.io.files import hdf5
from gridrisk.outages.log import OutageLog
from gridrisk.outages.spans import MAX_COMPONENTS, MAX_SPANS, as_spans, require_size

MAX_CELLS = 4_000_000_000

_GENERATORS = "generator_outages"
_BLOCK_BYTES = 16 * 2**20

_Block = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The row numbers and column numbers of part of a matrix, and its values."""


@dataclass(frozen=True)
class _Matrix:
    """A matrix the way round that its author saw it, read a block at a time."""

    shape: tuple[int, int]
    blocks: Callable[[], Iterator[_Block]]

    def transposed(self) -> "_Matrix":
        return _Matrix(
            self.shape[::-1], lambda: ((b, a, values.T) for a, b, values in self.blocks())
        )


def read_matrix(
    file: h5py.File, expected: int | None, generators: int | None, transposed: bool
) -> OutageLog:
    """``expected`` is the number of components. It and ``generators`` are None if unknown."""
    items, external = hdf5.contents(file)
    path, matrix, notes = _choose(items, external, expected)
    rows, columns = matrix.shape
    _require_cells(matrix, path)
    if transposed:
        matrix = matrix.transposed()
    elif rows == expected and columns > rows:
        matrix, transposed = matrix.transposed(), True
        notes.append(
            f"dataset {path!r} is {rows} × {columns}, so each column was read as a period."
        )
    elif rows == columns > 1:
        notes.append(f"dataset {path!r} is square. Pass --transposed if its columns are periods.")

    periods, components = matrix.shape
    if expected not in (None, components):
        # A short log of a smaller network has this shape too, so it is not turned unasked.
        turn = "If its rows are not periods, pass --transposed. " if rows == expected else ""
        raise InputError(
            f"dataset {path!r} has {periods:,} periods of {components:,} components, but the "
            f"network has {expected:,}, counting any out of service. {turn}Check that the log "
            "is for this network."
        )
    if components > MAX_COMPONENTS:
        raise InputError(
            f"dataset {path!r} has over {MAX_COMPONENTS:,} columns. "
            "If they are periods, pass --transposed."
        )
    require_size(periods, 0)
    spans, width = _spans(matrix, path, "component", notes), 0
    if unit_path := _generator_path(items, external, path):
        units = _matrix(items, unit_path)
        _require_cells(units, unit_path)
        units = units.transposed() if transposed else units
        width = _generator_width(units, unit_path, periods, generators)
        unit_spans = _spans(units, unit_path, "generator", notes)
        if at_start := np.count_nonzero(unit_spans[:, 1] == 0):
            notes.append(
                f"{at_start} generator(s) are out in the first period, and count as tripping "
                "then. If they were out already, set their first outage to 0."
            )
        spans = np.vstack([spans, unit_spans + np.array([components, 0, 0])])
    return replace(OutageLog.from_spans(components, periods, spans, width), warnings=tuple(notes))


def _require_cells(matrix: _Matrix, path: str) -> None:
    rows, columns = matrix.shape
    if not rows or not columns:
        raise InputError(f"dataset {path!r} is empty ({rows} × {columns}). A log needs a period.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"dataset {path!r} is {rows:,} × {columns:,}, over the limit of {MAX_CELLS:,} cells. "
            "Import the outages as an event list."
        )


def _generator_path(items: dict[str, Any], external: Collection[str], beside: str) -> str | None:
    """Where the generators' matrix is. Of several, it is the one in the branches' group."""
    paths = [path for path in (*items, *external) if _is_called(path, _GENERATORS)]
    near = [path for path in paths if path.rpartition("/")[0] == beside.rpartition("/")[0]]
    if not paths:
        return None
    path, *others = near or paths
    if others:
        raise InputError(f"has both {path!r} and {others[0]!r}. Keep the one for {beside!r}.")
    if not (_compound_kind(item := items.get(path)) or _is_matrix(item)):
        raise InputError(
            f"{path!r} {_describe(item)}. Save it as a 0/1 matrix of periods × generator rows."
        )
    return path


def _generator_width(matrix: _Matrix, path: str, periods: int, expected: int | None) -> int:
    length, width = matrix.shape
    if length != periods:
        raise InputError(
            f"dataset {path!r} has {length:,} periods, but the branches' matrix has {periods:,}. "
            "Give both the same periods, and save them the same way round."
        )
    if expected not in (None, width):
        raise InputError(
            f"dataset {path!r} has {width:,} columns, but the case has {expected:,} generator "
            "rows, counting any out of service. Give it one column for each row."
        )
    if width > MAX_COMPONENTS:
        raise InputError(f"dataset {path!r} has over {MAX_COMPONENTS:,} columns. Check the file.")
    return width


def _is_called(path: str, name: str) -> bool:
    return path.rpartition("/")[2].lower() == name


def _spans(matrix: _Matrix, path: str, kind: str, notes: list[str]) -> np.ndarray:
    pieces, count = [as_spans([])], 0
    for periods, components, values in matrix.blocks():
        used = np.flatnonzero(values.any(axis=0))
        values = values[:, used].T
        out = values == 1
        if (wrong := ~out & (values != 0)).any():
            period, column = np.argwhere(wrong.T)[0]
            raise InputError(
                f"dataset {path!r} holds {values[column, period]} for {kind} "
                f"{components[used[column]] + 1} in period {periods[period]} (the first period is "
                "0). Use only 0 for in service and 1 for out."
            )
        changes = np.diff(out, axis=1, prepend=False, append=False)
        require_size(1, count := count + int(np.count_nonzero(changes)) // 2)
        column, edge = np.nonzero(changes)
        edges = (edge + periods[0]).reshape(-1, 2)
        pieces.append(np.column_stack([components[used[column[::2]]], edges]))
    spans, (length, width) = np.vstack(pieces), matrix.shape
    if length > 1 and 2 * (spans[:, 2] - spans[:, 1]).sum() > length * width:
        notes.append(f"most values in dataset {path!r} are 1, which means OUT of service.")
    return spans


def _choose(
    items: dict[str, Any], external: Collection[str], expected: int | None
) -> tuple[str, _Matrix, list[str]]:
    """The matrix called ``outages``, or else the only one that could be the log."""
    compound = tuple(f"{path}/" for path, item in items.items() if _compound_kind(item))
    paths = [
        path
        for path, item in items.items()
        if not (path.startswith(compound) or _is_called(path, _GENERATORS))
        and (_compound_kind(item) or _is_matrix(item))
    ]
    named = [path for path in (*items, *external) if _is_called(path, "outages")]
    named = [path for path in named if path in paths or not isinstance(items.get(path), h5py.Group)]
    if unusable := [path for path in named if path not in paths]:
        raise InputError(
            f"{unusable[0]!r} {_describe(items.get(unusable[0]))}. "
            "Save the log there as a 0/1 matrix of periods × branch rows."
        )
    matrices = {path: _matrix(items, path) for path in named or paths}
    if len(matrices) > 1:
        matrices = {p: m for p, m in matrices.items() if expected in m.shape} or matrices
    if len(matrices) != 1:
        seen = [f"{path!r} {_describe(items.get(path))}" for path in (*items, *external)]
        raise InputError(
            f"has {len(matrices) or 'no'} matrices that could be the log "
            f"({'; '.join(list(map(repr, matrices))[:5] or seen[:5]) or 'it is empty'}). "
            "Save one 0/1 matrix of periods × branch rows under the name 'outages'."
        )
    [(path, matrix)] = matrices.items()
    return (
        path,
        matrix,
        [] if named or len(paths) == 1 else [f"dataset {path!r} was read as the log."],
    )


def _describe(item: Any) -> str:
    if item is None:
        return "is a link to another file, which is never followed"
    if not isinstance(item, h5py.Dataset):
        return "is a group"
    if "MATLAB_empty" in item.attrs or not item.size:
        return "is empty"
    return f"has shape {item.shape} and type {item.dtype}"


def _is_matrix(item: Any) -> bool:
    return (
        isinstance(item, h5py.Dataset)
        and item.ndim == 2
        and item.dtype.kind in "biuf"
        and hdf5.text_attribute(item, "MATLAB_class") != "char"
    )


def _compound_kind(item: Any) -> str | None:
    """Which kind of matrix a group holds, if it holds one spread over several datasets."""
    if not isinstance(item, h5py.Group):
        return None
    if "MATLAB_sparse" in item.attrs:
        return "sparse"
    kind = hdf5.text_attribute(item, "pandas_type")
    return kind if kind in ("frame", "frame_table") else None


def _matrix(items: dict[str, Any], path: str) -> _Matrix:
    item = items[path]
    if kind := _compound_kind(item):
        prefix = f"{path}/"
        parts = {p.removeprefix(prefix): part for p, part in items.items() if p.startswith(prefix)}
        reader = {"sparse": _matlab_sparse, "frame": _pandas_fixed, "frame_table": _pandas_table}
        return reader[kind](item, parts)
    matrix = _Matrix(item.shape, lambda: _blocks(item, np.arange(item.shape[1])))
    return matrix.transposed() if "MATLAB_class" in item.attrs else matrix


def _blocks(dataset: h5py.Dataset, columns: np.ndarray) -> Iterator[_Block]:
    """Blocks of whole chunks, so that each chunk is unpacked once."""
    height, width = hdf5.readable(dataset).shape
    tall, wide = dataset.chunks or (1, 1)
    cells = _BLOCK_BYTES // dataset.dtype.itemsize
    wide *= max(1, min(-(-width // wide), cells // (tall * wide)))
    tall *= max(1, cells // (tall * wide))
    for top in range(0, height, tall):
        for left in range(0, width, wide):
            values = dataset[top : top + tall, left : left + wide]
            yield np.arange(top, top + len(values)), columns[left : left + wide], values


def _pandas_fixed(group: h5py.Group, parts: dict[str, Any]) -> _Matrix:
    """``DataFrame.to_hdf``: a block of values for each type, with the labels of its columns."""
    if "axis0" not in parts:
        raise InputError(f"{group.name!r} has several levels of column labels. Flatten them.")
    values = [hdf5.readable(parts.get(f"block{n}_values")) for n in range(group.attrs["nblocks"])]
    if not values or any("shape" in block.attrs for block in values):
        return _Matrix((0, 0), lambda: iter(()))
    if not all(_is_matrix(block) and "value_type" not in block.attrs for block in values):
        raise _not_numbers(group)

    labels = _labels(parts["axis0"])
    if set(labels) in (set(range(len(labels))), set(range(1, len(labels) + 1))):
        labels.sort()  # Labels that number the branches say more than their order does.
    position = {label: index for index, label in enumerate(labels)}
    columns = [
        np.array([position[label] for label in _labels(parts.get(f"block{n}_items"))])
        for n in range(len(values))
    ]
    height = values[0].shape[0]
    if [block.shape for block in values] != [(height, len(part)) for part in columns]:
        raise ValueError(f"the blocks of {group.name} do not fit together")
    return _Matrix(
        (height, len(labels)),
        lambda: (block for pair in zip(values, columns, strict=True) for block in _blocks(*pair)),
    )


def _labels(dataset: Any) -> list[Any]:
    if hdf5.readable(dataset).dtype.kind not in "iufS" or dataset.size > MAX_COMPONENTS:
        raise InputError(
            f"the column labels in {dataset.name!r} are pickled or too many. "
            "Label the columns with branch rows or plain text."
        )
    return dataset[()].tolist()


def _pandas_table(group: h5py.Group, parts: dict[str, Any]) -> _Matrix:
    """``to_hdf(format="table")``. Its labels are pickled, so only one block has a known order."""
    table = hdf5.readable(parts.get("table"))
    if table.dtype.names != ("index", "values_block_0") or table.ndim != 1:
        raise InputError(
            f"the order of the columns in {group.name!r} is kept in a pickle, which is never "
            "loaded. Save the frame with format='fixed'."
        )
    field = table.dtype["values_block_0"]
    if field.base.kind not in "biuf" or field.ndim != 1:
        raise _not_numbers(group)

    def blocks() -> Iterator[_Block]:
        step = max(1, _BLOCK_BYTES // table.dtype.itemsize)
        for top in range(0, len(table), step):
            values = table[top : top + step]["values_block_0"]
            yield np.arange(top, top + len(values)), np.arange(field.shape[0]), values

    return _Matrix((len(table), field.shape[0]), blocks)


def _not_numbers(group: h5py.Group) -> InputError:
    return InputError(
        f"{group.name!r} has columns that are not numbers. "
        "Keep one 0/1 column for each branch row, and put the times in the index."
    )


def _matlab_sparse(group: h5py.Group, parts: dict[str, Any]) -> _Matrix:
    """Compressed columns. A matrix of zeros has no ``ir`` or ``data``."""
    from scipy import sparse

    starts = hdf5.integers(parts.get("jc"), 10 * MAX_SPANS)
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1

    def blocks() -> Iterator[_Block]:
        if not starts[-1]:
            return
        rows = hdf5.integers(parts.get("ir"), 10 * MAX_SPANS)
        data = hdf5.readable(parts.get("data"))[: len(rows)]
        matrix = sparse.csc_array((data, rows, starts), shape=shape)
        matrix.check_format()
        step = max(1, _BLOCK_BYTES // 8 // shape[0])
        for left in range(0, shape[1], step):
            values = matrix[:, left : left + step].toarray()
            yield np.arange(shape[0]), np.arange(left, left + values.shape[1]), values

    return _Matrix(shape, blocks)
