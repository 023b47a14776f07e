"""The power flow's Jacobian, on one pattern for every state, and its factors by KLU.

Each bus has two unknowns side by side, its angle and the logarithm of its voltage, and two rows,
its active and its reactive balance. After them come each island's slack and its reference angle.
A row that a state has no use for holds its own unknown still instead.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from threading import get_ident
from typing import Any

import numpy as np
import rslab
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints, summed
from gridrisk.grid.ac.circuit import Circuit, Phasors

KEPT_ORDERINGS = 2
KEPT_ENTRIES = 4_000_000
"""Of the columns of the inverse that are remembered: 32 MB."""
MOST_CORRECTED = 60
"""If more rows than this change, new factors are cheaper than a correction."""

Step = Callable[[Floats], Floats]
"""Solves with a Jacobian. Making one raises `RuntimeError` or `LinAlgError` if that is singular."""


class Admittance:
    """The bus admittance matrix, with a place for every branch, in service or not."""

    def __init__(self, circuit: Circuit, carrying: Bools) -> None:
        count, start, end = len(circuit), circuit.start, circuit.end
        near, far = np.array([start, start, end, end]), np.array([start, end, start, end])
        keys = np.append((count + 1) * np.arange(count), near * count + far)
        cells, places = np.unique(keys, return_inverse=True)
        self.diagonal, self._places = places[:count], places[count:].reshape(4, -1)
        self.near, self.far = np.divmod(cells, count)
        self.starts = np.searchsorted(self.near, np.arange(count + 1))
        self.intact = np.zeros(len(cells), dtype=complex)
        np.add.at(self.intact, places, np.append(circuit.shunt, circuit.admittances * carrying))
        self.matrix = sparse.csr_array((self.intact.copy(), self.far, self.starts))
        self._branches = circuit.admittances

    def take_out(self, branches: Ints) -> None:
        """Make ``matrix`` that of the intact network without these."""
        self.matrix.data[:] = self.intact
        np.subtract.at(self.matrix.data, self._places[:, branches], self._branches[:, branches])


class Jacobian:
    """Factored once at ``voltage``. Each method reads the admittances as they then stand.

    ``used`` says which of the buses' rows are balances, and ``share`` how each takes the slack.
    """

    def __init__(
        self,
        admittance: Admittance,
        voltage: Phasors,
        island: Ints,
        pinned: Ints,
        used: Bools,
        share: Floats,
    ) -> None:
        """``pinned`` is the unknown that each island's last row holds still."""
        self._admittance, self._voltage, self._slack = admittance, voltage, len(used) + island
        self.size = size = len(used) + len(pinned)
        near, far, buses = 2 * admittance.near, 2 * admittance.far, 2 * np.arange(len(island))
        self._rows = np.concatenate([near, near + 1, near, near + 1, buses])
        rows = np.concatenate([self._rows, np.arange(size)])
        columns = [far, far, far + 1, far + 1, self._slack, np.arange(len(used)), pinned]
        self._cells, self._places = np.unique(np.hstack(columns) * size + rows, return_inverse=True)
        self._intact = self._entries(voltage, used, share)
        self._ordering = _ordering(get_ident(), size, self._cells.tobytes())
        self._solve = solve = self._ordering.factor(self._intact).solve
        self._column = lru_cache(KEPT_ENTRIES // size)(lambda row: solve(np.eye(1, size, row)[0]))

    def factored(self, voltage: Phasors, used: Bools, share: Floats) -> Step:
        """New factors, with the intact ones' pivots if those serve. They replace the last."""
        entries = self._entries(voltage, used, share)
        try:
            self._scratch.refactor(entries)
        except RuntimeError:
            return self._ordering.factor(entries).solve
        return self._scratch.solve

    def corrected(self, changed: Ints, used: Bools, share: Floats) -> Step:
        """The first factors, corrected for the rows that have ``changed``."""
        if not len(changed):
            return self._solve
        if len(changed) > MOST_CORRECTED:
            return self.factored(self._voltage, used, share)
        columns, block = self._block(changed, used, share)
        spread = np.array([self._column(row) for row in changed.tolist()])
        inverse = np.linalg.inv(spread[:, columns] @ block)

        def step(mismatch: Floats) -> Floats:
            plain = self._solve(mismatch)
            return plain + (mismatch[changed] - plain[columns] @ block) @ inverse @ spread

        return step

    @cached_property
    def _scratch(self) -> Any:
        return self._ordering.factor(self._intact)

    def _entries(self, voltage: Phasors, used: Bools, share: Floats) -> Floats:
        y = self._admittance
        by_voltage = voltage[y.near] * (y.matrix.data * voltage[y.far]).conj()
        by_angle, power = -1j * by_voltage, np.add.reduceat(by_voltage, y.starts[:-1])
        by_angle[y.diagonal] += 1j * power
        by_voltage[y.diagonal] += power
        slopes = [by_angle.real, by_angle.imag, by_voltage.real, by_voltage.imag, -share]
        entries = np.concatenate(slopes) * used[self._rows], ~used, np.ones(self.size - len(used))
        return summed(self._places, np.concatenate(entries))

    def _block(self, rows: Ints, used: Bools, share: Floats) -> tuple[Ints, Floats]:
        """A few rows at the first voltage, transposed: their columns, and entries that add up."""
        y, voltage, bus = self._admittance, self._voltage, rows // 2
        cells = np.concatenate([np.arange(y.starts[k], y.starts[k + 1]) for k in {*bus.tolist()}])
        near, far = y.near[cells], y.far[cells]
        flows = voltage[near] * (y.matrix.data[cells] * voltage[far]).conj()
        is_reactive, own = rows % 2 == 1, np.eye(len(rows))
        # The real part of each of these is what one cell adds to one row.
        parts = np.outer(flows, np.where(is_reactive, -1j, 1.0) * used[rows])
        parts *= near[:, None] == bus
        columns = 2 * far, 2 * near, 2 * far + 1, 2 * near + 1, self._slack[bus], rows
        slack = -share[bus] * (used[rows] & ~is_reactive)
        entries = parts.imag, -parts.imag, parts.real, parts.real, own * slack, own * ~used[rows]
        return np.concatenate(columns), np.concatenate(entries)


@lru_cache(KEPT_ORDERINGS)
def _ordering(thread: int, size: int, cells: bytes) -> Any:
    """It depends on the pattern alone, and so serves every dispatch of one network."""
    columns, rows = np.divmod(np.frombuffer(cells, np.int64), size)
    pattern = sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    return rslab.analyze(pattern, path="klu", parallel=False, matching=False)
