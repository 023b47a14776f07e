"""The real command, as a scheduler runs it: exit codes, streams, signals and shared folders."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gridrisk.errors import SolverError

ROOT = Path(__file__).parents[2]
LOG = ROOT / "scenarios" / "case5.h5"
DISPATCH = "dispatch", "case5", "--outages", LOG, "--jobs", 1
QUICK = "--method", "saa", "--compare", "none", "--physics", "convex"
PATIENCE = 300
NAMES = {
    *("result.json", "report.html", "dispatch.m", "generators.csv", "buses.csv", "branches.csv"),
    *("comparison.csv", "outages.csv", "bus_reliability.csv", "elements.csv", "moves.csv"),
    "security.csv",
}

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and a shell")


def start(out, *flags, fault=""):
    """``fault`` is Python that sets up a mishap before the command starts."""
    program = f"{fault}\nfrom gridrisk.cli.main import main\nmain()"
    words = *DISPATCH, "--out", out, *flags
    command = [sys.executable, "-c", program, *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process):
    with process:
        try:
            stdout, stderr = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert "Traceback" not in stderr
    return process.returncode, stdout, stderr


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Two strict runs at once into one folder. Neither can serve bus 2, and their flows differ."""
    out, flags = tmp_path_factory.mktemp("shared"), (*QUICK, "--strict", "--json")
    loud = start(out, *flags, "--unavailable", "1,4")
    quiet = start(out, *flags, "--unavailable", "1,4,6", "--quiet")
    return out, finish(loud), finish(quiet)


@pytest.fixture
def earlier(shared, tmp_path):
    out = shutil.copytree(shared[0], tmp_path / "out", symlinks=True)
    assert set(contents(out)) == NAMES
    return out


def test_json_is_alone_on_standard_output(shared):
    _, stdout, stderr = shared[1]
    assert json.loads(stdout)["unserved_mw"] == pytest.approx(300)
    assert "Fitting SAA" in stderr


def test_quiet_keeps_the_warnings_and_nothing_else(shared):
    _, stdout, stderr = shared[2]
    warnings = json.loads(stdout)["warnings"]
    assert "MW of load goes unserved" in warnings[0]
    assert stderr.splitlines() == [f"warning: {warning}" for warning in warnings]


def test_two_runs_leave_the_whole_set_of_one(shared):
    out, loud, quiet = shared
    files = {name: data.decode() for name, data in contents(out).items()}
    assert set(files) == NAMES
    assert files["result.json"] in (loud[1], quiet[1])
    result = json.loads(files["result.json"])
    assert ("1,4,6" in files["report.html"]) == (files["result.json"] == quiet[1])
    assert repr(result["branches"][1]["p_from_mw"]) in files["branches.csv"]
    for name in "buses.csv", "dispatch.m":
        assert repr(result["buses"][4]["va_deg"]) in files[name]


def test_strict_exits_with_4_after_writing(shared):
    out, loud, quiet = shared
    assert (loud[0], quiet[0], set(contents(out))) == (4, 4, NAMES)


KILLED_WHILE_WRITING = """
import os, sys
def watch(event, details):
    if event == "open" and str(details[0]).endswith("buses.csv") and "x" in details[1]:
        os.kill(os.getpid(), 9)
sys.addaudithook(watch)
"""
NO_ROOM = """
import resource, matplotlib.font_manager, sys
sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
"""


@pytest.mark.parametrize(
    ("fault", "expected", "message"),
    [(NO_ROOM, 2, "cannot take the results"), (KILLED_WHILE_WRITING, -9, "")],
    ids=["no room", "kill"],
)
def test_a_run_that_cannot_write_leaves_the_earlier_files(earlier, fault, expected, message):
    before = contents(earlier)
    code, stdout, stderr = finish(start(earlier, *QUICK, "--quiet", "--voll", 777, fault=fault))
    assert (code, stdout) == (expected, "")
    assert message in stderr
    assert len(stderr.splitlines()) == bool(message)
    assert contents(earlier) == before


@pytest.mark.parametrize(
    ("flags", "expected", "message"),
    [
        (["--unavailable", "9"], 2, "error: --unavailable: case5.m has no branch 9."),
        ([], 3, "error: The solver stalled."),
    ],
    ids=["bad input", "solver failure"],
)
def test_a_run_that_fails_leaves_the_earlier_files(
    earlier, gridrisk, monkeypatch, flags, expected, message
):
    def fail(*given):
        raise SolverError("The solver stalled.")

    monkeypatch.setattr("gridrisk.grid.convex.model.solve_first_stage", fail)
    before = contents(earlier)
    code, stdout, stderr = gridrisk(*DISPATCH, "--out", earlier, *QUICK, "--quiet", *flags)
    (line,) = stderr.splitlines()
    assert (code, stdout) == (expected, "")
    assert line.startswith(message)
    assert contents(earlier) == before


def test_ctrl_c_stops_a_solve(earlier):
    before, process = contents(earlier), start(earlier)
    assert any("Fitting z1" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    code, stdout, stderr = finish(process)
    assert (code, stdout) == (-signal.SIGINT, "")
    assert "AC power flow" not in stderr
    assert contents(earlier) == before


def test_the_documented_cron_line_runs_with_no_environment(tmp_path):
    manual = (ROOT / "docs" / "scheduling.md").read_text(encoding="utf-8")
    (line,) = re.findall(r"^\d+ \d+ \* \* \* (.*)$", manual, re.MULTILINE)
    shutil.copytree(ROOT / "scenarios" / "cron", tmp_path / "scenarios" / "cron")
    shutil.copy(ROOT / "scenarios" / "case14.h5", tmp_path / "scenarios")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    line = " ".join([line.replace("/opt/gridrisk", str(tmp_path)), *QUICK])
    done = subprocess.run(
        ["/bin/sh", "-c", line], env={}, cwd="/", capture_output=True, timeout=PATIENCE
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert set(contents(tmp_path / "out" / "nightly")) == NAMES
