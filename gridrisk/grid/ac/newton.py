"""The boundary with pandapower: its admittance builder and its Newton-Raphson power flow.

pandapower is handed MATPOWER-style tables in per unit, the form that its own ``runpp`` solves.
Going round its line and transformer elements, which are stated in ohms and kV with a high and a
low side, keeps the case's π model exact. Nothing here imports pandapower until it is called.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.grid.ac.circuit import Phasors
from gridrisk.grid.case import Case

_OPTIONS = {
    "algorithm": "nr",
    "distributed_slack": True,
    "max_iteration": 20,
    "tolerance_mva": 1e-8,  # Despite its name, pandapower compares it with mismatches in pu.
    "numba": False,
    "permc_spec": None,
    "use_umfpack": False,
    "v_debug": False,
    "voltage_depend_loads": False,
}
_COLUMNS = 64  # Wider than any of pandapower's tables.


def admittance_matrix(case: Case, buses: Ints, rows: Ints) -> sparse.csr_matrix:
    """The bus admittance matrix in pu of sorted ``buses``, joined by the branches in ``rows``."""
    branches, shunts = case.branches, case.bus_shunts_mva(rows)[buses]
    with _silence():
        from pandapower.pypower import idx_brch, idx_bus
        from pandapower.pypower.makeYbus import makeYbus

        bus = np.zeros((len(buses), _COLUMNS))
        bus[:, idx_bus.GS] = shunts.real
        bus[:, idx_bus.BS] = shunts.imag
        branch = np.zeros((len(rows), _COLUMNS))
        branch[:, idx_brch.F_BUS] = np.searchsorted(buses, branches.from_bus[rows])
        branch[:, idx_brch.T_BUS] = np.searchsorted(buses, branches.to_bus[rows])
        branch[:, idx_brch.BR_R] = branches.r_pu[rows]
        branch[:, idx_brch.BR_X] = branches.x_pu[rows]
        branch[:, idx_brch.BR_B] = branches.b_pu[rows]
        branch[:, idx_brch.TAP] = branches.tap[rows]
        branch[:, idx_brch.SHIFT] = branches.shift_deg[rows]
        branch[:, idx_brch.BR_STATUS] = 1
        return makeYbus(case.base_mva, bus, branch)[0].tocsr()


def newton(
    admittance: sparse.csr_matrix,
    injection_pu: Phasors,
    start_pu: Phasors,
    holds_voltage: Bools,
    slack_share: Floats,
) -> Phasors | None:
    """The bus voltages of one island, or None if Newton's method does not converge.

    Buses in ``holds_voltage`` keep the magnitude that they start with, and the first of them its
    angle. Any active mismatch is spread over the buses by ``slack_share``.
    """
    if len(start_pu) == 1:
        return start_pu
    reference, pv = np.split(np.flatnonzero(holds_voltage), [1])
    pq = np.flatnonzero(~holds_voltage)
    with _silence():
        from pandapower.pypower.idx_bus import SL_FAC
        from pandapower.pypower.newtonpf import newtonpf

        # The tables of FACTS devices and DC grids must exist, and stay empty.
        tables: dict[str, Any] = defaultdict(lambda: np.zeros((0, _COLUMNS)))
        tables.update(baseMVA=1.0, bus=np.zeros((len(start_pu), _COLUMNS)), internal={})
        tables["bus"][:, SL_FAC] = slack_share
        voltage, converged, *_ = newtonpf(
            admittance, injection_pu, start_pu.copy(), reference, pv, pq, tables, _OPTIONS
        )
    return voltage if converged else None


@contextmanager
def _silence() -> Iterator[None]:
    """A diverging iteration overflows and meets singular matrices; its outcome says enough."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
