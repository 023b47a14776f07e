"""How active flows change with injections and with outages, in the linear (DC) model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from gridrisk.arrays import Floats, Ints, State
from gridrisk.grid.network import CACHED_BUSES
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.topology import Topology
from gridrisk.twostage.conic.program import Affine, Builder


@dataclass(frozen=True, eq=False)
class Outage:
    """A state as the linear model sees it. It is exact for injections that balance each island."""

    topology: Topology
    main_island: Ints
    """For each island of the intact network: the largest that is left of it."""
    failed: Ints
    bypass: Floats
    """From the failed branches' intact flows, the transfers across them that cancel those."""


class Sensitivities:
    """The network's factors, applied to one snapshot's loads and contingencies."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.network, self.island = snapshot.network, snapshot.network.islands
        self._load_share = snapshot.load_share
        self._unit_bus, self._topology = snapshot.case.generators.bus, snapshot.topology
        self.outage = lru_cache(int(CACHED_BUSES / len(self.island)))(self._outage)

    def flows_of(self, p: Floats) -> Floats:
        """Those that the units' outputs cause on their way to the loads."""
        injection = np.bincount(self._unit_bus, p, len(self.island))
        total = np.bincount(self.island, injection)
        angles = self.network.angles(injection - self._load_share * total[self.island])
        return self.network.flow_of_angles @ angles

    def add_flows_of(
        self, builder: Builder, p: Affine
    ) -> tuple[Affine, Callable[[Floats], Floats]]:
        """`flows_of`, by way of angle variables, which keep the rows sparse.

        The function reads, from a solution's duals, what more load at each bus would cost.
        """
        injection = p.summed_into(self._unit_bus, len(self.island))
        total = builder.variables(self.island.max() + 1)
        sums = builder.zero(injection.summed_into(self.island, len(total)) - total).rows
        network, free = self.network, self.network.free_buses
        angles = builder.variables(len(free))
        net = injection - self._load_share * total[self.island]
        rows = builder.zero(net[free] - angles.mapped(network.laplacian)).rows

        def prices(duals: Floats) -> Floats:
            return duals[sums][self.island] + np.bincount(free, duals[rows], len(net))

        return angles.mapped(network.flow_of_angles[:, free]), prices

    def flows_after(self, outage: Outage, injection: Floats) -> Floats:
        network, failed = self.network, outage.failed
        angles, lines = network.angles(injection), network.branches
        drops = angles[lines.from_bus[failed]] - angles[lines.to_bus[failed]]
        transfers = outage.bypass @ (network.susceptance[failed] * drops)
        for branch, transfer in zip(failed.tolist(), transfers, strict=True):
            if transfer:
                angles += transfer * network.angles_across(branch)
        return network.flow_of_angles @ angles * outage.topology.carrying

    def taken_over(self, outage: Outage, branches: Ints) -> Floats:
        """The share of each failed branch's flow that each of these branches takes over."""
        return self.network.transfer_factors(branches, outage.failed) @ outage.bypass

    def _outage(self, state: State) -> Outage:
        topology = self._topology(state)
        failed = np.flatnonzero(self.network.live & ~topology.carrying)
        # Each island that breaks away takes one degree of freedom: no flow can be sent round it.
        rank = len(failed) - (topology.island.max() - self.island.max())
        bypass = np.zeros((len(failed), len(failed)))
        if rank:
            transfers = self.network.transfer_factors(failed, failed)
            # The usual driver can fail to converge when many singular values are 0.
            left, size, right = linalg.svd(np.eye(len(failed)) - transfers, lapack_driver="gesvd")
            bypass = right[:rank].T @ (left[:, :rank] / size[:rank].clip(1e-9)).T
        main_island = np.arange(self.island.max() + 1)
        if rank < len(failed):
            attached = ~topology.cut_off
            main_island[self.island[attached]] = topology.island[attached]
        return Outage(topology, main_island, failed, bypass)
