"""The power flow options saved with a network, in ``user_pf_options``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.pandapower.tables import Net

APPLIED = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "trafo3w_losses": "hv",
    "trafo_loading": "current",
    "trafo_model": "t",
    "voltage_depend_loads": True,
}
"""The options that change what the tables mean, each with ``runpp``'s default."""

_CHOICES = {
    "trafo3w_losses": ("hv", "mv", "lv", "star"),
    "trafo_loading": ("current", "power"),
    "trafo_model": ("t", "pi"),
}
_SOLVER_SETTINGS = {
    *("algorithm", "check_connectivity", "copy_constraints_to_ppc", "delta", "init"),
    *("init_results", "init_va_degree", "init_vm_pu", "lightsim2grid", "max_iteration", "numba"),
    *("only_v_results", "permc_spec", "recycle", "tolerance_mva", "use_umfpack", "v_debug"),
}
"""These change how a power flow is found, and not which."""
_HARMLESS_VALUES = {
    "ac": True,
    "delta_q": 0,
    "distributed_slack": False,
    "mode": "pf",
    "run_control": False,
    "tdpf": False,
    "tdpf_delay_s": None,
    "tdpf_update_r_theta": True,
}

Options = Mapping[str, Any]


def read_options(source: Mapping[str, Any], net: Net, name: str) -> tuple[Options, list[str]]:
    """A value for each option that is applied, and a note that names those that are not."""
    saved = source.get("user_pf_options") or {}
    options = {key: saved.get(key, default) for key, default in APPLIED.items()}
    options["trafo3w_losses"] = str(options["trafo3w_losses"]).lower()
    for key, allowed in _CHOICES.items():
        if options[key] not in allowed:
            raise InputError(
                f"{name}: user_pf_options has {key}={options[key]!r}. "
                f"Set it to one of {some_of(allowed)}."
            )
    if options["consider_line_temperature"] and len(net.line):
        _require_temperatures(net, name)

    ignored = [
        f"{key}={value!r}"
        for key, value in saved.items()
        if key not in APPLIED.keys() | _SOLVER_SETTINGS
        and not (key in _HARMLESS_VALUES and value == _HARMLESS_VALUES[key])
    ]
    note = f"These user_pf_options are not applied: {', '.join(ignored)}."
    return options, [note] if ignored else []


def _require_temperatures(net: Net, name: str) -> None:
    column = "temperature_degree_celsius"
    given = net.line.reindex(columns=[column])[column].astype(float)
    if (blank := given.isna() & net.line.in_service).any():
        raise InputError(
            f"{name}: line {net.line.index[blank][0]}: {column} is blank, and user_pf_options has "
            "consider_line_temperature. Fill it in, or turn the option off."
        )
    net.line[column] = np.where(given.isna(), 20.0, given)
