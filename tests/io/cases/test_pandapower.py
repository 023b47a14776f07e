"""A converted network must obey the power flow that pandapower finds for the original."""

import copy
import json
import random
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.validation import require_costs, require_solvable
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.io.cases.reading import read_case
from tests.io.cases.runpp import mixed_network, worst_mismatch_mva

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


@pytest.fixture
def net():
    return copy.deepcopy(mixed_network())


def test_every_kind_of_element_obeys_pandapowers_power_flow(net):
    assert worst_mismatch_mva(read_case(net), net) < 1e-6


@pytest.mark.parametrize("name", ["case14", "example_multivoltage"])
def test_stock_networks_obey_pandapowers_power_flow(name, tmp_path):
    net = getattr(networks, name)()
    if name == "example_multivoltage":
        net.impedance[["rtf_pu", "xtf_pu"]] = net.impedance[["rft_pu", "xft_pu"]].to_numpy()
    pp.to_json(net, str(tmp_path / "net.json"))
    assert worst_mismatch_mva(read_case(tmp_path / "net.json"), net) < 1e-6


def test_taps_in_the_format_of_pandapower_2_are_kept(net):
    old = copy.deepcopy(net)
    old.version = old.format_version = "2.14.0"
    for key in ("trafo", "trafo3w"):
        newer = ["tap_changer_type", "tap_dependency_table", "id_characteristic_table"]
        old[key] = old[key].drop(columns=newer)
    old.trafo["tap_phase_shifter"] = False
    assert worst_mismatch_mva(read_case(old), net) < 1e-6


def test_rows_name_their_elements(net):
    case = read_case(net)
    assert case.generators.element == (
        *(("ext_grid", 3), ("gen", 8), ("gen", 2), ("sgen", 1), ("load", 2)),
    )
    assert case.generators.name[1] == "Mill"
    assert case.branches.element[:2] == (("line", 9), ("line", 2))
    assert case.branches.element.count(("trafo3w", 0)) == 3
    assert case.branch_labels()[0] == "1 (40-3 ckt 1)"
    assert case.buses.joined == ((0, 2),)
    out = [case.branches.element[row] for row in np.flatnonzero(~case.live_branches)]
    assert out == [("line", 5), ("line", 8), ("line", 11), ("trafo", 1)]
    require_solvable(case)


def test_limits_and_costs(net):
    case = read_case(net)
    units = case.generators
    assert case.branches.rate_a_mva[0] == pytest.approx(3**0.5 * 110 * net.line.max_i_ka[9])
    assert case.branches.rate_a_mva[6] == 40
    assert (case.buses.vmin_pu[0], case.buses.vmax_pu[0]) == (1.02, 1.02)
    assert (units.pmin_mw[4], units.pmax_mw[4]) == (-8, -1)
    assert units.cost[0].at(10) == pytest.approx(5 + 400 + 10)
    assert units.cost[1].at(20) == pytest.approx(10 * 20 + 10 * 35)
    assert units.cost[4].at(-7) == pytest.approx(-60 * 7)
    assert any("produce for nothing: sgen 1" in note for note in case.warnings)


@pytest.mark.parametrize("p_mw", [10.0, -10.0])
def test_a_dc_line_keeps_pandapowers_schedule(net, p_mw):
    pp.create_dcline(net, 3, 12, p_mw, loss_percent=2, loss_mw=0.1, vm_from_pu=1.017, vm_to_pu=1)
    [line] = read_case(net).dc_lines
    pp.runpp(net, numba=False)
    assert line.from_mw == pytest.approx(-net.res_dcline.p_from_mw[0])
    assert line.to_mw == pytest.approx(-net.res_dcline.p_to_mw[0])


def test_the_network_is_left_as_it_was(net):
    template = mixed_network()
    read_case(net)
    assert net.keys() == template.keys()
    for key, table in template.items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(net[key], table)


def test_closing_a_switch_on_a_line_changes_only_its_status(net):
    before = read_case(net)
    net.switch["closed"] = True
    after = read_case(net)
    assert after.branch_labels() == before.branch_labels()
    assert after.live_branches.sum() == before.live_branches.sum() + 2


def test_export_raises_bus_numbers_that_start_at_zero(net, tmp_path):
    net.switch = net.switch.drop(0)
    case = read_case(net)
    (tmp_path / "out.m").write_text(case_text(case))
    again = read_case(tmp_path / "out.m")
    assert again.buses.number.tolist() == (case.buses.number + 1).tolist()
    assert again.branches.name == case.branches.name
    assert again.generators.cost[1].at(20) == pytest.approx(550)


def test_json_is_data_and_names_no_code_to_run(net, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    saved = json.loads(pp.to_json(net))
    saved["_object"]["extra"] = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(saved), encoding="utf-16")
    case = read_case(tmp_path / "net.json")
    assert "planted" not in sys.modules
    assert worst_mismatch_mva(case, net) < 1e-6
    assert case.generators.cost == read_case(net).generators.cost


@pytest.mark.parametrize(
    ("table", "index", "column", "value", "message"),
    [
        ("line", 9, "to_bus", 77, "line 9: to_bus is 77"),
        ("line", 9, "x_ohm_per_km", np.nan, "line 9 has a blank"),
        ("load", 0, "p_mw", np.nan, "load 0: p_mw is blank"),
        ("impedance", 0, "xtf_pu", 0.5, "impedance 0 differs by direction"),
        ("switch", 2, "bus", 12, "switch 2 is not at an end of line 5"),
        ("poly_cost", 0, "cp2_eur_per_mw2", -1.0, r"\(ext_grid 3, at bus 40\) is not convex"),
    ],
)
def test_faults_name_their_element(net, table, index, column, value, message):
    net[table].loc[index, column] = value
    with pytest.raises(InputError, match=message):
        require_costs(read_case(net))


def test_devices_without_a_model_are_refused(net):
    pp.create_svc(net, 3, 1, -10, 1.0, 90)
    with pytest.raises(InputError, match="svc 0 is in service"):
        read_case(net)


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"a": 1}', "no bus table"), ('{"bus": ', "line 1 column 9"), ("[" * 10**5, "nested")],
    ids=["other", "truncated", "deep"],
)
def test_other_json_is_refused(tmp_path, text, message):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_case(tmp_path / "net.json")


def test_damaged_tables_end_in_a_finite_case_or_an_input_error(net, tmp_path):
    rng, text, refused = random.Random(0), pp.to_json(net), 0
    for _ in range(15):
        saved = json.loads(text)
        frame = saved["_object"][rng.choice(["bus", "line", "trafo", "gen", "load", "pwl_cost"])]
        table = json.loads(frame["_object"])
        for _ in range(2):
            row = rng.choice(table["data"])
            row[rng.randrange(len(row))] = rng.choice([None, "x", -1, 0, 1e300, [], {}])
        frame["_object"] = json.dumps(table)
        (tmp_path / "net.json").write_text(json.dumps(saved))
        try:
            case = read_case(tmp_path / "net.json")
        except InputError as error:
            refused += 1
            assert str(error).startswith("net.json: ")
        else:
            assert np.isfinite([case.branches.x_pu.sum(), case.buses.shunt_mvar.sum()]).all()
    assert 0 < refused < 15


def test_a_shunt_with_steps_has_a_range():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_shunt(net, 0, q_mvar=4)
    pp.create_shunt(net, 1, q_mvar=1)
    pp.create_shunt(net, 1, q_mvar=-2, step=1, max_step=3, vn_kv=10)
    pp.create_shunt(net, 1, q_mvar=5, step=0, max_step=2)
    buses = read_case(net).buses
    assert buses.shunt_mvar.tolist() == [-4, -1 + 8]
    assert buses.shunt_min_mvar.tolist() == [-4, -1 - 10]
    assert buses.shunt_max_mvar.tolist() == [-4, -1 + 24]
