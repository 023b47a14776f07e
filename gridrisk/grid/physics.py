"""What refining a dispatch asks of a model of the network, exact or convex."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from gridrisk.arrays import Floats, Ints, State
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.snapshot import Snapshot
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline

SERVED_PU = 1e-5
"""A penalty with nothing out that is below this is the solver's rounding."""


def allowance_for(least: float, noise: float = SERVED_PU) -> float:
    """The penalty allowed with nothing out, given the least. An interior point needs some room."""
    return (1 + 1e-4) * least + noise if least > noise else 0.0


@dataclass(frozen=True, eq=False)
class Risk:
    """What outages add to a plan's objective."""

    cost: Affine
    """In $/h."""
    prices: Callable[[Floats], Floats | float] = lambda duals: 0.0
    """From a solution's duals: what more load at each bus would add to that."""


AddRisk = Callable[[Builder, Affine, Affine], Risk]
"""States a risk, given the set-points and the headroom as variables."""


@dataclass(frozen=True, eq=False)
class Question:
    """A state to solve, with hints that change only the time taken."""

    state: State
    loaded: Ints
    """Branches whose ratings may bind."""
    start: OperatingPoint | None = None


class Physics(Protocol):
    snapshot: Snapshot
    name: str

    def plan(
        self, add_risk: AddRisk, near: BaseCase | None, deadline: Deadline
    ) -> tuple[BaseCase, float]:
        """The dispatch of least cost plus risk, and that risk."""

    def base_point(
        self, p: Floats, near: OperatingPoint | None, deadline: Deadline
    ) -> OperatingPoint:
        """The least penalty with nothing out, under the ratings that hold after an outage."""

    def solve(
        self, p: Floats, intact: OperatingPoint, questions: Sequence[Question], deadline: Deadline
    ) -> list[OperatingPoint]:
        """The least penalty in each state."""


def no_risk(builder: Builder, p: Affine, headroom: Affine) -> Risk:
    return Risk(Affine.constant(0.0))
