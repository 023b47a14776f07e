"""Power flows on one factorisation, against pandapower's on a network built for each state."""

from dataclasses import replace

import numpy as np
import pytest

from gridrisk.grid.ac.batch import Loading, PowerFlows
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.ac.flow import power_flow
from gridrisk.grid.topology import Topology, islands
from tests.grid.ac.reference import P_MW
from tests.planning.runs import set_to

SHARES = np.array([0.75, 0.25, 0, 0, 0, 0])


@pytest.fixture(scope="module")
def case():
    case = set_to("case30", P_MW["case30"])
    shifted = replace(case.branches, shift_deg=3.0 * (np.arange(41) == 10))
    vm_pu = np.array([1.06, 1.04, 1.01, 1.01, 1.05, 1.05])
    return replace(case, branches=shifted, generators=replace(case.generators, vm_pu=vm_pu))


def at_buses(case, values):
    return np.bincount(case.generators.bus, values, len(case.buses))


def loading(case, branches_out=(), units_out=()):
    left = Topology.of(case, branches_out, units_out)
    energised, running = ~left.cut_off, left.running
    return Loading(
        left.carrying & energised[case.branches.from_bus],
        energised,
        at_buses(case, running * case.generators.p_mw / 100) + 0j,
        at_buses(case, running * SHARES / (running @ SHARES)),
        at_buses(case, running) > 0,
    )


@pytest.fixture(scope="module")
def flows(case):
    circuit, intact = Circuit.of(case, case.branches.rate_a_mva), power_flow(case, SHARES)
    return PowerFlows(circuit, intact.voltage_pu, islands(case), loading(case))


def assert_same(solved, expected):
    (voltage, slack), energised = solved, expected.energised
    turned = voltage * np.exp(1j * np.angle(expected.voltage_pu[0] / voltage[0]))
    assert turned[energised] == pytest.approx(expected.voltage_pu[energised], abs=1e-6)
    assert 100 * slack == pytest.approx([expected.slack_mw], abs=1e-4)


@pytest.mark.parametrize(
    ("branches", "units"),
    [((), ()), ((0,), ()), ((10,), ()), ((4, 35), ()), ((33,), ()), ((12,), ()), ((6,), (1,))],
    ids=["intact", "heavy line", "shifter", "two", "load cut off", "unit cut off", "unit lost"],
)
def test_an_outage_gives_pandapowers_voltages_and_slack(case, flows, branches, units):
    running = ~np.isin(np.arange(6), units)
    left = replace(case, generators=replace(case.generators, in_service=running))
    expected = power_flow(left, SHARES, branches)
    assert_same(flows.solve(loading(case, branches, units)), expected)


def test_a_unit_at_its_reactive_limit_gives_up_its_voltage(case):
    limit = np.array([999, 999, 30, 999, 999, 999.0])
    case = replace(case, generators=replace(case.generators, qmin_mvar=-limit, qmax_mvar=limit))
    circuit, intact = Circuit.of(case, case.branches.rate_a_mva), power_flow(case, SHARES)
    flows = PowerFlows(circuit, intact.voltage_pu, islands(case), loading(case))
    expected = power_flow(case, SHARES, (4,), enforce_reactive_limits=True)
    assert expected.q_mvar[2] == pytest.approx(30)
    ranges = np.outer([-1, 1], at_buses(case, limit / 100))
    assert_same(flows.solve(loading(case, (4,)), ranges), expected)


def test_a_flow_with_no_solution_gives_none(case, flows):
    asked = loading(case, (0,))
    assert flows.solve(replace(asked, supply=asked.supply - 3.0 * (np.arange(30) == 29))) is None
