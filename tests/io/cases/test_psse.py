"""PSS/E RAW files: an invented grid in both versions, and the public samples where present."""

import random
import re
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.errors import InputError
from gridrisk.io.cases.reading import read_case

DATA = Path(__file__).parent / "data"
SHARED = Path(__file__).parents[4] / "shared" / "data"
needs_samples = pytest.mark.skipif(
    not (SHARED / "psse").is_dir(), reason="the public RAW samples are not beside the checkout"
)
MILL = {version: (DATA / f"mill_{version}.raw").read_text() for version in (33, 35)}
TWO_WINDINGS = MILL[33][MILL[33].index("  7, 12,  0") : MILL[33].index("0 / END OF TRANSF")]
INF = np.inf


@pytest.fixture
def read(tmp_path):
    def read(text, name="grid.raw", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_case(tmp_path / name)

    return read


def changed(old, new, version=33):
    assert MILL[version].count(old) == 1
    return MILL[version].replace(old, new)


def added(section, records, version=33):
    end = f"0 / END OF {section} DATA"
    return changed(end, f"{records}\n{end}", version)


def assert_same(first, second):
    assert first.groups == second.groups
    for table in ("buses", "generators", "branches"):
        for field, value in vars(getattr(first, table)).items():
            other = getattr(getattr(second, table), field)
            if isinstance(value, np.ndarray):
                np.testing.assert_allclose(other, value, rtol=1e-9, atol=1e-12, err_msg=field)
            else:
                assert other == value


@pytest.mark.parametrize("version", MILL)
def test_records_keep_their_order_names_and_limits(read, version):
    case = read(MILL[version])
    buses, units, branches = case.buses, case.generators, case.branches
    assert buses.number.tolist() == [30, 7, 12, 15, 99, 100]
    assert buses.name[:3] == ("NORTH, 1/2", "O'HARA", "MILL")
    assert buses.vmax_pu[:3].tolist() == [1.05, 1.08, 1.1]
    assert buses.load_mw.tolist() == [0, 60, 40, 10, 0, 0]
    assert units.unit_id == ("1", "G1", "02", "G3")
    assert units.in_service.tolist() == [True, True, True, False]
    assert (units.pmin_mw[1], units.pmax_mw[1], units.qmax_mvar[1]) == (5, 50, INF)
    assert case.branch_labels() == (
        *("1 (30-7 ckt A)", "2 (7-30 ckt 2)", "3 (7-99 ckt 1)"),
        *("4 (30-100 ckt T3)", "5 (12-100 ckt T3)", "6 (15-100 ckt T3)", "7 (7-12 ckt T1)"),
    )
    assert branches.name[3:] == (*["TOWN BANK"] * 3, "MILL BANK")
    assert branches.rate_a_mva.tolist() == [120, 90, INF, 80, 60, 25, 70]
    assert branches.rate_c_mva.tolist() == [140, INF, INF, 90, 70, 27, 80]
    assert branches.x_pu[3:6] == pytest.approx([0.04, 0.02, 0.06])
    assert case.groups == ((3, 4, 5),)
    assert "Loads out of service (1) are left out: 11 MW and 3 Mvar." in case.warnings


def worst_mismatch_mva(case, network, pypowsybl):
    """The case's bus balance at the power flow that pypowsybl finds from the whole file."""
    settings = pypowsybl.loadflow.Parameters(
        use_reactive_limits=False, provider_parameters={"newtonRaphsonConvEpsPerEq": "1e-10"}
    )
    assert pypowsybl.loadflow.run_ac(network, settings)[0].status.name == "CONVERGED"
    solved, live = network.get_bus_breaker_view_buses(), case.live_buses
    is_star = ~np.isin([f"B{number}" for number in case.buses.number], solved.index)
    solved = solved.reindex([f"B{number}" for number in case.buses.number])
    voltage = solved.v_mag / case.buses.base_kv * np.exp(1j * np.radians(solved.v_angle))
    voltage = np.where(live & ~is_star, voltage, 0)

    matrix = np.diag(case.buses.shunt_mw + 1j * case.buses.shunt_mvar) / case.base_mva
    start, end = case.branches.from_bus, case.branches.to_bus
    places = (start, start), (start, end), (end, start), (end, end)
    for place, admittance in zip(places, case.branches.admittances(), strict=True):
        np.add.at(matrix, place, admittance * case.live_branches)
    stars = np.flatnonzero(is_star & live)
    voltage[stars] = -(matrix @ voltage)[stars] / matrix[stars, stars]
    balance = voltage * (matrix @ voltage).conj() * case.base_mva + case.demand_mva()
    units = case.generators.bus[case.live_generators]
    return np.abs(np.delete(balance, units)).max()


@pytest.mark.parametrize("version", MILL)
def test_the_case_obeys_pypowsybls_power_flow(read, version):
    pypowsybl = pytest.importorskip("pypowsybl")
    text = changed("O'HARA", "OHARA", version)
    text = re.sub(r"(?m)^@!IC.*\n", "", text)
    network = pypowsybl.network.load_from_string("grid.raw", text)
    assert worst_mismatch_mva(read(text), network, pypowsybl) < 1e-5


@pytest.mark.parametrize(
    "record",
    [
        "7,12,0,'T1',2,1,1,0.0006,-0.0008,2,'MILL BANK'\n.003,.04\n231,0,2,70,75,80\n107.8\n",
        "7,12,0,'T1',3,1,1,0.0006,-0.0008,2,'MILL BANK'\n.003,.04\n1,231,2,70,75,80\n1.1,98\n",
        "7,12,0,'T1',1,2,1,0.0006,-0.0008,2,'MILL BANK'\n.012,.16,200\n1.05,,2,70,75,80\n.98\n",
        "7,12,0,'T1',1,3,2,30000,0.0005,2,'MILL BANK'\n"
        f"600000,{np.hypot(0.006, 0.08)},100\n1.05,220,2,70,75,80\n.98\n",
    ],
    ids=["kV", "winding kV", "winding MVA", "watts"],
)
def test_a_transformer_is_the_same_in_any_units(read, record):
    case = read(changed(TWO_WINDINGS, record))
    assert_same(case, read(MILL[33]))
    branches = case.branches
    found = branches.tap[6], branches.shift_deg[6], branches.x_pu[6], branches.end_shunts_pu[0, 6]
    assert found == pytest.approx((1.05 / 0.98, 2, 0.04 * 0.98**2, 0.0006 - 0.0008j))


@pytest.mark.parametrize(
    ("status", "live"), [(0, "---"), (1, "+++"), (2, "+-+"), (3, "++-"), (4, "-++")]
)
def test_the_status_of_three_windings(read, status, live):
    case = read(changed("'TOWN BANK   ',1", f"'TOWN BANK',{status}"))
    assert "".join("-+"[int(on)] for on in case.live_branches[3:6]) == live
    assert case.live_buses[-1] == (status != 0)


@pytest.mark.parametrize(("codes", "lines", "transformers"), [("0, 1", 1, 0), ("1, -1", 0, 1)])
def test_the_header_says_which_ratings_are_currents(read, codes, lines, transformers):
    case = read(changed("33, 0, 1,", f"33, {codes},"))
    assert case.branches.limits_current.tolist() == [lines] * 3 + [transformers] * 4


@pytest.mark.parametrize(
    ("text", "name", "encoding"),
    [
        (MILL[35], "GRID.RAW", "utf-16"),
        (MILL[33].replace("\n", "\r\n"), "grid.txt", "cp1252"),
        (re.sub(r",(?!( 1/2))", " ", MILL[33]), "blanks.raw", "utf-8"),
        (changed(" 30,  7,'A ',", "\n30,-7,A,"), "metered.raw", "utf-8-sig"),
        (MILL[33][: MILL[33].index("0 / END OF GNE")], "short.raw", "utf-8"),
    ],
    ids=["35", "windows", "blanks", "metered end", "no last sections"],
)
def test_other_spellings_give_the_same_case(read, text, name, encoding):
    assert_same(read(text, name, encoding), read(MILL[33]))


def test_loads_of_other_kinds(read):
    case = read(added("LOAD", "30,'1',1,1,1, 20,5, 3,1, 2,-4, 1,1,0, 6,2,1", 35))
    buses = case.buses
    assert (buses.load_mw[0], buses.load_mvar[0]) == (20 + 3 - 6, 5 + 1 - 2)
    assert (buses.shunt_mw[0], buses.shunt_mvar[0]) == pytest.approx((2, -4))
    assert "Constant-current loads (1) are taken as constant power: see line 19." in case.warnings


def test_switching_devices_are_branches(read):
    rows = f"30,7,'@1',0,250{',0' * 11},0,1,1,2,'TIE'"
    case = read(added("SYSTEM SWITCHING DEVICE", rows, 35))
    branches = case.branches
    assert (case.branch_labels()[3], branches.name[3]) == ("4 (30-7 ckt @1)", "TIE")
    assert (branches.x_pu[3], branches.rate_a_mva[3], branches.in_service[3]) == (1e-4, 250, False)


def test_the_sections_of_a_line_are_a_group(read):
    text = added("MULTI-SECTION LINE", "7, 30, '&1', 1, 99")
    text = text.replace("0 / END OF BRANCH", "99,30,'1',0,0.1\n0 / END OF BRANCH")
    assert read(text).groups == ((2, 3), (4, 5, 6))


@pytest.mark.parametrize("setting", ["1,100,51", "1,100,-50", "2,100,100"])
def test_a_dc_line_carries_its_schedule(read, setting):
    """0.1 kA through 100 ohms, to 500 kV. With no commutation drop, φ is the firing angle."""
    link = f"'DC',{setting},500\n30,2,40,15,0,0\n12,2,40,20,0,0"
    [line] = read(added("TWO-TERMINAL DC", link)).dc_lines
    assert (line.from_bus, line.to_bus) == (0, 2)
    assert (line.from_mw, line.to_mw) == pytest.approx((-51, 50))
    drawn = np.tan(np.radians([15, 20])) * [51, 50]
    assert (line.from_mvar, line.to_mvar) == pytest.approx(-drawn)


def test_a_vsc_line_carries_its_schedule(read):
    [line] = read(added("VSC DC LINE", "'VSC',1,100\n30,1,1,500\n12,2,1,49")).dc_lines
    assert (line.from_bus, line.from_mw, line.to_bus) == (2, 49, 0)
    assert line.to_mw == pytest.approx(-50)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (changed(" 15,0,0,1,", " 15,1,0,1,"), "Switched shunts (1) stay at BINIT"),
        (changed("80.0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0", "80,1,12,,,,,33,0"), "keep their taps"),
        (changed("80.0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0", "80,0,0,,,,,33,2"), "the file lacks"),
        (changed("120.0,0.0,1.0,0.0,0.0", "120,0,1,0,0.1"), "Step-up transformers"),
        (added("FACTS DEVICE", "'STATCOM',7,0,1"), "Shunt FACTS devices (1) are left out"),
        (added("BRANCH", "7,30,'A',0,0.1"), "told apart only by row: 1, 4"),
        (added("SUBSTATION", "1,'NORTH',0,0,0.1\n0\n0\n0", 35), "nodes and breakers"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_applied_is_named(read, text, note):
    assert any(note in warning for warning in read(text).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed("50.0, 33,", "50.0, 29,"), r"line 1 \(header\): the file is version 29"),
        (changed("50.0, 33,", "50.0, 34,"), "line 23 .* correct REV"),
        (changed("0, 50.0, 33", "1, 50.0, 33"), "holds changes to a case"),
        (changed("0 / END OF OWNER", "O / END OF OWNER"), r"line 47 \(owner\): I is 'O'"),
        ("\n", "is empty"),
        ("bus,load\n1,2\n", "not the start of a RAW file"),
        (changed("'T1',1,1,1", "'T1',4,1,1"), r"line 32 \(transformer\): CW is 4"),
        (changed("'MILL BANK   ',1", "'',5"), r"line 32 \(transformer\): STAT is 5"),
        (
            changed("'T1',1,1,1", "'T1',1,3,1").replace("0.003, 0.04,", "9e6,.04,"),
            "line 33 .* watts",
        ),
        (changed(" 15,'1 ',1", " 16,'1 ',1"), r"line 13 \(load\): I is 16. Name a bus"),
        (changed(" 99,'SPARE", " 12,'SPARE"), "line 8 .* an earlier bus is also 12"),
        (changed("0.004, 0.04,", "0.004, O.04,"), r"line 23 \(branch\): X is 'O.04'"),
        (MILL[33][: MILL[33].index(" 0.98, 0.0")], "stops at line 34.*cut short"),
        (added("FACTS DEVICE", "'UPFC',7,30,1"), r"\(FACTS\): is in service"),
        (added("INDUCTION MACHINE", "7,'1',1"), r"\(induction machine\): is in service"),
        (added("MULTI-TERMINAL DC", "'M',1,1,1,1\n7,2\n1,7\n1,2"), "DC.: is in service"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_name_their_record(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_damaged_files_end_in_a_finite_case_or_an_input_error(read):
    rng, refused = random.Random(0), 0
    for _ in range(60):
        parts = re.split(r"([,\n])", MILL[rng.choice([33, 35])])
        for _ in range(3):
            parts[rng.randrange(len(parts))] = rng.choice(["", "0", "-1", "x", "'", "1e999", "\n"])
        try:
            case = read("".join(parts))
        except InputError as error:
            refused += 1
            assert str(error).startswith("grid.raw")
        else:
            assert np.isfinite([case.branches.x_pu.sum(), case.buses.shunt_mvar.sum()]).all()
    assert 0 < refused < 60


def test_a_dispatch_needs_costs_and_follows_them():
    settings = {"method": "robust", "k": 0, "compare": []}
    with pytest.raises(InputError, match=r"has no generator costs.* --costs FILE\.$"):
        gridrisk.dispatch(DATA / "mill_33.raw", **settings)
    result = gridrisk.dispatch(read_case(DATA / "mill_33.raw", DATA / "mill.rop"), **settings)
    # The grid's unit costs 30 $/MWh: G1 is cheaper up to 25 MW, and unit 02 is dearer.
    assert [unit.p_mw for unit in result.generators[1:3]] == pytest.approx([25, 0], abs=0.01)


@needs_samples
@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("case5.raw", (5, 9, 5, 1000, 328.69)),
        ("case14.raw", (14, 20, 5, 259, 73.5)),
        ("case24.raw", (24, 38, 33, 2850, 580)),
        ("three_winding_test.raw", (3, 5, 2, 10, 2.5)),
        ("go_c1_14bus/case.raw", (15, 22, 6, 234.5280, 71.5795)),
        ("RTS-GMLC.RAW", (73, 120, 160, 8550, 1740)),
        ("IEEE_14_bus_rev35.raw", (14, 20, 5, 259, 73.5)),
        ("IEEE_24_bus_rev35.raw", (24, 38, 11, 1619, 336)),
    ],
)
def test_samples_match_their_totals(name, totals):
    case = read_case(SHARED / "psse" / name)
    stars = len(case.groups)
    counts = len(case.buses) - stars, len(case.branches) - 2 * stars, len(case.generators)
    load = case.buses.load_mw.sum(), case.buses.load_mvar.sum()
    assert (*counts, *load) == pytest.approx(totals, abs=1e-4)


@needs_samples
def test_the_sample_of_version_30_names_buses_that_it_lacks():
    with pytest.raises(InputError, match=r"line 44 \(multi-section line\): DUM1 is 3. Name a bus"):
        read_case(SHARED / "psse" / "synthetic_data_v30.raw")


@needs_samples
def test_rts_gmlc_has_the_branches_of_its_matpower_file():
    def branches(path):
        case = read_case(SHARED / path)
        table, number = case.branches, case.buses.number
        rows = zip(number[table.from_bus], number[table.to_bus], case.circuits(), strict=True)
        columns = "r_pu x_pu b_pu tap shift_deg rate_a_mva rate_b_mva rate_c_mva"
        values = np.column_stack([getattr(table, column) for column in columns.split()])
        return dict(zip(rows, values.tolist(), strict=True))

    raw, matpower = branches("psse/RTS-GMLC.RAW"), branches("rts_gmlc/RTS_GMLC.m")
    assert raw.keys() == matpower.keys()
    assert [key for key in raw if raw[key] != pytest.approx(matpower[key])] == [(323, 325, 1)]
    assert raw[323, 325, 1] == [1e-7, *matpower[323, 325, 1][1:]]
