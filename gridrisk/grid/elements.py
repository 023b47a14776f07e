"""What can fail. An element is an index: the branch rows first, and then the generator rows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.arrays import Bools, Ints, State
from gridrisk.grid.case import Case
from gridrisk.options import Kinds


@dataclass(frozen=True)
class Contingency:
    """Outages that a planner lists as one. `Elements.state` gives the state that they make."""

    name: str
    elements: State


def element_names(case: Case) -> tuple[str, ...]:
    """What results call each element, in a form that flags and tables take back.

    That is its name in the case, if no other of its kind has it and it is no bare number. Else it
    is ``114-116``, ``114-116-2`` among parallel circuits, or ``generator 3 (bus 2)``.
    """
    branches, units, number = case.branches, case.generators, case.buses.number
    ends = np.column_stack([number[branches.from_bus], number[branches.to_bus]]).tolist()
    circuits = branches.circuit_id or case.circuits().tolist()
    parallel = Counter(map(frozenset, ends))
    alike = Counter(zip(map(frozenset, ends), circuits, strict=True))
    by_buses = [
        label
        if alike[frozenset(pair), circuit] > 1
        else "{}-{}".format(*pair) + f"-{circuit}" * (parallel[frozenset(pair)] > 1)
        for pair, circuit, label in zip(ends, circuits, case.branch_labels(), strict=True)
    ]
    by_row = [f"generator {row} (bus {bus})" for row, bus in enumerate(number[units.bus], start=1)]
    return (*_own_or(branches.name, by_buses), *_own_or(units.name, by_row))


def _own_or(names: Sequence[str] | None, others: Sequence[str]) -> list[str]:
    keys = [" ".join(name.casefold().split()) for name in names or [""] * len(others)]
    count = Counter(keys)
    return [
        names[row] if names and count[key] == 1 and any(map(str.isalpha, key)) else others[row]
        for row, key in enumerate(keys)
    ]


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements that fail as one go by their *lead*, the first of them in service.

    A state lists leads, so a group is one contingency and one step of distance.
    """

    branches: int
    live: Bools
    lead: Ints
    can_fail: Bools
    """True for the leads of the kinds that may fail."""
    guarded: Bools
    """Those of them that N-k guards against."""

    @classmethod
    def of(
        cls,
        case: Case,
        kinds: Kinds = "branches",
        groups: Sequence[Sequence[int]] = (),
        logged: Kinds | None = None,
    ) -> "Elements":
        """``kinds`` are guarded. A group that names a transformer's winding takes in the others."""
        live = np.concatenate([case.live_branches, case.live_generators])
        lead, is_branch = np.arange(len(live)), np.arange(len(live)) < len(case.branches)
        for group in (*case.groups, *groups):
            members = np.flatnonzero(np.isin(lead, lead[list(group)]) & live)
            lead[members] = members[:1]
        of_kind = {"branches": is_branch & live, "generators": ~is_branch & live, "all": live}
        guarded, seen = (
            np.bincount(lead, of_kind[k], len(live)) > 0 for k in (kinds, logged or kinds)
        )
        return cls(len(case.branches), live, lead, guarded | seen, guarded)

    def __len__(self) -> int:
        return len(self.lead)

    @property
    def fallible_units(self) -> Ints:
        """The generator rows that some contingency takes out."""
        return np.flatnonzero(self.can_fail[self.lead[self.branches :]])

    def state(self, elements: Iterable[int]) -> State:
        """The state in which these elements are out. Those out of service change nothing."""
        return tuple(sorted({int(self.lead[k]) for k in elements if self.live[k]}))

    def rows(self, state: State) -> tuple[State, State]:
        """The branch rows and the generator rows that are out in a state."""
        out = sorted({k for first in state for k in self.groups.get(first, (first,))})
        count = self.branches
        return tuple(k for k in out if k < count), tuple(k - count for k in out if k >= count)

    @cached_property
    def groups(self) -> dict[int, list[int]]:
        """The members of each group, by its lead."""
        shared = np.flatnonzero(np.bincount(self.lead) > 1).tolist()
        return {first: np.flatnonzero(self.lead == first).tolist() for first in shared}
