"""MATLAB's values, and its rules for operators and concatenation."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridrisk.io.cases.matpower.matlab.limits import Budget, MatlabError, check_depth, check_size

Matrix: TypeAlias = NDArray[Any]
"""Always two-dimensional, of floats or of booleans."""


@dataclass(frozen=True)
class Cell:
    rows: tuple[tuple["Value", ...], ...]


Value: TypeAlias = Matrix | str | Cell | dict[str, "Value"]


def scalar(number: float) -> Matrix:
    return np.array([[number]])


def as_matrix(value: Value) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise MatlabError("text, a cell array or a struct stands where a number must. Replace it.")
    return value


def as_floats(value: Value) -> Matrix:
    return as_matrix(value).astype(np.float64, copy=False)


def as_number(value: Value) -> float:
    matrix = as_floats(value)
    if matrix.size != 1:
        raise MatlabError(f"a {shape_of(matrix)} matrix stands where one number must. Replace it.")
    return float(matrix.item())


def as_logical(value: Value) -> Matrix:
    if np.isnan(as_matrix(value)).any():
        raise MatlabError("NaN is neither true nor false. Test it with isnan.")
    return as_matrix(value) != 0


def is_true(value: Value) -> bool:
    logical = as_logical(value)
    return bool(logical.size and logical.all())


def shape_of(matrix: Matrix) -> str:
    return "×".join(map(str, matrix.shape))


def copy_of(value: Value, budget: Budget, depth: int = 0) -> Value:
    """Assignment copies, so changing one variable never changes another."""
    check_depth(depth)
    if isinstance(value, dict):
        budget.spend(100 * len(value))
        return {name: copy_of(field, budget, depth + 1) for name, field in value.items()}
    if isinstance(value, np.ndarray):
        budget.spend(value.size)
        return value.copy()
    return value


def real(function: Callable[..., Matrix], *operands: Matrix) -> Matrix:
    """Apply a function whose result, where NumPy's is NaN, would be complex in MATLAB."""
    result = function(*operands)
    if np.isnan(result).any() and not any(np.isnan(operand).any() for operand in operands):
        raise MatlabError("the result is not a real number. Check the argument's sign and size.")
    return result


_ELEMENTWISE: dict[str, Callable[[Matrix, Matrix], Matrix]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": lambda base, exponent: real(np.power, base, exponent),
    ".^": lambda base, exponent: real(np.power, base, exponent),
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": lambda left, right: as_logical(left) & as_logical(right),
    "|": lambda left, right: as_logical(left) | as_logical(right),
}


def unary(operator: str, value: Value) -> Matrix:
    if operator == "'":
        return as_matrix(value).T
    if operator == "~":
        return ~as_logical(value)
    return -as_floats(value) if operator == "-" else as_floats(value)


def binary(operator: str, first: Value, second: Value) -> Matrix:
    left, right = as_floats(first), as_floats(second)
    is_linear_algebra = {
        "*": left.size != 1 and right.size != 1,
        "/": right.size != 1,
        "^": left.size != 1 or right.size != 1,
    }
    if is_linear_algebra.get(operator):
        raise MatlabError(
            f"{operator} on whole matrices is not supported. "
            f"Write .{operator} if it is meant element by element."
        )
    try:
        check_size(math.prod(np.broadcast_shapes(left.shape, right.shape)))
    except ValueError:
        raise MatlabError(
            f"{operator} joins a {shape_of(left)} and a {shape_of(right)} matrix. "
            "Give them the same size."
        ) from None
    return _ELEMENTWISE[operator](left, right)


def number_range(bounds: Sequence[Value]) -> Matrix:
    """``start:stop`` or ``start:step:stop``."""
    if len(bounds) > 3:
        raise MatlabError("a range has too many colons. Write start:step:stop.")
    start, *steps, stop = map(as_number, bounds)
    step = steps[0] if steps else 1.0
    span = (stop - start) / step + 1e-10 if step else -1.0
    check_size(span)
    return (start + step * np.arange(math.floor(span) + 1 if span >= 0 else 0))[np.newaxis]


def side_by_side(items: Sequence[Value]) -> Matrix:
    blocks = [block for block in map(as_matrix, items) if block.size]
    if len({len(block) for block in blocks}) > 1:
        raise MatlabError("the parts of this row differ in height. Give them the same size.")
    check_size(sum(block.size for block in blocks))
    return np.concatenate(blocks, axis=1) if blocks else np.empty((0, 0))


def stacked(rows: Sequence[tuple[int, Matrix]]) -> Matrix:
    """Stack rows, each given with its line so that an odd one can be named."""
    rows = [(line, row) for line, row in rows if row.size]
    if not rows:
        return np.empty((0, 0))
    widths: Counter[int] = Counter()
    for _, row in rows:
        widths[row.shape[1]] += len(row)
    [(usual, _)] = widths.most_common(1)
    for line, row in rows:
        if row.shape[1] != usual:
            raise MatlabError(
                f"this row has {row.shape[1]} values where others have {usual}. "
                "Add or remove a value; pad short cost rows with zeros.",
                line,
            )
    check_size(sum(row.size for _, row in rows))
    return np.concatenate([row for _, row in rows])
