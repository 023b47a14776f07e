"""Type names shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

State = tuple[int, ...]
"""The components that have failed, as sorted 0-based indices. ``()`` is the intact system."""
