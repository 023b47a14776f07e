"""What ties one period's set-points to the next: ramp limits and stored energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridrisk.arrays import Bools, Floats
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
        pairs = pairwise(range(len(self.span)))
        return bool(self.span.storage) or any(np.isfinite(self._reach_mw(*p)).any() for p in pairs)

    def add(
        self, builder: Builder, p_mw: Sequence[Affine], monitored: Bools, directions: Floats
    ) -> Affine:
        """State the ties, and return each store's energy at each period's end, store by store.

        ``monitored`` says which ramp limits to state, laid out as `ramp_loading` is.
        ``directions`` has 1 where a store may only discharge, −1 where it may only charge, and
        else 0.
        """
        scale = self.span.periods[0].case.base_mva  # Rows and variables are of order 1.
        for before, after in pairwise(range(len(self.span))):
            reach, move = self._reach_mw(before, after), p_mw[after] - p_mw[before]
            rows = np.flatnonzero(monitored[before] & np.isfinite(reach) & move.depends())
            builder.between(-reach[rows] / scale, move[rows] / scale, reach[rows] / scale)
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
        return Affine.stack([Affine.constant([]), *energies])

    def ramp_loading(self, p_mw: Sequence[Floats]) -> Floats:
        """Each move as a share of its limit: a row for each step, and a column for each unit."""
        reach = [self._reach_mw(*step) for step in pairwise(range(len(self.span)))]
        moves = np.abs(np.diff(p_mw, axis=0))
        return moves / np.reshape(reach, moves.shape).clip(LEAST_RAMP_MW)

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

    def _reach_mw(self, before: int, after: int) -> Floats:
        """A unit that starts, stops or follows a series has no limit."""
        first, second = self.span.periods[before], self.span.periods[after]
        limited = first.case.live_generators & second.case.live_generators
        limited[list(self.span.profiled)] = False
        return np.where(limited, self.ramps.mw(first.hours), np.inf)
