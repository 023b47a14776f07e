"""How active flows change with injections and with outages, in the linear (DC) model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridrisk.arrays import Floats, Ints
from gridrisk.grid.system import System
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.program import Affine, Builder

CACHED_NUMBERS = 1e8


class Sensitivities:
    def __init__(self, system: System) -> None:
        case, self._island = system.case, system.islands
        branches, buses, self._live = case.branches, len(case.buses), case.live_branches
        identity = sparse.eye_array(buses, format="csr")
        self._incidence = identity[branches.from_bus] - identity[branches.to_bus]
        reactance = np.copysign(np.hypot(branches.r_pu, branches.x_pu), branches.x_pu)
        self._susceptance = self._live / np.where(self._live, reactance * branches.tap, 1.0)
        self._flow = (sparse.diags_array(self._susceptance) @ self._incidence).tocsr()
        self._free = np.setdiff1d(np.arange(buses), np.unique(self._island, return_index=True)[1])
        self._laplacian = (self._incidence.T @ self._flow).tocsr()[self._free][:, self._free]
        if len(self._free):
            ordering = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3}
            self._solve = splu(self._laplacian.tocsc(), **ordering, relax=1, panel_size=1).solve
        load = np.abs(case.demand_mva().real) + 1e-9
        self._load_share = load / np.bincount(self._island, load)[self._island]
        self._unit_bus = case.generators.bus
        self._angles_across = lru_cache(int(CACHED_NUMBERS / buses))(self._across)

    def flows(self, injection: Floats) -> Floats:
        """In the intact network. Each island's reference bus takes what does not add up."""
        return self._flow @ self._angles(injection)

    def flows_of(self, p: Floats) -> Floats:
        """Those that the units' outputs cause on their way to the loads."""
        injection = np.bincount(self._unit_bus, p, len(self._island))
        total = np.bincount(self._island, injection)
        return self.flows(injection - self._load_share * total[self._island])

    def add_flows_of(
        self, builder: Builder, p: Affine
    ) -> tuple[Affine, Callable[[Floats], Floats]]:
        """`flows_of`, by way of angle variables, which keep the rows sparse.

        The function reads, from a solution's duals, what more load at each bus would cost.
        """
        injection = p.summed_into(self._unit_bus, len(self._island))
        total = builder.variables(self._island.max() + 1)
        sums = builder.zero(injection.summed_into(self._island, len(total)) - total).rows
        angles, net = (
            builder.variables(len(self._free)),
            injection - self._load_share * total[self._island],
        )
        rows = builder.zero(net[self._free] - angles.mapped(self._laplacian)).rows

        def prices(duals: Floats) -> Floats:
            return duals[sums][self._island] + np.bincount(self._free, duals[rows], len(net))

        return angles.mapped(self._flow[:, self._free]), prices

    def factors(self, branches: Ints, buses: Ints | slice = slice(None)) -> Floats:
        """The flow on each of these branches for a unit injected at each of these buses."""
        rows = [self._susceptance[k] * self._angles_across(k)[buses] for k in branches.tolist()]
        return np.array(rows).reshape(len(branches), len(self._island[buses]))

    def outage(self, topology: Topology) -> "Rerouting":
        failed = np.flatnonzero(self._live & ~topology.carrying)
        transfers = [self._flow @ self._angles_across(k) for k in failed.tolist()]
        transfer = np.array(transfers).reshape(len(failed), len(self._live)).T
        left, size, right = np.linalg.svd(np.eye(len(failed)) - transfer[failed])
        # Each piece that breaks away takes one degree of freedom: no flow can be sent round it.
        rank = len(failed) - (topology.piece.max() - self._island.max())
        inverse = right[:rank].T @ (left[:, :rank] / size[:rank].clip(1e-9)).T
        return Rerouting(failed, transfer @ inverse)

    def _across(self, branch: int) -> Floats:
        ends = slice(*self._incidence.indptr[branch : branch + 2])
        injection = np.zeros(len(self._island))
        injection[self._incidence.indices[ends]] = self._incidence.data[ends]
        return self._angles(injection)

    def _angles(self, injection: Floats) -> Floats:
        angles = np.zeros(len(injection))
        if len(self._free):
            angles[self._free] = self._solve(injection[self._free])
        return angles


@dataclass(frozen=True, eq=False)
class Rerouting:
    """Exact for injections that add up to 0 in each piece that the outage leaves."""

    failed: Ints
    factors: Floats
    """The share of each failed branch's flow that each branch takes over."""

    def of(self, intact_flows: Floats) -> Floats:
        return intact_flows + self.factors @ intact_flows[self.failed]
