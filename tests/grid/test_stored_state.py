"""A case against its own stored voltages. pandapower's power flow solves the one used here."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandapower.networks
import pytest

import gridrisk
from gridrisk.grid.stored_state import stored_balance
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.report.case import case_document, case_summary
from tests.io.cases.runpp import mixed_network, voltages


def with_state(net):
    case = gridrisk.read_case(net)
    voltage = voltages(case, net)
    buses = replace(case.buses, vm_pu=np.abs(voltage), va_deg=np.degrees(np.angle(voltage)))
    return replace(case, buses=buses)


@pytest.fixture(scope="module")
def solved():
    return with_state(pandapower.networks.case9())


def with_load(case, bus, mw):
    load = case.buses.load_mw + mw * (case.buses.number == bus)
    return replace(case, buses=replace(case.buses, load_mw=load))


def test_a_solved_case_balances_and_a_flat_one_is_not_checked(solved):
    assert case_document(solved)["stored_state"]["worst_mismatch_mva"] < 1e-6
    assert "mismatch of at most 0 MVA" in case_summary(solved)
    assert case_document(gridrisk.read_case("case14"))["stored_state"] is None


def test_a_star_points_stored_voltage_is_not_needed():
    case = with_state(deepcopy(mixed_network()))
    [star] = case.star_points()
    case.buses.vm_pu[star], case.buses.va_deg[star] = 1, 0
    assert stored_balance(case).worst_mismatch_mva < 1e-6


def test_a_dispatch_warns_of_a_case_that_is_far_out(solved, tmp_path):
    (path := tmp_path / "grid.m").write_text(case_text(with_load(solved, 4, 60)))
    result = gridrisk.dispatch(path, method="robust", k=0, compare=[])
    assert any("bus 5 has a mismatch of 60.0 MVA" in note for note in result.warnings)


def test_an_output_that_was_edited_is_shown_but_is_no_fault(solved):
    balance = stored_balance(with_load(solved, 1, 60))
    assert (balance.worst_mismatch_mva, balance.buses_far_out) == (pytest.approx(60), 0)
    assert stored_balance(with_load(solved, 1, 600)).buses_far_out == 1


def test_the_ends_of_a_tie_balance_as_one(tmp_path):
    """300 MW cross X = 0.01 pu and then a tie, whose ends PSS/E gives one voltage."""
    angle = np.arcsin(2 * 3 * 0.01) / 2
    far = f"230,1,1,1,1,{np.cos(angle)},{-np.degrees(angle)}"
    (path := tmp_path / "grid.raw").write_text(
        f"0,100,33\n\n\n1,'',230,3\n2,'',{far}\n3,'',{far}\n0\n3,'1',1,1,1,300\n0\n0\n1,'1'\n0\n"
        "1,2,'1',0,0.01\n2,3,'1',0,0\nQ\n"
    )
    assert stored_balance(gridrisk.read_case(path)).worst_mismatch_mva < 1e-6
