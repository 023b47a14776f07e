"""What a method is asked, and what it answers."""

from dataclasses import dataclass
from typing import Literal

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.arguments import as_count, as_number
from gridrisk.twostage.engine.pool import Move, moved

Method = Literal["z0", "z1", "z1-full", "z1-sdp", "enumerate", "ccg", "benders", "search"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How hard a method tries. No limit here reads the clock, so runs repeat."""

    gap: float = 2e-4
    """Stop when the bounds are this close, relative to the objective."""
    lift_rule: Literal["moved", "fractional"] = "moved"
    """Lift what carries over ``tol`` of the moved probability, or, as the paper does, what has a
    fractional ξ between ``tol`` and ``1 − tol``."""
    tol: float | None = None
    """By default 0.02 for ``moved`` and the paper's 0.01 for ``fractional``."""
    niter: int = 5
    """The most relaxations that Z̃¹ solves, Z⁰ included."""
    lift_budget: float = 1.0
    """Scales the size that Z̃¹'s lifts may reach."""
    level: int = 1
    """t, for the Lovász–Schrijver hierarchies ``z1-full`` and ``z1-sdp``."""

    def __post_init__(self) -> None:
        for name in ("gap", "lift_budget") if self.tol is None else ("gap", "lift_budget", "tol"):
            as_number(name, getattr(self, name))
        for name, least in ("niter", 1), ("level", 0):
            object.__setattr__(self, name, as_count(name, getattr(self, name), least))
        if not (0 < self.gap < 1 and self.lift_budget >= 0):
            raise InputError("Settings need 0 < gap < 1 and lift_budget ≥ 0.")
        if self.lift_rule not in ("moved", "fractional"):
            raise InputError(f"Unknown lift rule {self.lift_rule!r}. Use moved or fractional.")
        if self.tol is not None and not 0 < self.tol < 0.5:
            raise InputError(f"tol is {self.tol}. Give a number between 0 and 0.5.")


@dataclass(frozen=True, eq=False)
class Duals:
    """How far the objective falls for each unit added to a row."""

    first_stage: Floats
    recourse: Floats
    """For `Problem.priced_rows`, with the unit added in every state at once."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A first-stage decision and what is known of it, in the first stage's money."""

    ambiguity: Ambiguity
    decision: Floats
    first_stage_cost: float
    attained: float
    """The decision's cost under the worst distribution found, by true losses."""
    upper_bound: float | None
    """No distribution in the ball makes this decision cost more. None if that was not proved."""
    lower_bound: float
    """No decision does better against the whole ball."""
    alpha: float
    """The price of distance: what one more unit of radius would cost."""
    moves: tuple[Move, ...]
    """How the worst distribution found arises from the observed one."""
    duals: Duals | None = None
    lifts: int = 0
    status: Literal["ok", "time_limit"] = "ok"

    @property
    def objective(self) -> float:
        return self.attained if self.upper_bound is None else self.upper_bound

    @property
    def gap(self) -> float | None:
        """Between the bounds, relative to the upper one. Solver error can take it just below 0."""
        if self.upper_bound is None:
            return None
        return (self.upper_bound - self.lower_bound) / max(abs(self.upper_bound), 1e-12)

    @property
    def worst_distribution(self) -> Distribution:
        return moved(self.ambiguity.centre, self.moves)
