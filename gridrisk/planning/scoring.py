"""Find which of several decisions is cheapest under a law, with few recourse solves."""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.pool import tail_mean
from gridrisk.twostage.engine.recourse import Recourse

STEP = 24
"""States solved before a decision's standing is looked at again."""


@dataclass(eq=False)
class Score:
    """A decision's cost under a law. Cuts stand in, from below, for losses not solved yet."""

    recourse: Recourse
    law: Distribution
    tail: float
    decision: Floats

    def __post_init__(self) -> None:
        self.first_stage_cost = self.recourse.problem.first_stage.objective(self.decision)
        self._losses = np.full(len(self.law.states), np.nan)

    @property
    def exact(self) -> bool:
        return not np.isnan(self._losses).any()

    def risk(self) -> float:
        mean = tail_mean(self._known(), self.law.weights, self.tail)
        return float(self.recourse.problem.unit * mean)

    def total(self) -> float:
        return self.first_stage_cost + self.risk()

    def refine(self, count: int, deadline: Deadline) -> None:
        """Solve more states, first those that have proved the most harmful elsewhere."""
        recourse, states = self.recourse, self.law.states
        unsolved = np.flatnonzero(np.isnan(self._losses))
        harm = np.array([recourse.highest.get(states[place], np.inf) for place in unsolved])
        chosen = unsolved[np.argsort(-harm * self.law.weights[unsolved], kind="stable")[:count]]
        z = self.decision[recourse.problem.linking]
        solved = recourse.evaluate(z, [states[place] for place in chosen], deadline)
        self._losses[chosen] = [loss.value for loss in solved]

    def finish(self, deadline: Deadline) -> None:
        self.refine(len(self._losses), deadline)

    def _known(self) -> Floats:
        z, losses = self.decision[self.recourse.problem.linking], self._losses.copy()
        for place in np.flatnonzero(np.isnan(losses)):
            losses[place] = self.recourse.estimate(z, self.law.states[place])
        return losses


def cheapest(scores: list[Score], deadline: Deadline) -> Score:
    """Refine whichever looks cheapest until it is exact: the others can only be dearer."""
    while not (leader := min(scores, key=Score.total)).exact:
        leader.refine(STEP, deadline)
    return leader


def thinned(law: Distribution, importance: Floats, size: int) -> Distribution:
    """About ``size`` of a law's states, picked by importance and weighted to keep its means."""
    if len(law.states) <= size:
        return law
    share = law.weights * (importance + importance.mean() / 10 + 1e-12)
    chance = share / share.sum() * size
    for _ in range(5):
        chance = np.minimum(chance * size / chance.sum(), 1)
    chance[0] = 1.0
    order = np.argsort(-share, kind="stable")
    picked = order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0]
    weights = law.weights[picked] / chance[picked]
    weights[picked == 0] += max(1 - weights.sum(), -law.weights[0] / 2)
    return Distribution.from_weights(
        dict(zip((law.states[p] for p in picked), weights, strict=True))
    )
