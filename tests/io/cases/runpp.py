"""An invented pandapower network, and pandapower's power flow as the judge of a case."""

from functools import cache

import numpy as np
import pandapower as pp


@cache
def mixed_network():
    """Most kinds of element, on indices with gaps and out of order. Change only a copy."""
    net = pp.create_empty_network(sn_mva=10, f_hz=60)
    for index, kv in [(40, 110), (3, 110), (7, 110), (0, 110), (12, 20), (13, 20), (20, 10)]:
        pp.create_bus(net, kv, index=index, name=f"B{index}")
    pp.create_bus(net, 110, index=50, in_service=False)
    pp.create_bus(net, 20, index=14)
    cable = "N2XS(FL)2Y 1x185 RM/35 64/110 kV"
    for index, ends in {9: (40, 3), 2: (3, 7), 5: (7, 40), 6: (0, 40), 8: (3, 50)}.items():
        pp.create_line(net, *ends, 12, cable, index=index, name=f"L{index}")
    pp.create_line(net, 40, 3, 9, cable, index=11, in_service=False)
    net.line.loc[2, "g_us_per_km"] = 3.0
    pp.create_transformer(net, 3, 12, "40 MVA 110/20 kV", tap_pos=3, index=4)
    pp.create_transformer(net, 7, 12, "25 MVA 110/20 kV", index=1)
    pp.create_transformer3w(net, 7, 13, 20, "63/25/38 MVA 110/20/10 kV", tap_pos=-2)
    pp.create_impedance(net, 3, 7, 0.01, 0.2, sn_mva=80)
    pp.create_switch(net, 7, 0, "b")
    pp.create_switch(net, 13, 14, "b", z_ohm=0.3)
    pp.create_switch(net, 40, 5, "l", closed=False)
    pp.create_switch(net, 12, 1, "t", closed=False)
    pp.create_ext_grid(net, 40, vm_pu=1.02, min_p_mw=0, max_p_mw=200, index=3)
    pp.create_gen(net, 0, 15, vm_pu=1.015, min_p_mw=2, max_p_mw=30, index=8, name="Mill")
    pp.create_gen(net, 3, 5, in_service=False, index=2)
    pp.create_sgen(net, 12, 4, q_mvar=1, scaling=0.5)
    pp.create_sgen(net, 13, 3, controllable=True, min_p_mw=0, max_p_mw=6)
    pp.create_load(net, 12, 20, q_mvar=6, scaling=0.9)
    pp.create_load(net, 14, 9, q_mvar=2)
    pp.create_load(net, 20, 7, controllable=True, min_p_mw=1, max_p_mw=8)
    pp.create_load(net, 3, 99, in_service=False)
    pp.create_storage(net, 20, 2, max_e_mwh=10)
    pp.create_shunt(net, 12, q_mvar=-2, step=2, max_step=3)
    pp.create_ward(net, 3, 1, 0.5, 2, 0.3)
    pp.create_poly_cost(net, 3, "ext_grid", 40, cp0_eur=5, cp2_eur_per_mw2=0.1)
    pp.create_pwl_cost(net, 8, "gen", [[2, 10, 20], [10, 30, 35]])
    pp.create_poly_cost(net, 2, "load", -60)
    return net


def voltages(case, net):
    """Run pandapower's own power flow, and return its voltage at each of the case's buses."""
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    voltage = np.zeros(len(case.buses), dtype=complex)
    for at, (table, index) in enumerate(case.buses.element):
        result, inner = net[f"res_{table}"].loc[index], "" if table == "bus" else "_internal"
        voltage[at] = result[f"vm{inner}_pu"] * np.exp(1j * np.radians(result[f"va{inner}_degree"]))
    return np.where(case.live_buses, voltage, 0)


def worst_mismatch_mva(case, net):
    """The case's bus balance at the voltages and outputs of pandapower's own power flow."""
    voltage = voltages(case, net)
    balance = -case.demand_mva()
    balance -= (case.buses.shunt_mw - 1j * case.buses.shunt_mvar) * np.abs(voltage) ** 2
    start, end = case.branches.from_bus, case.branches.to_bus
    yff, yft, ytf, ytt = (y * case.live_branches for y in case.branches.admittances())
    for near, far, own, mutual in ((start, end, yff, yft), (end, start, ytt, ytf)):
        current = own * voltage[near] + mutual * voltage[far]
        np.subtract.at(balance, near, voltage[near] * current.conj() * case.base_mva)
    for at, (table, index) in zip(case.generators.bus, case.generators.element, strict=True):
        if table == "xward":  # Its reactive output is free, and pandapower does not report it.
            balance[at] = balance[at].real
            continue
        result = net[f"res_{table}"].loc[index]
        balance[at] += complex(result.p_mw, result.q_mvar) * (-1 if table == "load" else 1)
    return np.abs(balance).max()
