"""What the values of a RAW file mean, in each version and as other programs write them."""

import math
import subprocess
import sys

import numpy as np
import pytest

import gridrisk
from gridrisk.errors import InputError
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.io.cases.psse.records import split
from gridrisk.io.cases.reading import read_case
from tests.io.cases.raw_writer import raw_text
from tests.io.cases.test_psse import DATA, MILL, TWO_WINDINGS, added, assert_same, changed

INF = np.inf


@pytest.fixture
def read(write):
    return lambda text, costs=None: read_case(write(text, "grid.raw"), costs)


def said(case):
    return "\n".join(case.warnings)


@pytest.mark.parametrize("version", range(30, 36))
def test_one_network_reads_the_same_in_each_version(read, version):
    case = read(raw_text(version))
    buses, units, branches = case.buses, case.generators, case.branches
    assert (buses.area.tolist(), buses.zone.tolist()) == ([2] * 6, [7] * 6)
    assert buses.shunt_mvar.tolist() == [0, 0, 12, 4, 0, 0]
    assert (buses.shunt_min_mvar[2:4].tolist(), buses.shunt_max_mvar[3]) == ([12, -6], 12)
    assert (units.pmin_mw.tolist(), units.in_service.tolist()) == ([10, 0], [True, False])
    assert branches.x_pu == pytest.approx([0.03, 0.02, 0.01, 0.08 * 1.2, 0.07, 0.03, 0.17])
    assert branches.rate_c_mva.tolist() == [600, INF, INF, 209, 159, 129, 49]
    assert branches.end_shunts_pu[:, 0].tolist() == [-0.3j, 0.001 - 0.1j]
    assert (case.groups, case.group_ids) == (((1, 2), (4, 5, 6)), ("&2", "T3"))
    assert case.dc_lines[0].to_mw == pytest.approx(0.1 * (300 - 4 * 0.1))
    assert_same(case, other := read(raw_text(33)))
    assert case.dc_lines == other.dc_lines


@pytest.mark.parametrize("version", range(30, 36))
@pytest.mark.parametrize("header", ["", ",,,", "0 100.0 / saved today"])
def test_a_file_that_gives_no_version_is_read_by_its_layout(read, version, header):
    case = read(raw_text(version, header))
    assert_same(case, read(raw_text(33)))
    assert "gives no version" in case.warnings[0]


def test_the_version_may_be_in_a_comment(read):
    case = read(raw_text(30, "\n0,   100.00    / PSS/E-30.3    WED, SEP 15 2021"))
    assert_same(case, read(raw_text(30)))
    assert "gives no version" not in said(case)
    with pytest.raises(InputError, match="gives no version, and fits none"):
        read(raw_text(33, "").replace("0.002,0.03", "0.002,x"))


def test_version_34_may_lack_its_settings(read):
    text = raw_text(34)
    assert_same(
        read(text.replace(text[text.index("GENERAL") : text.index("4,'QUAY")], "")), read(text)
    )


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("5,'JONES' 230',230", ["5", "JONES' 230", "230"]),
        ("5,'JONES' MILL  ',1,'A' / it's", ["5", "JONES' MILL", "1", "A"]),
        ("5 'JONES' MILL ' 230 1", ["5", "JONES' MILL", "230", "1"]),
        ("5 'A' 0.1 ' ' '' 'O'HARA' 3", ["5", "A", "0.1", "", "", "O'HARA", "3"]),
        ("5 'A' 230 / the Smiths' bus", ["5", "A", "230"]),
        ("5,'KINGS'',1", ["5", "KINGS'", "1"]),
    ],
)
def test_an_apostrophe_does_not_end_a_name(line, values):
    assert split(line) == values


@pytest.mark.parametrize(
    ("output", "limits", "expected"),
    [
        (20, ",9999,-9999", (0, INF)),
        (20, "", (0, INF)),
        (-35, ",9999.9,-99999", (-35, INF)),
        (20, ",12000,-1e10", (0, 12000)),
        (20, ",80,-40", (-40, 80)),
    ],
)
def test_limits_that_were_not_given(read, output, limits, expected):
    unit = f"15,'X',{output},0,9999,-9999,1,0,100,0,1,0,0,1,1,100{limits}"
    case = read(added("GENERATOR", unit))
    units = case.generators
    assert (units.pmin_mw[-1], units.pmax_mw[-1]) == expected
    assert (units.qmin_mvar[-1], units.qmax_mvar[-1]) == (-INF, INF)
    assert ("no least output (1)" in said(case)) == (limits != ",80,-40")


def test_a_unit_with_no_floor_does_not_run_backwards(read, write):
    costs = write("row,c1\n1,10\n2,90\n3,90", "costs.csv")
    case = read(
        changed("200.0, 0.0,", "9999,-9999,").replace("30.0, 0.0, 1,", "9999,-9999,1,"), costs
    )
    result = gridrisk.dispatch(case, method="robust", k=0, compare=[])
    assert [unit.p_mw for unit in result.generators[1:3]] == pytest.approx([5, 0], abs=0.01)


@pytest.mark.parametrize("setting", ["1,30,102.4", "1,30,-97.6", "2,30,400"])
def test_a_dc_line_holds_its_voltage_where_rcomp_says(read, setting):
    """0.4 kA through 30 ohms, with 250 kV half way: 256 kV at one end and 244 at the other."""
    link = f"'DC',{setting},250,0,15\n30,2,40,15,0.5,0\n12,2,40,20,0,0"
    [line] = read(added("TWO-TERMINAL DC", link)).dc_lines
    transformer_loss = 2 * 2 * 0.5 * 0.4**2
    assert (line.from_mw, line.to_mw) == pytest.approx((-102.4 - transformer_loss, 97.6))


def test_vsc_converters_have_losses(read):
    """0.2 kA through 10 ohms to 200 kV. One converter loses 0.1 + 0.3 MW, the other 0.5."""
    link = "'VSC',1,10\n30,2,1,-40.8,1,100,1.5,0\n12,1,1,200,1,50,1,500"
    [line] = read(added("VSC DC LINE", link)).dc_lines
    assert (line.from_mw, line.to_mw) == pytest.approx((-40.8, 39.5))


def test_both_vsc_converters_may_set_their_power(read):
    [line] = read(added("VSC DC LINE", "'VSC',1,1\n30,2,1,-25\n12,2,1,24.4")).dc_lines
    assert (line.from_bus, line.from_mw, line.to_bus, line.to_mw) == (0, -25, 2, 24.4)
    with pytest.raises(InputError, match="DCSET have one sign"):
        read(added("VSC DC LINE", "'VSC',1,1\n30,2,1,25\n12,2,1,24.4"))


@pytest.mark.parametrize(
    ("winding", "table", "factor"),
    [
        ("1,0,-15,70,75,80,-3", "7,-30,1.5,0,1,30,2", 1.25),
        ("1,0,45,70,75,80,0", "7,-30,1.5,0,1,30,2", 2),
        ("0.95,0,20,70,75,80,1", "7,0.9,0.8,1.1,1.2,0,0", 0.9),
    ],
)
def test_a_correction_table_scales_the_impedance(read, winding, table, factor):
    record = f"7,12,0,'T1'\n0.01,0.2\n{winding},0,,,,,33,7\n1\n"
    branches = read(added("IMPEDANCE CORRECTION", table).replace(TWO_WINDINGS, record)).branches
    assert (branches.r_pu[6], branches.x_pu[6]) == pytest.approx((0.01 * factor, 0.2 * factor))


def test_a_complex_correction_table_of_several_lines_scales_one_winding(read):
    table = (
        "2,-60,1,0,-50,1,0,-40,1,0,-30,1,0,-20,1,0,-10,1,0\n0,1,0,60,2,-0.4,0,0,0\n5,1,3,0,0,0,0"
    )
    text = added("IMPEDANCE CORRECTION", table, 35)
    end = text.index("33, 0", text.index("25.0, 26.0"))
    branches = read(f"{text[:end]}33, 2{text[end + 5 :]}").branches
    found = branches.r_pu[3:6] + 1j * branches.x_pu[3:6]
    assert found == pytest.approx([0.002 + 0.04j, 0.001 + 0.02j, (0.003 + 0.06j) * (1.5 - 0.2j)])


@pytest.mark.parametrize(
    ("record", "expected", "note"),
    [
        ("1,2,1\n0,0,80\n1.1\n1", (1e-4, 1.1, 0), "no impedance"),
        ("1,1,1\n0,0.3\n0,0,-7\n0", (0.3, 1, -7), "WINDV of 0"),
        ("0,0,0\n0,0.3,200\n1.1\n1", (0.3, 1.1, 0), "CW, CZ or CM of 0"),
        ("1,2,1\n0,0.3,100\n1,231\n1", (0.15, 1, 0), "MATPOWER and PowerModels"),
    ],
)
def test_transformers_as_other_programs_write_them(read, record, expected, note):
    case = read(changed(TWO_WINDINGS, f"7,12,0,'T1',{record}\n"))
    branches = case.branches
    assert (branches.x_pu[6], branches.tap[6], branches.shift_deg[6]) == pytest.approx(expected)
    assert note in said(case)


@pytest.mark.parametrize(
    ("cw", "cz", "cm"), [(1, 1, 1), (2, 2, 2), (3, 3, 2), (2, 3, 1), (3, 2, 1)]
)
def test_transformers_in_any_units_are_those_of_pypowsybl(read, cw, cz, cm):
    pypowsybl = pytest.importorskip("pypowsybl")
    random = np.random.default_rng([cw, cz, cm])

    def transformer(buses, base_kv):
        magnetising = "0.002,-0.01" if cm == 1 else "40000,0.004"
        r = 2e5 if cz == 3 else 0.004
        pairs = [f"{r},{random.uniform(0.1, 0.15)},{mva}" for mva in (90, 60, 40)]
        lines = [f"{buses},'T',{cw},{cz},{cm},{magnetising},2,'T',1"]
        lines.append(",".join(pairs if len(base_kv) == 3 else pairs[:1]))
        for kv in base_kv:
            ratio, nominal = random.uniform(0.92, 1.08, 2) * [kv if cw == 2 else 1, kv]
            lines.append(f"{ratio},{nominal},{random.uniform(-9, 9)},0,0,0,0,0,1.1,0.9,1.1,0.9,1")
        return lines if len(base_kv) == 3 else [*lines[:-1], f"{ratio},{nominal}"]

    records = [*transformer("1,2,0", (380, 110)), *transformer("1,2,3", (380, 110, 30))]
    buses = ["1,'',380,3", "2,'',110,1", "3,'',30,1"]
    text = "\n".join(["0,75,33,0,0,50", "", "", *buses, *"00000", *records, *"0" * 14, "Q\n"])
    network = pypowsybl.network.load_from_string("grid.raw", text)
    network.per_unit, network.nominal_apparent_power = True, 75
    two = network.get_2_windings_transformers(all_attributes=True).iloc[0]
    three = network.get_3_windings_transformers(all_attributes=True).iloc[0]
    branches = read(text).branches
    for row, (theirs, side) in enumerate([(two, ""), *((three, side) for side in "123")]):
        r, x, g, b = (theirs[f"{quantity}{side}_at_current_tap"] for quantity in "rxgb")
        rho, alpha = theirs[f"rho{side}"], theirs[f"alpha{side}"]
        ours = branches.r_pu, branches.x_pu, branches.tap, branches.shift_deg
        assert [each[row] for each in (*ours, branches.end_shunts_pu[0])] == pytest.approx(
            [r, x, 1 / rho, -math.degrees(alpha), complex(g, b) * rho**2], rel=1e-9
        )


def test_pypowsybl_is_not_needed():
    code = (
        "import sys, gridrisk; sys.modules['pypowsybl'] = None; "
        f"print(len(gridrisk.read_case({str(DATA / 'mill_33.raw')!r}).branches))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "7"


def two_lines(band, first_line):
    """60 MW and 25 Mvar, fed from 1 pu through two circuits. The second has X = 0.2 pu."""
    return (
        f"0,100,33\n\n\n1,'A',132,3,1,1,1,1,0,1,1,1,1\n2,'B',132,1,1,1,1,1,0,{band}\n0\n"
        "2,'1',1,1,1,60,25\n0\n0\n1,'1',60,0,200,-200,1,0,100,0,1,0,0,1,1,100,200,0\n0\n"
        f"{first_line}\n2,1,'2',0,0.2\nQ\n"
    )


@pytest.mark.parametrize("physics", ["ac", "convex"])
@pytest.mark.parametrize(
    ("band", "first_line", "is_harmless"),
    [
        ("1.05,0.96,1.1,0.93", "1,2,'1',0,0.2", True),
        ("1.05,0.96,1.1,0.95", "1,2,'1',0,0.2", False),
        ("1.05,0.96", "1,2,'1',0,0.2", False),
        ("1.05,0.93,1.05,0.99", "1,2,'1',0,0.2", True),
        ("1.05,0.93", "2,1,'1',0,0.2,1.5,0,0,0,0,-0.8,0,0", True),
    ],
)
def test_after_an_outage_the_band_widens_and_a_lines_reactor_is_gone(
    read, write, physics, band, first_line, is_harmless
):
    case = read(two_lines(band, first_line), write("row,c1\n1,30", "costs.csv"))
    [state] = gridrisk.evaluate(case, branches_out=[1], physics=physics, ac=True).states
    # V⁴ − (1 − 2QX)·V² + X²·(P² + Q²) = 0
    vm_pu = math.sqrt(np.roots([1, 2 * 0.25 * 0.2 - 1, 0.04 * (0.36 + 0.0625)]).max())
    assert state.min_vm_pu == pytest.approx(vm_pu)  # 0.9385
    assert (state.imbalance_mw < 0.01) == is_harmless


def test_with_nothing_out_the_normal_band_holds(read, write):
    case = read(two_lines("1.05,0.98,1.1,0.9", "1,2,'1',0,0.2"), write("row,c1\n1,30", "costs.csv"))
    [state] = gridrisk.evaluate(case, branches_out=[]).states
    assert state.imbalance_mw > 1


def test_an_export_keeps_what_line_shunts_draw(read, write):
    def admittance_matrix(case):
        matrix = np.diag(case.buses.shunt_mw + 1j * case.buses.shunt_mvar) / case.base_mva
        start, end = case.branches.from_bus, case.branches.to_bus
        places = (start, start), (start, end), (end, start), (end, end)
        for place, admittance in zip(places, case.branches.admittances(), strict=True):
            np.add.at(matrix, place, admittance * case.live_branches)
        return matrix * case.base_mva

    case = read(MILL[33])
    exported = read_case(write(case_text(case), "grid.m"))
    assert exported.branches.b_pu[0] == pytest.approx(0.05 - 2 * 0.04)
    for other in exported, case.rebased(7):
        np.testing.assert_allclose(admittance_matrix(other), admittance_matrix(case), atol=1e-9)


def test_polynomial_costs(read, write):
    text = (DATA / "mill.rop").read_text().replace("2.0, 2, 1, 13", "2.0, 1, 1, 4")
    end = "0 / End of Polynomial"
    for label in "'GAS, NEW'", "QUADRATIC 4":
        rop = write(text.replace(end, f"4, {label}, 50, 12, 0.1, 0, 0\n{end}"), "grid.rop")
        costs = read(MILL[33], rop).generators.cost
        assert (costs[2].at(20), costs[0].at(20)) == pytest.approx((2 * (50 + 240 + 40), 600))
    with pytest.raises(InputError, match="exponential term"):
        read(MILL[33], write(text.replace(end, f"4,'',50,12,0.1,1,2\n{end}"), "grid.rop"))


def test_a_locked_shunt_has_no_range(read):
    assert read(MILL[33]).buses.shunt_max_mvar is None
    buses = read(added("SWITCHED SHUNT", "7,'1',1,0,1,1,1,0,0,100,'',0, 0,1,9, 1,2,5", 35)).buses
    assert (buses.shunt_min_mvar[1], buses.shunt_max_mvar[1]) == (6, 16)
