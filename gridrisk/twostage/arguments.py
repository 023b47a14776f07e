"""Checks of what a caller passes in. Each returns the value in the form that the methods use."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from reprlib import repr as brief
from typing import Any, TypeVar

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError

Kind = TypeVar("Kind")


def as_instance(name: str, value: object, kind: type[Kind], example: str) -> Kind:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise InputError(
            f"{name} is of type {type(value).__name__}. "
            f"Give {article} {kind.__name__}, such as {example}."
        )
    return value


def as_number(name: str, value: Any) -> float:
    """An integer too large for a float is infinite. The caller checks the range, and so NaN."""
    if not _is_number(value):
        raise InputError(f"{name} is {brief(value)}. Give a number.")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_count(name: str, value: Any, least: int = 0) -> int:
    if not (_is_whole(value) and value >= least):
        raise InputError(f"{name} is {brief(value)}. Give a whole number of {least} or more.")
    return int(value)


def as_array(name: str, values: Any) -> Floats:
    """A copy, so that a later change to the caller's array undoes no check."""
    try:
        if np.asarray(values).dtype.kind in "biufO":
            return np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"Give {name} as an array of real numbers, not {brief(values)}.")


def as_list(name: str, values: Any, example: str) -> list[Any]:
    if not _is_collection(values):
        raise InputError(f"{name} is {brief(values)}. Give a list, such as {example}.")
    return list(values)


def as_state(given: Any) -> State:
    """The failed components, in order. A repeat or a boolean betrays a row of 0 and 1."""
    # The grid code passes thousands of tuples of plain integers, which skip the slow checks.
    if type(given) is not tuple or not set(map(type, given)) <= {int}:
        entries = tuple(given) if _is_collection(given) else (None,)
        if not all(map(_is_whole, entries)):
            raise _no_state(given)
        given = tuple(map(int, entries))
    if len(set(given)) < len(given):
        raise _no_state(given)
    return tuple(sorted(given))


def _no_state(given: object) -> InputError:
    return InputError(
        f"{brief(given)} is no state. List each failed component once, by its number, as in "
        "(0, 2), or () for none. For a row of 0 and 1, give tuple(np.flatnonzero(row))."
    )


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _is_whole(value: Any) -> bool:
    return _is_number(value) and -math.inf < value < math.inf and value == int(value)


def _is_collection(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
