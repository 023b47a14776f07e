"""A two-stage problem with on/off failures, stated once as data for every method.

    minimise  c(x) + risk of Q(x, ξ)   over the first stage
    Q(x, ξ) = unit · min q·v   over v = (x's linking entries, y)
              with rows(v) + Σⱼ ξⱼ·shiftⱼ(v) in each cone whose condition ξ meets

Shifts carry the paper's uncertain ``W(ξ)`` and ``T(x)ξ``, and its ``q(ξ)`` through a row that
defines a cost variable. Indicators are its indicator constraints.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.twostage.conic.program import Affine, Program
from gridrisk.twostage.effort import Effort


@dataclass(frozen=True, eq=False)
class Shifts:
    """When ``component[t]`` fails, ``amount[t]`` is added to row ``row[t]`` of the recourse.

    The dual bounds (the paper's λ̄) promise that, whatever x and ξ, the recourse has an optimal
    dual solution within them. Z⁰ and its lifts rest on that promise; infinite means unknown.
    A shift never falls on a conditional or a lazy cone.
    """

    component: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    row: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    amount: Affine = field(default_factory=lambda: Affine.constant([]))
    dual_low: Floats = field(default_factory=lambda: np.empty(0))
    dual_high: Floats = field(default_factory=lambda: np.empty(0))

    def worst_cost(self, change: Floats) -> Floats:
        """The most that moving each shift's row by ``change`` can add to the optimum."""
        bound = np.where(change > 0, self.dual_low, self.dual_high)
        return -np.where(change == 0, 0.0, bound) * change


@dataclass(frozen=True, eq=False)
class Indicators:
    """Cone ``cone[t]`` applies only while ξ of ``component[t]`` equals ``failed[t]``.

    ``price`` (the paper's ρ) is a cost for each unit of negative margin at which violating the
    cone never pays; infinite means unknown. A cone has at most one condition.
    """

    component: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    cone: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    failed: Bools = field(default_factory=lambda: np.empty(0, dtype=bool))
    price: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Problem:
    first_stage: Program
    linking: Ints
    """The first-stage variables that the recourse sees, as its own leading variables."""
    recourse: Program
    """With nothing failed and every conditional cone present. Its objective is linear."""
    can_fail: Bools
    """One entry for each component."""
    shifts: Shifts = field(default_factory=Shifts)
    conditions: Indicators = field(default_factory=Indicators)
    unit: float = 1.0
    """First-stage cost for each unit of the recourse objective, which is best kept near 1."""
    floor: float = -math.inf
    """No recourse objective is lower."""
    tolerance: float = 1e-7
    """The absolute accuracy wanted of the recourse objective."""
    polish: Callable[[Floats], Floats] | None = None
    """Maps a first-stage solution to one of equal cost that is no worse in any state."""
    readout: Affine | None = None
    """What to keep of each recourse solution that has a loss."""
    priced_rows: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Unconditional equalities of the recourse whose marginal cost a solution should report."""
    weak_cuts: bool = False
    """Cuts would take too many rounds, as with many linking variables: copy states in whole."""
    effort: Effort = field(default_factory=Effort)

    @property
    def components(self) -> int:
        return len(self.can_fail)

    @property
    def is_small(self) -> bool:
        return self.recourse.rows.matrix.nnz <= self.effort.small

    @property
    def is_large(self) -> bool:
        return self.recourse.rows.matrix.nnz > self.effort.large

    def indicator(self, state: State) -> Bools:
        """The paper's ξ."""
        failed = np.zeros(self.components, dtype=bool)
        failed[list(state)] = True
        return failed

    def in_state(self, state: State) -> tuple[Program, Bools]:
        """The recourse with these components failed, and which of its cones then apply."""
        failed, shifts, conditions = self.indicator(state), self.shifts, self.conditions
        active = np.ones(len(self.recourse.cones), dtype=bool)
        active[conditions.cone] = failed[conditions.component] == conditions.failed
        rows, shifted = self.recourse.rows, failed[shifts.component]
        if shifted.any():
            rows = rows + shifts.amount[shifted].summed_into(shifts.row[shifted], len(rows))
        return replace(self.recourse, rows=rows), active

    def exposure(self, state: State, point: Floats) -> Floats:
        """The most that flipping each component can add to the cost of a recourse ``point``.

        These add up: flipping a set of components costs no more than the sum of their entries.
        For a grid it is the price of losing each branch's whole flow.
        """
        return self._exposure(state, point, self.shifts.amount, self.recourse.rows)

    def added_exposure(self, state: State, change: Floats) -> Floats:
        """The most that adding ``change`` to any point can raise each exposure."""
        amount, rows = self.shifts.amount.linear(), self.recourse.rows.linear()
        return self._exposure(state, change, amount, rows).clip(0)

    def _exposure(self, state: State, point: Floats, amount: Affine, rows: Affine) -> Floats:
        failed, shifts, conditions = self.indicator(state), self.shifts, self.conditions
        change = np.where(failed[shifts.component], -1, 1) * amount.at(point)
        exposure = np.zeros(self.components)
        np.add.at(exposure, shifts.component, shifts.worst_cost(change))
        dormant = failed[conditions.component] != conditions.failed
        if dormant.any():
            margins = self.recourse.cones.margins(rows.at(point))[conditions.cone]
            broken = dormant & (margins < 0)
            cost = -margins[broken] * conditions.price[broken]
            np.add.at(exposure, conditions.component[broken], cost)
        return exposure
