"""What ``case show`` prints."""

from dataclasses import asdict
from typing import Any

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.stored_state import stored_balance
from gridrisk.grid.validation import require_costs, require_solvable


def case_document(case: Case) -> dict[str, Any]:
    """Counts and sums are over all rows of the file, in service or not."""
    balance = stored_balance(case)
    return {
        "name": case.name,
        "sha256": case.sha256,
        "base_mva": case.base_mva,
        "buses": len(case.buses),
        "generators": len(case.generators),
        "branches": len(case.branches),
        "load_mw": float(case.buses.load_mw.sum()),
        "load_mvar": float(case.buses.load_mvar.sum()),
        "sum_r_pu": float(case.branches.r_pu.sum()),
        "sum_x_pu": float(case.branches.x_pu.sum()),
        "in_service": {
            "buses": int(case.live_buses.sum()),
            "generators": int(case.live_generators.sum()),
            "branches": int(case.live_branches.sum()),
        },
        "groups": [[row + 1 for row in group] for group in case.groups],
        "has_costs": case.generators.cost is not None,
        "costs_file": asdict(case.costs_file) if case.costs_file else None,
        "stored_state": asdict(balance) if balance else None,
        "obstacle": _obstacle(case),
        "warnings": list(case.warnings),
    }


def case_summary(case: Case) -> str:
    buses, branches = case.live_buses, case.live_branches
    rated = branches & np.isfinite(case.branches.rate_a_mva)
    pmax = case.generators.pmax_mw[case.live_generators]
    capacity = f"{_amount(pmax[np.isfinite(pmax)].sum())} MW"
    if unlimited := np.isposinf(pmax).sum():
        capacity += f", and {unlimited:,} without a limit"
    load_mw, load_mvar = case.buses.load_mw.sum(), case.buses.load_mvar.sum()
    obstacle = _obstacle(case)
    lines = {
        "Base": f"{_amount(case.base_mva)} MVA",
        "Buses": f"{len(buses):,} ({buses.sum():,} in service)",
        "Branches": f"{len(branches):,} ({branches.sum():,} in service, {rated.sum():,} rated)",
        "Generators": f"{len(case.generators):,} ({len(pmax):,} in service)",
        "Capacity": capacity,
        "Load": f"{_amount(load_mw)} MW, {_amount(load_mvar)} Mvar",
        **({"Costs": f"from {case.costs_file.name}"} if case.costs_file else {}),
        **_balance_line(case),
        "Dispatch": f"not possible: {obstacle}" if obstacle else "ready",
    }
    return "\n".join([case.name, *(f"  {label:<12}{text}" for label, text in lines.items())])


def _balance_line(case: Case) -> dict[str, str]:
    if (balance := stored_balance(case)) is None:
        return {}
    mismatch = f"{_amount(balance.worst_mismatch_mva)} MVA"
    if balance.buses_far_out:
        return {"Balance": f"stored voltages leave bus {balance.worst_bus} far out, by {mismatch}"}
    return {"Balance": f"stored voltages leave a mismatch of at most {mismatch} at a bus"}


def _obstacle(case: Case) -> str | None:
    """Why the case cannot be dispatched, if it cannot."""
    try:
        require_solvable(case)
        require_costs(case)
    except InputError as error:
        return str(error).removeprefix(f"{case.name}: ")
    return None


def _amount(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".")
