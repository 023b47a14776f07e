"""Two-stage conic problems with on/off failures, made robust to a Wasserstein ball.

State a `Model` in CVXPY and an `Ambiguity` around the observed failures, then `solve`. The names in
``__all__`` are the public interface; the modules behind them are not. See docs/library.md.
"""

from typing import TYPE_CHECKING

from gridrisk.errors import InputError, SolverError
from gridrisk.lazy import lazy_names

if TYPE_CHECKING:
    from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Metric, Support
    from gridrisk.twostage.api import evaluate, losses, select_radius, solve
    from gridrisk.twostage.engine.pool import Move
    from gridrisk.twostage.modelling.model import Model, when_failed, while_intact, with_dual_bound
    from gridrisk.twostage.radius import RadiusChoice, finite_sample_radius, radius_from_nu
    from gridrisk.twostage.result import Penalties, Result
    from gridrisk.twostage.solution import Settings

__all__ = [
    "Ambiguity",
    "Distribution",
    "InputError",
    "Metric",
    "Model",
    "Move",
    "Penalties",
    "RadiusChoice",
    "Result",
    "Settings",
    "SolverError",
    "Support",
    "evaluate",
    "finite_sample_radius",
    "losses",
    "radius_from_nu",
    "select_radius",
    "solve",
    "when_failed",
    "while_intact",
    "with_dual_bound",
]

# Names load on first use, because CVXPY takes a second to import and the grid never needs it.
_NAMES = {
    "ambiguity": ("Ambiguity", "Distribution", "Metric", "Support"),
    "api": ("evaluate", "losses", "select_radius", "solve"),
    "engine.pool": ("Move",),
    "modelling.model": ("Model", "when_failed", "while_intact", "with_dual_bound"),
    "radius": ("RadiusChoice", "finite_sample_radius", "radius_from_nu"),
    "result": ("Penalties", "Result"),
    "solution": ("Settings",),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:
    __getattr__ = lazy_names(__name__, {name: home for home in _NAMES for name in _NAMES[home]})
