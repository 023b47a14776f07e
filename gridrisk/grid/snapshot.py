"""One period on a network: its loads and units, what may fail, the response and the prices."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case, Cost
from gridrisk.grid.elements import Elements
from gridrisk.grid.network import Network
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.remedies import CURTAILMENT_PRICE, RemedyTerms
from gridrisk.grid.response import Droop, Redispatch, Response, Saturating
from gridrisk.grid.topology import Topology
from gridrisk.grid.units import Units
from gridrisk.options import PenaltyName, ResponseName
from gridrisk.twostage.conic.program import Affine, Builder, Program

Schedule = tuple[Floats, Floats] | None

TIE_BREAK = 1e-5
"""Where generation is free it costs this share of the penalty, so that losses are kept low."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    network: Network
    source: Case
    case: Case
    """The same, on the MVA base that the models use."""
    elements: Elements
    response: Response
    penalty_per_mw: float
    """In $/h: g, for each MW or Mvar of imbalance, or V, for each MW of lost load."""
    emergency_rating_mva: Floats
    """The ratings that hold after an outage."""
    schedule_mw: Schedule = None
    """Narrows the set-points, but not the response."""
    penalty: PenaltyName = "imbalance"
    voll_per_mw: Floats | None = None
    """Each bus's value of lost load, where they differ."""

    @classmethod
    def of(
        cls,
        case: Case,
        penalty_per_mw: float,
        *,
        response: ResponseName = "droop",
        participation: Floats | None = None,
        reserve_mw: Floats | None = None,
        elements: Elements | None = None,
        emergency_rating_mva: Floats | None = None,
        schedule_mw: Schedule = None,
        network: Network | None = None,
        penalty: PenaltyName = "imbalance",
        voll_per_mw: Floats | None = None,
    ) -> "Snapshot":
        """Another period's ``network`` is kept, with its factors, if no branch has changed."""
        if not case.live_generators.any():
            raise InputError(f"{case.name}: no generator is in service. Set a unit's status to 1.")
        source, case = case, case.rebased(_fitting_base_mva(case))
        units = Units.of(case, participation)
        chosen: Response = Saturating(units) if response == "saturating" else Droop(units)
        if response == "redispatch":
            assert reserve_mw is not None
            chosen = Redispatch(units, reserve_mw / case.base_mva)
        ratings = case.branches.rate_a_mva if emergency_rating_mva is None else emergency_rating_mva
        elements = elements or Elements.of(case)
        network = network if network and network.serves(case) else Network.of(case)
        made = cls(network, source, case, elements, chosen, penalty_per_mw, ratings, schedule_mw)
        made = replace(made, voll_per_mw=voll_per_mw)
        return made.pricing_lost_load() if penalty == "lost-load" else made

    def pricing_lost_load(self) -> "Snapshot":
        """The same period under the lost-load penalty."""
        response = self.response
        if isinstance(response, Droop):
            response = replace(response, de_energises=True)
        return replace(self, response=response, penalty="lost-load")

    @property
    def prices_lost_load(self) -> bool:
        return self.penalty == "lost-load"

    @cached_property
    def remedy_terms(self) -> RemedyTerms:
        values, buses = self.voll_per_mw, len(self.case.buses)
        return RemedyTerms.of(
            self.case, np.ones(buses) if values is None else values / self.penalty_per_mw
        )

    @cached_property
    def slack_prices(self) -> Floats:
        """In a linear or convex model: a row for MW that each bus lacks, and one for MW left over.

        For lost load they are an approximation, which lets any bus shed or curtail.
        """
        if not self.prices_lost_load:
            return np.ones((2, len(self.case.buses)))
        price = self.remedy_terms.shed_price
        return np.array([price, np.full(len(price), CURTAILMENT_PRICE)])

    def remedied(
        self, point: OperatingPoint, share: Floats, curtailed: Floats, switched: Floats
    ) -> OperatingPoint:
        """Charged for shedding this ``share`` of each load, for curtailing, and for the rest."""
        terms, energised = self.remedy_terms, point.moves.energised
        left = point.shortfall + np.bincount(self.case.generators.bus, curtailed, len(share))
        remedies = terms.applied(left, energised, share, curtailed, switched)
        price = np.where(energised, point.price, terms.shed_price)
        return replace(point, price=price, remedies=remedies, charge=terms.penalty(remedies))

    def priced(self, point: OperatingPoint) -> OperatingPoint:
        """Under this snapshot's penalty, for a point that the screen or a power flow found."""
        if not self.prices_lost_load or point.remedies:
            return point
        if point.found_by == "screen":
            short = point.shortfall.real
            charge = (self.slack_prices * np.array([short, -short]).clip(0)).sum()
            return replace(point, charge=float(charge))
        nothing = np.zeros(len(point.voltage))
        return self.remedied(point, nothing, np.zeros(len(point.p)), nothing)

    @property
    def units(self) -> Units:
        return self.response.units

    @property
    def penalty_per_pu(self) -> float:
        return self.penalty_per_mw * self.case.base_mva

    @cached_property
    def load_share(self) -> Floats:
        """Each bus's part of its island's load."""
        load, islands = np.abs(self.case.demand_mva().real) + 1e-9, self.network.islands
        return load / np.bincount(islands, load)[islands]

    def topology(self, state: State) -> Topology:
        return self.network.topology(self.case, *self.elements.rows(state))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """How people read each element."""
        buses = enumerate(self.case.buses.number[self.case.generators.bus].tolist(), start=1)
        return *self.case.branch_labels(), *(f"generator {row} (bus {bus})" for row, bus in buses)

    def label(self, state: State) -> str:
        out = (k for lead in state for k in self.elements.groups.get(lead, (lead,)))
        return " + ".join(self.labels[k] for k in out) or "nothing out"

    def generation_cost(self, p_pu: Floats, q_pu: Floats) -> float:
        """In $/h, for an output of each generator row."""
        units, live = self.case.generators, np.flatnonzero(self.case.live_generators)
        priced, base = ((units.cost, p_pu), (units.reactive_cost, q_pu)), self.case.base_mva
        return float(sum(costs[k].at(base * pu[k]) for costs, pu in priced if costs for k in live))

    def minimise_cost(
        self, builder: Builder, active: Affine, reactive: Affine, penalty: Affine
    ) -> Program:
        """Finish a program whose objective is the generation cost plus ``penalty``, in $/h."""
        case, units = self.case, self.case.generators
        live, cost, squares = np.flatnonzero(case.live_generators), penalty, Affine.constant([])
        if not any(c.quadratic or any(c.slopes) for c in units.cost or ()):
            cost += TIE_BREAK * self.penalty_per_pu * active.dot()
        for costs, output in (units.cost, active), (units.reactive_cost, reactive):
            if costs:
                chosen = [costs[k] for k in live]
                pieces, roots = _costs(builder, chosen, case.base_mva * output[live])
                cost, squares = cost + pieces, Affine.stack([squares, roots])
        return _with_squares(builder.minimise(cost), squares)


def default_penalty_per_mw(case: Case, phi: float) -> float:
    """φ times the highest marginal cost at Pmax among the units that can move."""
    units = case.generators
    movable = np.flatnonzero(case.live_generators & (units.pmax_mw > units.pmin_mw))
    top = Units.capacity_mw(case)
    highest = max((units.cost[k].marginal(top[k]) for k in movable), default=0) if units.cost else 0
    # With nothing to pay for generation, any positive price ranks dispatches the same way.
    return float(phi * (highest if highest > 0 else 1.0))


def _fitting_base_mva(case: Case) -> float:
    """The case's base, unless its loads are so small on it that they drown in solver noise."""
    mean_load = float(np.abs(case.demand_mva()).mean())
    if mean_load == 0 or mean_load > 2e-3 * case.base_mva:
        return case.base_mva
    return 10.0 ** round(math.log10(10 * mean_load))


def _costs(builder: Builder, costs: list[Cost], output: Affine) -> tuple[Affine, Affine]:
    """The piecewise-linear part of the costs, and the terms whose squares are the rest."""
    straight = np.array([len(cost.slopes) == 1 for cost in costs])
    slope, intercept = (
        np.array(v) for v in zip(*((c.slopes[0], c.intercepts[0]) for c in costs), strict=True)
    )
    total = (slope * output + intercept)[straight].dot()
    for k in np.flatnonzero(~straight):
        slopes = np.array(costs[k].slopes)
        scale = 100 * max(np.abs(slopes).max(), 1e-3)
        height = builder.variables(1)
        builder.nonnegative(height - (slopes * output[k] + costs[k].intercepts) / scale)
        total += scale * height
    return total, np.sqrt([cost.quadratic for cost in costs]) * output


def _with_squares(program: Program, roots: Affine) -> Program:
    """Add the sum of the squares of ``roots`` to the objective."""
    matrix = sparse.csr_array(roots.matrix, copy=True)
    matrix.resize((len(roots), program.width))
    return replace(
        program,
        quadratic=2 * (matrix.T @ matrix).tocsr(),
        cost=program.cost + 2 * (roots.offset @ matrix),
        constant=program.constant + roots.offset @ roots.offset,
    )
