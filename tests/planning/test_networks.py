"""Small invented pandapower networks from end to end, with pandapower's power flow as the judge."""

from dataclasses import replace

import pandapower as pp
import pytest

import gridrisk
from gridrisk import InputError
from gridrisk.grid.ac.check import check_ac
from gridrisk.io.logs.reading import ImportOptions
from tests.planning.runs import economic, evaluate, p_mw, table

PHYSICS = pytest.mark.parametrize("physics", ["ac", "convex"])


def network(*kvs, vm_pu):
    """A grid at 25 $/MWh, and a line of 0.25 kA from its bus 0 to bus 1."""
    net = pp.create_empty_network(sn_mva=100)
    for kv in kvs:
        pp.create_bus(net, kv, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0, vm_pu, min_p_mw=0, max_p_mw=200, min_q_mvar=-99, max_q_mvar=99)
    pp.create_poly_cost(net, 0, "ext_grid", 25)
    pp.create_line_from_parameters(net, 0, 1, 15, 0.1, 0.4, 0, 0.25, max_loading_percent=100)
    return net


def add_unit(net, bus, price):
    limits = {"min_p_mw": 0, "max_p_mw": 60, "min_q_mvar": -30, "max_q_mvar": 30}
    pp.create_poly_cost(net, pp.create_gen(net, bus, 0, controllable=True, **limits), "gen", price)


@pytest.fixture(scope="module")
def sagging():
    net = network(132, 132, vm_pu=0.93)
    pp.create_load(net, 1, 80, 5)
    add_unit(net, 1, 90)
    return net


@PHYSICS
def test_a_current_limit_carries_less_power_at_a_low_voltage(sagging, physics):
    result = economic(sagging, physics=physics)
    assert p_mw(result)[0] == pytest.approx(3**0.5 * 132 * 0.93 * 0.25, abs=0.05)
    sagging.gen.loc[0, ["p_mw", "vm_pu"]] = p_mw(result)[1], result.generators[1].vm_pu
    pp.runpp(sagging, numba=False)
    assert sagging.res_line.loading_percent[0] == pytest.approx(100, abs=0.1)
    assert result.ac_check.max_loading_percent == pytest.approx(100, abs=0.1)


def test_the_ac_check_measures_a_current_limit_in_current(sagging):
    sagging.gen.loc[0, ["p_mw", "vm_pu"]] = 23.5, 0.925  # Within 57.2 MVA, its rating at 1 pu.
    pp.runpp(sagging, numba=False)
    case = gridrisk.read_case(sagging)
    check = check_ac(case, 0 * case.generators.p_mw)
    assert abs(check.from_mva[0]) < case.branches.rate_a_mva[0]
    assert check.max_loading_percent == pytest.approx(sagging.res_line.loading_percent[0])
    assert (check.max_loading_percent > 106, check.passed) == (True, False)


@pytest.fixture(scope="module")
def substation():
    """A cheap unit on the 33 kV side serves that side's load and, through T7, 6 MW at 11 kV."""
    net = network(132, 132, 33, 11, vm_pu=1.01)
    ratings, drops = (132, 33, 11, 50, 35, 15), (9, 10, 11, 0.3, 0.3, 0.3)
    pp.create_transformer3w_from_parameters(net, 1, 2, 3, *ratings, *drops, 0, 0, name="T7")
    pp.create_load(net, 2, 12)
    pp.create_load(net, 3, 6)
    add_unit(net, 2, 12)
    return net


@PHYSICS
def test_the_windings_of_a_transformer_fail_as_one(substation, physics):
    result = economic(substation, physics=physics, response="redispatch", reserve="100%")
    line, transformer = evaluate(substation, result, n_minus_1=True).states
    assert (line.branches_out, transformer.branches_out) == ((1,), (2, 3, 4))
    assert (line.shed_mw, transformer.shed_mw) == pytest.approx((0, 6), abs=0.01)
    assert evaluate(substation, result, branches_out=[3]).states == (transformer,)


def test_one_name_in_a_log_takes_out_every_winding(substation, tmp_path):
    events = table(tmp_path, "line,start,end\nT7,2024-03-01 02:00,2024-03-01 05:00\n", "events.csv")
    names = table(tmp_path, "name,row\nT7,2\nT7,3\nT7,4\n", "names.csv")
    window = {"start": "2024-03-01 00:00", "end": "2024-03-01 10:00", "timezone": "UTC"}
    options = {"outages": events, "import_options": ImportOptions(names=names, **window)}
    result = evaluate(substation, economic(substation), **options)
    assert [state.branches_out for state in result.states] == [(), (2, 3, 4)]
    assert result.reliability.expected_unserved_mw == pytest.approx(0.3 * 6, abs=0.01)
    assert "only part of a group" not in " ".join(result.warnings)


def test_a_file_gives_a_case_the_costs_that_it_lacks(tmp_path):
    case = gridrisk.read_case("case5")
    free = replace(case, generators=replace(case.generators, cost=None))
    with pytest.raises(InputError, match="--costs"):
        economic(free)
    rows = "".join(f"{row},{price}\n" for row, price in enumerate([14, 15, 30, 40, 10], start=1))
    result = economic(free, costs=table(tmp_path, "generator,c1\n" + rows))
    assert result.generation_cost == pytest.approx(17552, rel=1e-4)  # PGLib's AC optimum.
    assert "costs" in {each.role for each in result.provenance.inputs}
