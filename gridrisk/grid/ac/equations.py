"""The rows of an AC optimisation, with their first and second derivatives.

The variables are each bus's angle, each bus's voltage, and then the program's own. The rows are
the linear ones, less what each bus's branches and shunt draw, the monitored limits, and then every
interface.

Everything is stated for the *end* of a branch, into which flows ``own·V² + cross·V·V'·e^(jθ)``.
A shunt is an end with no cross term.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.ac.nonlinear import Derivatives, Nonlinear, Pattern

_LEFT, _RIGHT = np.triu_indices(4)
"""The pairs among an end's variables: near angle, far angle, near voltage and far voltage."""


@dataclass(frozen=True, eq=False)
class Linear:
    """The linear part, over a program's own variables y: ``low ≤ matrix·y ≤ high``.

    The first rows are each bus's active supply, then each bus's reactive supply.
    """

    cost: Floats
    matrix: sparse.csc_array
    row_range: Floats
    variable_range: Floats


class Equations:
    """For one pattern of linear rows and one set of ``monitored`` limits, in any state."""

    def __init__(
        self,
        circuit: Circuit,
        matrix: sparse.csc_array,
        monitored: Bools,
        quadratic: sparse.csr_array | None,
    ) -> None:
        self.circuit, self.monitored = circuit, monitored
        count, (self._first_limit, own) = len(circuit), matrix.shape
        self._shunts = np.flatnonzero(circuit.shunt)
        self._near = np.concatenate([circuit.start, circuit.end, self._shunts])
        self._far = np.concatenate([circuit.end, circuit.start, self._shunts])
        self._rated, self._angled = np.flatnonzero(monitored[:2]), np.flatnonzero(monitored[2])
        self._over_rating_squared = np.tile(circuit.rating**-2.0, 2)[self._rated]
        self._is_current = 1.0 * np.tile(circuit.limits_current, 2)[self._rated]
        self._quadratic = sparse.csr_array((own, own)) if quadratic is None else quadratic

        ends = np.array([self._near, self._far, count + self._near, count + self._far])
        rated, listed = ends[:, self._rated], matrix.tocoo()
        limits = self._first_limit + np.arange(monitored.sum())
        ratings, angles = np.split(limits, [len(self._rated)])
        self._first_interface = self._first_limit + len(limits)
        interface, member = circuit.members
        curved = sparse.triu(self._quadratic, format="coo")
        self._curvature = curved.data
        self.pattern = Pattern(
            (self._first_interface + circuit.interface_range.shape[1], 2 * count + own),
            _joined(
                (self._near, ends),
                (count + self._near, ends),
                (ratings, rated),
                (self._first_interface + interface, ends[:, member]),
                (angles, ends[:2, self._angled]),
                (listed.row, 2 * count + listed.col),
            ),
            _joined(
                (ends[_LEFT[:-1]], ends[_RIGHT[:-1]]),
                (rated[_LEFT], rated[_RIGHT]),
                (2 * count + curved.row, 2 * count + curved.col),
            ),
        )

    def problem(
        self, linear: Linear, carrying: Bools, energised: Bools, angles: Floats
    ) -> Nonlinear:
        """The program in one state. ``angles`` is the range of each bus's angle."""
        circuit, count, y = self.circuit, len(self.circuit), self.circuit.admittances * carrying
        own = np.concatenate([y[0], y[3], (circuit.shunt * energised)[self._shunts]]).conj()
        cross = np.concatenate([y[1], y[2], np.zeros(len(self._shunts))]).conj()
        rated, scale, is_current = self._rated, self._over_rating_squared, self._is_current
        (interface, member), sign = circuit.members, circuit.member_sign
        constant = np.append(np.repeat([1.0, -1.0], len(self._angled)), linear.matrix.data)

        def at(x: Floats) -> Derivatives:
            near, far, point = x[count + self._near], x[count + self._far], x[2 * count :]
            angle = x[self._near] - x[self._far]
            crossing = cross * (near * far) * np.exp(1j * angle)
            flow, turning = own * near**2 + crossing, 1j * crossing
            slopes = np.array([turning, -turning, 2 * own * near + crossing / near, crossing / far])
            pull = 2 * scale * flow[rated].conj()
            loading_slopes = (pull * slopes[:, rated]).real
            loading_slopes[2] -= 2 * is_current * near[rated]

            supplied = linear.matrix @ point
            supplied[:count] -= np.bincount(self._near, flow.real, count)
            supplied[count : 2 * count] -= np.bincount(self._near, flow.imag, count)
            used = scale * np.abs(flow[rated]) ** 2 - is_current * near[rated] ** 2

            def hessian(duals: Floats) -> Floats:
                weight: Phasors = 1j * duals[count + self._near] - duals[self._near]
                prices = duals[self._first_limit :][: len(rated)]
                weight[rated] += prices * pull
                np.add.at(weight, member, sign * duals[self._first_interface + interface])
                bend = weight * crossing
                r, by_near, by_far = bend.real, -bend.imag / near, -bend.imag / far
                square = 2 * (weight * own).real
                square[rated] -= 2 * is_current * prices
                mine = slopes[:, rated]
                outer = 2 * scale * prices * (mine[_LEFT] * mine[_RIGHT].conj()).real
                pairs = -r, r, by_near, by_far, -r, -by_near, -by_far, square, r / (near * far)
                return np.concatenate([*pairs, outer.ravel(), self._curvature])

            drawn, across = -slopes.ravel(), sign * slopes[:, member].real
            bend = self._quadratic @ point
            return Derivatives(
                float((linear.cost + bend / 2) @ point),
                np.concatenate([np.zeros(2 * count), linear.cost + bend]),
                np.concatenate([supplied, used, angle[self._angled], circuit.transfers(flow)]),
                np.concatenate(
                    [drawn.real, drawn.imag, loading_slopes.ravel(), across.ravel(), constant]
                ),
                hessian,
            )

        variables = np.hstack([angles, circuit.voltage_range, linear.variable_range])
        rows = np.hstack(
            [linear.row_range, self._limits(carrying), circuit.transfer_range(carrying)]
        )
        return Nonlinear(self.pattern, at, variables, rows)

    def _limits(self, carrying: Bools) -> Floats:
        circuit = self.circuit
        rating = np.where(circuit.limits_current, 0.0, 1.0)
        low = np.vstack([np.full((2, len(rating)), -np.inf), circuit.angle_range[0]])
        high = np.vstack([rating, rating, circuit.angle_range[1]])
        loose = np.where(carrying, 0.0, np.inf)
        return np.array([(low - loose)[self.monitored], (high + loose)[self.monitored]])


def _joined(*blocks: tuple[Ints, Ints]) -> Ints:
    """A row of row numbers and a row of column numbers, from blocks that broadcast."""
    return np.hstack([np.array(np.broadcast_arrays(*block)).reshape(2, -1) for block in blocks])
