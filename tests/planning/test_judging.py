"""`evaluate` judges anyone's set-points as `dispatch` judges its own."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

import gridrisk
from gridrisk import InputError
from gridrisk.cli.main import app
from gridrisk.report.evaluation.terminal import evaluation_summary
from tests.planning.runs import SLACK_MW, dispatch, economic, evaluate, set_to, table

LOG = Path(__file__).parents[2] / "scenarios" / "case5.h5"
LIST = "contingency,branch,generator\nTower,1,\nTower,2,\nLine,1,\nPlant,,3\n"


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def stormy():
    return dispatch("case5", LOG, method="saa", weather="storm", seed=3)


def test_the_expected_cost_is_the_dispatchs_own_in_the_inherited_weather(stormy):
    judged = evaluate("case5", stormy, outages=LOG)
    assert vars(judged.expected_cost) == pytest.approx(vars(stormy.expected_cost), rel=1e-4)
    assert judged.stress == stormy.stress > 1
    failing = [[each.name for each in one.security.insecure] for one in (judged, stormy)]
    assert failing[0] == failing[1]
    calm = evaluate("case5", stormy, outages=LOG, weather="calm")
    assert calm.expected_cost.estimate < judged.expected_cost.estimate


def test_our_own_table_of_set_points_is_judged_alike(stormy, tmp_path):
    gridrisk.save(stormy, tmp_path)
    judged = evaluate("case5", tmp_path / "generators.csv", outages=LOG, weather="storm", seed=3)
    assert judged.expected_cost.estimate == pytest.approx(stormy.expected_cost.estimate, rel=1e-4)
    with pytest.raises(InputError, match="holds a dispatch"):
        gridrisk.save(judged, tmp_path)


def test_published_rates_alone_give_an_expected_cost_but_are_not_inherited(tmp_path):
    lines = "".join(f"{row},10,20\n" for row in range(1, 7))
    rates = table(tmp_path, "branch,outages_per_year,repair_hours\n" + lines, "rates.csv")
    made = dispatch("case5", method="scopf", prior=rates)
    judged = evaluate("case5", made, prior=rates)
    assert judged.expected_cost.estimate == pytest.approx(made.expected_cost.estimate, rel=1e-4)
    assert len(judged.states) == judged.security.solved == 6
    assert "made with --prior rates.csv" in " ".join(evaluate("case5", made, outages=LOG).warnings)


def test_a_unit_at_its_limit_is_blamed_for_blocking_the_droop():
    case = set_to("case5", [40, 100, 300, 100, 464], rating_mva=2000)
    blocked, free = (
        evaluate(case, n_minus_1=True, elements="generators", response=each)
        for each in ("droop", "saturating")
    )
    assert len(blocked.security.insecure) > len(free.security.insecure)
    assert "generator 1 (bus 1) meets its Pmax" in " ".join(blocked.warnings)
    assert "blocked droop" not in " ".join(free.warnings)


def test_weather_with_no_rates_is_refused():
    with pytest.raises(InputError, match="Add --outages LOG, or --prior FILE"):
        evaluate("case5", n_minus_1=True, weather="storm")


@pytest.mark.parametrize("physics", ["ac", "convex"])
def test_a_listed_contingency_costs_what_its_rows_do(tmp_path, physics):
    case, listed = set_to("case5", SLACK_MW), table(tmp_path, LIST)
    result = evaluate(case, n_minus_1=True, contingencies=listed, physics=physics)
    asked = {"branches_out": [1, 2]}, {"branches_out": [1]}, {"generators_out": [3]}
    alone = [evaluate(case, physics=physics, **each).states[0] for each in asked]
    assert [each.name for each in result.states] == ["Tower", "Line", "Plant"]
    assert [each.name for each in alone] == ["1-2 + 1-4", "1-2", "generator 3 (bus 3)"]
    penalties = [each.penalty for each in alone]
    assert [each.penalty for each in result.states] == pytest.approx(penalties, rel=1e-4, abs=1)
    failing = {each.name for each in result.states if each.imbalance_mw > 0.01}
    assert {each.name for each in result.security.insecure} == failing != set()


@pytest.mark.parametrize("physics", ["ac", "convex"])
def test_a_dispatch_counts_a_listed_unit_that_its_log_lacks(tmp_path, physics):
    listed = table(tmp_path, "contingency,branch,generator\nPlant,,5\n")
    made = economic(contingencies=listed, physics=physics)
    (alone,) = evaluate("case5", made, generators_out=[5]).states
    assert [each.penalty for each in made.security.insecure] == [
        pytest.approx(alone.penalty, rel=1e-3)
    ]


def test_a_result_carries_its_list_and_its_interfaces(tmp_path):
    files = {
        "contingencies": table(tmp_path, LIST, "list.csv"),
        "interfaces": table(tmp_path, "interface,branch,max_mw\nEast,-3,200\n", "east.csv"),
    }
    made = economic(**files)
    (east,) = made.interfaces
    assert (east.branches, east.min_mw, east.p_mw) == ((-3,), None, pytest.approx(200, abs=0.1))
    told = evaluate("case5", made, n_minus_1=True, ac=True, **files)
    document = json.loads(gridrisk.to_json(made))
    stored = table(tmp_path, json.dumps(document), "result.json")
    assert evaluate("case5", stored, n_minus_1=True, ac=True).states == told.states
    assert "East" in {v.name for state in told.states for v in state.violations or ()}

    document["interfaces"][0]["branches"] = [99]
    with pytest.raises(InputError, match="interfaces, groups or buses are damaged"):
        evaluate("case5", table(tmp_path, json.dumps(document), "result.json"), n_minus_1=True)


def test_every_overload_is_listed_by_name():
    case = set_to("case5", SLACK_MW, rating_mva=10)
    case = replace(case, branches=replace(case.branches, name=tuple(f"L{k}" for k in "abcdef")))
    result = evaluate(case, branches_out=["La"], ac=True)
    (state,) = result.states
    overloads = [each for each in state.violations if each.kind == "loading_percent"]
    assert {(each.where, each.name) for each in overloads} == {
        *((2, "Lb"), (3, "Lc"), (4, "Ld"), (5, "Le"), (6, "Lf"))
    }
    assert (state.name, overloads[0].value) == ("La", state.max_loading_percent)
    assert result.security is None
    assert "La (branch 1)  branch L" in evaluation_summary(result).partition("Violations")[2]


def test_the_command_writes_its_tables_and_a_report(tmp_path):
    points = "".join(f"{row},{mw}\n" for row, mw in enumerate(SLACK_MW, start=1))
    market = table(tmp_path, "generator,p_mw\n" + points)
    listed = table(tmp_path, LIST.replace("Tower", "=<b>T</b>"), "list.csv")
    words = "evaluate", "case5", "--dispatch", market, "--contingencies", listed, "--n-1", "--ac"
    done = CliRunner().invoke(app, [*map(str, (*words, "--jobs", 1, "--out", tmp_path / "out"))])
    assert "NOT N-1 secure" in done.stdout
    states = json.loads((tmp_path / "out/result.json").read_text())["states"]
    count = sum(len(state["violations"] or ()) for state in states)
    assert len(rows(tmp_path / "out/violations.csv")) == count > 0
    names = [row["name"] for row in rows(tmp_path / "out/contingencies.csv")]
    assert names == ["'=<b>T</b>", "Line", "Plant"]
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "=&lt;b&gt;T&lt;/b&gt;" in page
    assert "<b>T</b>" not in page


def test_an_overload_with_nothing_out_is_named():
    overloading = set_to("case5", [40, 170, 250, 0, 546])
    hinted, shown = (
        evaluate(overloading, branches_out=[4], ac=ac).warnings for ac in (False, True)
    )
    assert any("1,006.0 MW for a load of 1,000.0 MW. If that covers" in each for each in hinted)
    assert any("already has branch 4-5 at 110.9%" in each for each in shown)
    assert not evaluate(set_to("case5", SLACK_MW), branches_out=[4], ac=True).warnings
