"""Where the grid settles in one state, under either physics."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.ac.circuit import Phasors
from gridrisk.grid.remedies import Remedies
from gridrisk.grid.response import Moves


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Of an AC optimisation. For a row, how far the objective falls for each unit added to it."""

    rows: Floats
    limits: Floats
    """Those of `Circuit.loading`, row after row, and then those of the interfaces."""
    bounds: Floats


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """In pu, with an entry for each row of the case."""

    moves: Moves
    signal: Floats
    p: Floats
    q: Floats
    voltage: Phasors
    """The convex model gives magnitudes alone."""
    flows: Phasors
    """What enters each branch: a row for the from ends and a row for the to ends."""
    shortfall: Phasors
    """Positive where a bus lacks power, and negative where power is left over.

    Load that is shed and output that is curtailed are part of it: ``p`` is before curtailment.
    """
    price: Floats
    """What one more unit of active load at each bus adds to the penalty."""
    found_by: Literal["screen", "power flow", "optimisation", "nothing"] = "optimisation"
    """With ``nothing``, every solve failed, and lost flows stand as imbalance: an upper bound."""
    multipliers: Multipliers | None = None
    """They let the same state be solved again in fewer steps."""
    remedies: Remedies | None = None
    """Under the lost-load penalty."""
    charge: float | None = None
    """The penalty, where that is not simply the imbalance."""

    @property
    def penalty(self) -> float:
        """In units of `Snapshot.penalty_per_pu`."""
        return self.imbalance if self.charge is None else self.charge

    def beyond(self, billed: float) -> "OperatingPoint":
        """Charged only for what it adds to a penalty that the base case has paid."""
        return replace(self, charge=max(self.penalty - billed, 0.0)) if billed else self

    @property
    def imbalance(self) -> float:
        return float(np.abs(self.shortfall.real).sum() + np.abs(self.shortfall.imag).sum())


@dataclass(frozen=True, eq=False)
class BaseCase:
    """A dispatch: its operating point with nothing out, and what that costs."""

    intact: OperatingPoint
    cost: float
    """Generation and the intact network's penalty, in $/h."""
    prices: Floats | None = None
    """What one more pu of load at each bus adds to the objective, in $/h."""
    billed: float = 0.0
    """The penalty in ``cost`` that no contingency is charged again. The paper's model has none."""
    allowance: float = 0.0
    """The most penalty that a dispatch near this one may have with nothing out."""

    @property
    def p(self) -> Floats:
        return self.intact.p
