"""Multi-commodity network design with node failures, as a two-stage problem.

The first stage buys a share of each arc's capacity. The recourse routes what it can around the
failed nodes, and pays a penalty for the rest. Commodities with one origin share their flow
variables: they have the same costs, so any such flow splits into paths to their destinations.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.netdesign.instance import Instance
from gridrisk.options import DESIGN_PHI
from gridrisk.twostage.conic.program import Affine, Builder, Program
from gridrisk.twostage.problem import Indicators, Problem


@dataclass(frozen=True, eq=False)
class DesignModel:
    """The problem, and the expressions that read its solutions in the instance's units."""

    instance: Instance
    problem: Problem
    penalty: float
    """g, for each unit of demand that goes unmet."""
    unmet: Affine
    """For each commodity, over the recourse's variables."""

    def capacity(self, decision: Floats) -> Floats:
        """What a decision builds of each arc."""
        return decision * self.instance.arcs.capacity


def default_penalty(instance: Instance, phi: float = DESIGN_PHI) -> float:
    """φ times the highest unit cost of an arc, or φ itself where all flow is free."""
    return phi * _highest_unit_cost(instance)


def build_model(instance: Instance, penalty: float) -> DesignModel:
    """State both stages, with flows in units of the mean demand."""
    arcs, demand = instance.arcs, instance.commodities.demand
    flow_unit, unit = demand.mean(), _highest_unit_cost(instance) * demand.sum()
    builder = Builder()
    share = builder.variables(len(arcs))
    flow, unmet = _add_routing(builder, instance, demand / flow_unit)
    builder.nonnegative(share * (arcs.capacity / flow_unit) - flow)

    # Giving up every path through a node costs at most the penalty on what it handles: ρ = g.
    sent = (demand / flow_unit - unmet).summed_into(instance.commodities.origin, instance.nodes)
    idle = builder.nonnegative(-(sent + flow.summed_into(arcs.head, instance.nodes)))
    every_node = np.ones(instance.nodes, dtype=bool)
    price = np.full(instance.nodes, penalty * flow_unit / unit)

    cost = flow.dot(arcs.unit_cost) + unmet.dot(penalty)
    problem = Problem(
        _first_stage(instance),
        linking=np.arange(len(arcs)),
        recourse=builder.minimise(cost * (flow_unit / unit)),
        can_fail=every_node,
        conditions=Indicators(np.arange(instance.nodes), idle.cones, every_node, price),
        unit=unit,
        floor=0.0,
        tolerance=1e-6,
        polish=lambda decision: decision.clip(0, 1),
        weak_cuts=True,
    )
    return DesignModel(instance, problem, penalty, flow_unit * unmet)


def _highest_unit_cost(instance: Instance) -> float:
    return float(instance.arcs.unit_cost.max()) or 1.0


def _first_stage(instance: Instance) -> Program:
    builder, count = Builder(), len(instance.arcs)
    share = builder.variables(count)
    builder.between(np.zeros(count), share, np.ones(count))
    return builder.minimise(share.dot(instance.arcs.fixed_cost))


def _add_routing(builder: Builder, instance: Instance, demand: Floats) -> tuple[Affine, Affine]:
    """Conserve each origin's flow. Returns every arc's total flow and every unmet demand."""
    arcs, commodities, nodes = instance.arcs, instance.commodities, instance.nodes
    unmet = builder.nonnegative_variables(len(commodities))
    builder.nonnegative(demand - unmet)
    total, flows = builder.nonnegative_variables(len(arcs)), []
    for origin in np.unique(commodities.origin):
        flow, own = builder.nonnegative_variables(len(arcs)), commodities.origin == origin
        arriving = flow.summed_into(arcs.head, nodes) - flow.summed_into(arcs.tail, nodes)
        balance = arriving - (demand - unmet)[own].summed_into(commodities.destination[own], nodes)
        builder.zero(balance[(np.arange(nodes) != origin) & balance.depends()])
        flows.append(flow)
    builder.zero(sum(flows, -total))
    return total, unmet
