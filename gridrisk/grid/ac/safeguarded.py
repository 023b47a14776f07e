"""The interior-point method's slow and sure steps, for a program on which the quick ones give up.

The barrier falls only once its own problem is nearly solved, each solve of the Newton system is
refined, and a filter line search, in the manner of Wächter and Biegler, accepts each step. Where
it accepts none, the barrier is raised and the path starts again from the point reached.
"""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.ac.interior import COMPLEMENTARY, FIRST_DAMPING, Path, reach
from gridrisk.grid.ac.nonlinear import Iterate, Nonlinear

NEARLY_SOLVED = 10.0
BARRIER_FALL = 0.2
"""The barrier falls to this share once its problem's error is under `NEARLY_SOLVED` times it."""
USUAL_GRADIENT = 100.0
"""A steeper objective starts with a larger barrier, in proportion."""
REFINEMENTS = 2
MOST_HALVINGS = 12
PROGRESS = 1e-5
"""A step must cut the rows' violation by this share, or the objective by this share of that."""
MOST_VIOLATION = 10.0
"""No step may take the violation above this many times its first value, or 1."""
OFF_CENTRE = 1e6
"""The factor by which a gap times its price may differ from the barrier."""
MOST_RESTARTS = 8
RIPPLE = 1e-3
"""Added unevenly to the start. Twin buses that start alike stay alike, even along a saddle."""


class SafeguardedPath(Path):
    def __init__(self, problem: Nonlinear, start: Iterate, barrier: float) -> None:
        uneven = start.x + RIPPLE * np.cos(np.arange(len(start.x)))
        super().__init__(problem, replace(start, x=uneven), barrier)
        self.target = barrier * max(np.abs(self.now.gradient).max() / USUAL_GRADIENT, 1.0)
        self.most_violation = MOST_VIOLATION * max(np.abs(self.excess).sum(), 1.0)
        self.filter: list[tuple[float, float]] = []
        self.restarts = 0

    def advance(self) -> bool:
        while self.target > COMPLEMENTARY / 3 and self._error() <= NEARLY_SOLVED * self.target:
            self.target, self.filter = max(BARRIER_FALL * self.target, COMPLEMENTARY / 3), []
        diagonal = self.least_diagonal + self._summed(self.prices / self.gaps)
        row_diagonal = 1 / diagonal[self.width :]
        if not self._factor(diagonal[: self.width], row_diagonal + self.regularisation):
            return self._restart()
        z, duals, gaps, prices = self._direction(self.target, row_diagonal)
        self._harden(duals)
        if (primal := self._search(z, reach(self.gaps, gaps), row_diagonal)) is None:
            return self._restart()
        self.duals = self.duals + primal * duals
        centre = self.target / self.gaps
        self.prices = self.prices + reach(self.prices, prices) * prices
        self.prices = self.prices.clip(centre / OFF_CENTRE, centre * OFF_CENTRE)
        self._measure()
        return bool(np.isfinite(self.unbalanced))

    def _error(self) -> float:
        scale = max(1.0, np.abs(self.duals).mean() / USUAL_GRADIENT)
        off_centre = np.abs(self.gaps * self.prices - self.target).max()
        return max(self.unbalanced / scale, np.abs(self.excess).max(), off_centre / scale)

    def _search(self, step: Floats, share: float, row_diagonal: Floats) -> float | None:
        """Take the longest share of a step that the filter accepts, and return that share."""
        width, violation = self.width, np.abs(self.excess).sum()
        objective = self.now.objective - self.target * np.log(self.gaps).sum()
        noise = 1e-13 * (1 + abs(objective))
        here = (1 - PROGRESS) * violation, objective - PROGRESS * violation + noise
        for halvings in range(MOST_HALVINGS):
            move = share * step
            for is_corrected in False, True:
                gaps = self.gaps + self.sign * move[self.bounded]
                if not gaps.min() > 0:
                    break
                then = self.problem.at((self.z + move)[:width])
                excess = then.rows - (self.z + move)[width:]
                trial = np.abs(excess).sum(), then.objective - self.target * np.log(gaps).sum()
                bars = [here, *self.filter]
                if trial[0] <= self.most_violation and all(
                    trial[0] <= bar[0] or trial[1] <= bar[1] for bar in bars
                ):
                    if trial[1] > here[1]:
                        self.filter.append(here)
                    if halvings > 1:  # The model holds only nearby, so the next step is shorter.
                        self.damping = max(10 * self.damping, FIRST_DAMPING)
                    self.z, self.gaps, self.now = self.z + move, gaps, then
                    return share
                if not is_corrected:
                    move = move + self._correction(excess - (1 - share) * self.excess, row_diagonal)
            share /= 2
        return None

    def _correction(self, excess: Floats, row_diagonal: Floats) -> Floats:
        """The least change that undoes what the rows' curvature added to their excess."""
        step = self._solved(np.append(np.zeros(self.width), -excess))
        step[self.width :] *= row_diagonal
        return step * self.free

    def _restart(self) -> bool:
        """From the same point, pushed off its bounds, with no memory of its multipliers."""
        self.restarts += 1
        start = Iterate(self.z[: self.width], 0 * self.duals, np.zeros(self.width))
        self.target, self.filter = min(self.target / BARRIER_FALL**2, 1.0), []
        Path.__init__(self, self.problem, start, self.target)
        return self.restarts <= MOST_RESTARTS

    def _solved(self, right: Floats) -> Floats:
        """Factors that never pivot lose digits, which iterative refinement wins back."""
        system = self.pattern.newton
        step = system.solve(right)
        left = system.residual(step, right)
        for _ in range(REFINEMENTS):
            refined = step + system.solve(left)
            less = system.residual(refined, right)
            if not np.abs(less).max() < np.abs(left).max():
                break
            step, left = refined, less
        return step
