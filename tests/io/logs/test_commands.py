import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridrisk.cli.log import app
from gridrisk.errors import InputError
from gridrisk.io.logs.reading import read_log
from gridrisk.netdesign.dow import read_dow

ROOT = Path(__file__).parents[3]
FIRST_DAY = "import first.csv --case case5 --out log.h5 --start 2024-03-14 --end 2024-03-15"
SECOND_DAY = "import second.csv --case case5 --out log.h5 --append"


def run(command):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def states(log):
    document = json.loads(run(f"show {log} --json").stdout)
    return {tuple(state["branches_out"]): state["count"] for state in document["states"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write("Branch,Tripped,End\n2,2024-03-14 22:00,\n", "odd.csv")
    write("row,start,end\n2,2024-03-14 22:00,\n", "first.csv")
    write("row,start,end\n2,2024-03-14 22:00,2024-03-15 03:00\n", "second.csv")


def test_import_counts_records_and_show_lists_states():
    result = run("import odd.csv --case case5 --out log.h5 --column start=Tripped --period 30min")
    assert "1 record read, 1 used, 0 left out" in result.stderr
    assert "WINDOW INFERRED" in result.stderr
    assert states("log.h5") == {(): 44, (2,): 4}
    shown = run("show log.h5")
    assert re.search(r"2 \(1-4 ckt 1\) +1 +4 +8.33%", shown.stdout)
    assert "INFERRED" in shown.stderr


def test_appending_twice_changes_nothing():
    run(f"{FIRST_DAY} --timezone Europe/Berlin --period 30min")
    for _ in range(2):
        run(SECOND_DAY)
        assert states("log.h5") == {(): 86, (2,): 10}


def test_appending_warns_of_an_open_outage_that_no_record_continues(write):
    run(FIRST_DAY)
    write("row,start,hours\n3,2024-03-15 10:00,1\n", "second.csv")
    assert "count as back in service" in run(SECOND_DAY).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--start 2024-03-16 --end 2024-03-17", "24 periods between them were not observed"),
        ("--start '2024-03-14 12:30'", "do not line up"),
        ("--period 5min", "different lengths"),
        ("--timezone UTC", "only one has a time zone"),
        ("--new-only", "different ways of counting"),
        ("--case case14", "covers 6 branch rows"),
    ],
)
def test_a_refused_append_leaves_the_log_alone(flags, message):
    run(FIRST_DAY)
    before = Path("log.h5").read_bytes()
    with pytest.raises(InputError, match=message):
        run(f"{SECOND_DAY} {flags}")
    assert Path("log.h5").read_bytes() == before


def test_out_never_replaces_an_input():
    with pytest.raises(InputError, match="not a gridrisk log"):
        run("import first.csv --case case5 --out first.csv")
    assert Path("first.csv").read_text().startswith("row,")


def test_the_map_to_fill_in_is_written_beside_the_log(write):
    write("line,start,end\nElm,2024-03-14 22:00,\n")
    with pytest.raises(InputError, match="--skip-unknown"):
        run("import events.csv --case case5 --out logs/log.h5")
    assert [path.name for path in Path("logs").iterdir()] == ["names-to-fill-in.csv"]


@pytest.mark.parametrize(
    "law", ["", "--outages-per-year 50", "--rates rates.csv", "--psi 0 --storms-per-year 200"]
)
def test_simulation_repeats_to_the_byte(write, case5, law):
    write("lambda,mttr\n" + "50,10\n" * 6, "rates.csv")
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        run(f"simulate case5 --periods 500 --out {name}.h5 --seed {seed} {law}")
    assert Path("a.h5").read_bytes() == Path("b.h5").read_bytes()
    log = read_log("a.h5", case5)
    assert (log.periods, log.synthetic) == (500, True)
    assert log.runs != read_log("c.h5").runs


def test_two_laws_at_once_are_refused():
    with pytest.raises(InputError, match="Choose one"):
        run("simulate case5 --periods 5 --out log.h5 --psi 0.1 --outages-per-year 1")


def test_node_failures_for_a_design_instance(case14):
    instance = ROOT / "scenarios" / "two_coasts.dow"
    run(f"simulate {shlex.quote(str(instance))} --periods 100 --out nodes.h5")
    assert read_log("nodes.h5", components=read_dow(instance).nodes).periods == 100
    with pytest.raises(InputError, match="log of node outages"):
        read_log("nodes.h5", case14)


@pytest.mark.parametrize("size", [5, 14, 24, 30, 73, 118])
def test_shipped_logs_fit_their_cases(size):
    shown = run(
        f"show {shlex.quote(str(ROOT / f'scenarios/case{size}.h5'))} --case case{size} --json"
    )
    document = json.loads(shown.stdout)
    assert document["synthetic"]
    assert sum(state["count"] for state in document["states"]) == (8760 if size == 118 else 1000)


def test_loading_the_commands_imports_nothing_heavy():
    code = "import sys, gridrisk.cli.log; print(*{'numpy', 'pandas', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
