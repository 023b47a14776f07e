"""The lost-load penalty: what may be done about an outage, and at what price.

Prices are shares of the value of lost load, V.
"""

from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.grid.ac.circuit import Phasors
from gridrisk.grid.case import Case

CURTAILMENT_PRICE = 0.1
LAST_RESORT_PRICE = 10.0
"""Times the dearest bus's value, so that conjured power never undercuts shedding."""


@dataclass(frozen=True, eq=False)
class Remedies:
    """What was done in one state, in pu."""

    shed: Floats
    """The active load lost at each bus. Its reactive load falls in proportion."""
    curtailed: Floats
    """For each generator row, from its output after the response."""
    switched: Floats
    """The susceptance added at each bus."""
    last_resort: Phasors
    """The imbalance that these leave at each bus."""


@dataclass(frozen=True, eq=False)
class RemedyTerms:
    """The remedies that a case offers, in pu."""

    load: Phasors
    """What can be shed at each bus."""
    shed_price: Floats
    last_resort_price: float
    curtailable: Bools
    switching_range: Floats
    """The least and the most susceptance that can be added at each bus."""

    @classmethod
    def of(cls, case: Case, shed_price: Floats) -> "RemedyTerms":
        buses, units = case.buses, case.generators
        sheddable = case.live_buses & (buses.load_mw > 0)
        load = np.asarray(sheddable * (buses.load_mw + 1j * buses.load_mvar), dtype=complex)
        switching = np.zeros((2, len(buses)))
        if buses.shunt_min_mvar is not None and buses.shunt_max_mvar is not None:
            switching = np.array([buses.shunt_min_mvar, buses.shunt_max_mvar]) - buses.shunt_mvar
        return cls(
            load / case.base_mva,
            shed_price,
            LAST_RESORT_PRICE * float(shed_price[sheddable].max(initial=1.0)),
            case.live_generators & (units.pmin_mw >= 0) & (units.pmax_mw > 0),
            case.live_buses * switching / case.base_mva,
        )

    def penalty(self, remedies: Remedies) -> float:
        left = np.abs(remedies.last_resort.real).sum() + np.abs(remedies.last_resort.imag).sum()
        curtailing = CURTAILMENT_PRICE * remedies.curtailed.sum()
        return float(self.shed_price @ remedies.shed + curtailing + self.last_resort_price * left)

    def applied(
        self, shortfall: Phasors, energised: Bools, share: Floats, curtailed: Floats, added: Floats
    ) -> Remedies:
        """Shed this ``share`` of each load. ``shortfall`` is what the other remedies leave.

        A de-energised bus loses all its load, and has nothing left to balance.
        """
        shed = np.where(energised, share, 1.0) * self.load
        return Remedies(shed.real, curtailed, added, energised * (shortfall - shed))
