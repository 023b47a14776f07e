"""The worst-case cost of a returned dispatch, from AC solves and a transport LP alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import gridrisk
from gridrisk.arrays import Floats, State
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.physics import Question
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.twostage.conic.solver import NEVER


@dataclass(frozen=True)
class WorstCase:
    cost: float
    """In $/h. It is reached, so the true worst case is at least this."""
    price_pu: float
    """α: what a state must add to the imbalance, for each outage, to make it worse."""
    reached: tuple[State, ...]
    """The states that probability moves to, most first."""


class Audit:
    """Dispatches around the bare log, then solves at those set-points whatever states it is given.

    Only branches fail, the response is droop, and the worst case repairs nothing.
    """

    def __init__(self, case: Case, log: OutageLog, **options: object) -> None:
        self.result = result = gridrisk.dispatch(case, log, prior="none", compare=(), **options)
        self.centre = {state: count / log.periods for state, count in log.counts().items()}
        self.snapshot = Snapshot.of(case, result.penalty_per_mw)
        self.branches: list[int] = np.flatnonzero(case.live_branches).tolist()
        self.p = np.array([unit.p_mw for unit in result.generators]) / self.snapshot.case.base_mva
        self._physics = AcPhysics(self.snapshot)
        self.base_case = self._physics.base_point(self.p, None, NEVER)
        self.points: dict[State, OperatingPoint] = {(): self.base_case}
        self.unsolved: set[State] = set()
        """AC gave only an upper bound for these, so they count for nothing."""
        self.solve(self.centre)
        if self.unsolved:
            raise gridrisk.SolverError(f"No AC solution for logged states {sorted(self.unsolved)}.")

    def solve(self, states: Iterable[State]) -> None:
        fresh = sorted(set(states) - self.points.keys() - self.unsolved)
        questions = [Question(state, np.empty(0, dtype=np.int64)) for state in fresh]
        points = self._physics.solve(self.p, self.base_case, questions, NEVER)
        for state, point in zip(fresh, points, strict=True):
            if point.found_by == "nothing":
                self.unsolved.add(state)
            else:
                self.points[state] = point

    def enumerated(self, budget: int) -> WorstCase:
        """Over every state with up to ``budget`` branches out."""
        self.solve(s for size in range(budget + 1) for s in combinations(self.branches, size))
        return self.worst_case()

    def worst_case(self) -> WorstCase:
        """Over the states solved so far."""
        imbalance = {state: point.imbalance for state, point in self.points.items()}
        mean, price, reached = worst_mean(self.centre, imbalance, self.result.radius)
        # The base case's own imbalance is charged in the first stage too.
        penalty = self.snapshot.penalty_per_pu * (imbalance[()] + mean)
        return WorstCase(self.result.generation_cost + penalty, price, reached)


def quiet_log(case: Case) -> OutageLog:
    return OutageLog(len(case.branches), (((), 100),), synthetic=True)


def worst_mean(
    centre: dict[State, float], values: dict[State, float], radius: float
) -> tuple[float, float, tuple[State, ...]]:
    """The highest mean value in the ball, the radius's price, and where probability moves to."""
    origins = list(centre)
    moves = [(k, to) for k, start in enumerate(origins) for to in values if set(start) <= set(to)]
    distance: Floats = np.array([len(to) - len(origins[k]) for k, to in moves], dtype=float)
    leaving = np.ones(len(moves)), ([k for k, _ in moves], np.arange(len(moves)))
    found = linprog(
        [-values[to] for _, to in moves],
        A_ub=distance[None],
        b_ub=[radius],
        A_eq=sparse.csr_array(leaving),
        b_eq=list(centre.values()),
    )
    if not found.success:
        raise gridrisk.SolverError(f"The transport LP failed: {found.message}")
    moved = [k for k in np.argsort(-found.x) if found.x[k] > 1e-9 and distance[k]]
    reached = tuple(dict.fromkeys(moves[k][1] for k in moved))
    return -found.fun, -found.ineqlin.marginals[0], reached
