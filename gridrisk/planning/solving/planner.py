"""What a planner is asked and what it answers. Comparisons and studies need no more than this."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, Protocol, Self, TypeVar

from gridrisk.arrays import Bools, Floats, State
from gridrisk.errors import SolverError
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.workload import Workload
from gridrisk.progress import Progress, silent
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline, OutOfTime
from gridrisk.twostage.engine.pool import Move

PROVED = 1e-3
"""Bounds this close count as a proof."""


class Score(Protocol):
    """A decision's cost under a distribution. Until it is ``exact``, that is a lower bound."""

    first_stage_cost: float

    @property
    def exact(self) -> bool: ...

    def risk(self) -> float: ...

    def refine(self, deadline: Deadline) -> None: ...


class Decision(Protocol):
    """A first stage, with the means to cost it."""

    @property
    def cost(self) -> float: ...

    def penalties(
        self, states: Sequence[State], deadline: Deadline = NEVER
    ) -> tuple[Penalty, ...]: ...

    def assess(
        self, distribution: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        """With ``whole``, every state gets a value. Otherwise a sample may stand for them."""

    def thinned(self, distribution: Distribution, deadline: Deadline = NEVER) -> Distribution:
        """In few enough states to score several decisions on."""

    def score(self, distribution: Distribution, tail: float, deadline: Deadline) -> Score: ...


class Dispatch(Decision, Protocol):
    @property
    def base(self) -> BaseCase: ...

    @property
    def binding(self) -> tuple[State, ...]:
        """The contingencies whose limits a later fit need not find again."""

    def checked(self) -> tuple[Case, AcCheck]:
        """The case holding the set-points, and its AC check."""

    def estimates(self, states: Sequence[State], deadline: Deadline) -> Floats:
        """The penalties as far as they are known with no further solve, and else NaN."""

    def has_solved(self, state: State) -> bool: ...

    def outputs(self, states: Sequence[State]) -> list[Floats]:
        """Where the units settle in each contingency."""


@dataclass(frozen=True, kw_only=True)
class WorstCaseSearch:
    """What really looked for the worst contingencies."""

    method: str
    """``z1``, ``z0`` or ``z1-full``; an exact method's name; or ``enumeration``."""
    model: str
    """``soc``, ``soc-loops`` or ``linear``. For ``enumeration``, the run's physics."""
    lifts: int
    """The most in one relaxation."""
    states_found: int
    """Contingencies outside the ball's centre that it found, and that the fit then held."""


D = TypeVar("D", bound=Decision)
Stop = Literal["converged", "out_of_rounds", "time_limit", "failure"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Generic[D]):
    """A decision, its worst case in a ball, and why the work on it stopped."""

    recipe: Recipe
    ball: Ambiguity
    decision: D
    objective: float
    moves: tuple[Move, ...] = ()
    """How the worst distribution found arises from the ball's centre."""
    stopped: Stop = "converged"
    failure: str | None = None
    search: WorstCaseSearch | None = None
    centre_cost: float | None = None
    """The objective's value under the ball's centre alone."""
    upper_bound: float | None = None
    lower_bound: float | None = None
    bounds_note: str | None = None
    """Why a bound is missing."""
    trials: dict[float, Score] = field(default_factory=dict)
    """Each radius that the ladder tried."""
    unhedged: "Fit[D] | None" = None
    """The fit at radius 0, if the ladder made one."""

    @property
    def radius(self) -> float | None:
        return float(self.ball.radius) if self.recipe.reads_log else None

    @property
    def cause(self) -> SolverError | None:
        """What cut the work short, if anything did."""
        if self.stopped == "time_limit":
            return OutOfTime("The time limit passed.")
        return SolverError(self.failure) if self.stopped == "failure" else None

    @property
    def proved(self) -> bool | None:
        """Whether the bounds met, for the methods that set out to prove their worst case."""
        if not self.recipe.is_exact:
            return None
        if self.upper_bound is None or self.lower_bound is None:
            return False
        return bool(self.upper_bound - self.lower_bound <= PROVED * abs(self.upper_bound))


class Planner(Protocol[D]):
    can_fail: Bools
    unit: float
    """Money for each unit of penalty."""
    tolerance: float
    """A penalty below this is the solver's rounding."""

    def anew(self) -> Self:
        """One of the same model that has met no log, for a fair trial."""

    def require_workable(self, ball: Ambiguity, recipe: Recipe) -> None:
        """Refuse now what `solve` would refuse only later."""

    def solve(
        self,
        ball: Ambiguity,
        recipe: Recipe,
        deadline: Deadline = NEVER,
        progress: Progress = silent,
        start: D | None = None,
    ) -> Fit[D]:
        """Raises `SolverError`, or `OutOfTime`, only if it has no decision at all."""

    def sketches(self, ball: Ambiguity, recipe: Recipe, near: D, deadline: Deadline) -> list[D]:
        """Quick guesses at the decision for a ball: enough to tell one radius from another."""


@dataclass(frozen=True, eq=False)
class Previous:
    """What an earlier run leaves for this one to start from."""

    p: Floats
    known: Bools
    """The units that ran then and run now."""
    feared: tuple[State, ...] = ()
    binding: tuple[State, ...] = ()
    dispatch: Dispatch | None = None
    """With its solved contingencies, if it was made in this process on the same network."""


class GridPlanner(Planner[D], Protocol):
    snapshot: Snapshot
    workload: Workload

    def economic(self) -> D:
        """The dispatch that ignores outages."""

    def held(self, p: Floats) -> D:
        """Given set-points, for their penalties alone."""

    def resumed(self, previous: Previous, deadline: Deadline) -> D | None:
        """A start for `solve`: the nearest dispatch to an earlier one that today allows."""

    def bounded(self, fit: Fit[D], deadline: Deadline, progress: Progress) -> Fit[D]:
        """With the figures that only a reported fit needs."""
