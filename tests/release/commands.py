"""The files that each release wrote, and a way to run today's commands on them."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridrisk.cli.main import app

STORED = Path(__file__).parent / "stored"
RELEASES = {"0.1.0": STORED, "0.2.0": STORED / "0.2.0"}  # Commits 66f3cf1 and a42e94d.
SCENARIOS = Path(__file__).parents[2] / "scenarios"

each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def stored(name, release=STORED):
    return json.loads((release / name).read_bytes())


def run(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json"])
    assert done.exit_code == 0, done.exception
    return json.loads(done.stdout)
