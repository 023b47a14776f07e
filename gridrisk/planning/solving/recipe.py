"""How a log becomes a decision, for any two-stage problem."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.options import Fitting, MethodName
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.solution import Method, Settings

_USUAL = Fitting()
NOTHING_OUT = Ambiguity(Distribution.from_weights({(): 1}))


@dataclass(frozen=True, eq=False)
class Pull:
    """A price on each pu that a unit moves from where it was. It is no part of any cost shown."""

    p: Floats
    price: Floats

    def at(self, p: Floats) -> float:
        return float(self.price @ np.abs(p - self.p))

    def add(self, builder: Builder, p: Affine) -> Affine:
        pulled = np.flatnonzero((self.price > 0) & p.depends())
        up, down = (builder.nonnegative_variables(len(pulled)) for _ in range(2))
        builder.zero((p - self.p)[pulled] - up + down)
        fixed = self.price * ~p.depends() @ np.abs(p.offset - self.p)
        return (up + down).dot(self.price[pulled]) + fixed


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
    secure: bool = False
    """Whether to hold every listed contingency first, as ``scopf`` always does."""
    listed: tuple[State, ...] | None = None
    """By default, every single outage."""
    pull: Pull | None = None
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
        name: str = {"robust": f"N-{self.k}", "scopf": "SCOPF"}.get(self.method, self.method)
        if self.method == "saa":
            name = "SAA" + " with prior" * (self.prior is not None) + " (CVaR)" * bool(self.cvar)
        return f"secure {name}" if self.secure and self.method != "scopf" else name

    @property
    def reads_log(self) -> bool:
        return self.method not in ("robust", "scopf")

    @property
    def is_secure(self) -> bool:
        return self.secure or self.method == "scopf"

    @property
    def chooses_radius(self) -> bool:
        return self.reads_log and self.method != "saa" and self.radius is None and self.nu is None

    @property
    def convex_method(self) -> Method:
        """Its name in `twostage`. With no hedge, any method serves at radius 0."""
        if self.method == "robust":
            return "search"
        return "z1" if self.method == "saa" or self.method == "scopf" else self.method

    @property
    def is_exact(self) -> bool:
        """Whether it sets out to prove its worst case."""
        return self.method in ("robust", "ccg", "benders")

    def baseline(self, method: MethodName) -> "Recipe":
        """The plain method that this one is compared with: no radius, prior or CVaR."""
        return Recipe(
            method=method, k=self.k, listed=self.listed, seed=self.seed, settings=self.settings
        )
