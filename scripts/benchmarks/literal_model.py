"""The paper's formulation, written literally in CVXPY: the benchmark's baseline, and the tests'
independent statement of the grid model. It shares no model code with gridrisk.

It has the paper's (c, s) variables, flow variables, every row, its lift rule and one network copy
for each side of each lift. Like gridrisk it merges equal samples, uses ρ = g, and keeps an intact
branch's equations as hard rows; all three make it smaller than the paper's own.
"""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, State
from gridrisk.grid.case import Case

STEADY = {"max_step_fraction": 0.8, "static_regularization_constant": 1e-7}
"""With its default settings, Clarabel fails on lifted case118."""


@dataclass
class Rows:
    """Affine expressions, by the cone they must lie in. Branch rows know their branch."""

    cone: str
    value: cp.Expression
    branch: np.ndarray | None = None


class Copy:
    """One set of network variables, with the droop signal."""

    def __init__(self, grid: "Grid") -> None:
        buses, branches = len(grid.case.buses), len(grid.case.branches)
        self.w, self.angle = cp.Variable(buses), cp.Variable(buses)
        self.c, self.s = cp.Variable(len(grid.pairs)), cp.Variable(len(grid.pairs))
        self.flows, self.sizes = cp.Variable((4, branches)), cp.Variable((4, branches))
        self.slack = cp.Variable((4, buses))
        self.q, self.signal = cp.Variable(len(grid.units)), cp.Variable()


class Grid:
    """A case whose branches and buses are all in service and rated, with polynomial costs."""

    def __init__(self, case: Case, loops: bool, phi: float = 100) -> None:
        self.case, self.units = case, np.flatnonzero(case.live_generators)
        branches, units, base = case.branches, case.generators, case.base_mva
        ends = np.column_stack([branches.from_bus, branches.to_bus])
        self.pairs, pair = np.unique(np.sort(ends), axis=0, return_inverse=True)
        self.pair, self.sign = pair.ravel(), np.where(ends[:, 0] < ends[:, 1], 1, -1)
        self.low, self.high = units.pmin_mw[self.units] / base, units.pmax_mw[self.units] / base
        capacity = np.where(self.high > self.low, self.high, 0)
        self.droop = capacity / capacity.sum()
        self.costs = [units.cost[k] for k in self.units]
        marginal = [
            c.slopes[0] + 2 * c.quadratic * p * base
            for c, p in zip(self.costs, capacity, strict=True)
            if p
        ]
        self.price = phi * max(marginal) * base
        self.tangent = np.ones(len(branches), complex) if loops else None
        for _ in range(2 if loops else 0):
            _, cost, constraints, copy = self.first_stage()
            solve(cost, constraints)
            self.tangent = copy.c.value[self.pair] + 1j * self.sign * copy.s.value[self.pair]

    def rows(self, y: Copy, p: cp.Expression, one: float) -> list[Rows]:
        """Every row of the network. With ``p`` and ``one`` at 0, only their linear part."""
        case, base, every = self.case, self.case.base_mva, np.arange(len(self.case.branches))
        buses, branches, units = case.buses, case.branches, case.generators
        i, j = branches.from_bus, branches.to_bus
        c, s = y.c[self.pair], cp.multiply(self.sign, y.s[self.pair])
        series = 1 / (branches.r_pu + 1j * branches.x_pu)
        ratio = branches.tap * np.exp(1j * np.radians(branches.shift_deg))
        own = series + 0.5j * branches.b_pu
        sides = (own / branches.tap**2, -series / ratio.conj(), i, s), (own, -series / ratio, j, -s)
        flows = []
        for near, far, bus, sine in sides:
            flows += [
                times(near.real, y.w[bus]) + times(far.real, c) + times(far.imag, sine),
                -times(near.imag, y.w[bus]) - times(far.imag, c) + times(far.real, sine),
            ]
        at_from, at_to, at_unit = (incidence(b, len(buses)) for b in (i, j, units.bus[self.units]))
        output = p + self.droop * y.signal
        active = at_unit @ output - one * buses.load_mw / base - times(buses.shunt_mw / base, y.w)
        reactive = (
            at_unit @ y.q - one * buses.load_mvar / base + times(buses.shunt_mvar / base, y.w)
        )
        wi, wj, rating = (
            y.w[self.pairs[:, 0]],
            y.w[self.pairs[:, 1]],
            one * branches.rate_a_mva / base,
        )
        moves = self.droop > 0
        rows = [
            Rows("=", active + y.slack[0] - y.slack[1] - at_from @ y.flows[0] - at_to @ y.flows[2]),
            Rows(
                "=", reactive + y.slack[2] - y.slack[3] - at_from @ y.flows[1] - at_to @ y.flows[3]
            ),
            Rows("=", y.flows - cp.vstack(flows), every),
            Rows("cone", cp.vstack([wi + wj, 2 * y.c, 2 * y.s, wi - wj])),
            Rows("cone", cp.vstack([rating, y.flows[0], y.flows[1]])),
            Rows("cone", cp.vstack([rating, y.flows[2], y.flows[3]])),
            Rows("≥", y.slack),
            Rows("≥", cp.vstack([y.w - one * buses.vmin_pu**2, one * buses.vmax_pu**2 - y.w])),
            Rows("≥", (output - one * self.low)[moves]),
            Rows("≥", (one * self.high - output)[moves]),
            Rows("≥", y.q - one * units.qmin_mvar[self.units] / base),
            Rows("≥", one * units.qmax_mvar[self.units] / base - y.q),
            Rows("≥", s - times(np.tan(np.radians(branches.angle_min_deg)), c), every),
            Rows("≥", times(np.tan(np.radians(branches.angle_max_deg)), c) - s, every),
        ]
        if (t := self.tangent) is not None:
            plane = one * np.angle(t) + (times(t.real, s) - times(t.imag, c)) / np.abs(t) ** 2
            rows += [Rows("=", y.angle[i] - y.angle[j] - plane, every), Rows("=", y.angle[:1])]
        return rows

    def first_stage(self) -> tuple[cp.Variable, cp.Expression, list[cp.Constraint], Copy]:
        """Set-points in pu, and their cost in units of ``price``."""
        p, y, base = cp.Variable(len(self.units)), Copy(self), self.case.base_mva
        quadratic, linear, constant = np.array(
            [(c.quadratic, c.slopes[0], c.intercepts[0]) for c in self.costs]
        ).T
        cost = quadratic * base**2 @ cp.square(p) + linear * base @ p + constant.sum()
        fixed = self.droop == 0
        constraints = [y.signal == 0, times(fixed, p - self.high) == 0, *hold(self.rows(y, p, 1))]
        return p, cost / self.price + cp.sum(y.slack), constraints, y

    def loss(self, p: cp.Expression, state: State) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The recourse in one state, in units of ``price``."""
        y = Copy(self)
        return cp.sum(y.slack), hold(self.rows(y, p, 1), state) + [
            y.flows[:, k] == 0 for k in state
        ]

    def worst(
        self, p: cp.Variable, alpha: cp.Variable, state: State, lifted: list[int]
    ) -> tuple[cp.Expression, list[cp.Constraint], cp.Constraint]:
        """Zᵢ(x, α), dualised. The last constraint's multiplier is the fractional ξ."""
        count, origin = len(self.case.branches), Copy(self)
        zero = np.zeros(len(self.units))
        for name, variable in vars(origin).items():
            setattr(origin, name, cp.Constant(np.zeros(variable.shape)))

        def snapshot(y: Copy, p: cp.Expression, one: float) -> list[Rows]:
            sizes = [Rows("≥", y.sizes - y.flows), Rows("≥", y.sizes + y.flows)]
            return self.rows(y, p, one) + sizes + [Rows("=", y.flows[:, k]) for k in state]

        constants = [rows.value for rows in snapshot(origin, p, 1)]
        pieces = lifted or [None]
        shares = [[cp.Variable(h.shape) for h in constants] for _ in pieces[1:]]
        shares.append([h - sum(share[n] for share in shares) for n, h in enumerate(constants)])
        prices, values, constraints = (
            cp.Variable((len(pieces), count)),
            cp.Variable(len(pieces)),
            [],
        )
        for place, (j, share) in enumerate(zip(pieces, shares, strict=True)):
            free = [k for k in range(count) if k != j and k not in state]
            for failed in (False,) if j is None else (False, True):
                y = Copy(self)
                linear = snapshot(y, zero, 0)
                shifted = [
                    Rows(r.cone, r.value + h, r.branch) for r, h in zip(linear, share, strict=True)
                ]
                gains = cp.sum(y.sizes, axis=0) - prices[place]
                value = cp.sum(y.slack) + cp.sum(cp.pos(gains[free])) + (gains[j] if failed else 0)
                constraints += [
                    values[place] >= value,
                    *hold(shifted, (*state, j) if failed else state),
                ]
        return cp.sum(values), constraints, cp.sum(prices, axis=0) <= alpha


@dataclass(frozen=True)
class Round:
    bound: float
    p_mw: Floats
    lifts: int
    status: str
    build_seconds: float
    solve_seconds: float


def lift_and_project(
    grid: Grid, weights: dict[State, float], radius: float, rule: str = "fractional", niter: int = 5
) -> Iterator[Round]:
    """The paper's heuristic, a round at a time, with its own lift rule or with ``moved``.

    If a lifted round fails, the last one is repeated with the status "failed" and no time.
    """
    lifts: dict[State, list[int]] = {state: [] for state in weights}
    last: Round | None = None
    for _ in range(niter):
        start = time.perf_counter()
        p, cost, constraints, _ = grid.first_stage()
        alpha, splits = cp.Variable(nonneg=True), {}
        cost += radius * alpha
        for state, weight in weights.items():
            value, own, splits[state] = grid.worst(p, alpha, state, lifts[state])
            cost, constraints = cost + weight * value, [*constraints, *own, splits[state]]
        try:
            problem = solve(cost, constraints, **(STEADY if last else {}))
        except cp.SolverError:
            if last is None:
                raise
            yield replace(last, status="failed", build_seconds=0, solve_seconds=0)
            return
        solving = problem.solver_stats.solve_time
        p_mw = np.zeros(len(grid.case.generators))
        p_mw[grid.units] = p.value * grid.case.base_mva
        count, building = sum(map(len, lifts.values())), time.perf_counter() - start - solving
        last = Round(grid.price * problem.value, p_mw, count, problem.status, building, solving)
        yield last
        moved = sum(split.dual_value.sum() for split in splits.values())
        for state, split in splits.items():
            xi = split.dual_value / weights[state]
            fractional = (xi >= 0.01) & (xi <= 0.99)
            wanted = split.dual_value > 0.02 * moved if rule == "moved" else fractional
            lifts[state] = sorted({*lifts[state], *np.flatnonzero(wanted)})
        if sum(map(len, lifts.values())) == count:
            return


def solve(cost: cp.Expression, constraints: list[cp.Constraint], **settings: float) -> cp.Problem:
    problem = cp.Problem(cp.Minimize(cost), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The status says the same, and is reported.
        problem.solve(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, **settings)
    return problem


def hold(rows: list[Rows], failed: tuple[int, ...] = ()) -> list[cp.Constraint]:
    """The constraints, without the rows of failed branches."""
    constraints = []
    for each in rows:
        value = each.value
        if each.branch is not None and failed:
            kept = np.setdiff1d(each.branch, failed)
            value = value[kept] if value.ndim == 1 else value[:, kept]
        if each.cone == "cone":
            constraints.append(cp.SOC(value[0], value[1:], axis=0))
        else:
            constraints.append(value == 0 if each.cone == "=" else value >= 0)
    return constraints


def times(factor: np.ndarray, value: cp.Expression) -> cp.Expression:
    return cp.multiply(factor, value)


def incidence(places: np.ndarray, count: int) -> sparse.csr_array:
    columns = np.arange(len(places))
    return sparse.csr_array((np.ones(len(places)), (places, columns)), shape=(count, len(places)))
