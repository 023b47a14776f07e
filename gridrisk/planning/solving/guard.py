"""N-1 security as a term of the objective: a high price on each listed contingency's excess.

Some contingencies cannot be secured, such as a radial line to a load. So a first fit, with every
level at 0, finds the least sum of the penalties. Those are the levels of the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.analysis import HARMLESS_PU, Analysis
from gridrisk.planning.workload import Workload
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline

TOLERANCE = 0.01
"""The share by which a penalty may pass its level. The OPF aims at half of it."""


def single_outages(snapshot: Snapshot) -> tuple[State, ...]:
    return tuple((lead,) for lead in np.flatnonzero(snapshot.elements.guarded).tolist())


@dataclass(frozen=True, eq=False)
class Guard:
    """An excess costs as much as if its contingency were sure to happen."""

    states: tuple[State, ...]
    levels: Floats
    solved: Bools
    """The others go by the screen at every dispatch, so that like is compared with like."""
    unit: float
    most_remote: int
    """How many an OPF holds of those that touch no unit or rating."""

    @classmethod
    def of(
        cls, states: Sequence[State], start: Analysis, workload: Workload, deadline: Deadline
    ) -> "Guard":
        snapshot, states = start.physics.snapshot, tuple(dict.fromkeys(filter(None, states)))
        worst_first = np.argsort(-start.screen.penalties(states, deadline), kind="stable")
        solved = np.argsort(worst_first) < workload.solves(len(snapshot.case.buses))
        unit, levels = snapshot.penalty_per_pu, np.zeros(len(states))
        return cls(states, levels, solved, unit, workload.held_states)

    def levelled_at(self, analysis: Analysis, deadline: Deadline) -> "Guard":
        penalties = self._penalties(analysis, deadline)
        return replace(self, levels=penalties * (penalties > HARMLESS_PU))

    def excess(self, analysis: Analysis, deadline: Deadline) -> float:
        """In $/h."""
        return self._charge(self._penalties(analysis, deadline))

    def at_risk(self, analysis: Analysis, deadline: Deadline) -> Ints:
        """Those that an OPF near this dispatch must hold.

        One that touches no unit or rating asks only for headroom, so the worst speak for the rest.
        """
        screened = analysis.screen.of(self.states, deadline)
        held = self.solved | np.array([each.is_local for each in screened], dtype=bool)
        penalties = np.array([each.penalty for each in screened])
        remote = np.flatnonzero(~held & (penalties > HARMLESS_PU))
        worst_first = np.argsort((self.levels - penalties)[remote], kind="stable")
        return np.union1d(np.flatnonzero(held), remote[worst_first[: self.most_remote]])

    def excess_outside(self, held: Ints, analysis: Analysis, deadline: Deadline) -> float:
        """That of the others, by the screen. An OPF takes it as it stands."""
        penalties = analysis.screen.penalties(self.states, deadline)
        penalties[held] = 0.0
        return self._charge(penalties)

    def add_excess(self, builder: Builder, held: Ints, penalties: Affine) -> Affine:
        excess = builder.nonnegative_variables(len(held))
        builder.nonnegative(excess - penalties + (1 + TOLERANCE / 2) * self.levels[held])
        return self.unit * excess.dot()

    def _charge(self, penalties: Floats) -> float:
        over = penalties - (1 + TOLERANCE) * self.levels
        return float(self.unit * over[over > HARMLESS_PU].sum())

    def _penalties(self, analysis: Analysis, deadline: Deadline) -> Floats:
        chosen = [self.states[place] for place in np.flatnonzero(self.solved)]
        penalties = analysis.screen.penalties(self.states, deadline)
        penalties[self.solved] = [each.value for each in analysis.solve(chosen, deadline)]
        return penalties
