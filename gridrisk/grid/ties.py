"""What ties one period's set-points to the next: ramp limits and stored energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ramps import Ramps
from gridrisk.grid.span import Span
from gridrisk.twostage.conic.program import Affine, Builder

LEAST_RAMP_MW = 1e-4
"""A move beyond this breaks a limit of 0."""
WASTE_MWH = 1e-3
"""A store that loses more than this in a period was charged and discharged at once."""


@dataclass(frozen=True, eq=False)
class Ties:
    span: Span
    ramps: Ramps

    @property
    def exist(self) -> bool:
        return bool(self.span.storage) or bool(self.limited.any())

    @property
    def limited(self) -> Bools:
        """Which moves have a limit, laid out as `ramp_loading` is."""
        return np.isfinite(self._reach_mw)

    def add(
        self, builder: Builder, p_mw: Sequence[Affine], monitored: Ints, directions: Floats
    ) -> Affine:
        """State the ties, and return each store's energy at each period's end, store by store.

        ``monitored`` lists the ramp limits to state, as flat places in `ramp_loading`. Their
        variables and rows come last, in that order.
        ``directions`` has 1 where a store may only discharge, −1 where it may only charge, and
        else 0.
        """
        scale = self.span.periods[0].case.base_mva  # Rows and variables are of order 1.
        hours, energies = np.array([each.hours for each in self.span.periods]), []
        for store, direction in zip(self.span.storage, directions, strict=True):
            charge, discharge, energy = (builder.variables(len(hours)) for _ in range(3))
            builder.between(0 * hours, charge, store.charge_mw / scale * (direction <= 0))
            builder.between(0 * hours, discharge, store.discharge_mw / scale * (direction >= 0))
            output = Affine.stack([each[store.generator] for each in p_mw])
            builder.zero(discharge - charge - output / scale)
            low, high = np.outer([0, store.energy_mwh], np.ones(len(hours)))
            low[-1] = high[-1] = store.final_mwh
            builder.between(low / scale, energy, high / scale)
            held = Affine.stack([Affine.constant(store.initial_mwh / scale), energy])
            gain = hours * (store.efficiency * charge - discharge / store.efficiency)
            builder.zero(energy - held[np.arange(len(hours))] - gain)
            energies.append(scale * energy)
        outputs, units = Affine.stack(list(p_mw)), len(p_mw[0])
        moves = (outputs[monitored + units] - outputs[monitored]) / scale
        reach, moved = self._reach_mw.ravel()[monitored] / scale, builder.variables(len(monitored))
        builder.between(-reach, moved, reach)
        builder.zero(moved - moves)
        return Affine.stack([Affine.constant([]), *energies])

    def ramp_loading(self, p_mw: Sequence[Floats]) -> Floats:
        """Each move as a share of its limit: a row for each step, and a column for each unit."""
        return np.abs(np.diff(p_mw, axis=0)) / self._reach_mw.clip(LEAST_RAMP_MW)

    def energies_mwh(self, p_mw: Sequence[Floats]) -> Floats:
        """A row for each store, with what these outputs leave in it at each period's end."""
        periods = list(zip(p_mw, self.span.periods, strict=True))
        gains = [
            [
                store.initial_mwh,
                *(store.gain_mwh(p[store.generator], at.hours) for p, at in periods),
            ]
            for store in self.span.storage
        ]
        return np.reshape(gains, (-1, len(periods) + 1)).cumsum(axis=1)[:, 1:]

    def against_waste(self, p_mw: Sequence[Floats], planned_mwh: Floats) -> Floats:
        """The `directions` that stop a solution from burning energy in a store."""
        true = self.energies_mwh(p_mw)
        waste = np.diff(true - planned_mwh.reshape(true.shape), prepend=0)
        outputs = np.array(p_mw)[:, [store.generator for store in self.span.storage]].T
        return np.where(outputs < 0, -1.0, 1.0) * (waste > WASTE_MWH)

    @cached_property
    def _reach_mw(self) -> Floats:
        """A row for each step. A unit that starts, stops or follows a series has no limit."""
        periods = self.span.periods
        reach = np.full((len(periods) - 1, len(periods[0].case.generators)), np.inf)
        for row, (first, second) in zip(reach, pairwise(periods), strict=True):
            limited = first.case.live_generators & second.case.live_generators
            limited[list(self.span.profiled)] = False
            row[limited] = self.ramps.mw(first.hours)[limited]
        return reach
