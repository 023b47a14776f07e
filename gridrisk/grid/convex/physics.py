"""The convex physics one state at a time, for a response that no single program can state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.convex.model import GridModel, serve_load
from gridrisk.grid.convex.network import add_network
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import AddRisk, Question
from gridrisk.grid.response import Moves
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline, solve_lazily
from gridrisk.twostage.engine.master import solve_first_stage
from gridrisk.twostage.engine.oracle import in_parallel

INHERITED = 2.0
"""The paper counts a plan's own imbalance twice: with nothing out, and again in every state."""


class ConvexPhysics:
    name = "convex"

    def __init__(self, model: GridModel, jobs: int) -> None:
        self.model, self.snapshot, self._jobs = model, model.snapshot, jobs

    def plan(
        self, add_risk: AddRisk, near: BaseCase | None, deadline: Deadline
    ) -> tuple[BaseCase, float]:
        snapshot, case, builder = self.snapshot, self.snapshot.case, Builder()
        active, up, down = snapshot.units.add_set_points(builder, snapshot.schedule_mw)
        network = add_network(builder, case, active, case.branches.rate_a_mva, self.model.tangent)
        risk = add_risk(builder, active, Affine.stack([up, down]))
        if not (is_papers := self.model.network == "soc"):
            serve_load(builder, network, self.model.billed)
        price = snapshot.penalty_per_pu * (INHERITED if is_papers else 1.0)
        penalty = price * network.imbalance + risk.cost
        program = snapshot.minimise_cost(builder, active, network.reactive, penalty)
        optimum = solve_first_stage(program, deadline)
        p = active.at(optimum.point).clip(*snapshot.units.limits_pu)
        moves = snapshot.response.moves(p, snapshot.topology(()))
        intact = network.point(optimum.point, moves, np.zeros(snapshot.units.islands), p)
        cost = snapshot.generation_cost(p, intact.q) + snapshot.penalty_per_pu * intact.imbalance
        prices = optimum.duals[network.active_balance.rows] + risk.prices(optimum.duals)
        return BaseCase(intact, cost, prices, self.model.billed), float(
            risk.cost.at(optimum.point)[0]
        )

    def base_point(
        self, p: Floats, near: OperatingPoint | None, deadline: Deadline
    ) -> OperatingPoint:
        return self._settled(p, self.snapshot.topology(()), deadline)

    def solve(
        self, p: Floats, intact: OperatingPoint, questions: Sequence[Question], deadline: Deadline
    ) -> list[OperatingPoint]:
        topologies = [self.snapshot.topology(question.state) for question in questions]
        return in_parallel(lambda each: self._settled(p, each, deadline), topologies, self._jobs)

    def _settled(self, p: Floats, topology: Topology, deadline: Deadline) -> OperatingPoint:
        return self.snapshot.response.settle(
            p, topology, lambda m: self._least(m, topology, deadline)
        )

    def _least(self, moves: Moves, topology: Topology, deadline: Deadline) -> OperatingPoint:
        snapshot, whole, builder = self.snapshot, self.snapshot.case.in_emergency(), Builder()
        case = replace(
            whole,
            buses=replace(whole.buses, kind=np.where(moves.energised, whole.buses.kind, 4)),
            generators=replace(whole.generators, in_service=topology.running),
            branches=replace(whole.branches, in_service=topology.carrying),
        )
        signal, own = builder.variables(snapshot.units.islands), builder.variables(len(moves.base))
        builder.between(moves.signal_range[0], signal, moves.signal_range[1])
        builder.between(moves.own_range[0], own, moves.own_range[1])
        active = own + moves.base + (moves.share * signal[moves.island] if len(signal) else 0.0)
        tangent = self.model.tangent
        if tangent is not None:
            tangent = tangent[case.live_branches[whole.live_branches]]
        network = add_network(builder, case, active, snapshot.emergency_rating_mva, tangent)
        program = builder.minimise(network.imbalance)
        found, _ = solve_lazily(
            program, ~program.cones.lazy, self.model.problem.tolerance, deadline
        )
        point = network.point(found.point, moves, signal.at(found.point), active.at(found.point))
        dead = np.where(moves.energised, 0, whole.demand_mva() / whole.base_mva)
        price = found.duals[network.active_balance.rows]
        return replace(point, shortfall=point.shortfall + dead, price=price)
