"""Each contingency's violations, against `runpp` on a network that pandapower builds itself."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from gridrisk.grid.ac.outages import check_outages
from gridrisk.grid.case import Interfaces
from tests.grid.ac.reference import P_MW
from tests.planning.runs import set_to


def network(case):
    """From MATPOWER's tables, with every bus at one voltage level so that no tap changes side."""
    from pandapower.converter.pypower import from_ppc

    def table(*columns):
        return np.array(np.broadcast_arrays(*columns), dtype=float).T

    b, g, k = case.buses, case.generators, case.branches
    live = case.live_generators
    kind = np.where(b.kind == 3, 3, 1 + np.isin(np.arange(len(b)), g.bus[live]))
    loads = b.load_mw, b.load_mvar, b.shunt_mw, b.shunt_mvar
    # The converter lets only one unit at a bus hold its voltage, so they are merged.
    bus, place = np.unique(g.bus[live], return_inverse=True)
    p, high, low, vm = (
        np.bincount(place, column[live]) for column in (g.p_mw, g.qmax_mvar, g.qmin_mvar, g.vm_pu)
    )
    units = p, 0, high, low, vm / np.bincount(place), 100, 1, 1e4, 0
    series = k.r_pu, k.x_pu, k.b_pu, k.rate_a_mva, 0, 0, k.tap * (k.tap != 1), k.shift_deg
    tables = {
        "bus": table(np.arange(len(b)), kind, *loads, 1, 1, 0, 100, 1, 2, 0),
        "gen": table(bus, *units),
        "branch": table(k.from_bus, k.to_bus, *series, k.in_service, -360, 360),
    }
    return from_ppc({"version": "2", "baseMVA": case.base_mva, **tables})


def by_pandapower(case, states, **options):
    """For each state, the power that enters each end of each branch, and the voltages."""
    import pandapower

    with warnings.catch_warnings(action="ignore"):
        net = network(case)
        rows = [(kind, int(k)) for k, kind in net._from_ppc_lookups["branch"].to_numpy()]
        sides = {"line": ("from", "to"), "trafo": ("hv", "lv")}
        for state in states:
            for row, (kind, k) in enumerate(rows):
                net[kind].at[k, "in_service"] = case.live_branches[row] and row not in state
            try:
                pandapower.runpp(net, numba=False, trafo_model="pi", **options)
            except pandapower.LoadflowNotConverged:
                yield None
                continue
            power = {
                kind: [net[f"res_{kind}"].eval(f"p_{e}_mw + 1j * q_{e}_mvar") for e in ends]
                for kind, ends in sides.items()
            }
            flows = [[end[k] for end in power[kind]] for kind, k in rows]
            yield np.nan_to_num(np.array(flows).T), net.res_bus.vm_pu.to_numpy()


def measured(case, flows, vm_pu):
    return {
        "loading_percent": 100 * np.abs(flows).max(axis=0) / case.branches.rate_a_mva,
        "interface_mw": flows[0, [0]].real - flows[0, [2]].real,
        "voltage_pu": vm_pu,
    }


@pytest.fixture(scope="module")
def case():
    """With reactive power to spare at the reference bus, which pandapower never limits."""
    case = set_to("case30", P_MW["case30"])
    ample = 900 * (np.arange(6) == 0)
    units = replace(
        case.generators,
        vm_pu=np.array([1.06, 1.04, 1.01, 1.01, 1.05, 1.05]),
        qmin_mvar=case.generators.qmin_mvar - ample,
        qmax_mvar=case.generators.qmax_mvar + ample,
    )
    band = {"emergency_vmin_pu": np.full(30, 0.93), "emergency_vmax_pu": np.full(30, 1.1)}
    signs = np.eye(41)[[0]] - np.eye(41)[[2]]
    west = Interfaces(("west",), signs, np.array([5.0]), np.array([120.0]))
    return replace(case, generators=units, buses=replace(case.buses, **band), interfaces=west)


def test_every_violation_is_one_that_pandapower_finds(case):
    states = [(0,), (1,), (4,), (9,), (33,), (35,), (5, 6)]
    limits = {"loading_percent": (0, 100), "interface_mw": (5, 120), "voltage_pu": (0.93, 1.1)}
    flows = by_pandapower(case, [(), *states], enforce_q_lims=True)
    before, *after = (measured(case, *flow) for flow in flows)
    outages = check_outages(case, np.zeros(6), states)
    for outage, theirs in zip(outages, after, strict=True):
        expected = {
            (kind, k): pytest.approx((value, np.clip(value, low, high), before[kind][k]), abs=1e-3)
            for kind, (low, high) in limits.items()
            for k, value in enumerate(theirs[kind])
            if value < low or value > high
        }
        found = {(v.kind, v.index): (v.value, v.limit, v.base_value) for v in outage.violations}
        assert found == expected
    assert {v.kind for outage in outages for v in outage.violations} == set(limits)
    overloads = [v.value for v in outages[0].violations if v.kind == "loading_percent"]
    assert len(overloads) > 1
    assert overloads == sorted(overloads, reverse=True)
