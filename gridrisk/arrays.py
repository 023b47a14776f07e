"""Type names shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

State = tuple[int, ...]
"""The components that have failed, as sorted 0-based indices. ``()`` is the intact system."""


def summed(places: Ints, values: Floats, count: int = 0) -> Floats:
    """Each value added into its place, in at least ``count`` places."""
    return np.bincount(places, values, count).astype(np.float64, copy=False)
