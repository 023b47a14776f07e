"""Two-stage conic problems with on/off failures, made robust to a Wasserstein ball.

State a `Model` in CVXPY and an `Ambiguity` around the observed failures, then `solve`. The names in
``__all__`` are the public interface; the modules behind them are not. See docs/library.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridrisk.twostage.ambiguity import Ambiguity, Distribution, Metric, Support
    from gridrisk.twostage.api import evaluate, losses, select_radius, solve
    from gridrisk.twostage.model import Model, when_failed, while_intact, with_dual_bound
    from gridrisk.twostage.radius import RadiusChoice, finite_sample_radius, radius_from_nu
    from gridrisk.twostage.result import Penalties, Result
    from gridrisk.twostage.solution import Settings
    from gridrisk.twostage.worst_case import Move

__all__ = [
    "Ambiguity",
    "Distribution",
    "Metric",
    "Model",
    "Move",
    "Penalties",
    "RadiusChoice",
    "Result",
    "Settings",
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
_MODULES = ("ambiguity", "radius", "solution", "model", "result", "api")


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module in _MODULES if name in __all__ else ():
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
