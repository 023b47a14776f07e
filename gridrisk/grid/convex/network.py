"""One copy of the network in the second-order cone relaxation, as both stages use it.

Kocuk's variables are ``w = |V|²`` at each bus and ``c + is = Vᵢ·conj(Vⱼ)`` for each pair of
joined buses. Across a low impedance these differ only in their late digits, and solves fail. So
each pair is stated in quantities of order 1. With T its ratio, and k its admittance over a flow
that is large for it,

    sent = wᵢ/|T|²      c + is = T·(sent + (a + ib)/k)      wⱼ = sent + 2a/k + u/k²

and ``c² + s² ≤ wᵢ·wⱼ`` becomes ``a² + b² ≤ sent·u``. The feasible set is the same.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, Ints
from gridrisk.grid.ac.circuit import Phasors
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.response import Moves
from gridrisk.grid.topology import islands
from gridrisk.twostage.conic.program import Affine, Block, Builder


@dataclass(frozen=True, eq=False)
class ConicNetwork:
    """Expressions over one copy's variables, in pu. Branch entries follow ``rows``."""

    rows: Ints
    """The branches in service."""
    voltage_squared: Affine
    product: Affine
    """``V_from·conj(V_to)`` for each branch."""
    from_flow: Affine
    to_flow: Affine
    reactive: Affine
    """For each generator row."""
    shortfall: Affine
    """Complex, for each bus: positive where load goes unserved, negative where power is left."""
    imbalance: Affine
    """The sum of the shortfalls' absolute parts, wherever it is minimised."""
    slacks: Affine
    """Those parts: active power lacking, then left over, and then the same for reactive power."""
    active_balance: Block
    reactive_balance: Block
    branch_cones: Ints
    branch_of_cone: Ints
    """``branch_cones`` hold only while these branch rows are intact."""
    branch_count: int

    def point(self, solution: Floats, moves: Moves, signal: Floats, p: Floats) -> OperatingPoint:
        flows = np.zeros((2, self.branch_count), dtype=complex)
        flows[:, self.rows] = self.from_flow.at(solution), self.to_flow.at(solution)
        voltage = np.sqrt(np.maximum(self.voltage_squared.at(solution), 0)) + 0j
        q, shortfall = self.reactive.at(solution), self.shortfall.at(solution)
        return OperatingPoint(moves, signal, p, q, voltage, flows, shortfall, 0 * voltage.real)


def add_network(
    builder: Builder, case: Case, active: Affine, rating_mva: Floats, tangent: Phasors | None
) -> ConicNetwork:
    """State the network that carries the generators' ``active`` power.

    ``tangent`` holds each live branch's voltage product at which the loop rows are linearised,
    or is None for the plain relaxation.
    """
    rows, buses = np.flatnonzero(case.live_branches), len(case.buses)
    start, end = case.branches.from_bus[rows], case.branches.to_bus[rows]
    w = builder.variables(buses)
    vmin = np.where(case.live_buses, np.maximum(case.buses.vmin_pu, 0), 1)
    builder.between(vmin**2, w, np.where(case.live_buses, case.buses.vmax_pu, 1) ** 2)

    product, conditional = _voltage_products(builder, case, rows, w)
    from_from, from_to, to_from, to_to = (y[rows].conj() for y in case.branches.admittances())
    from_flow = from_from * w[start] + from_to * product
    to_flow = to_to * w[end] + to_from * product.conjugate()
    for flow, bus in (from_flow, start), (to_flow, end):
        conditional += _ratings(builder, case, rows, rating_mva, flow, w[bus])
    conditional += _angle_limits(builder, case, rows, product)
    if tangent is not None:
        conditional += _loop_rows(builder, case, rows, product, tangent)

    reactive = _reactive_outputs(builder, case)
    supply = (active + 1j * reactive).summed_into(case.generators.bus, buses)
    shunt = case.live_buses * (case.buses.shunt_mw - 1j * case.buses.shunt_mvar) / case.base_mva
    outflow = from_flow.summed_into(start, buses) + to_flow.summed_into(end, buses)
    unmet_p, spare_p, unmet_q, spare_q = (builder.nonnegative_variables(buses) for _ in range(4))
    shortfall = unmet_p - spare_p + 1j * (unmet_q - spare_q)
    balance = supply + shortfall - shunt * w - outflow - case.demand_mva() / case.base_mva
    return ConicNetwork(
        rows,
        w,
        product,
        from_flow,
        to_flow,
        reactive,
        shortfall,
        imbalance=(unmet_p + spare_p + unmet_q + spare_q).dot(),
        slacks=Affine.stack([unmet_p, spare_p, unmet_q, spare_q]),
        active_balance=builder.zero(balance.real),
        reactive_balance=builder.zero(balance.imag),
        branch_cones=np.concatenate([cones for cones, _ in conditional]),
        branch_of_cone=np.concatenate([branches for _, branches in conditional]),
        branch_count=len(case.branches),
    )


def flat_tangent(case: Case) -> Phasors:
    """The voltage products at which no branch carries power."""
    return np.exp(1j * np.radians(case.branches.shift_deg[case.live_branches]))


Conditional = list[tuple[Ints, Ints]]
"""Cones, each with the branch row that must be intact for it to hold."""


def _voltage_products(
    builder: Builder, case: Case, rows: Ints, w: Affine
) -> tuple[Affine, Conditional]:
    """One relaxed product for each pair of buses, which parallel circuits share."""
    branches = case.branches
    start, end = branches.from_bus[rows], branches.to_bus[rows]
    ends = np.minimum(start, end) * len(case.buses) + np.maximum(start, end)
    admittance = 1 / np.hypot(branches.r_pu[rows], branches.x_pu[rows])
    strongest_first = np.argsort(-admittance, kind="stable")
    _, first, circuits = np.unique(ends[strongest_first], return_index=True, return_counts=True)
    lead = strongest_first[first]
    pair = np.searchsorted(ends[lead], ends)

    # No flow is large that would take an angle of more than about half a radian.
    k = np.maximum(admittance[lead] / _large_flows_pu(case)[rows[lead]], 2.0)
    tap = branches.tap[rows[lead]]
    a, b, u = (builder.variables(len(lead)) for _ in range(3))
    sent = w[start[lead]] / tap**2
    drop = builder.zero(sent + 2 * a / k + u / k**2 - w[end[lead]])
    cone = builder.norm_at_most(sent + u, 2 * a, 2 * b, sent - u)
    ratio = tap * np.exp(1j * np.radians(branches.shift_deg[rows[lead]]))
    product = (ratio * (sent + (a + 1j * b) / k))[pair]
    direction = np.where(start == start[lead][pair], 1, -1)

    # These rows ask nothing of a dead pair, but its u could grow large enough to upset a solve.
    alone = circuits == 1
    conditional = [(block.cones[alone], rows[lead][alone]) for block in (drop, cone)]
    return product.real + 1j * direction * product.imag, conditional


def _large_flows_pu(case: Case) -> Floats:
    """Each branch's rating, unless that is absent or out of all proportion to the load."""
    load = np.abs(case.demand_mva()).sum() or case.base_mva
    large = 1.5 * load / np.sqrt(len(case.buses))
    return case.branches.rate_a_mva.clip(large / 100, large) / case.base_mva


def _ratings(
    builder: Builder, case: Case, rows: Ints, rating_mva: Floats, flow: Affine, w: Affine
) -> Conditional:
    """At one end of each branch: ``|S| ≤ rating``, or for a current ``|S|² ≤ rating²·w``."""
    rating, flags = rating_mva[rows] / case.base_mva, case.branches.limits_current
    current = np.isfinite(rating) & (False if flags is None else flags[rows])
    power = np.isfinite(rating) & ~current
    plain = Affine.constant(rating[power]), flow[power].real, flow[power].imag
    high, low = (rating[current] / 2 * (w[current] + sign) for sign in (1, -1))
    rotated = high, flow[current].real, flow[current].imag, low
    return [
        (builder.norm_at_most(*cone, lazy=True).cones, rows[chosen])
        for cone, chosen in ((plain, power), (rotated, current))
    ]


def _angle_limits(builder: Builder, case: Case, rows: Ints, product: Affine) -> Conditional:
    """``tan(min)·c ≤ s ≤ tan(max)·c``, for limits within a quarter turn."""
    conditional = []
    for sign, limit in (-1, case.branches.angle_min_deg), (1, case.branches.angle_max_deg):
        limited = np.abs(limit[rows]) < 90
        slope, part = np.tan(np.radians(limit[rows[limited]])), product[limited]
        block = builder.nonnegative(sign * (slope * part.real - part.imag), lazy=True)
        conditional.append((block.cones, rows[limited]))
    return conditional


def _loop_rows(
    builder: Builder, case: Case, rows: Ints, product: Affine, tangent: Phasors
) -> Conditional:
    """The voltage law: ``θ_from − θ_to`` equals the tangent plane of ``atan2(s, c)``."""
    buses = len(case.buses)
    references = np.unique(islands(case), return_index=True)[1]
    others = np.setdiff1d(np.arange(buses), references)
    angle = builder.variables(len(others)).summed_into(others, buses)
    across = angle[case.branches.from_bus[rows]] - angle[case.branches.to_bus[rows]]
    plane = np.angle(tangent) + (product / tangent).imag
    admittance = 1 / np.hypot(case.branches.r_pu[rows], case.branches.x_pu[rows])
    return [(builder.zero(admittance * (across - plane)).cones, rows)]


def _reactive_outputs(builder: Builder, case: Case) -> Affine:
    live, units = np.flatnonzero(case.live_generators), case.generators
    output = builder.variables(len(live))
    builder.between(
        units.qmin_mvar[live] / case.base_mva, output, units.qmax_mvar[live] / case.base_mva
    )
    return output.summed_into(live, len(units))
