"""AC optimal power flow, with any linear model of risk added to its cost.

Load that can be served is served, however much shedding it would ease an outage. So the penalty
with nothing out is held to the least that any dispatch has, which is nearly always 0.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.errors import SolverError
from gridrisk.grid.ac.circuit import Circuit, Phasors
from gridrisk.grid.ac.equations import Linear
from gridrisk.grid.ac.program import NEARLY_BINDING, AcProgram, Answer, Attempt
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import SERVED_PU, AddRisk, allowance_for
from gridrisk.grid.remedies import CURTAILMENT_PRICE
from gridrisk.grid.snapshot import Snapshot
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Program
from gridrisk.twostage.conic.solver import Deadline

SLACK_PU = 4e-9
"""What the barrier may leave in each slack of a solution."""
STEEP = 100.0
"""At this many times its price, the penalty is as small as it can be made."""


class FirstStage:
    """One such program, with money counted in ``unit``. `task` may run in another process."""

    def __init__(
        self, snapshot: Snapshot, add_risk: AddRisk, near: BaseCase | None, unit: float
    ) -> None:
        case, builder = snapshot.case, Builder()
        self.snapshot, self.circuit = snapshot, Circuit.of(case, case.branches.rate_a_mva)
        circuit, live = self.circuit, case.live_generators
        self.p, up, down = snapshot.units.add_set_points(builder, snapshot.schedule_mw)
        self._q = builder.variables(len(live))
        lowest, highest = np.where(live, circuit.reactive_range, 0.0)
        builder.between(lowest, self._q, highest)
        relief, own_penalty = self._add_relief(builder)
        cap = builder.nonnegative(-own_penalty).rows
        supply = (self.p + 1j * self._q).summed_into(circuit.unit_bus, len(circuit))
        balance = supply + relief - circuit.demand
        self._balances = builder.zero(Affine.stack([balance.real, balance.imag])).rows
        self._risk = add_risk(builder, self.p, Affine.stack([up, down]))
        penalty = snapshot.penalty_per_pu * own_penalty + self._risk.cost
        program = snapshot.minimise_cost(builder, self.p, self._q, penalty)

        self._unit, self._height = unit, len(program.rows)
        linear, self._rows = as_linear(program, self._balances, self._unit)
        quadratic = None if program.quadratic is None else program.quadratic / self._unit
        monitored, start = self._start(near, program.width)
        carrying, energised = case.live_branches, case.live_buses
        self.task = _Task(
            circuit,
            linear,
            quadratic,
            monitored,
            start,
            carrying,
            energised,
            snapshot.network.islands,
            cap_row=int(np.flatnonzero(self._rows == cap)[0]),
            price=snapshot.penalty_per_pu / unit,
            allowance=near.allowance if near else None,
        )

    def _add_relief(self, builder: Builder) -> tuple[Affine, Affine]:
        """The power that each bus is spared, and the penalty for that."""
        snapshot, circuit, terms = self.snapshot, self.circuit, self.snapshot.remedy_terms
        slacks = [builder.nonnegative_variables(len(circuit)) for _ in range(4)]
        relief = slacks[0] - slacks[1] + 1j * (slacks[2] - slacks[3])
        if not snapshot.prices_lost_load:
            return relief, Affine.stack(slacks).dot()
        # Down to its lowest set-point, a unit need not be curtailed.
        lowest = snapshot.units.limits_pu[0]
        if snapshot.schedule_mw is not None:
            lowest = np.maximum(lowest, snapshot.schedule_mw[0] / snapshot.case.base_mva)
        self._shed, self._curtailed = (
            builder.variables(len(circuit)),
            builder.variables(len(lowest)),
        )
        builder.between(np.zeros(len(circuit)), self._shed, 1.0 * (terms.load != 0))
        builder.between(
            np.zeros(len(lowest)), self._curtailed, np.where(terms.curtailable, lowest, 0)
        )
        relief += terms.load * self._shed - self._curtailed.summed_into(
            circuit.unit_bus, len(circuit)
        )
        penalty = terms.last_resort_price * Affine.stack(slacks).dot()
        penalty += self._shed.dot(terms.shed_price * terms.load.real)
        return relief, penalty + CURTAILMENT_PRICE * self._curtailed.dot()

    def plan(self, answer: Answer | None) -> tuple[BaseCase, float]:
        snapshot, circuit, case = self.snapshot, self.circuit, self.snapshot.case
        if answer is None or answer.multipliers is None:
            raise SolverError(
                f"{case.name}: no voltages were found that meet its ratings, angle limits and "
                "voltage limits, even with load shed. Look for a rating below a branch's charging "
                "or circulating flow, or use --physics convex."
            )
        p, q = self.p.at(answer.point).clip(*snapshot.units.limits_pu), self._q.at(answer.point)
        flows = circuit.flows(answer.voltage, case.live_branches)
        shortfall = circuit.needed(answer.voltage, flows, case.live_buses)
        shortfall -= circuit.at_buses(circuit.unit_bus, p + 1j * q)
        moves, signal = (
            snapshot.response.moves(p, snapshot.topology(())),
            np.zeros(snapshot.units.islands),
        )
        intact = OperatingPoint(
            moves, signal, p, q, answer.voltage, flows, shortfall, np.zeros(len(circuit))
        )
        duals = np.zeros(self._height)
        duals[self._rows] = self._unit * answer.multipliers.rows
        prices = duals[self._balances[: len(circuit)]] + self._risk.prices(duals)
        if snapshot.prices_lost_load:
            share, curtailed = (part.at(answer.point) for part in (self._shed, self._curtailed))
            intact = snapshot.remedied(
                intact, share.clip(0, 1), curtailed.clip(0), np.zeros(len(share))
            )
        cost = snapshot.generation_cost(p, q) + snapshot.penalty_per_pu * intact.penalty
        base, penalty = BaseCase(intact, cost, prices), self.task.penalty(answer)
        if penalty > self.task.noise:
            allowance = self.task.allowance or 0.0
            allowance = (
                allowance
                if penalty <= allowance + self.task.noise
                else allowance_for(penalty, self.task.noise)
            )
            base = replace(base, billed=intact.penalty, allowance=allowance)
        return base, float(self._risk.cost.at(answer.point)[0])

    def _start(self, near: BaseCase | None, width: int) -> tuple[Bools, tuple[Phasors, Floats]]:
        circuit, units, live = self.circuit, self.snapshot.units, self.snapshot.case.live_branches
        point = np.zeros(width)
        if near is None:
            low, high = (limit.clip(-units.reach_pu, units.reach_pu) for limit in units.limits_pu)
            used = (circuit.demand.real.sum() - low.sum()) / max((high - low).sum(), 1e-9)
            point[: len(units.movable)] = (low + np.clip(used, 0, 1) * (high - low))[units.movable]
            return circuit.rated(live), (circuit.flat(), point)
        point[: units.width + len(near.p)] = np.append(units.linking(near.p), near.intact.q)
        loading = circuit.loading(near.intact.voltage, near.intact.flows, live)
        # A new plan can load any branch, and a rating that it broke would cost a second solve.
        return circuit.rated(live) | (loading > NEARLY_BINDING), (near.intact.voltage, point)


@dataclass(frozen=True, eq=False)
class _Task:
    circuit: Circuit
    linear: Linear
    quadratic: sparse.csr_array | None
    monitored: Bools
    start: tuple[Phasors, Floats]
    carrying: Bools
    energised: Bools
    island: Ints
    cap_row: int
    """It holds minus the penalty with nothing out."""
    price: float
    allowance: float | None
    """The most that this penalty may be, if that is known."""
    looser: Answer | None = None
    """The solution of this program with fewer limits."""

    def __call__(self, deadline: Deadline) -> Answer | None:
        """Slacks make the first solve easy, and it seldom uses them."""
        free = self._solved(np.inf, 1.0, deadline)
        if free is not None and self.penalty(free) <= (self.allowance or 0.0) + self.noise:
            return free
        if self.allowance is not None and (held := self._solved(self.allowance, 1.0, deadline)):
            return held
        least = free and self._solved(np.inf, STEEP, deadline)
        if free is None or least is None:
            return free
        allowance = allowance_for(self.penalty(least), self.noise)
        if self.penalty(free) <= allowance:
            return free
        return self._solved(allowance, 1.0, deadline) or least

    @property
    def noise(self) -> float:
        """A penalty below this is the solver's rounding."""
        return max(SERVED_PU, SLACK_PU * np.count_nonzero(self._penalties))

    def penalty(self, answer: Answer) -> float:
        return float(self._penalties @ answer.point)

    @property
    def _penalties(self) -> Floats:
        return -self.linear.matrix[[self.cap_row]].toarray()[0]

    def _solved(self, allowance: float, steepness: float, deadline: Deadline) -> Answer | None:
        rows, ranges = self.linear.row_range.copy(), self.linear.variable_range.copy()
        rows[0, self.cap_row] = -(allowance or np.inf)
        if not allowance:
            ranges[:, self._penalties > 0] = 0.0
        cost = self.linear.cost + (steepness - 1) * self.price * self._penalties
        linear = replace(self.linear, cost=cost, row_range=rows, variable_range=ranges)
        program = AcProgram(self.circuit, self.linear.matrix, self.monitored, self.quadratic)
        near, cold = Answer(*self.start), Answer(self.circuit.flat(), self.start[1])
        shape = self.carrying, self.energised, self.island
        starts: dict[Attempt, Answer] = {
            "tightened": self.looser or near,
            "far": near,
            "cold": cold,
        }
        return program.solve(linear, starts, shape, deadline)


def as_linear(program: Program, balances: Ints, unit: float) -> tuple[Linear, Ints]:
    """A linear program with its balances first, and its rows on one variable as bounds.

    Also returns which of the program's rows each row is.
    """
    matrix, offset = program.rows.matrix.copy(), program.rows.offset
    matrix.eliminate_zeros()
    equal, entries = program.cones.kind == Cone.ZERO, np.diff(matrix.indptr)
    entries[balances] = -1
    single = np.flatnonzero(entries == 1)
    variable, factor = (part[matrix.indptr[single]] for part in (matrix.indices, matrix.data))
    ranges = np.tile([[-np.inf], [np.inf]], program.width)
    for side, tightest, sign in (0, np.maximum, 1), (1, np.minimum, -1):
        holds = equal[single] | (sign * factor > 0)
        tightest.at(ranges[side], variable[holds], (-offset[single] / factor)[holds])
    ranges[1] = np.where(ranges[1] - ranges[0] < 1e-7, ranges[0], ranges[1])
    rows = np.append(balances, np.flatnonzero(entries > 1))
    row_range = np.array([-offset[rows], np.where(equal[rows], -offset[rows], np.inf)])
    return Linear(program.cost / unit, matrix[rows].tocsc(), row_range, ranges), rows
