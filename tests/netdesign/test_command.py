"""``gridrisk design``, on a network small enough to cost by hand."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from gridrisk.cli.design import design
from gridrisk.errors import InputError
from gridrisk.netdesign import designing
from gridrisk.twostage.conic.solver import OutOfTime

SCENARIOS = Path(__file__).parents[2] / "scenarios"

# Ten units go from node 1 to node 4. Through node 2 they cost 20 to build for and 20 to route,
# through node 3 they cost 100 and 60, and unmet they cost 30,000.
DIAMOND = """Two routes
4 4 1
1 2 1 10 10
2 4 1 10 10
1 3 3 10 50
3 4 3 10 50
1 4 10
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.dow").write_text(DIAMOND)
    write_log("calm.h5", [[0, 0, 0, 0]] * 10)
    write_log("late.h5", [[0, 0, 0, 0]] * 9 + [[0, 1, 0, 0]])
    app = typer.Typer()
    app.command()(design)

    def invoke(flags, instance="net.dow"):
        arguments = [
            str(instance),
            "--jobs",
            "1",
            *(flags.split() if type(flags) is str else flags),
        ]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    return invoke


def write_log(name, rows):
    with h5py.File(name, "w") as file:
        file["outages"] = np.array(rows)


def document(run, flags):
    return json.loads(run(f"{flags} --json").stdout)


@pytest.mark.parametrize(
    ("flags", "objective", "shares"),
    [
        ("calm.h5 --method saa", 40, [1, 1, 0, 0]),
        ("late.h5 --method saa", 120 + 0.9 * 20 + 0.1 * 60, [1, 1, 1, 1]),
        ("late.h5 --method saa --cvar 0.1", 100 + 60, [0, 0, 1, 1]),
        ("calm.h5 --method ccg --radius 0.01", 20 + 0.99 * 20 + 300, [1, 1, 0, 0]),
        ("calm.h5 --method z0 --radius 0.01 --budget 0", 40, [1, 1, 0, 0]),
        ("calm.h5 --method robust", 30_000, [0, 0, 0, 0]),
    ],
)
def test_designs_worked_out_by_hand(run, flags, objective, shares):
    result = document(run, f"--outages {flags} --compare none")
    assert (result["schema_version"], result["status"], result["comparison"]) == (1, "ok", [])
    assert result["objective"] == pytest.approx(objective, rel=5e-4)
    assert [arc["share"] for arc in result["arcs"]] == pytest.approx(shares, abs=1e-3)


def test_the_comparison_never_fits_on_the_periods_it_scores(run):
    result = document(run, "--outages late.h5 --nu 0.01")
    assert result["design_cost"] > 99
    assert result["test_log"]["periods"] == 3
    assert [each["method"] for each in result["comparison"]] == ["z1", "saa", "robust"]
    totals = [each["total_cost"] for each in result["comparison"][1:]]
    assert totals == pytest.approx([20 + (20 + 20 + 30_000) / 3, 30_000], rel=1e-3)
    assert result["comparison"][2]["worst_case_proved"] is True


def test_a_test_log_scores_the_design_that_is_reported(run):
    result = document(run, "--outages late.h5 --method saa --test-outages calm.h5 --compare none")
    assert [each["total_cost"] for each in result["comparison"]] == pytest.approx([140], rel=1e-4)


def test_out_writes_the_document_and_the_arcs(run):
    printed = run("--outages calm.h5 --method saa --compare none --json --quiet --out result")
    assert printed.stderr == ""
    assert Path("result/result.json").read_text() == printed.stdout
    first, *others = csv.DictReader(Path("result/arcs.csv").read_text().splitlines())
    assert (first["row"], first["from_node"], first["to_node"], len(others)) == ("1", "1", "2", 3)
    assert float(first["capacity"]) == pytest.approx(10, rel=1e-4)


def test_demand_that_is_never_met_is_a_warning(run):
    Path("narrow.dow").write_text(DIAMOND.replace("1 4 10", "1 4 25"))
    printed = run("--outages calm.h5 --method saa --compare none", "narrow.dow")
    assert "warning: 5 units of demand go unmet with every node working" in printed.stderr


def test_one_period_leaves_nothing_to_compare_on(run):
    write_log("one.h5", [[0, 0, 0, 0]])
    result = document(run, "--outages one.h5 --method saa")
    assert result["comparison"] == []
    assert "one period" in result["warnings"][0]


def test_the_design_survives_a_comparison_that_runs_out_of_time(run, monkeypatch):
    def out_of_time(*arguments):
        raise OutOfTime

    monkeypatch.setattr(designing, "compare", out_of_time)
    result = document(run, "--outages calm.h5 --method saa")
    assert (result["status"], result["comparison"]) == ("time_limit", [])
    assert result["objective"] == pytest.approx(40, rel=1e-4)


def test_the_example_runs_with_every_default(run):
    printed = run(["--outages", str(SCENARIOS / "two_coasts.h5")], SCENARIOS / "two_coasts.dow")
    assert "chosen from the log" in printed.stdout
    assert "synthetic, 200 periods, 25 failures" in printed.stdout
    assert [line.split()[0] for line in printed.stdout.splitlines()[-3:]] == ["z1", "SAA", "N-1"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("calm.h5 --phi 0", "--phi is 0"),
        ("calm.h5 --jobs 0", "--jobs is 0"),
        ("calm.h5 --time-limit -1", "--time-limit is -1"),
        ("late.h5 --budget 0", "--budget 1 or more"),
        ("wide.h5", "wide.h5"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(run, flags, message):
    write_log("wide.h5", [[0] * 5] * 10)
    with pytest.raises(InputError, match=message):
        run(f"--outages {flags} --out result")
    assert not Path("result").exists()
