"""The files that the first release wrote, and a way to run today's commands on them."""

import json
from pathlib import Path

from typer.testing import CliRunner

from gridrisk.cli.main import app

STORED = Path(__file__).parent / "stored"
SCENARIOS = Path(__file__).parents[2] / "scenarios"


def stored(name):
    return json.loads((STORED / name).read_bytes())


def run(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json"])
    assert done.exit_code == 0, done.exception
    return json.loads(done.stdout)
