"""How a log becomes a decision, for any two-stage problem."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.twostage.solution import Settings

MethodName = Literal["z1", "z0", "z1-full", "ccg", "benders", "saa", "robust"]
BASELINES = ("saa", "robust")


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    method: MethodName = "z1"
    radius: float | None = None
    """With neither this nor ``nu``, the radius is chosen from the log."""
    nu: float | None = None
    k: int = 1
    """For ``robust``."""
    budget: int | None = None
    cvar: float | None = None
    prior: Literal["pooled"] | Floats | None = None
    """Centre the ball on the log blended with pooled rates, or with these chances of being out."""
    repairs: bool = False
    """Whether the worst case may also repair what the log shows as failed."""
    seed: int = 0
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        if self.method not in get_args(MethodName):
            known = ", ".join(get_args(MethodName))
            raise InputError(f"--method {self.method} is not a method. Use one of {known}.")
        if self.radius is not None and self.nu is not None:
            raise InputError("--radius and --nu both set the radius. Give one of them.")
        for flag, value in ("--radius", self.radius), ("--nu", self.nu):
            if value is not None and not 0 <= value < float("inf"):
                raise InputError(f"{flag} is {value}. Give a finite number of 0 or more.")
        for flag, count in ("--k", self.k), ("--budget", self.budget), ("--seed", self.seed):
            if count is not None and not (count >= 0 and count == int(count)):
                raise InputError(f"{flag} is {count}. Give a whole number of 0 or more.")
        if self.cvar is not None and not 0 < self.cvar <= 1:
            raise InputError(f"--cvar is {self.cvar}. Give a tail probability above 0, up to 1.")

    @property
    def label(self) -> str:
        """What people call the method."""
        if self.method == "saa":
            return "SAA" + " with prior" * (self.prior is not None) + " (CVaR)" * bool(self.cvar)
        return f"N-{self.k}" if self.method == "robust" else self.method

    def baseline(self, method: MethodName) -> "Recipe":
        """The plain method that this one is compared with: no radius, prior or CVaR."""
        return Recipe(method=method, k=self.k, seed=self.seed, settings=self.settings)
