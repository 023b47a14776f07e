import csv
import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import gridrisk
from gridrisk.grid.case import DcLine
from gridrisk.planning.comparing.difference import Difference
from tests import newton
from tests.report.conftest import CHEAP, LOG
from tests.report.pages import Page, number

FLOWS = "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def exported(result, folder):
    gridrisk.save(result, folder)
    return gridrisk.read_case(folder / "dispatch.m")


def csv_flows(folder):
    return np.array([[float(row[key]) for key in FLOWS] for row in table(folder / "branches.csv")])


def newton_flows(case):
    flow = newton.solve(case)
    start, end = flow.from_mva, flow.to_mva
    return np.column_stack([start.real, start.imag, end.real, end.imag])


def pandapower_flows(path):
    """pandapower obeys bus types. Its reader of .m files is an extra, so it gets the matrices."""
    matrices = re.findall(r"mpc\.(bus|gen|branch) = \[(.*?)\]", path.read_text("utf-8"), re.DOTALL)
    ppc = {name: np.loadtxt(io.StringIO(rows.replace(";", ""))) for name, rows in matrices}
    with warnings.catch_warnings(action="ignore"):
        from pandapower import runpp
        from pandapower.converter.pypower import from_ppc

        net = from_ppc(ppc | {"baseMVA": 100.0, "version": "2"})
        runpp(net, numba=False)
    return net.res_line[list(FLOWS)].fillna(0).to_numpy()


@pytest.fixture(scope="module")
def awkward():
    """The reference bus has no unit, units sit at PQ buses, a DC line runs, and slack is large.

    Unit 5 must run so high that no network could absorb it all, and the rest is stranded.
    """
    case = gridrisk.read_case("case5")
    case = replace(
        case,
        buses=replace(case.buses, kind=np.array([1, 3, 1, 2, 1])),
        generators=replace(case.generators, pmin_mw=np.array([30.0, 150, 300, 100, 500])),
        dc_lines=(DcLine(4, 1, -50, 48, 0, 5),),
    )
    return gridrisk.dispatch(case, LOG, method="saa", compare=(), **CHEAP)


def test_an_independent_power_flow_gives_the_flows_that_the_report_shows(hedged, tmp_path):
    case = exported(hedged, tmp_path)
    assert case.generators.p_mw.tolist() == [unit.p_mw for unit in hedged.generators]
    assert case.generators.vm_pu.tolist() == [unit.vm_pu for unit in hedged.generators]
    flows = newton_flows(case)
    assert flows == pytest.approx(csv_flows(tmp_path), abs=0.05)
    rows = Page((tmp_path / "report.html").read_text(encoding="utf-8")).rows["ac-check"]
    shown = np.array([list(map(number, row[1:5])) for row in sorted(rows)])
    assert flows == pytest.approx(shown, abs=0.1)


def test_a_large_slack_is_shared_out_in_the_case_and_declared(awkward, tmp_path):
    case = exported(awkward, tmp_path)
    slack = awkward.ac_check.slack_mw
    assert slack < -20
    shared = [unit.p_mw + unit.participation * slack for unit in awkward.generators]
    assert case.generators.p_mw == pytest.approx(shared)
    assert case.buses.kind.tolist() == [2, 1, 2, 2, 3]
    assert newton_flows(case) == pytest.approx(csv_flows(tmp_path), abs=1e-3)
    assert pandapower_flows(tmp_path / "dispatch.m") == pytest.approx(csv_flows(tmp_path), abs=1e-3)
    for name in "dispatch.m", "report.html":
        assert "set-point plus the unit's share" in (tmp_path / name).read_text("utf-8").replace(
            "&#39;", "'"
        )


def test_a_bus_with_no_path_to_a_unit_is_isolated(starved, tmp_path):
    case = exported(starved, tmp_path)
    assert case.buses.kind.tolist() == [2, 4, 2, 3, 2]
    assert newton_flows(case) == pytest.approx(csv_flows(tmp_path), abs=0.05)


def test_each_island_gets_a_reference_bus(tmp_path):
    split = gridrisk.dispatch("case5", LOG, method="saa", compare=(), unavailable=(1, 5), **CHEAP)
    assert exported(split, tmp_path).buses.kind.tolist() == [2, 1, 3, 3, 2]
    assert pandapower_flows(tmp_path / "dispatch.m") == pytest.approx(csv_flows(tmp_path), abs=0.05)


def test_without_a_power_flow_the_set_points_are_still_exported(diverged, tmp_path):
    case = exported(diverged, tmp_path)
    assert case.generators.p_mw.tolist() == [unit.p_mw for unit in diverged.generators]
    assert {row["p_from_mw"] for row in table(tmp_path / "branches.csv")} == {""}


def test_names_that_look_like_formulas_stay_text(hedged, tmp_path):
    gridrisk.save(hedged, tmp_path)
    for name in "buses.csv", "generators.csv", "branches.csv":
        names = [row["name"] for row in table(tmp_path / name)]
        assert names[2:4] == ['\'=HYPERLINK("x","Süd")', "'@SUM(1,1)"]
    assert names[5] == "'-2+3"
    assert csv_flows(tmp_path).min() < 0


def test_the_tables_add_up(hedged, tmp_path):
    gridrisk.save(hedged, tmp_path)
    made = sum(float(row["ac_p_mw"]) for row in table(tmp_path / "generators.csv"))
    assert made - csv_flows(tmp_path)[:, [0, 2]].sum() == pytest.approx(1000)  # case5's load.

    buses = [row for row in table(tmp_path / "bus_reliability.csv") if row["law"] == "estimated"]
    shed = sum(float(row["shed_mw"]) for row in buses)
    assert 0 < shed == pytest.approx(hedged.reliability.expected_unserved_mw)
    worst = table(tmp_path / "outages.csv")[0]
    assert (worst["outage"], worst["branches_out"]) == ("1 (1-2 ckt 1) + 2 (1-4 ckt 1)", "1 2")


def test_units_have_their_risks_and_moves_in_the_tables(redispatched, tmp_path):
    gridrisk.save(redispatched, tmp_path)
    elements = table(tmp_path / "elements.csv")
    assert {(e["kind"], e["row"]): e["events"] for e in elements if e["events"] != "0"} == {
        ("generator", "3"): "4",
        ("branch", "1"): "1",
    }
    risk = sum(float(each["risk"]) for each in elements)
    assert risk == pytest.approx(redispatched.reliability.expected_penalty, abs=1)

    def unit_3_out(name):
        return [row for row in table(tmp_path / name) if row["outage"] == "generator 3 (bus 3)"]

    (outage,), moves = unit_3_out("outages.csv"), unit_3_out("moves.csv")
    assert (outage["branches_out"], outage["generators_out"]) == ("", "3")
    set_points = [float(row["p_mw"]) for row in table(tmp_path / "generators.csv")]
    for move in moves:
        before = set_points[int(move["generator"]) - 1]
        assert before + float(move["move_mw"]) == pytest.approx(float(move["p_mw"]), abs=1e-3)
    # But for the change in losses, the moves and the shed load make up for the unit.
    made_up = sum(float(move["move_mw"]) for move in moves) + float(outage["shed_mw"])
    assert made_up == pytest.approx(set_points[2], abs=3)


def test_a_baseline_has_its_interval_and_the_chosen_method_none(hedged, tmp_path):
    chosen, saa, _ = hedged.comparison
    saa = replace(saa, difference=Difference(-5, -9, 2, "unclear"))
    gridrisk.save(replace(hedged, comparison=(chosen, saa)), tmp_path)
    keys = "method", *(f"difference_{part}" for part in ("mean", "low", "high", "verdict"))
    assert [[row[key] for key in keys] for row in table(tmp_path / "comparison.csv")] == [
        ["z0", "", "", "", ""],
        ["saa", "-5", "-9", "2", "unclear"],
    ]


def test_columns_are_the_same_when_a_table_is_empty(hedged, rushed, tmp_path):
    gridrisk.save(hedged, tmp_path / "full")
    gridrisk.save(rushed, tmp_path / "empty")
    for name in "comparison.csv", "outages.csv", "bus_reliability.csv", "elements.csv", "moves.csv":
        full, empty = ((tmp_path / each / name).read_text("utf-8") for each in ("full", "empty"))
        assert empty.splitlines() == full.splitlines()[:1]
