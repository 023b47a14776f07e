"""The only functions that a case file can call."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gridrisk.io.cases.matpower.matlab.limits import MatlabError, check_size
from gridrisk.io.cases.matpower.matlab.values import (
    Cell,
    Matrix,
    Value,
    as_floats,
    as_logical,
    as_matrix,
    as_number,
    real,
    scalar,
)


def call(name: str, arguments: Sequence[Value]) -> Value:
    function = _FUNCTIONS.get(name)
    if function is None:
        raise MatlabError(
            f"{name[:40]!r} is neither a variable set above nor a function that gridrisk knows. "
            "Check its spelling, or save the finished case with MATPOWER's savecase."
        )
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise MatlabError(
            f"{name} with {len(arguments)} arguments is not supported. Write out its result."
        ) from None
    return function(*arguments)


def _constant(number: float) -> Callable[[], Matrix]:
    return lambda: scalar(number)


def _elementwise(function: Callable[[Matrix], Matrix]) -> Callable[[Value], Matrix]:
    return lambda value: real(function, as_floats(value))


def _down_columns(function: Callable[..., Matrix]) -> Callable[[Value], Matrix]:
    """A reduction: of each column, or of the whole of a row vector."""

    def reduce(value: Value) -> Matrix:
        matrix = as_floats(value)
        whole = len(matrix) == 1 or matrix.shape == (0, 0)
        return function(matrix, axis=None if whole else 0, keepdims=True)

    return reduce


def _round(matrix: Matrix) -> Matrix:
    return np.trunc(matrix + np.copysign(0.5, matrix))


def _filled(fill: float, rows: Value, columns: Value | None = None) -> Matrix:
    if columns is None and as_matrix(rows).size == 2:
        shape = as_floats(rows).ravel().tolist()
    else:
        shape = [as_number(rows), as_number(rows if columns is None else columns)]
    if not all(length >= 0 and length.is_integer() for length in shape):
        raise MatlabError("a size is not a whole number. Correct it.")
    check_size(max(shape[0], 1) * max(shape[1], 1))
    return np.full([int(length) for length in shape], fill)


def _size(value: Value, dimension: Value | None = None) -> Matrix:
    shape = np.array([as_matrix(value).shape], dtype=np.float64)
    if dimension is None:
        return shape
    if as_number(dimension) not in (1, 2):
        raise MatlabError("size takes dimension 1 or 2. Correct it.")
    return shape[:, [int(as_number(dimension)) - 1]]


def _find(value: Value) -> Matrix:
    logical = as_logical(value)
    found = np.flatnonzero(logical.ravel(order="F")) + 1.0
    return found[np.newaxis] if len(logical) == 1 else found[:, np.newaxis]


def _struct(*arguments: Value) -> Value:
    names = [name for name in arguments[::2] if isinstance(name, str)]
    fields = arguments[1::2]
    if 2 * len(names) != len(arguments) or any(isinstance(field, Cell) for field in fields):
        raise MatlabError("this form of struct is not supported. Assign its fields one by one.")
    return dict(zip(names, fields, strict=True))


def _length(value: Value) -> Matrix:
    matrix = as_matrix(value)
    return scalar(float(max(matrix.shape) if matrix.size else 0))


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "Inf": _constant(np.inf),
    "inf": _constant(np.inf),
    "NaN": _constant(np.nan),
    "nan": _constant(np.nan),
    "pi": _constant(np.pi),
    "eps": _constant(2.0**-52),
    "true": _constant(True),
    "false": _constant(False),
    "abs": _elementwise(np.abs),
    "sqrt": _elementwise(np.sqrt),
    "exp": _elementwise(np.exp),
    "log": _elementwise(np.log),
    "log10": _elementwise(np.log10),
    "sin": _elementwise(np.sin),
    "cos": _elementwise(np.cos),
    "tan": _elementwise(np.tan),
    "asin": _elementwise(np.arcsin),
    "acos": _elementwise(np.arccos),
    "atan": _elementwise(np.arctan),
    "floor": _elementwise(np.floor),
    "ceil": _elementwise(np.ceil),
    "round": _elementwise(_round),
    "isinf": _elementwise(np.isinf),
    "isnan": _elementwise(np.isnan),
    "sum": _down_columns(np.sum),
    "any": _down_columns(np.any),
    "all": _down_columns(np.all),
    "zeros": partial(_filled, 0.0),
    "ones": partial(_filled, 1.0),
    "size": _size,
    "length": _length,
    "numel": lambda value: scalar(float(as_matrix(value).size)),
    "isempty": lambda value: scalar(as_matrix(value).size == 0),
    "find": _find,
    "struct": _struct,
}


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start=first)}


COLUMN_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
"""MATPOWER's column names, in the order they are returned, which is not the columns' order."""
