"""The network: what holds all day, whatever the loads and the units do."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.grid.case import Branches, Case
from gridrisk.grid.topology import Forest, Topology, islands

CACHED_BUSES = 5e7
"""Branches or outages times buses that are remembered: about 1 GB."""


@dataclass(frozen=True, eq=False)
class Network:
    """The branches in service, with the factors of their linear (DC) power flow."""

    branches: Branches
    live: Bools
    islands: Ints
    """For each bus."""

    @classmethod
    def of(cls, case: Case) -> "Network":
        return cls(case.branches, case.live_branches, islands(case))

    def __getstate__(self) -> dict[str, object]:
        """Factors cannot go to another process, and are made again there if it needs them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def serves(self, case: Case) -> bool:
        """Whether the case has the same branches in service, with the same impedances."""
        same = "from_bus", "to_bus", "r_pu", "x_pu", "tap"
        return (
            len(case.buses) == len(self.islands)
            and np.array_equal(case.live_branches, self.live)
            and all(
                np.array_equal(getattr(case.branches, k), getattr(self.branches, k)) for k in same
            )
        )

    def topology(self, case: Case, branches_out: State, generators_out: State) -> Topology:
        """As `Topology.of`, with no search of the graph."""
        carrying = self.live.copy()
        carrying[list(branches_out)] = False
        island = self._forest.islands(branches_out, carrying)
        return Topology.split_into(case, carrying, generators_out, island, self.islands)

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self.islands, self.branches.from_bus, self.branches.to_bus, self.live)

    @cached_property
    def susceptance(self) -> Floats:
        lines = self.branches
        reactance = np.copysign(np.hypot(lines.r_pu, lines.x_pu), lines.x_pu)
        return self.live / np.where(self.live, reactance * lines.tap, 1.0)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        identity = sparse.eye_array(len(self.islands), format="csr")
        return identity[self.branches.from_bus] - identity[self.branches.to_bus]

    @cached_property
    def flow_of_angles(self) -> sparse.csr_array:
        return (sparse.diags_array(self.susceptance) @ self.incidence).tocsr()

    @cached_property
    def free_buses(self) -> Ints:
        """All but the first of each island, whose angle is 0."""
        references = np.unique(self.islands, return_index=True)[1]
        return np.setdiff1d(np.arange(len(self.islands)), references)

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        whole = (self.incidence.T @ self.flow_of_angles).tocsr()
        return whole[self.free_buses][:, self.free_buses]

    def angles(self, injection: Floats) -> Floats:
        """Each island's reference bus takes what does not add up."""
        angles = np.zeros(len(injection))
        if len(self.free_buses):
            angles[self.free_buses] = self._solve(injection[self.free_buses])
        return angles

    @cached_property
    def angles_across(self) -> Callable[[int], Floats]:
        """The angles for one unit sent between the ends of a branch."""

        def across(branch: int) -> Floats:
            injection = np.zeros(len(self.islands))
            injection[self.branches.from_bus[branch]] += 1
            injection[self.branches.to_bus[branch]] -= 1
            return self.angles(injection)

        return lru_cache(int(CACHED_BUSES / len(self.islands)))(across)

    def shift_factors(self, branches: Ints, buses: Ints) -> Floats:
        """The flow on each of these branches for a unit injected at each of these buses."""
        rows = [self.susceptance[k] * self.angles_across(k)[buses] for k in branches.tolist()]
        return np.array(rows).reshape(len(branches), len(buses))

    def transfer_factors(self, branches: Ints, across: Ints) -> Floats:
        """The flow on each of ``branches`` for a unit sent between the ends of each other one."""
        start, end = self.branches.from_bus[branches], self.branches.to_bus[branches]
        drops = [angles[start] - angles[end] for angles in map(self.angles_across, across.tolist())]
        return (self.susceptance[branches] * np.reshape(drops, (len(across), len(branches)))).T

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        ordering = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3}
        return splu(self.laplacian.tocsc(), **ordering, relax=1, panel_size=1).solve
