"""A primal-dual interior-point method for many small changes of one nonlinear program.

Its factors never pivot, so that their ordering is found once. `Path` takes Mehrotra's steps with no
line search, which is quick and may give up. `safeguarded.py` has the slow and sure steps.
"""

import numpy as np

from gridrisk.arrays import Floats, summed
from gridrisk.grid.ac.nonlinear import Iterate, Nonlinear
from gridrisk.twostage.conic.solver import Deadline

FEASIBLE = 1e-7
STATIONARY = 1e-4
COMPLEMENTARY = 1e-7
"""The most that a solution may leave of a row, of a gradient, and of the mean gap times price."""
TO_BOUNDARY = 0.995
LEAST_CENTRING = 0.01
CORRECTORS = 2
LONG_STEP = 0.5
LENGTHENING = 0.3
CENTRAL = 10.0
"""A step that is not long gets so many corrections. Each aims to go this much further, with every
gap times its price within this factor of the target."""
LEAST_REGULARISATION = 1e-9
REGULARISATION = 3e-14
REGULARISATION_ADRIFT = 1e-11
"""These keep a row's pivot from 0: a constant, and shares of its squared slopes. They slow steps a
little, and move no solution. A variable is adrift if it has no bound and no curvature."""
HARDENING = 10.0
HARDEST = 1e-5
"""Where large multipliers make a row's regularisation undo most of a step, it falls by this
factor, as far as this share of its first value."""
ROUNDING = 4 * float(np.finfo(float).eps)
LEAST_DAMPING = 1e-8
FIRST_DAMPING = 1e-3
MOST_DAMPING = 1e8
"""Added to the Hessian's diagonal: always, when more is first called for, and in despair."""
HELD_BARRIER = 1e-2
"""A damped path keeps its barrier above this share of its gradient, or it crawls along bounds."""
IMMOVABLE = 1e30


class Path:
    """Each row has a slack that holds its range, and ``z`` is the variables and then the slacks.

    Each finite bound on ``z`` has a gap and a price, which both stay positive. The first
    ``barrier`` is small for a start that is nearly optimal.
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Nonlinear, start: Iterate, barrier: float) -> None:
        self.problem, self.pattern, self.width = problem, problem.pattern, len(start.x)
        low, high = np.hstack([problem.variable_range, problem.row_range])
        self.free = low < high
        below, above = (np.flatnonzero(np.isfinite(side) & self.free) for side in (low, high))
        self.bounded = np.append(below, above)
        self.sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.least_diagonal = np.where(self.free, 1 / IMMOVABLE, IMMOVABLE)
        self.adrift = (np.isinf(low) & np.isinf(high))[: self.width]
        self.adrift[self.pattern.hessian] = False

        push = np.minimum(barrier, (high - low) / 4)
        low, high, bound = low + push, high - push, np.append(low[below], high[above])
        x = start.x.clip(low[: self.width], high[: self.width])
        self.now = problem.at(x)
        self.z, self.duals = np.append(x, self.now.rows).clip(low, high), start.row_duals
        self.gaps = self.sign * (self.z[self.bounded] - bound)
        known = -self.sign * np.append(start.bound_duals, start.row_duals)[self.bounded]
        if not start.row_duals.any():
            # A price that is far below its variable's cost would cut the first steps short.
            known = self.sign * np.append(self.now.gradient, start.row_duals)[self.bounded]
        self.prices = np.maximum(known, barrier / self.gaps)
        rows, columns = self.pattern.jacobian
        shares = np.where(self.adrift[columns], REGULARISATION_ADRIFT, REGULARISATION)
        self.regularisation = LEAST_REGULARISATION + summed(
            rows, shares * self.now.jacobian**2, len(self.duals)
        )
        self.hardest, self.damping = HARDEST * self.regularisation, 0.0
        self.adrift_regularisation = summed(
            rows, self.adrift[columns] * shares * self.now.jacobian**2, len(self.duals)
        )
        self._measure()

    @np.errstate(all="ignore")
    def followed(self, most_steps: int, deadline: Deadline) -> Iterate | None:
        """A local optimum, or None."""
        for _ in range(most_steps):
            deadline.check()
            if self.has_arrived():
                return self.iterate()
            if not self.advance():
                break
        return None

    def has_arrived(self) -> bool:
        return self.is_optimal and bool(np.abs(self.excess).max() <= FEASIBLE)

    def iterate(self) -> Iterate:
        bound_duals = -self._summed(self.sign * self.prices)[: self.width]
        return Iterate(self.z[: self.width], self.duals, bound_duals)

    def advance(self) -> bool:
        """Take one step, unless the Newton system has broken down."""
        diagonal = self.least_diagonal + self._summed(self.prices / self.gaps)
        row_diagonal = 1 / diagonal[self.width :]
        if not self._factor(diagonal[: self.width], row_diagonal + self.regularisation):
            return False
        # A step toward the solution itself shows how far the barrier can fall.
        _, _, gaps, prices = self._direction(0.0, row_diagonal)
        primal, dual = reach(self.gaps, gaps), reach(self.prices, prices)
        reached = (self.gaps + primal * gaps) @ (self.prices + dual * prices) / len(gaps)
        centring = max((reached / self.barrier) ** 2, LEAST_CENTRING)
        held = HELD_BARRIER * self.unbalanced * (self.damping > FIRST_DAMPING)
        target = max(min(max(centring * self.barrier, held), self.barrier), COMPLEMENTARY / 3)

        z, duals, gaps, prices = self._centred(target, -primal * dual * gaps * prices, row_diagonal)
        primal, dual = reach(self.gaps, gaps), reach(self.prices, prices)
        self._harden(duals)
        self.z, self.gaps = self.z + primal * z, self.gaps + primal * gaps
        self.duals, self.prices = self.duals + dual * duals, self.prices + dual * prices
        self.now = self.problem.at(self.z[: self.width])
        self._measure()
        return bool(np.isfinite(self.unbalanced))

    def _centred(
        self, target: float, correction: Floats, row_diagonal: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """A direction, bent away from the few bounds that cut it short, by Gondzio's correctors."""
        step = self._direction(target + correction, row_diagonal)
        shares = np.array([reach(self.gaps, step[2]), reach(self.prices, step[3])])
        for _ in range(CORRECTORS):
            if shares.min() > LONG_STEP:
                break
            primal, dual = np.minimum(shares + LENGTHENING, 1.0)
            products = (self.gaps + primal * step[2]) * (self.prices + dual * step[3])
            outlying = products.clip(target / CENTRAL, target * CENTRAL) - products
            correction = correction + outlying.clip(min=-target * CENTRAL)
            bent = self._direction(target + correction, row_diagonal)
            longer = np.array([reach(self.gaps, bent[2]), reach(self.prices, bent[3])])
            if not longer.prod() > shares.prod():
                break
            step, shares = bent, longer
        return step

    def _harden(self, dual_step: Floats) -> None:
        left = self.regularisation * np.abs(dual_step)
        undone = (left > FEASIBLE / 2) & (left > np.abs(self.excess) / 2)
        self.regularisation[undone] /= HARDENING
        # A hard row damps the variables adrift in it (see `_factor`). So it is hard only as far as
        # the path is damped now, and softens again when that damping falls.
        spare = max(self.damping * REGULARISATION_ADRIFT / ROUNDING, 1.0)
        self.regularisation = self.regularisation.clip(
            np.maximum(self.hardest, self.adrift_regularisation / spare)
        )

    def _measure(self) -> None:
        pulled = self.pattern.transposed(self.now.jacobian, self.duals)
        self.slope = np.concatenate([self.now.gradient + pulled, -self.duals])
        unbalanced = (self.slope - self._summed(self.sign * self.prices)) * self.free
        self.unbalanced = np.abs(unbalanced).max()
        self.excess = self.now.rows - self.z[self.width :]
        self.barrier = self.gaps @ self.prices / len(self.gaps)
        enough = STATIONARY * max(1.0, np.abs(self.duals).mean())
        self.is_optimal = bool(self.barrier <= COMPLEMENTARY and self.unbalanced <= enough)

    def _factor(self, diagonal: Floats, row_diagonal: Floats) -> bool:
        """Damp the Hessian until it is convex along the rows, as the pivots' signs show."""
        jacobian, hessian = self.now.jacobian, self.now.hessian(self.duals)
        diagonal = diagonal + LEAST_DAMPING
        if self.adrift.any():  # With no bound and no curvature, rounding would sign their pivots.
            diagonal += (
                ROUNDING * self.adrift * self.pattern.transposed(jacobian**2, 1 / row_diagonal)
            )
        # Once only the rows are unmet, more damping stops a drift along ties from breaking them.
        if self.is_optimal:
            self.damping = max(4 * self.damping, FIRST_DAMPING)
        else:
            self.damping *= (self.damping > FIRST_DAMPING / 1e3) / 3
        while not self.pattern.newton.factor(
            hessian, diagonal + self.damping, jacobian, row_diagonal
        ):
            self.damping = max(4 * self.damping, FIRST_DAMPING)
            if self.damping > MOST_DAMPING:
                return False
        return True

    def _direction(
        self, target: Floats | float, row_diagonal: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Newton's change of ``z``, duals, gaps and prices, toward gaps · prices = ``target``."""
        width, wanted = self.width, target / self.gaps
        force = (self._summed(self.sign * wanted) - self.slope) * self.free
        right = np.concatenate([force[:width], force[width:] * row_diagonal - self.excess])
        step = self._solved(right)
        duals = step[width:].copy()
        step[width:] = (force[width:] + duals) * row_diagonal
        step *= self.free
        gaps = self.sign * step[self.bounded]
        return step, duals, gaps, wanted - self.prices * (1 + gaps / self.gaps)

    def _solved(self, right: Floats) -> Floats:
        return self.pattern.newton.solve(right)

    def _summed(self, for_bounds: Floats) -> Floats:
        return summed(self.bounded, for_bounds, len(self.free))


def reach(values: Floats, change: Floats) -> float:
    """The share of a change, at most all, that keeps positive values positive."""
    return float(TO_BOUNDARY / max(-(change / values).min(), TO_BOUNDARY))
