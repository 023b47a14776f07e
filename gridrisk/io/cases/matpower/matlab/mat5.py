"""Read a MAT-file of level 5, as ``save`` writes by default and with ``-v6`` or ``-v7``.

Every length is checked against the file and the limits before it is used, so a damaged or hostile
file ends in an error. Sparse, complex and object variables come back as empty cells.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from gridrisk.io.cases.matpower.matlab.limits import Budget, MatlabError, check_depth, check_size
from gridrisk.io.cases.matpower.matlab.values import Cell, Value

MAX_UNPACKED_BYTES = 400_000_000

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORAGE |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_UNREAD = Cell(())

_Element = tuple[int, memoryview]


def read_mat5(data: bytes) -> dict[str, Value]:
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise MatlabError("is not a MAT-file of version 6, 7 or 7.3. Save it again with -v7.")
    try:
        with np.errstate(all="ignore"):
            return dict(_Reader(order).variables(memoryview(data)[_HEADER_BYTES:]))
    except (struct.error, zlib.error, ValueError, LookupError):
        _damaged()


def _damaged() -> NoReturn:
    raise MatlabError("is truncated or damaged. Copy or save it again.") from None


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._budget = Budget()
        self._bytes_left = MAX_UNPACKED_BYTES

    def variables(self, body: memoryview) -> Iterator[tuple[str, Value]]:
        for element in self._elements(body):
            for kind, content in self._unpacked(element):
                if kind != _MATRIX:
                    _damaged()
                yield self._variable(content, depth=0)

    def _elements(self, body: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(body):
            self._budget.spend(50)
            kind, length = struct.unpack_from(self._order + "II", body, position)
            if kind >> 16:  # A short element shares its eight bytes with its tag.
                kind, length, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + length + (0 if kind == _COMPRESSED else -length % 8)
            if start + length > min(end, len(body)):
                _damaged()
            yield kind, body[start : start + length]
            position = end

    def _unpacked(self, element: _Element) -> Iterator[_Element]:
        kind, content = element
        if kind != _COMPRESSED:
            return iter([element])
        stream = zlib.decompressobj()
        unpacked = stream.decompress(content, self._bytes_left + 1)
        self._bytes_left -= len(unpacked)
        if self._bytes_left < 0:
            raise MatlabError(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Save the case in a file of its own."
            )
        if not stream.eof:
            _damaged()
        return self._elements(memoryview(unpacked))

    def _variable(self, content: memoryview, depth: int) -> tuple[str, Value]:
        check_depth(depth)
        if not content:
            return "", np.empty((0, 0))
        flags_element, shape_element, name_element, *parts = self._elements(content)
        flags = int(self._numbers(flags_element).astype(np.int64)[0])
        if flags & 0xFF == _OPAQUE:
            return "", _UNREAD
        shape = self._numbers(shape_element).astype(np.int64).tolist()
        name = bytes(name_element[1]).decode("latin-1")
        if flags & _COMPLEX_FLAG or len(shape) != 2:
            return name, _UNREAD
        return name, self._value(flags & 0xFF, shape, parts, depth)

    def _value(self, kind: int, shape: list[int], parts: list[_Element], depth: int) -> Value:
        if kind in _NUMERIC:
            return self._numbers(parts[0]).astype(np.float64).reshape(shape, order="F")
        if kind == _CHAR and shape[0] <= 1:
            return self._text(parts[0]) if parts else ""
        if kind == _CELL:
            items = [self._variable(content, depth + 1)[1] for _, content in parts]
            if len(items) != math.prod(shape):
                _damaged()
            rows = shape[0] if items else 0
            return Cell(tuple(tuple(items[row::rows]) for row in range(rows)))
        if kind == _STRUCT and shape == [1, 1]:
            width, packed = int(self._numbers(parts[0]).astype(np.int64)[0]), bytes(parts[1][1])
            names = (packed[at : at + width] for at in range(0, len(packed), max(width, 1)))
            return {
                name.split(b"\0")[0].decode("latin-1"): self._variable(content, depth + 1)[1]
                for name, (_, content) in zip(names, parts[2:], strict=True)
            }
        return _UNREAD

    def _numbers(self, element: _Element) -> np.ndarray:
        kind, content = element
        numbers = np.frombuffer(content, self._order + _STORAGE[kind])
        check_size(numbers.size)
        self._budget.spend(numbers.size)
        return numbers

    def _text(self, element: _Element) -> str:
        if element[0] == _UTF8:
            return bytes(element[1]).decode(errors="replace")
        return self._numbers(element).astype("<u2").tobytes().decode("utf-16-le", "replace")
