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

    @classmethod
    def of(
        cls, states: Sequence[State], start: Analysis, workload: Workload, deadline: Deadline
    ) -> "Guard":
        snapshot, states = start.physics.snapshot, tuple(dict.fromkeys(filter(None, states)))
        worst_first = np.argsort(-start.screen.losses(states, deadline), kind="stable")
        solved = np.argsort(worst_first) < workload.solves(len(snapshot.case.buses))
        return cls(states, np.zeros(len(states)), solved, snapshot.penalty_per_pu)

    def levelled_at(self, analysis: Analysis, deadline: Deadline) -> "Guard":
        penalties = self._penalties(analysis, deadline)
        return replace(self, levels=penalties * (penalties > HARMLESS_PU))

    def excess(self, analysis: Analysis, deadline: Deadline) -> float:
        """In $/h."""
        over = self._penalties(analysis, deadline) - (1 + TOLERANCE) * self.levels
        return float(self.unit * over[over > HARMLESS_PU].sum())

    def at_risk(self, analysis: Analysis, deadline: Deadline) -> Ints:
        """Those that an OPF near this dispatch must hold."""
        screened = analysis.screen.of(self.states, deadline)
        near = [each.loss > HARMLESS_PU or each.is_local for each in screened]
        return np.flatnonzero(self.solved | np.array(near, dtype=bool))

    def add_excess(self, builder: Builder, held: Ints, penalties: Affine) -> Affine:
        excess = builder.nonnegative_variables(len(held))
        builder.nonnegative(excess - penalties + (1 + TOLERANCE / 2) * self.levels[held])
        return self.unit * excess.dot()

    def _penalties(self, analysis: Analysis, deadline: Deadline) -> Floats:
        chosen = [self.states[place] for place in np.flatnonzero(self.solved)]
        penalties = analysis.screen.losses(self.states, deadline)
        penalties[self.solved] = [each.value for each in analysis.solve(chosen, deadline)]
        return penalties
