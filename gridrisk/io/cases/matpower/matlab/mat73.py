"""Read a MAT-file of version 7.3, which is HDF5 with every matrix transposed.

Nothing outside the file is opened: links and external storage are not followed. They come back
as empty cells, as do sparse, complex and object variables.
"""

import io

import h5py
import numpy as np

from gridrisk.io.cases.matpower.matlab.limits import Budget, MatlabError, check_depth, check_size
from gridrisk.io.cases.matpower.matlab.values import Cell, Value

_UNREAD = Cell(())
_COST_OF_A_NODE = 300


def read_mat73(data: bytes) -> dict[str, Value]:
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _Reader(file).struct(file, depth=0)
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError):
        raise MatlabError("is truncated or damaged. Copy or save it again.") from None


class _Reader:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._budget = Budget()

    def struct(self, group: h5py.Group, depth: int) -> dict[str, Value]:
        return {
            name: self._value(group[name], depth + 1)
            if isinstance(group.get(name, getlink=True), h5py.HardLink)
            else _UNREAD
            for name in group
            if not name.startswith("#")
        }

    def _value(self, node: h5py.Group | h5py.Dataset, depth: int) -> Value:
        check_depth(depth)
        self._budget.spend(_COST_OF_A_NODE)
        if isinstance(node, h5py.Group):
            return _UNREAD if "MATLAB_sparse" in node.attrs else self.struct(node, depth)
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return _UNREAD
        is_text = node.attrs.get("MATLAB_class") in (b"char", "char")
        if node.attrs.get("MATLAB_empty"):
            return "" if is_text else np.empty((0, 0))
        is_cell = h5py.check_ref_dtype(node.dtype) is h5py.Reference
        if node.ndim > 2 or not (is_cell or node.dtype.kind in "biuf"):
            return _UNREAD
        check_size(node.size)
        self._budget.spend(node.size)
        matrix = np.atleast_2d(node[()]).T
        if is_cell:
            rows = ((self._value(self._file[item], depth + 1) for item in row) for row in matrix)
            return Cell(tuple(map(tuple, rows)))
        if is_text:
            text = matrix.astype("<u2").tobytes().decode("utf-16-le", "replace")
            return text if len(matrix) == 1 else _UNREAD
        return matrix.astype(np.float64)
