"""What a pandapower network holds that would change ``runpp``'s answer, and a case does not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.grid.case import Case
from gridrisk.grid.topology import islands
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.pandapower.options import Options
from gridrisk.io.cases.pandapower.tables import (
    DEFAULT_VM_LIMITS,
    ELEMENTS,
    Net,
    flags,
    numbers,
)

_REFERENCE = 3


def approximations(net: Net, source: Mapping[str, Any], options: Options, case: Case) -> list[str]:
    def rows_with(table: pd.DataFrame, *prefixes: str) -> int:
        columns = [column for column in table.columns if column.startswith(prefixes)]
        return int(np.any([flags(table, column, False) for column in columns], axis=0).sum())

    low, high = DEFAULT_VM_LIMITS
    limits = numbers(net.bus, "min_vm_pu", np.nan) + numbers(net.bus, "max_vm_pu", np.nan)
    is_warm = numbers(net.line, "temperature_degree_celsius", 20) != 20
    counts = {
        f"Buses with no voltage limits ({{}}) are held to {low}–{high} pu.": np.isnan(limits).sum(),
        "Voltage-dependent loads ({}) are taken as constant power: const_z and const_i are not "
        "applied.": options["voltage_depend_loads"] and rows_with(net.load, "const_z", "const_i"),
        "Reactive capability curves ({}) are not applied.": (
            sum(rows_with(net[key], "reactive_capability_curve") for key in ("gen", "sgen"))
        ),
        "Elements with parallel above 1 ({}) are one branch each, and fail as one.": (
            sum((numbers(net[key], "parallel", 1) > 1).sum() for key in ("line", "trafo"))
        ),
        "Controllers ({}) are not run: taps and set-points stay as saved.": (
            len(source.get("controller", ()))
        ),
        "Impedances ({}) are rated at their sn_mva, as in runopp. Where that is only the base of "
        "the per-unit values, write them on a base that is also the rating.": (
            net.impedance.in_service.sum()
        ),
        "Lines' temperature_degree_celsius ({}) is not applied, as user_pf_options does not have "
        "consider_line_temperature.": not options["consider_line_temperature"] and is_warm.sum(),
        "Switches' in_ka ({}) is not applied as a limit.": (
            np.isfinite(numbers(net.switch, "in_ka", np.nan)).sum()
        ),
        "DC lines ({}) give no reactive power, so vm_from_pu and vm_to_pu are not held.": (
            len(case.dc_lines)
        ),
    }
    notes = [note.format(count) for note, count in counts.items() if count]
    return [*notes, *_slack_notes(case), *_unread_tables(source)]


def _slack_notes(case: Case) -> list[str]:
    """``runpp`` holds the angle of every slack, and switches off an island that has none."""
    island, live = islands(case), case.live_buses
    is_slack = live & (case.buses.kind == _REFERENCE)
    slacks = np.bincount(island[is_slack], minlength=len(island))[island]

    def buses(found: Bools) -> str:
        return some_of(case.buses.number[found].tolist())

    notes = []
    if (shared := is_slack & (slacks > 1)).any():
        notes.append(
            f"The slacks at buses {buses(shared)} are connected, and runpp holds each at its "
            "va_degree. A dispatch frees the angles between them, as runopp does, so its flows "
            "can differ widely."
        )
    if is_slack.any() and (adrift := live & (slacks == 0)).any():
        notes.append(
            f"No ext_grid or slack gen reaches buses {buses(adrift)}. runpp switches them off, "
            "but here their own generators serve them."
        )
    return notes


def _unread_tables(source: Mapping[str, Any]) -> list[str]:
    """The parts of a DC grid, and any kind of element that is newer than this reader."""
    unread = [
        key
        for key, table in source.items()
        if isinstance(table, pd.DataFrame)
        and key not in ELEMENTS
        and not key.startswith(("_", "res_"))
        and "in_service" in table
        and any("bus" in str(word) for word in (key, *table.columns))
        and table.in_service.eq(True).any()
    ]
    return [f"The elements in these tables are left out: {some_of(unread, 10)}."] if unread else []
