"""A multi-commodity network design instance. Nodes are numbered from 0."""

from dataclasses import dataclass

from gridrisk.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Arcs:
    """The directed arcs that may be built."""

    tail: Ints
    head: Ints
    unit_cost: Floats
    """Of each unit of flow (the paper's c)."""
    capacity: Floats
    """When built in full (u)."""
    fixed_cost: Floats
    """Of building it in full (f). A share of the capacity costs that share."""

    def __len__(self) -> int:
        return len(self.tail)


@dataclass(frozen=True, eq=False)
class Commodities:
    origin: Ints
    destination: Ints
    demand: Floats

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    nodes: int
    """How many there are."""
    arcs: Arcs
    commodities: Commodities
    sha256: str | None = None
    """Of the file it was read from."""
