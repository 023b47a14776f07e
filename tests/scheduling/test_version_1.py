"""Results that users have stored must keep opening. Never regenerate the file that these read."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridrisk.cli.main import app

STORED = Path(__file__).parent / "data" / "result_version_1.json"
LOG = Path(__file__).parents[2] / "scenarios" / "case5.h5"


def run(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json", "--jobs", "1"])
    assert done.exit_code == 0, done.exception
    return json.loads(done.stdout)


def test_evaluate_opens_it():
    result = run("evaluate", "case5", "--dispatch", STORED, "--branches-out", "1,4")
    assert (result["network"], result["penalty_per_mw"]) == ("soc", 5000)
    assert result["states"][0]["shed_mw"] == pytest.approx(300, abs=0.02)  # All of bus 2.


def test_a_dispatch_ramps_from_it():
    """At this price the cheap unit 5 would rise, and unit 3 fall, by far more than 10 MW."""
    quick = "--outages", LOG, "--method", "saa", "--compare", "none", "--voll", 50
    result = run("dispatch", "case5", *quick, "--previous", STORED, "--ramp", 10)
    pairs = zip(result["generators"], json.loads(STORED.read_bytes())["generators"], strict=True)
    assert max(abs(new["p_mw"] - old["p_mw"]) for new, old in pairs) == pytest.approx(10, abs=0.01)
