"""What the library answers, in the user's own variables and money."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import cvxpy as cp

from gridrisk.arrays import Floats
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.engine.pool import Move


@dataclass(frozen=True, eq=False, kw_only=True)
class Penalties:
    """The prices behind a reformulation, and why they can be trusted."""

    reformulation: Literal["mccormick", "penalty"]
    largest: float
    """The largest ρ or dual bound in the end."""
    raises: int
    """How often the prices proved too low and were raised."""
    check: Literal["slack", "enumeration", "search"] | None
    """What showed that the upper bound holds for the true loss. None if nothing did."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A decision, and what is known of its first-stage cost plus its worst-case risk."""

    decision: Mapping[cp.Variable, Floats]
    objective: float
    """``upper_bound`` if there is one, and otherwise ``attained``."""
    upper_bound: float | None
    """No distribution in the ball makes this decision cost more. None if that was not proved."""
    attained: float
    """This decision's cost under ``worst_distribution``."""
    lower_bound: float
    """No decision does better against the whole ball."""
    first_stage_cost: float
    alpha: float
    """The price of distance: what one more unit of radius would cost."""
    worst_distribution: Distribution
    moves: tuple[Move, ...]
    """How ``worst_distribution`` arises from the observed one. Largest gain in risk first."""
    status: Literal["ok", "time_limit"]
    penalties: Penalties | None
    """None when no reformulation was used."""
    warnings: tuple[str, ...]
