"""A linear model of each contingency's penalty, small enough to sit inside an OPF.

Each has its reduced recourse. One that has been solved and is harmful also has the tangent of its
true penalty, which sees the losses and the voltage trouble that sensitivities miss.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, Ints, State
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.physics import AddRisk, Risk
from gridrisk.grid.reduced.recourse import Reduced, add_reduced
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.remedies import CURTAILMENT_PRICE
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.analysis import HARMLESS_PU, Analysis
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline

CostOf = Callable[[Builder, Affine, Affine], Affine]
"""In $/h, given the set-points and a penalty for each contingency as variables."""

LEEWAY = 0.05
"""A state that has done no harm was solved with no need to ease its branches. Other voltages may
let them carry this share more, so an OPF tries that, and the next solve finds the true limit."""


@dataclass(frozen=True, eq=False)
class _Linearisation:
    point: OperatingPoint
    screen: Screen
    """Of the dispatch that it was solved for."""
    leeway: float = 0.0
    base_prices: Floats | float = 0.0
    """What more load adds to the base case's penalty, if it has one."""
    recourses: dict[tuple[int, ...], Reduced] = field(default_factory=dict)
    """By the ratings that they monitor."""


@dataclass(eq=False)
class Linearisations:
    """Each contingency's latest solution, and every rating that it has loaded."""

    snapshot: Snapshot
    points: dict[State, OperatingPoint] = field(default_factory=dict)
    _latest: dict[State, _Linearisation] = field(default_factory=dict)
    _monitored: dict[State, frozenset[int]] = field(default_factory=dict)
    harmed: set[State] = field(default_factory=set)
    """Those that have done harm at some dispatch, so that their true limits are known."""

    def copy(self) -> "Linearisations":
        """What the copy learns leaves this one as it is."""
        return Linearisations(
            self.snapshot, {**self.points}, {**self._latest}, {**self._monitored}, {*self.harmed}
        )

    def carried_to(self, snapshot: Snapshot, states: Collection[State]) -> "Linearisations":
        """Those of these states, for other loads on the same network. They serve only as starts."""
        points = {state: self.points[state] for state in states if state in self.points}
        monitored = {state: self._monitored.get(state, frozenset()) for state in points}
        return Linearisations(snapshot, points, {}, monitored)

    def learn(self, analysis: Analysis, feared: Sequence[State]) -> None:
        """The ``feared`` are severe, so an older dispatch's model of one would mislead."""
        for state in feared:
            if state not in analysis.points:
                self._latest.pop(state, None)
                self._monitored.pop(state, None)
        billed = analysis.points.get(()) if analysis.billed else None
        base_prices = np.minimum(billed.price, self.snapshot.slack_prices[0]) if billed else 0.0
        for state, point in analysis.points.items():
            if state and point.found_by != "nothing":
                if point.found_by == "optimisation" and point.penalty > HARMLESS_PU:
                    self.harmed.add(state)
                leeway = LEEWAY * (state not in self.harmed)
                self.points[state] = point
                self._latest[state] = _Linearisation(point, analysis.screen, leeway, base_prices)
                self._monitor(state, analysis.screen.loaded(point)[0])

    def monitor(self, screen: Screen, states: Sequence[State], deadline: Deadline) -> Floats:
        """Monitor what these states load. Returns the screened penalty where an overload is new."""
        surprise = np.zeros(len(states))
        for place, screened in enumerate(screen.of(states, deadline)):
            known = self._monitored.get(states[place], frozenset())
            surprise[place] = screened.penalty * (
                not known.issuperset(screened.overloaded.tolist())
            )
            self._monitor(states[place], screened.loaded)
        return surprise

    def _monitor(self, state: State, branches: Ints) -> None:
        self._monitored[state] = self._monitored.get(state, frozenset()).union(branches.tolist())

    def risk(
        self, screen: Screen, states: Sequence[State], cost_of: CostOf, deadline: Deadline
    ) -> AddRisk:
        """What these contingencies add to an OPF. ``screen`` is that of the last one."""
        places = [place for place, state in enumerate(states) if state]
        recourses = [self._reduced(screen, states[place], deadline) for place in places]
        latest = {place: self._latest.get(states[place]) for place in places}
        harmful = {k: a for k, a in latest.items() if a and a.point.penalty > HARMLESS_PU}
        width = len(screen.setting.p) + len(screen.setting.headroom)
        tangents = np.array([self._tangent(a) for a in harmful.values()]).reshape(-1, width + 1)
        bus_prices = np.array([self._load_prices(states[k], a) for k, a in harmful.items()])

        def add_risk(builder: Builder, p: Affine, headroom: Affine) -> Risk:
            flows, flow_prices = screen.sensitivities.add_flows_of(builder, p)
            penalties = builder.nonnegative_variables(len(states))
            reduced, cut_off_prices = add_reduced(
                builder, recourses, Affine.stack([p, headroom, flows])
            )
            builder.nonnegative(penalties[np.array(places, dtype=int)] - reduced)
            below = Affine.stack([p, headroom]).mapped(sparse.csr_array(tangents[:, :-1]))
            rows = builder.nonnegative(
                penalties[np.array([*harmful], int)] - below - tangents[:, -1]
            )

            def prices(duals: Floats) -> Floats:
                by_recourses = flow_prices(duals) + cut_off_prices(duals, len(screen.circuit))
                return by_recourses + duals[rows.rows] @ bus_prices

            return Risk(cost_of(builder, p, penalties), prices)

        return add_risk

    def _reduced(self, screen: Screen, state: State, deadline: Deadline) -> Reduced:
        deadline.check()
        at = self._latest.get(state) or _Linearisation(screen.estimate(state), screen)
        monitored = tuple(sorted(self._monitored.get(state, ())))
        if monitored not in at.recourses:
            branches = np.array(monitored, dtype=np.int64)
            at.recourses[monitored] = at.screen.reduced(state, at.point, branches, at.leeway)
        return at.recourses[monitored]

    def _load_prices(self, state: State, at: _Linearisation) -> Floats:
        """What more load at each bus adds to a contingency, and not to the base case."""
        price = np.minimum(at.point.price, self.snapshot.slack_prices[0])
        if self.snapshot.prices_lost_load:
            # With no load in an island, any price below that of curtailing fits its solution.
            island, load = self.snapshot.topology(state).island, self.snapshot.remedy_terms.load
            is_idle = np.bincount(island, load.real)[island] == 0
            price = np.where(is_idle, price.clip(-CURTAILMENT_PRICE), price)
        return price - at.base_prices

    def _tangent(self, at: _Linearisation) -> Floats:
        """Its slope in each set-point and each headroom, and then its constant."""
        point, moves, setting = at.point, at.point.moves, at.screen.setting
        price = point.price[self.snapshot.case.generators.bus]
        if self.snapshot.prices_lost_load:  # More output can always be curtailed again.
            curtailable = self.snapshot.remedy_terms.curtailable
            price = np.where(curtailable, price.clip(-CURTAILMENT_PRICE), price)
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
        return np.append(slope, point.penalty - slope @ setting.vector[: len(slope)])
