"""How a log becomes a decision, for any two-stage problem."""

from dataclasses import dataclass, field
from typing import Any, Literal

from gridrisk.options import Fitting, MethodName
from gridrisk.twostage.solution import Method, Settings

_USUAL = Fitting()


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    method: MethodName = _USUAL.method
    radius: float | None = None
    """With neither this nor ``nu``, the radius is chosen from the log."""
    nu: float | None = None
    k: int = _USUAL.k
    """For ``robust``."""
    budget: int | None = None
    cvar: float | None = None
    prior: Literal["auto", "none", "pooled"] | None = None
    """The ball's centre: the estimate from the log and any published rates (auto), the log
    blended with pooled rates, or the bare log. "none" is kept as None."""
    repairs: bool = False
    """Whether the worst case may also repair what the log shows as failed."""
    seed: int = _USUAL.seed
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        if self.prior == "none":
            object.__setattr__(self, "prior", None)

    @classmethod
    def of(cls, options: Fitting, **more: Any) -> "Recipe":
        radius = None if options.radius == "auto" else options.radius
        same = {name: getattr(options, name) for name in ("nu", "k", "budget", "cvar", "seed")}
        return cls(method=options.method, radius=radius, **same, **more)

    @property
    def label(self) -> str:
        """What people call the method."""
        if self.method == "saa":
            return "SAA" + " with prior" * (self.prior is not None) + " (CVaR)" * bool(self.cvar)
        return f"N-{self.k}" if self.method == "robust" else self.method

    @property
    def chooses_radius(self) -> bool:
        return self.method not in ("saa", "robust") and self.radius is None and self.nu is None

    @property
    def convex_method(self) -> Method:
        """Its name in `twostage`. SAA is any method at radius 0."""
        if self.method == "robust":
            return "search"
        return "z1" if self.method == "saa" else self.method

    @property
    def is_exact(self) -> bool:
        """Whether it sets out to prove its worst case."""
        return self.method in ("robust", "ccg", "benders")

    def baseline(self, method: MethodName) -> "Recipe":
        """The plain method that this one is compared with: no radius, prior or CVaR."""
        return Recipe(method=method, k=self.k, seed=self.seed, settings=self.settings)
