"""Factors for the rows of a conic program that leave its cones as they are."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.twostage.conic.program import Affine, Cone, Program, side


@dataclass(frozen=True, eq=False)
class RowFactors:
    """Each row may be multiplied by the geometric mean of two free factors.

    Most cones have one factor. A semidefinite cone has one for each index, as in ``D·X·D``. A
    square ``‖w‖² ≤ u·v`` arrives as the second-order cone ``(u + v, u − v, 2w)``, and has one
    for each of u and v. Without them, the 1 of ``x² ≤ t·1`` would be lost beside a large t.
    """

    pairs: Ints
    """Two factors for each row."""
    squares: Ints
    """The first row of each square."""
    own: Bools
    """The rows that have a factor to themselves within a larger cone."""

    @classmethod
    def of(cls, program: Program, unmixed: Ints) -> "RowFactors":
        """The rows in ``unmixed`` are never combined with another."""
        cones, rows = program.cones, program.rows
        heads = cones.first_row[(cones.kind == Cone.SECOND_ORDER) & (cones.size > 2)]
        heads = heads[~np.isin(heads, unmixed) & ~np.isin(heads + 1, unmixed)]
        squares = heads[abs(rows[heads].matrix * rows[heads + 1].matrix).sum(axis=1) > 0]
        # A factor is numbered by a row of its cone.
        first = cones.first_row[cones.of_row]
        pairs, own = np.column_stack([first, first]), np.zeros(len(rows), dtype=bool)
        pairs[np.isin(first, squares), 1] += 1
        pairs[squares, 1], pairs[squares + 1, 0] = squares, squares + 1
        own[squares] = own[squares + 1] = True
        for cone in np.flatnonzero(cones.kind == Cone.SEMIDEFINITE):
            places = np.column_stack(np.tril_indices(side(cones.size[cone])))
            pairs[cones.of_row == cone] += places
            own[cones.of_row == cone] = places[:, 0] == places[:, 1]
        return cls(pairs, squares, own)

    def opened(self, rows: Affine) -> Affine:
        """With each square's first two rows as u and v, up to a constant. It is its own inverse."""
        if not len(self.squares):
            return rows
        first, second, half = self.squares, self.squares + 1, np.sqrt(0.5)
        others = np.setdiff1d(np.arange(len(rows)), [first, second])
        parts = half * (rows[first] + rows[second]), half * (rows[first] - rows[second])
        order = np.argsort(np.concatenate([first, second, others]))
        stacked = Affine.stack([*parts, rows[others]])[order]
        stacked.matrix.eliminate_zeros()
        return stacked

    def exponents(self) -> sparse.csr_array:
        """Maps the logarithms of the free factors to those of the rows' factors."""
        count = len(self.pairs)
        places = np.repeat(np.arange(count), 2), self.pairs.ravel()
        return sparse.csr_array((np.full(2 * count, 0.5), places), shape=(count, count))

    def applied(self, rows: Affine, factors: Floats) -> Affine:
        """The rows times their ``factors``. They lie in the cones exactly when ``rows`` do."""
        return self.opened(self.opened(rows) * factors)
