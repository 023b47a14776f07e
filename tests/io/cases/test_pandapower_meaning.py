"""Ratings, options and costs mean what they mean to pandapower, or a warning says otherwise."""

import copy
import json

import numpy as np
import pandapower as pp
import pytest
from pandapower.control import Characteristic, SplineCharacteristic

from gridrisk.errors import InputError
from gridrisk.grid.validation import require_costs, require_solvable
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.io.cases.reading import read_case
from tests.io.cases.runpp import mixed_network, voltages, worst_mismatch_mva

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


@pytest.fixture
def net():
    return copy.deepcopy(mixed_network())


def notes_with(net, word):
    return [note for note in read_case(net).warnings if word in note]


def saved(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    return tmp_path / "net.json"


def loadings_percent(case, net):
    """Each element's worst loading by the case's ratings, at pandapower's voltages."""
    voltage, branches = voltages(case, net), case.branches
    start, end = voltage[branches.from_bus], voltage[branches.to_bus]
    yff, yft, ytf, ytt = branches.admittances()
    currents = np.abs([yff * start + yft * end, ytf * start + ytt * end])
    flows = np.where(branches.limits_current, currents, currents * np.abs([start, end]))
    percent = 100 * flows.max(axis=0) * case.base_mva / branches.rate_a_mva
    worst = {}
    for row in np.flatnonzero(case.live_branches):
        element = branches.element[row]
        if element[0] in ("line", "trafo", "trafo3w"):
            worst[element] = max(worst.get(element, 0), percent[row])
    return worst


@pytest.mark.parametrize(
    ("tap_side", "tap_pos", "rated_kv"),
    [("hv", 0, (110, 20)), ("hv", 5, (115, 21)), ("lv", -4, (110, 21)), ("hv", -6, (105, 20))],
)
def test_current_limits_load_each_branch_as_runpp_does(net, tap_side, tap_pos, rated_kv):
    net.ext_grid["vm_pu"] = net.gen["vm_pu"] = 0.93
    net.line["g_us_per_km"], net.line["df"] = 0.0, 0.8
    for table in (net.trafo, net.trafo3w):
        table[["pfe_kw", "i0_percent"]] = 0.0
        table["tap_side"], table["tap_pos"], table["vn_hv_kv"] = tap_side, tap_pos, rated_kv[0]
    net.trafo["vn_lv_kv"] = net.trafo3w["vn_mv_kv"] = rated_kv[1]
    case = read_case(net)
    loadings = loadings_percent(case, net)
    assert {table for table, _ in loadings} == {"line", "trafo", "trafo3w"}
    for (table, index), percent in loadings.items():
        assert percent == pytest.approx(net[f"res_{table}"].loading_percent[index], rel=1e-6)


def test_transformers_loaded_by_power_have_limits_in_mva(net):
    pp.set_user_pf_options(net, trafo_loading="power")
    net.trafo[["pfe_kw", "i0_percent"]] = 0.0
    loadings = loadings_percent(read_case(net), net)
    assert loadings["trafo", 4] == pytest.approx(net.res_trafo.loading_percent[4], rel=1e-6)
    assert loadings["line", 9] == pytest.approx(net.res_line.loading_percent[9], rel=1e-6)


def test_the_windings_of_each_transformer_are_a_group(net):
    pp.create_transformer3w(net, 3, 12, 20, "63/25/38 MVA 110/20/10 kV", index=7)
    case = read_case(net)
    groups = [[case.branches.element[row] for row in group] for group in case.groups]
    assert groups == [[("trafo3w", 0)] * 3, [("trafo3w", 7)] * 3]
    assert "one piece of equipment: 9+11+13, 10+12+14." in case_text(case)


@pytest.mark.parametrize(
    "option",
    [
        {"trafo_model": "pi"},
        {"trafo3w_losses": "star"},
        {"trafo3w_losses": "lv"},
        {"switch_rx_ratio": np.float64(0.5)},
        {"consider_line_temperature": np.True_},
        {"calculate_voltage_angles": np.False_},
        {"neglect_open_switch_branches": True},
        {"enforce_p_lims": True},
        {"enforce_q_lims": True},
    ],
    ids=str,
)
def test_power_flow_options_are_applied(net, option, tmp_path):
    net.line["temperature_degree_celsius"], net.line["alpha"] = 65.0, 0.0039
    net.trafo["i0_percent"] = net.trafo3w["i0_percent"] = 2.0
    net.sgen.loc[0, ["max_p_mw", "max_q_mvar"]] = 3.0, 0.2
    without = read_case(net)
    pp.set_user_pf_options(net, **option)
    case = read_case(saved(net, tmp_path))
    assert worst_mismatch_mva(case, net) < 1e-6 < worst_mismatch_mva(without, net)
    assert not [note for note in case.warnings if "user_pf_options are not" in note]


def test_other_options_are_named_unless_they_only_steer_the_solver(net):
    pp.set_user_pf_options(net, tolerance_mva=1e-5, init="dc", tdpf=False)
    assert not notes_with(net, "user_pf_options")
    pp.set_user_pf_options(net, tdpf=True, distributed_slack=True, new_option=3)
    assert notes_with(net, "not applied: tdpf=True, distributed_slack=True, new_option=3.")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"trafo_model": "gamma"}, "trafo_model='gamma'. Set it to one of t, pi"),
        ({"consider_line_temperature": True}, "line 9: temperature_degree_celsius is blank"),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused(net, option, message):
    pp.set_user_pf_options(net, **option)
    with pytest.raises(InputError, match=message):
        read_case(net)


def warm_lines(net):
    net.line["temperature_degree_celsius"] = 50.0


def rated_switch(net):
    net.switch.loc[0, "in_ka"] = 1.2


def island_with_no_slack(net):
    pp.create_gen(net, pp.create_bus(net, 20), 1)


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (lambda net: pp.create_ext_grid(net, 3, va_degree=4), "va_degree"),
        (lambda net: pp.create_gen(net, 12, 0, slack=True), "va_degree"),
        (lambda net: pp.create_dcline(net, 3, 12, 5, 0, 0, 1, 1), "vm_from_pu"),
        (lambda net: pp.create_bus_dc(net, 320), "left out: bus_dc"),
        (lambda net: pp.create_load(net, 3, 1, const_z_p_percent=40), "const_z"),
        (lambda net: pp.create_impedance(net, 3, 40, 0, 0.1, 5), "(2) are rated at their sn_mva"),
        (warm_lines, "temperature_degree_celsius"),
        (rated_switch, "in_ka"),
        (island_with_no_slack, "No ext_grid or slack gen reaches buses 51"),
    ],
)
def test_what_is_not_applied_is_named(net, change, word):
    assert not notes_with(net, word)
    change(net)
    assert notes_with(net, word)


def test_grids_in_separate_islands_share_no_angle(net):
    pp.create_ext_grid(net, pp.create_bus(net, 20), va_degree=30)
    assert not notes_with(net, "va_degree")


def test_limits_of_a_billion_are_no_limits(net):
    net.gen.loc[8, ["min_q_mvar", "max_p_mw"]] = -1e9, 1e12
    net.load.loc[2, "max_p_mw"] = 1e9
    net.line.loc[9, "max_i_ka"] = net.trafo.loc[4, "max_loading_percent"] = 1e9
    case = read_case(net)
    units = case.generators
    assert (units.qmin_mvar[1], units.pmax_mw[1], units.pmin_mw[4]) == (-np.inf, np.inf, -np.inf)
    assert case.branches.rate_a_mva[[0, 6]].tolist() == [np.inf, np.inf]


def test_columns_that_no_power_flow_uses_may_be_blank(net, tmp_path):
    pp.create_gen(net, 12, 1, vn_kv=21, xdss_pu=0.2, rdss_ohm=0.01, cos_phi=0.9)
    pp.create_motor(net, 20, pn_mech_mw=0.6, cos_phi=0.85, efficiency_percent=96)
    pp.create_asymmetric_load(net, 20, p_a_mw=0.2, p_c_mw=0.1, q_b_mvar=0.1)
    pp.create_xward(net, 3, 1, 0.2, 0.5, 0.1, r_ohm=0, x_ohm=40, vm_pu=1.01)
    net.sgen["vn_kv"] = net.ext_grid["s_sc_max_mva"] = net.line["endtemp_degree"] = np.nan
    net.gen.loc[2, ["p_mw", "vm_pu"]] = np.nan  # It is out of service.
    assert worst_mismatch_mva(read_case(saved(net, tmp_path)), net) < 1e-6
    net.motor["cos_phi"] = np.nan
    with pytest.raises(InputError, match="motor 0: cos_phi is blank"):
        read_case(net)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (Characteristic, {}),
        (SplineCharacteristic, {}),
        (SplineCharacteristic, {"kind": "linear", "fill_value": (9.0, 15.0)}),
        (SplineCharacteristic, {"interpolator_kind": "Pchip"}),
    ],
)
def test_impedances_follow_their_tap_characteristics(net, kind, settings, tmp_path):
    without = read_case(net)
    curve = kind(net, np.array([-1, 0, 4, 9]), [11.0, 12.0, 13.5, 18.0], **settings)
    for key, column in (("trafo", "vk_percent"), ("trafo3w", "vk_mv_percent")):
        net[key] = net[key].drop(columns="tap_dependency_table")
        net[key]["tap_dependent_impedance"] = net[key].index != 1
        net[key][f"{column}_characteristic"] = curve.index
    cases = read_case(net), read_case(saved(net, tmp_path))
    assert max(worst_mismatch_mva(case, net) for case in cases) < 1e-6
    assert worst_mismatch_mva(without, net) > 0.1


def test_a_characteristic_that_is_missing_or_overruled_is_named(net):
    net.trafo["tap_dependent_impedance"], net.trafo["vk_percent_characteristic"] = True, 5
    assert notes_with(net, "tap_dependent_impedance is not applied")
    net.trafo = net.trafo.drop(columns="tap_dependency_table")
    with pytest.raises(InputError, match=r"trafo 4 has tap_dependent_impedance.*characteristic 5"):
        read_case(net)


@pytest.mark.parametrize("is_closed", [True, False])
def test_branches_beside_a_closed_coupler_draw_what_they_do_in_runpp(net, is_closed):
    cable = pp.create_line(net, 7, 0, 6, "N2XS(FL)2Y 1x185 RM/35 64/110 kV")
    pp.create_switch(net, 0, cable, "l", closed=is_closed)
    pp.create_transformer_from_parameters(net, 0, 7, 50, 112, 110, 0.3, 9, 20, 0.1, shift_degree=2)
    case = read_case(net)
    require_solvable(case)
    assert worst_mismatch_mva(case, net) < 1e-6
    assert notes_with(net, f"service: {f'line {cable}, ' * is_closed}trafo 5.")


@pytest.mark.parametrize("kind", ["load", "storage"])
def test_a_consumers_cost_is_the_one_that_runopp_minimises(kind):
    net = pp.create_empty_network(sn_mva=100)
    a, b = pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_line_from_parameters(net, a, b, 1, 0.1, 0.4, 0, 1)
    limits = {"min_p_mw": 0, "max_p_mw": 40, "min_q_mvar": -5, "max_q_mvar": 5}
    pp.create_ext_grid(net, a, **limits)
    getattr(pp, f"create_{kind}")(net, b, 5, max_e_mwh=9, controllable=True, **limits)
    pp.create_poly_cost(net, 0, "ext_grid", 30)
    pp.create_poly_cost(net, 0, kind, -80, cp0_eur=7, cp2_eur_per_mw2=-2)
    grid, consumer = read_case(net).generators.cost
    pp.runopp(net, numba=False)
    taken = net[f"res_{kind}"].p_mw[0]
    assert taken == pytest.approx((80 - 30) / 4, abs=0.01)
    assert grid.at(net.res_ext_grid.p_mw[0]) + consumer.at(-taken) == pytest.approx(net.res_cost)

    net.poly_cost.loc[1, "cp2_eur_per_mw2"] = 2
    with pytest.raises(InputError, match="cp2_eur_per_mw2 is 2, and runopp turns the sign"):
        require_costs(read_case(net))


@pytest.mark.parametrize(
    "content",
    [
        {"bus": {"vn_kv": {"0": 20}}, "parameters": {"parameter": {"version": 1.4}}},
        {"bus": {"_class": "DataFrame", "_object": "{}"}, "version": 1.6, "sn_kva": 1000},
        {"_class": "pandapowerNet", "_object": '{"bus": {}, "version": "1.6.1"}'},
    ],
)
def test_files_from_pandapower_1_are_told_how_to_catch_up(content, tmp_path):
    (tmp_path / "old.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"is from pandapower 1.*save it again"):
        read_case(tmp_path / "old.json")
