"""Ways to choose the radius ε of the ball."""

import math

from gridrisk.errors import InputError


def radius_from_nu(nu: float, samples: float) -> float:
    """The paper's rule ε = ν √(log(N + 1) / N), which shrinks as the guarantee does."""
    if not 0 <= nu < math.inf:
        raise InputError(f"ν must be zero or more, not {nu}. Try 0.01.")
    if not samples > 0:
        raise InputError(f"A radius needs at least one sample, not {samples}.")
    return nu * math.sqrt(math.log1p(samples) / samples)
