"""The units' set-points as variables, with the headroom that they leave the droop.

All that the limits ask of the droop's signal δ is ``−down ≤ δ ≤ up``, for the headroom of the
tightest unit. So the first stage chooses that headroom beside p, and a recourse can see two rows
for each island in place of two for each unit. A cut can then price headroom as a whole.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.case import Case
from gridrisk.grid.topology import islands
from gridrisk.twostage.conic.program import Affine, Builder


@dataclass(frozen=True, eq=False)
class Units:
    """The linking variables are the movable units' outputs, then each island's up and down."""

    case: Case
    participation: Floats
    """Δ for each generator row. It sums to 1 in each island that has a responding unit."""
    movable: Ints
    island: Ints
    """For each generator row, among the islands that respond."""

    @staticmethod
    def capacity_mw(case: Case) -> Floats:
        """Pmax, with the whole load standing in where a unit has no limit."""
        pmax = case.generators.pmax_mw
        return np.where(np.isfinite(pmax), pmax, np.abs(case.demand_mva().real).sum())

    @classmethod
    def of(cls, case: Case, factors: Floats | None = None) -> "Units":
        """With Δ in proportion to ``factors``, or to Pmax, for the units that can move."""
        units = case.generators
        movable = case.live_generators & (units.pmax_mw > units.pmin_mw)
        given = cls.capacity_mw(case) if factors is None else factors
        shares = np.where(movable, given.clip(0), 0.0)
        island = np.zeros(len(units), dtype=np.int64)
        responds = shares > 0
        island[responds] = np.unique(islands(case)[units.bus[responds]], return_inverse=True)[1]
        total = np.bincount(island, shares)[island]
        participation = np.divide(shares, total, out=np.zeros(len(units)), where=responds)
        return cls(case, participation, np.flatnonzero(movable), island)

    @cached_property
    def islands(self) -> int:
        return int(self.island.max()) + 1 if self.participation.any() else 0

    @property
    def width(self) -> int:
        return len(self.movable) + 2 * self.islands

    def add_set_points(
        self, builder: Builder, schedule_mw: tuple[Floats, Floats] | None
    ) -> tuple[Affine, Affine, Affine]:
        """Start the first stage, and return its `variables`."""
        output, up, down = self.variables(builder)
        low, high = self.limits_pu
        builder.nonnegative(Affine.stack([up, down]))
        builder.nonnegative(self.reach_pu - Affine.stack([up, down]))
        builder.nonnegative((high - output - self.shared(up))[self._finite(high)])
        builder.nonnegative((output - low - self.shared(down))[self._finite(low)])
        if schedule_mw is not None:
            lowest, highest = (limit[self.movable] / self.case.base_mva for limit in schedule_mw)
            builder.between(lowest, output[self.movable], highest)
        return output, up, down

    def add_free_response(self, builder: Builder) -> Affine:
        """Each row's share of a signal that no limit holds back, as in a power flow."""
        return self.shared(builder.variables(self.islands))

    def outputs_pu(self, decision: Floats) -> Floats:
        outputs = self._fixed_pu()
        outputs[self.movable] = decision[: len(self.movable)]
        return outputs

    def headroom(self, outputs_pu: Floats, among: Bools | bool = True) -> Floats:
        """How far δ can go up, and down, in each island before one of these units blocks it."""
        low, high = self.limits_pu
        responds = (self.participation > 0) & among
        headroom = np.full((2, self.islands), self.reach_pu)
        for row, room in zip(headroom, (high - outputs_pu, outputs_pu - low), strict=True):
            np.minimum.at(row, self.island[responds], room[responds] / self.participation[responds])
        return np.maximum(headroom, 0)

    def linking(self, outputs_pu: Floats) -> Floats:
        """The linking variables for these outputs, with all the headroom that they leave."""
        return np.concatenate([outputs_pu[self.movable], self.headroom(outputs_pu).ravel()])

    def with_full_headroom(self, decision: Floats) -> Floats:
        low, high = self.limits_pu
        linking = self.linking(np.clip(self.outputs_pu(decision), low, high))
        return np.concatenate([linking, decision[self.width :]])

    def variables(self, builder: Builder) -> tuple[Affine, Affine, Affine]:
        """The linking variables: each row's output, and each island's up and down."""
        free = builder.variables(len(self.movable))
        output = free.summed_into(self.movable, len(self.participation)) + self._fixed_pu()
        return output, builder.variables(self.islands), builder.variables(self.islands)

    def shared(self, signal: Affine) -> Affine:
        """Each generator row's part of its island's signal."""
        responds = np.flatnonzero(self.participation)
        shares = self.participation[responds] * signal[self.island[responds]]
        return shares.summed_into(responds, len(self.participation))

    def _fixed_pu(self) -> Floats:
        fixed = np.where(self.case.live_generators, self.case.generators.pmax_mw, 0.0)
        fixed[self.movable] = 0.0
        return fixed / self.case.base_mva

    @cached_property
    def limits_pu(self) -> tuple[Floats, Floats]:
        units, live = self.case.generators, self.case.live_generators
        low, high = (np.where(live, limit, 0.0) for limit in (units.pmin_mw, units.pmax_mw))
        return low / self.case.base_mva, high / self.case.base_mva

    def _finite(self, limit: Floats) -> Ints:
        return self.movable[np.isfinite(limit[self.movable])]

    @cached_property
    def reach_pu(self) -> float:
        """More response than any outage can use: it bounds the headroom of unlimited units."""
        size = np.abs(self.capacity_mw(self.case)).sum() + np.abs(self.case.demand_mva()).sum()
        return float(size / self.case.base_mva)
