"""A dispatch that carries its solved contingencies."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridrisk.arrays import Floats, State
from gridrisk.grid.ac.check import AcCheck
from gridrisk.grid.ac.set_points import checked_set_points
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import BaseCase
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.solving.guard import Guard
from gridrisk.planning.solving.linearisations import Linearisations
from gridrisk.planning.solving.reduction import likely_part
from gridrisk.planning.workload import Workload
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.relaxations.fractional import Fractional


@dataclass
class SampledScore:
    first_stage_cost: float
    penalty: float
    exact: bool = True

    def risk(self) -> float:
        return self.penalty

    def refine(self, deadline: Deadline) -> None:
        """It is as good from the start as it will be."""


@dataclass(frozen=True, eq=False)
class RefinedDispatch:
    """Set-points with their solved contingencies, and all that another fit can start from."""

    analysis: Analysis
    linearisations: Linearisations
    workload: Workload
    seed: int
    feared: tuple[State, ...] = ()
    """The contingencies beyond its ball's centre that it was planned against, worst first."""
    relaxed: tuple[Fractional, ...] = ()
    """The search's answers at these set-points."""
    guard: Guard | None = None
    """The levels that a secure fit held the listed contingencies to."""
    is_warm: bool = False
    """Whether a fit that starts here may well end here."""

    @property
    def base(self) -> BaseCase:
        assert self.analysis.base
        return self.analysis.base

    @property
    def cost(self) -> float:
        return self.base.cost

    @property
    def binding(self) -> tuple[State, ...]:
        return tuple(sorted(self.linearisations.harmed & self.analysis.points.keys()))

    def penalties(self, states: Sequence[State], deadline: Deadline = NEVER) -> tuple[Penalty, ...]:
        return self.analysis.solve(states, deadline)

    def assess(
        self, distribution: Distribution, deadline: Deadline = NEVER, whole: bool = False
    ) -> Assessment:
        solves = 2 * self.workload.solves(len(self.analysis.physics.snapshot.case.buses))
        return self.analysis.assess(distribution, solves, self.seed, deadline)

    def thinned(self, distribution: Distribution, deadline: Deadline = NEVER) -> Distribution:
        return likely_part(distribution)

    def score(self, distribution: Distribution, tail: float, deadline: Deadline) -> SampledScore:
        snapshot = self.analysis.physics.snapshot
        solves = self.workload.few_solves(len(snapshot.case.buses))
        values = self.analysis.assess(distribution, solves, self.seed, deadline).values
        risk = snapshot.penalty_per_pu * tail_mean(values, distribution.weights, tail)
        return SampledScore(self.cost, risk)

    def estimates(self, states: Sequence[State], deadline: Deadline) -> Floats:
        return self.analysis.estimates(states, deadline)

    def has_solved(self, state: State) -> bool:
        return state in self.analysis.points

    def checked(self) -> tuple[Case, AcCheck]:
        return checked_set_points(self.analysis.physics.snapshot, self.base.intact)

    def outputs(self, states: Sequence[State]) -> list[Floats]:
        self.penalties(states)
        return [self.analysis.points[state].p for state in states]
