"""Many power flows near one solved point, on one factorisation.

An outage, or a bus that gives up its voltage, changes only a few rows of the Jacobian. So each
flow runs Newton's method on the factors of the intact one, corrected for those rows, and factors
again only if that converges slowly.

The unknowns are each bus's angle, each bus's voltage, and each island's slack. The rows are each
bus's active balance, each bus's reactive balance or voltage, and each island's reference angle.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import Circuit, Phasors

TOLERANCE_PU = 1e-8
MOST_STEPS = 30
SLOW = 0.6
"""A step that leaves this share of the mismatch calls for new factors."""
MOST_SWITCHINGS = 8

Step = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Loading:
    """What one power flow is asked. All but ``carrying`` have an entry for each bus."""

    carrying: Bools
    energised: Bools
    """Other buses are left out."""
    supply: Phasors
    """Generation before the slack. Its reactive part counts only where no voltage is held."""
    slack_share: Floats
    holding: Bools
    """The buses that keep the voltage that they have in the solved point."""


class PowerFlows:
    def __init__(self, circuit: Circuit, voltage: Phasors, island: Ints, intact: Loading) -> None:
        """Raises `RuntimeError` if the Jacobian at ``voltage`` is singular."""
        self.circuit, self.voltage, self.island, self.intact = circuit, voltage, island, intact
        # The best-connected bus is the least likely to be cut off.
        degree = np.bincount(np.append(circuit.start, circuit.end), minlength=len(circuit))
        order = np.argsort(-degree, kind="stable")
        self._references = order[np.unique(island[order], return_index=True)[1]]
        self._factors = self._factored(intact, voltage)

    def solve(
        self, loading: Loading, start: Phasors | None = None
    ) -> tuple[Phasors, Floats] | None:
        """The voltages and each island's slack, or None if they do not converge."""
        count, voltage = len(self.circuit), self.voltage if start is None else start
        x = np.concatenate([np.angle(voltage), np.abs(voltage), np.zeros(len(self._references))])
        previous = np.inf
        try:
            step = self._corrected(loading)
            for _ in range(MOST_STEPS):
                voltage = x[count : 2 * count] * np.exp(1j * x[:count])
                mismatch = self._mismatch(loading, voltage, x[2 * count :])
                size = np.abs(mismatch).max()
                if size <= TOLERANCE_PU:
                    return voltage, x[2 * count :]
                if not (size < 1e4 and x[count : 2 * count].min() > 0.1):
                    return None
                if size > SLOW * previous:
                    step = self._factored(loading, voltage)
                x, previous = x - step(mismatch), size
        except (RuntimeError, np.linalg.LinAlgError):
            return None
        return None

    def solve_within(self, loading: Loading, reactive: Floats) -> tuple[Phasors, Floats] | None:
        """As `solve`, but a bus that leaves its ``reactive`` range gives up its voltage."""
        circuit, start = self.circuit, None
        for _ in range(MOST_SWITCHINGS):
            if (solved := self.solve(loading, start)) is None:
                return None
            start = solved[0]
            q = circuit.needed(
                start, circuit.flows(start, loading.carrying), loading.energised
            ).imag
            exhausted = loading.holding & (np.abs(q - q.clip(*reactive)) > TOLERANCE_PU)
            if not exhausted.any():
                return solved
            supply = loading.supply.real + 1j * q.clip(*reactive)
            loading = replace(loading, supply=supply, holding=loading.holding & ~exhausted)
        return None

    def _mismatch(self, loading: Loading, voltage: Phasors, slack: Floats) -> Floats:
        circuit, energised = self.circuit, loading.energised
        short = circuit.needed(voltage, circuit.flows(voltage, loading.carrying), energised)
        short -= loading.supply + loading.slack_share * slack[self.island]
        drift = np.abs(voltage) - np.abs(self.voltage)
        second = np.where(loading.holding, drift, short.imag)
        return np.concatenate([short.real * energised, second * energised, np.zeros(len(slack))])

    def _factored(self, loading: Loading, voltage: Phasors) -> Step:
        rows, columns, entries = self._jacobian(loading, voltage, loading.energised | True)
        size = 2 * len(self.circuit) + len(self._references)
        matrix = sparse.csc_array((entries, (rows, columns)), shape=(size, size))
        pivots = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3}
        return splu(matrix, **pivots, relax=1, panel_size=1).solve

    def _corrected(self, loading: Loading) -> Step:
        """Solve with the intact Jacobian, but for the rows of the buses that have changed."""
        circuit, intact, count = self.circuit, self.intact, len(self.circuit)
        changed = (loading.holding != intact.holding) | (loading.energised != intact.energised)
        lost = loading.carrying != intact.carrying
        changed[circuit.start[lost]] = changed[circuit.end[lost]] = True
        own = np.flatnonzero(np.tile(changed, 2))
        if not len(own):
            return self._factors
        rows, columns, entries = self._jacobian(loading, self.voltage, changed)
        mine = np.isin(rows, own)
        used, place = np.unique(columns[mine], return_inverse=True)
        block = np.zeros((len(own), len(used)))
        np.add.at(block, (np.searchsorted(own, rows[mine]), place), entries[mine])
        unit = np.zeros((2 * count + len(self._references), len(own)), order="F")
        unit[own, np.arange(len(own))] = 1.0
        spread = self._factors(unit)
        inverse = np.linalg.inv(block @ spread[used])

        def step(mismatch: Floats) -> Floats:
            plain = self._factors(mismatch)
            return plain + spread @ (inverse @ (mismatch[own] - block @ plain[used]))

        return step

    def _jacobian(
        self, loading: Loading, voltage: Phasors, among: Bools
    ) -> tuple[Ints, Ints, Floats]:
        """Rows, columns and entries, complete for the buses ``among``."""
        circuit, count, buses = self.circuit, len(self.circuit), np.flatnonzero(among)
        k = np.flatnonzero(loading.carrying & (among[circuit.start] | among[circuit.end]))
        start, end = circuit.start[k], circuit.end[k]
        near, far = np.append(start, end), np.append(end, start)
        y, magnitude = circuit.admittances[:, k].conj(), np.abs(voltage)
        own = np.append(y[0], y[3]) * magnitude[near] ** 2
        cross = np.append(y[1], y[2]) * voltage[near] * voltage[far].conj()
        slopes = np.concatenate(
            [
                *(1j * cross, -1j * cross),
                *((2 * own + cross) / magnitude[near], cross / magnitude[far]),
                2 * circuit.shunt[buses].conj() * magnitude[buses],
                -loading.slack_share[buses],
            ]
        )
        at = np.concatenate([np.tile(near, 4), buses, buses])
        slack = 2 * count + self.island[buses]
        by = np.concatenate([near, far, count + near, count + far, count + buses, slack])
        active = loading.energised[at] & (slopes != 0)
        reactive = active & ~loading.holding[at]
        dead = buses[~loading.energised[buses]]
        fixed = np.append(dead, count + buses[loading.holding[buses] | ~loading.energised[buses]])
        # An island with nothing to share out needs no reference, and its slack is 0.
        slacks = 2 * count + np.arange(len(self._references))
        pinned = np.where(self.intact.energised[self._references], self._references, slacks)
        return (
            np.concatenate([at[active], count + at[reactive], fixed, slacks]),
            np.concatenate([by[active], by[reactive], fixed, pinned]),
            np.concatenate(
                [slopes.real[active], slopes.imag[reactive], np.ones(len(fixed) + len(slacks))]
            ),
        )
