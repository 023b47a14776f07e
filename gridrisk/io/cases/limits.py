"""How case files say that there is no limit."""

import numpy as np

from gridrisk.arrays import Floats

NO_LIMIT = 1e9
"""pandapower, and the files converted from it, write this where they mean infinity."""

INNER_VM_LIMITS = (0.5, 1.5)
"""Nobody limits the voltage inside a transformer, but the model needs bounds."""


def limit(values: Floats) -> Floats:
    """Limits from a file, with the numbers that mean infinity made infinite."""
    is_none = np.abs(values) >= NO_LIMIT - 1  # Converters move a limit by their tolerance.
    return np.where(is_none, np.copysign(np.inf, values), values)


def rating(mva: Floats) -> Floats:
    """Branch ratings from a file, in which 0 also means none."""
    return np.where(mva == 0, np.inf, limit(mva))
