"""How the units answer an outage. Each response is stated here once, for every model.

`Response.moves` gives the outputs that are open to the units in one state. The AC penalty, the AC
check and the reduced recourses work from that. `Response.add_recourse` states the same choice for
all states at once, as the convex model needs it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import ClassVar, Protocol, TypeVar

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.elements import Elements
from gridrisk.grid.network import Network
from gridrisk.grid.topology import Topology
from gridrisk.grid.units import Units
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.problem import Shifts

OVERSHOOT_PRICE = 1.01
MOST_CLIPPINGS = 6
"""Solves in one direction before the set of clipped units is taken as it stands."""
NOISE_PU = 1e-5


@dataclass(frozen=True, eq=False)
class Moves:
    """Each unit gives ``base + share·signal + own``, in pu. There is a signal for each island."""

    base: Floats
    held: Bools
    """The units whose base is a constant, 0 or a limit. For the rest it is the set-point."""
    share: Floats
    island: Ints
    signal_range: Floats
    """A row of lowest values and a row of highest."""
    reach: Floats
    """How far each unit may fall, and rise, on its own."""
    limits: Floats
    """The lowest and highest output that its own move may lead to."""
    energised: Bools
    """The buses that stay energised."""

    @property
    def own_range(self) -> Floats:
        low = np.maximum(-self.reach[0], self.limits[0] - self.base)
        high = np.minimum(self.reach[1], self.limits[1] - self.base)
        return np.array([low.clip(max=0), high.clip(0)])

    def outputs(self, signal: Floats, own: Floats | float = 0.0) -> Floats:
        return self.base + own + (self.share * signal[self.island] if len(signal) else 0.0)


class Settled(Protocol):
    """The least imbalance that some `Moves` allow."""

    @property
    def imbalance(self) -> float: ...
    @property
    def signal(self) -> Floats: ...


Point = TypeVar("Point", bound=Settled)
_IMBALANCE = attrgetter("imbalance")


@dataclass(frozen=True, eq=False)
class Responding:
    """A response as rows of a convex recourse."""

    output: Affine
    cost: Affine = field(default_factory=lambda: Affine.constant(0.0))
    cones: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    unit_of_cone: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """``cones`` hold only while these generator rows are intact."""
    shifts: Shifts = field(default_factory=Shifts)


@dataclass(frozen=True, eq=False)
class Response(ABC):
    units: Units

    name: ClassVar[str]
    is_convex: ClassVar[bool] = True
    """Whether `add_recourse` states this response, and not an approximation."""
    can_block: ClassVar[bool] = False
    """Whether one unit's limit holds back the others."""

    @abstractmethod
    def moves(self, p: Floats, topology: Topology, signal: Floats | None = None) -> Moves:
        """The outputs open to the units at set-points ``p``, near a guess at the signal."""

    @abstractmethod
    def add_recourse(self, builder: Builder, elements: Elements) -> Responding:
        """Start the convex recourse."""

    def settle(
        self,
        p: Floats,
        topology: Topology,
        solve: Callable[[Moves], Point],
        penalty: Callable[[Point], float] = _IMBALANCE,
    ) -> Point:
        """The least penalty over the whole response, from solves over its `moves`."""
        return solve(self.moves(p, topology))

    def _still(self, p: Floats, topology: Topology) -> Moves:
        """No unit moves, except that those cut off may back down. Islands with none go dead."""
        units, running = self.units, topology.running
        low, high = units.limits_pu
        cut_off = running & topology.cut_off[units.case.generators.bus]
        return Moves(
            base=np.where(running, p, 0.0),
            held=~running,
            share=np.zeros(len(p)),
            island=units.island,
            signal_range=np.zeros((2, units.islands)),
            reach=np.where(cut_off, [[units.reach_pu], [0.0]], 0.0),
            limits=np.array([np.where(cut_off, low.clip(max=0), low), high]),
            energised=topology.powered,
        )


@dataclass(frozen=True, eq=False)
class Droop(Response):
    """The paper's: ``p + Δ·δ`` within every unit's limits, whatever is cut off."""

    de_energises: bool = False
    """Whether an island with no unit goes dead, as under the other responses."""

    name = "droop"
    can_block = True

    def moves(self, p: Floats, topology: Topology, signal: Floats | None = None) -> Moves:
        up, down = self.units.headroom(p, topology.running)
        return replace(
            self._still(p, topology),
            share=self.units.participation * topology.running,
            signal_range=np.array([-down, up]),
            reach=np.zeros((2, len(p))),
            energised=topology.powered if self.de_energises else self.units.case.live_buses,
        )

    def add_recourse(self, builder: Builder, elements: Elements) -> Responding:
        """Moving δ past a limit costs a little more than the imbalance it replaces.

        So it never pays. Allowing it keeps the duals bounded when δ is blocked both ways.
        """
        units = self.units
        output, up, down = units.variables(builder)
        signal = builder.variables(units.islands)
        overshoot = builder.nonnegative_variables(units.islands)
        responding = Responding(output + units.shared(signal), OVERSHOOT_PRICE * overshoot.dot())
        if not len(elements.fallible_units):
            builder.nonnegative(up + overshoot - signal)
            builder.nonnegative(down + overshoot + signal)
            return responding
        # A lost unit blocks nothing, so each needs rows of its own in place of the headroom.
        cones, owners = [], []
        for sign, limit in zip((-1, 1), units.limits_pu, strict=True):
            rows = np.flatnonzero((units.participation > 0) & np.isfinite(limit))
            room = sign * (limit[rows] - responding.output[rows]) + units.shared(overshoot)[rows]
            cones.append(builder.nonnegative(room).cones)
            owners.append(rows)
        return replace(responding, cones=np.concatenate(cones), unit_of_cone=np.concatenate(owners))


@dataclass(frozen=True, eq=False)
class Saturating(Droop):
    """``p + Δ·δ``, clipped to each unit's limits. Clipping is not convex: droop stands in."""

    name = "saturating"
    is_convex = can_block = False

    def moves(self, p: Floats, topology: Topology, signal: Floats | None = None) -> Moves:
        """Exact between the nearest signals at which a unit meets its limit. The default is up."""
        units, still = self.units, self._still(p, topology)
        attached = topology.running & ~topology.cut_off[units.case.generators.bus]
        rows = np.flatnonzero(attached & (units.participation > 0))
        signal = np.zeros(units.islands) if signal is None else signal
        island, sign = units.island[rows], np.where(signal < 0, -1.0, 1.0)
        limit = np.where(sign[island] < 0, *(side[rows] for side in units.limits_pu))
        meets = np.minimum(np.abs(limit - p[rows]) / units.participation[rows], units.reach_pu)
        last = np.zeros(units.islands)
        np.maximum.at(last, island, meets)
        # The last unit to meet its limit is never clipped, so that the signal can come back.
        clipped = (meets <= np.abs(signal[island]) + NOISE_PU) & (meets < last[island])
        near, far = np.zeros(units.islands), last.copy()
        np.maximum.at(near, island[clipped], meets[clipped])
        np.minimum.at(far, island[~clipped], meets[~clipped])
        still.base[rows[clipped]], still.held[rows[clipped]] = limit[clipped], True
        still.share[rows[~clipped]] = units.participation[rows[~clipped]]
        still.reach[1] = still.reach[0]  # A unit that is cut off follows its own island's need.
        return replace(still, signal_range=np.sort(sign * [near, far], axis=0))

    def settle(
        self,
        p: Floats,
        topology: Topology,
        solve: Callable[[Moves], Point],
        penalty: Callable[[Point], float] = _IMBALANCE,
    ) -> Point:
        """Newton's method on the clipped set, upward and then, if that stays put, downward."""
        best = self._along(np.ones(self.units.islands), p, topology, solve)
        stuck = np.abs(best.signal) <= NOISE_PU
        if penalty(best) > NOISE_PU and stuck.any():
            other = self._along(np.where(stuck, -1.0, 1.0), p, topology, solve)
            return min(best, other, key=penalty)
        return best

    def _along(
        self, sign: Floats, p: Floats, topology: Topology, solve: Callable[[Moves], Point]
    ) -> Point:
        ends = self.moves(p, topology, sign * self.units.reach_pu).signal_range
        whole = np.sort([np.zeros(len(sign)), sign * np.abs(ends).max(axis=0)], axis=0)
        signal = sign * NOISE_PU / 10
        for _ in range(MOST_CLIPPINGS):
            moves = self.moves(p, topology, signal)
            point = solve(replace(moves, signal_range=whole))
            signal = sign * np.maximum(np.abs(point.signal), NOISE_PU / 10)
            if (np.abs(signal.clip(*moves.signal_range) - signal) <= NOISE_PU).all():
                return point
        return solve(self.moves(p, topology, signal))


@dataclass(frozen=True, eq=False)
class Redispatch(Response):
    """Any output within the unit's limits and within its reserve of the set-point."""

    reserve_pu: Floats
    name = "redispatch"

    def moves(self, p: Floats, topology: Topology, signal: Floats | None = None) -> Moves:
        still = self._still(p, topology)
        return replace(still, reach=np.maximum(still.reach, self.reserve_pu * topology.running))

    def add_recourse(self, builder: Builder, elements: Elements) -> Responding:
        """A unit backs down if one contingency cuts it off: that failure shifts its floors."""
        units, (low, high) = self.units, self.units.limits_pu
        output, _, _ = units.variables(builder)
        reserve = np.minimum(self.reserve_pu, units.reach_pu)
        contingency, cut_off = self._cut_offs(elements)
        rows = np.union1d(units.movable[reserve[units.movable] > 0], cut_off)
        own = builder.variables(len(rows))
        moved = output[rows] + own
        floor = np.maximum(low, -units.reach_pu)
        builder.between(floor[rows].clip(max=0), moved, high[rows])
        builder.nonnegative(reserve[rows] - own)
        floors = builder.nonnegative(own + reserve[rows]), builder.nonnegative(moved - floor[rows])
        place, top = np.searchsorted(rows, cut_off), np.minimum(high, units.reach_pu)
        # Stranded generation can stand in for backing down, so these duals lie between 0 and 1.
        shifts = Shifts(
            np.tile(contingency, 2),
            np.concatenate([block.rows[place] for block in floors]),
            Affine.constant(np.concatenate([top[cut_off], floor[cut_off]]).clip(0)),
            np.zeros(2 * len(place)),
            np.ones(2 * len(place)),
        )
        return Responding(output + own.summed_into(rows, len(low)), shifts=shifts)

    def _cut_offs(self, elements: Elements) -> tuple[Ints, Ints]:
        """Pairs of a contingency and a unit that it cuts off."""
        case, network = self.units.case, Network.of(self.units.case)
        pairs = []
        for lead in np.flatnonzero(elements.can_fail).tolist():
            topology = network.topology(case, *elements.rows((lead,)))
            cut_off = topology.running & topology.cut_off[case.generators.bus]
            pairs += [(lead, unit) for unit in np.flatnonzero(cut_off)]
        contingency, unit = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return contingency, unit
