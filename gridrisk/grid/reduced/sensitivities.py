"""How active flows change with injections and with outages, in the linear (DC) model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridrisk.arrays import Floats, Ints, State
from gridrisk.grid.system import System
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.program import Affine, Builder

CACHED_BUSES = 5e7
"""Outages times buses that are remembered: about 1 GB."""


@dataclass(frozen=True, eq=False)
class Outage:
    """A state as the linear model sees it. It is exact for injections that balance each piece."""

    topology: Topology
    main_piece: Ints
    """For each island."""
    failed: Ints
    bypass: Floats
    """From the failed branches' intact flows, the transfers across them that cancel those."""


class Sensitivities:
    def __init__(self, system: System) -> None:
        case, self.island = system.case, system.islands
        branches, buses, self._live = case.branches, len(case.buses), case.live_branches
        identity = sparse.eye_array(buses, format="csr")
        incidence = identity[branches.from_bus] - identity[branches.to_bus]
        reactance = np.copysign(np.hypot(branches.r_pu, branches.x_pu), branches.x_pu)
        self._susceptance = self._live / np.where(self._live, reactance * branches.tap, 1.0)
        self._flow = (sparse.diags_array(self._susceptance) @ incidence).tocsr()
        self._free = np.setdiff1d(np.arange(buses), np.unique(self.island, return_index=True)[1])
        self._laplacian = (incidence.T @ self._flow).tocsr()[self._free][:, self._free]
        if len(self._free):
            ordering = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3}
            self._solve = splu(self._laplacian.tocsc(), **ordering, relax=1, panel_size=1).solve
        load = np.abs(case.demand_mva().real) + 1e-9
        self._load_share = load / np.bincount(self.island, load)[self.island]
        self._unit_bus = case.generators.bus
        self._ends, self._topology = (branches.from_bus, branches.to_bus), system.topology
        remembered = lru_cache(int(CACHED_BUSES / buses))
        self._angles_across, self.outage = remembered(self._across), remembered(self._outage)

    def flows(self, injection: Floats) -> Floats:
        """In the intact network. Each island's reference bus takes what does not add up."""
        return self._flow @ self._angles(injection)

    def flows_of(self, p: Floats) -> Floats:
        """Those that the units' outputs cause on their way to the loads."""
        injection = np.bincount(self._unit_bus, p, len(self.island))
        total = np.bincount(self.island, injection)
        return self.flows(injection - self._load_share * total[self.island])

    def add_flows_of(
        self, builder: Builder, p: Affine
    ) -> tuple[Affine, Callable[[Floats], Floats]]:
        """`flows_of`, by way of angle variables, which keep the rows sparse.

        The function reads, from a solution's duals, what more load at each bus would cost.
        """
        injection = p.summed_into(self._unit_bus, len(self.island))
        total = builder.variables(self.island.max() + 1)
        sums = builder.zero(injection.summed_into(self.island, len(total)) - total).rows
        angles, net = (
            builder.variables(len(self._free)),
            injection - self._load_share * total[self.island],
        )
        rows = builder.zero(net[self._free] - angles.mapped(self._laplacian)).rows

        def prices(duals: Floats) -> Floats:
            return duals[sums][self.island] + np.bincount(self._free, duals[rows], len(net))

        return angles.mapped(self._flow[:, self._free]), prices

    def factors(self, branches: Ints, buses: Ints | slice = slice(None)) -> Floats:
        """The flow on each of these branches for a unit injected at each of these buses."""
        rows = [self._susceptance[k] * self._angles_across(k)[buses] for k in branches.tolist()]
        return np.array(rows).reshape(len(branches), len(self.island[buses]))

    def flows_after(self, outage: Outage, injection: Floats) -> Floats:
        angles, (start, end) = self._angles(injection), (bus[outage.failed] for bus in self._ends)
        intact = self._susceptance[outage.failed] * (angles[start] - angles[end])
        for branch, transfer in zip(outage.failed.tolist(), outage.bypass @ intact, strict=True):
            angles += transfer * self._angles_across(branch)
        return self._flow @ angles * outage.topology.carrying

    def taken_over(self, outage: Outage, branches: Ints) -> Floats:
        """The share of each failed branch's flow that each of these branches takes over."""
        return self._transfers(branches, outage.failed) @ outage.bypass

    def _outage(self, state: State) -> Outage:
        topology = self._topology(state)
        failed = np.flatnonzero(self._live & ~topology.carrying)
        left, size, right = np.linalg.svd(np.eye(len(failed)) - self._transfers(failed, failed))
        # Each piece that breaks away takes one degree of freedom: no flow can be sent round it.
        rank = len(failed) - (topology.piece.max() - self.island.max())
        bypass = right[:rank].T @ (left[:, :rank] / size[:rank].clip(1e-9)).T
        main_piece, attached = np.zeros(self.island.max() + 1, dtype=np.int64), ~topology.cut_off
        main_piece[self.island[attached]] = topology.piece[attached]
        return Outage(topology, main_piece, failed, bypass)

    def _transfers(self, branches: Ints, across: Ints) -> Floats:
        """The flow on each of ``branches`` for a unit sent between the ends of each other one."""
        start, end = (bus[branches] for bus in self._ends)
        drops = [
            angles[start] - angles[end] for angles in map(self._angles_across, across.tolist())
        ]
        return (self._susceptance[branches] * np.reshape(drops, (len(across), len(branches)))).T

    def _across(self, branch: int) -> Floats:
        injection = np.zeros(len(self.island))
        injection[self._ends[0][branch]] += 1
        injection[self._ends[1][branch]] -= 1
        return self._angles(injection)

    def _angles(self, injection: Floats) -> Floats:
        angles = np.zeros(len(injection))
        if len(self._free):
            angles[self._free] = self._solve(injection[self._free])
        return angles
