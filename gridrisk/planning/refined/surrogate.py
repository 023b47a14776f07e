"""A linear model of each state's loss, small enough to sit inside an optimal power flow.

Each state has its reduced recourse. One that has been solved and is harmful also has the tangent
of its true loss, which sees the losses and the voltage trouble that sensitivities miss.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, State
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.physics import AddRisk, Risk
from gridrisk.grid.reduced.recourse import Reduced, add_reduced
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.refined.costing import HARMLESS_PU, Costing
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.master import add_worst_risk
from gridrisk.twostage.engine.pool import Pool

LEEWAY = 0.05
"""A state that has done no harm was solved with no need to ease its branches. Other voltages may
let them carry this share more, so a plan tries that, and the next solve finds the true limit."""


@dataclass(frozen=True, eq=False)
class _Anchor:
    point: OperatingPoint
    screen: Screen
    """Of the dispatch that it was solved for."""
    leeway: float = 0.0
    recourses: dict[tuple[int, ...], Reduced] = field(default_factory=dict)
    """By the ratings that they watch."""


class Surrogate:
    """It keeps each state's latest solution, and every rating that the state has loaded."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.points: dict[State, OperatingPoint] = {}
        self._anchors: dict[State, _Anchor] = {}
        self._monitored: dict[State, set[int]] = {}
        self._harmed: set[State] = set()

    def learn(self, costing: Costing) -> None:
        for state, point in costing.points.items():
            if state and point.found_by != "nothing":
                if point.found_by == "optimisation" and point.imbalance > HARMLESS_PU:
                    self._harmed.add(state)
                leeway = LEEWAY * (state not in self._harmed)
                self.points[state] = point
                self._anchors[state] = _Anchor(point, costing.screen, leeway)
                loaded, _ = costing.screen.loaded(point)
                self._monitored.setdefault(state, set()).update(loaded.tolist())

    def watch(self, screen: Screen, states: Sequence[State], deadline: Deadline) -> Floats:
        """Watch what these states strain. Returns the screened loss of those that add a rating."""
        surprise = np.zeros(len(states))
        for place, screened in enumerate(screen.of(states, deadline)):
            monitored = self._monitored.setdefault(states[place], set())
            surprise[place] = screened.loss * (
                not monitored.issuperset(screened.overloaded.tolist())
            )
            monitored.update(screened.loaded.tolist())
        return surprise

    def risk(self, screen: Screen, pool: Pool, scale: float, deadline: Deadline) -> AddRisk:
        """The worst risk over the pool, times ``scale``. ``screen`` is that of the latest plan."""
        snapshot, states = self.snapshot, pool.states
        places = [place for place, state in enumerate(states) if state]
        recourses = [self._reduced(screen, states[place], deadline) for place in places]
        anchors = {place: self._anchors.get(states[place]) for place in places}
        harmful = {k: a for k, a in anchors.items() if a and a.point.imbalance > HARMLESS_PU}
        width = len(screen.setting.p) + len(screen.setting.headroom)
        tangents = np.array([self._tangent(a) for a in harmful.values()]).reshape(-1, width + 1)
        bus_prices = np.array([a.point.price for a in harmful.values()])

        def add_risk(builder: Builder, p: Affine, headroom: Affine) -> Risk:
            flows, flow_prices = screen.sensitivities.add_flows_of(builder, p)
            losses = builder.nonnegative_variables(len(states))
            reduced = add_reduced(builder, recourses, Affine.stack([p, headroom, flows]))
            builder.nonnegative(losses[np.array(places, dtype=int)] - reduced)
            below = Affine.stack([p, headroom]).mapped(sparse.csr_array(tangents[:, :-1]))
            rows = builder.nonnegative(losses[np.array([*harmful], int)] - below - tangents[:, -1])
            cost = scale * snapshot.penalty_per_pu * add_worst_risk(builder, pool, losses)
            return Risk(cost, lambda duals: flow_prices(duals) + duals[rows.rows] @ bus_prices)

        return add_risk

    def _reduced(self, screen: Screen, state: State, deadline: Deadline) -> Reduced:
        deadline.check()
        anchor = self._anchors.get(state) or _Anchor(screen.estimate(state), screen)
        monitored = tuple(sorted(self._monitored.get(state, ())))
        if monitored not in anchor.recourses:
            branches = np.array(monitored, dtype=np.int64)
            anchor.recourses[monitored] = anchor.screen.reduced(
                state, anchor.point, branches, anchor.leeway
            )
        return anchor.recourses[monitored]

    def _tangent(self, anchor: _Anchor) -> Floats:
        """Its slope in each set-point and each headroom, and then its constant."""
        point, moves, setting = anchor.point, anchor.point.moves, anchor.screen.setting
        price = point.price[self.snapshot.case.generators.bus]
        # A unit that moves on its own as far as its limit does not depend on its set-point.
        limited = np.where(
            price > 0,
            (moves.reach[1] > 0) & (moves.base + moves.reach[1] >= moves.limits[1]),
            (moves.reach[0] > 0) & (moves.base - moves.reach[0] <= moves.limits[0]),
        )
        pull = np.bincount(moves.island, price * moves.share)[: len(point.signal)]
        headroom = np.append(pull, -pull).clip(0) * self.snapshot.response.can_block
        slope = -np.append(price * ~(moves.held | limited), headroom)
        slope[np.abs(slope) < 1e-4] = 0.0
        return np.append(slope, point.imbalance - slope @ setting.vector[: len(slope)])
