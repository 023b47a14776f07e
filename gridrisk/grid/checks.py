"""What a case must satisfy to be dispatched. A case that fails can still be read and shown."""

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case


def require_solvable(case: Case) -> None:
    """Raise ``InputError`` if the network holds something that the model cannot take."""
    branches = case.branches
    shorted = np.flatnonzero(case.live_branches & (branches.r_pu == 0) & (branches.x_pu == 0))
    if shorted.size:
        raise InputError(f"{case.name}: branch {shorted[0] + 1} has r = x = 0. Give it a reactance.")


def require_costs(case: Case) -> None:
    """Raise ``InputError`` unless every generator in service has a usable cost."""
    if case.generators.cost is None:
        raise InputError(f"{case.name}: has no generator costs. Add mpc.gencost.")
