"""One period's part in the rounds: what a dispatch truly costs there, and a linear model of it."""

import math
from dataclasses import dataclass, field

import numpy as np

from gridrisk.arrays import Ints, State
from gridrisk.grid.physics import AddRisk
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.solving.guard import Guard
from gridrisk.planning.solving.linearisations import Linearisations
from gridrisk.planning.solving.recipe import Pull
from gridrisk.planning.solving.worst_case import Adversary, Examined
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.master import add_worst_risk

PRICE_ROOM = 2.0
"""An OPF may raise the price of distance by this factor. At a small radius that price weighs so
little that, with no limit, an interior point drifts thousands of pu up it and stops there."""


@dataclass(eq=False)
class Period:
    adversary: Adversary
    linearisations: Linearisations
    deadline: Deadline
    guard: Guard | None = None
    pull: Pull | None = None
    _price: float = math.inf
    _guarded: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def examine(self, analysis: Analysis, in_full: bool = True) -> tuple[Examined, float]:
        """Solve the contingencies, search for worse, and learn. Also what the search added."""
        if in_full and self.guard:
            self.guard.excess(analysis, self.deadline)
        found, added = self.adversary.examine(analysis, in_full)
        self._price = self.adversary.pool.risk(found.penalties)[1]
        self.linearisations.learn(analysis, self.adversary.feared())
        return found, added

    def merit(self, examined: Examined) -> float:
        """What the rounds minimise."""
        excess = self.guard.excess(examined.analysis, self.deadline) if self.guard else 0.0
        return examined.cost + excess + (self.pull.at(examined.analysis.p) if self.pull else 0.0)

    def monitor(self, at: Analysis) -> float:
        """Take in the ratings that a dispatch's screen loads. Returns what the new ones cost."""
        if self.guard:
            self._guarded = np.union1d(self._guarded, self.guard.at_risk(at, self.deadline))
        states, places = self._held()
        missed = self.linearisations.monitor(at.screen, states, self.deadline)
        surprise = self.adversary.money(missed[: len(self.adversary.pool.states)])
        if self.guard:
            surprise += (
                self.guard.unit * (missed[places] - self.guard.levels[self._guarded]).clip(0).sum()
            )
        return surprise

    def risk(self, at: Analysis) -> AddRisk:
        adversary, (states, places), guarded = self.adversary, self._held(), self._guarded
        highest = PRICE_ROOM * (self._price + 1)
        outside = self.guard.excess_outside(guarded, at, self.deadline) if self.guard else 0.0

        def cost_of(builder: Builder, p: Affine, penalties: Affine) -> Affine:
            worst = add_worst_risk(builder, adversary.pool, penalties, highest)
            cost = adversary.scale * adversary.snapshot.penalty_per_pu * worst
            if self.guard:
                cost += self.guard.add_excess(builder, guarded, penalties[places]) + outside
            return cost + self.pull.add(builder, p) if self.pull else cost

        return self.linearisations.risk(at.screen, states, cost_of, self.deadline)

    def __len__(self) -> int:
        """How many contingencies an OPF holds."""
        return len(self._held()[0]) - 1

    def _held(self) -> tuple[list[State], Ints]:
        """The ball's contingencies and then the guard's, and where each of the guard's is."""
        index = dict(self.adversary.pool.index)
        guarded = [self.guard.states[k] for k in self._guarded] if self.guard else []
        places = [index.setdefault(state, len(index)) for state in guarded]
        return list(index), np.array(places, dtype=np.int64)
