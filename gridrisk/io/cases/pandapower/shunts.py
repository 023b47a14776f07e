"""How far the stepped shunts of a pandapower network can be switched."""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.case import Case
from gridrisk.io.cases.pandapower.per_unit import PerUnit
from gridrisk.io.cases.pandapower.tables import Net, flags, numbers


def with_shunt_ranges(case: Case, net: Net, model: PerUnit) -> Case:
    """A ``max_step`` of 1 is pandapower's default, and so marks a fixed shunt."""
    stepped = net.shunt[net.shunt.in_service & (numbers(net.shunt, "max_step", 1) > 1)]
    if stepped.empty:
        return case
    buses = case.buses
    low, high = buses.shunt_mvar.copy(), buses.shunt_mvar.copy()
    at = [model.position[bus] for bus in stepped.bus]
    to_bus_kv = (buses.base_kv[at] / numbers(stepped, "vn_kv", buses.base_kv[at])) ** 2
    is_tabled = flags(stepped, "step_dependency_table", False)
    for row, shunt in enumerate(stepped.itertuples()):
        if is_tabled[row]:
            table = net.shunt_characteristic_table
            steps = table[table.id_characteristic == shunt.id_characteristic_table]
            now = steps.q_mvar[steps.step == shunt.step].sum()
            drawn: Floats = np.append(numbers(steps, "q_mvar", 0), [0, now])
        else:
            now = shunt.q_mvar * shunt.step
            drawn = np.array([0, now, shunt.q_mvar * shunt.max_step])
        low[at[row]] -= (drawn.max() - now) * to_bus_kv[row]
        high[at[row]] += (now - drawn.min()) * to_bus_kv[row]
    return replace(case, buses=replace(buses, shunt_min_mvar=low, shunt_max_mvar=high))
