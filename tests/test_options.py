"""One declaration serves the command line, Python and stored results."""

import inspect
import json
import logging
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import gridrisk
from gridrisk import InputError
from gridrisk.cli.main import app
from gridrisk.options import DispatchOptions
from tests.release.commands import SCENARIOS, STORED, stored


def test_help_is_grouped_and_imports_nothing_heavy():
    command = sys.executable, "-X", "importtime", "-m", "gridrisk", "dispatch", "--help"
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not any(name in done.stderr for name in ("numpy", "scipy", "loky"))
    order = "Main options", "--outages", "--network", "--method", "Reading a log", "--timezone"
    places = [done.stdout.index(text) for text in order]
    assert places == sorted(places)


def test_the_version_is_shown():
    assert CliRunner().invoke(app, ["--version"]).stdout.startswith("gridrisk 0.")


def test_the_functions_show_their_keywords_and_refuse_others():
    dispatch, evaluate = (inspect.signature(f) for f in (gridrisk.dispatch, gridrisk.evaluate))
    assert dispatch.parameters["network"].default == "soc-loops"
    assert evaluate.parameters["network"].default is None
    for name in "radios", "_revision":
        with pytest.raises(TypeError, match=name):
            gridrisk.dispatch("case5", **{name: 1})


def test_python_may_give_numpy_values():
    given = {"k": np.int64(2), "radius": np.float32(0.5), "unavailable": np.array([3, 1])}
    options = DispatchOptions("case5", **given)
    assert (options.k, options.radius, options.unavailable) == (2, 0.5, (3, 1))


@pytest.mark.parametrize(
    ("given", "flags"),
    [
        ({"method": "robust", "cvar": 0.1, "radius": 0.1}, ["--radius", "--cvar"]),
        ({"method": "saa", "nu": 0.1, "cvar": 0.1}, ["--nu"]),
        ({"k": 2, "compare": ["saa"]}, ["--k"]),
        ({"k": 2, "radius": 0.1}, []),
        ({"method": "saa", "radius": "auto"}, []),
    ],
)
def test_an_option_without_effect_is_named(given, flags):
    assert [text.split()[0] for text in DispatchOptions("case5", **given).warnings()] == flags


def test_a_run_warns_of_an_ignored_option_and_is_verbose_only_if_asked(capsys):
    for verbose in True, False:
        quick = {"method": "robust", "k": 0, "compare": [], "jobs": 1, "verbose": verbose}
        say = logging.getLogger("gridrisk.part").info
        result = gridrisk.dispatch("case5", **quick, radius=0.1, progress=say)
        assert ("Building the model" in capsys.readouterr().err) == verbose
        assert "--radius does not change the decision of --method robust." in result.warnings


@pytest.mark.parametrize(
    "words",
    [
        ("dispatch", "case5", "--outages", STORED / "log.h5", "--out", ""),
        ("evaluate", "case5", "--n-1", "--dispatch", ""),
        ("design", SCENARIOS / "two_coasts.dow", "--out", ""),
        ("study", STORED / "study.toml", "--out", ""),
    ],
)
def test_an_empty_path_is_refused(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f"^{words[-2]} is empty"):
        CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert not list(Path().iterdir())


def test_evaluate_keeps_the_stored_penalty_and_factors_and_notices_another_case(tmp_path):
    document, case = stored("result.json") | {"penalty_per_mw": 1234}, gridrisk.read_case("case5")
    (path := tmp_path / "result.json").write_text(json.dumps(document))

    def evaluated(case, **given):
        return gridrisk.evaluate(case, path, branches_out=[3], jobs=1, **given)

    same = evaluated(case)
    assert (same.penalty_per_mw, evaluated(case, voll=7).penalty_per_mw) == (1234, 7)
    assert evaluated(case, phi=100).penalty_per_mw == stored("result.json")["penalty_per_mw"]
    heavier = replace(case.buses, load_mw=case.buses.load_mw * 1.01)
    others = replace(case, sha256="0"), replace(case, sha256=None, buses=heavier)
    results = same, evaluated(replace(case, sha256=None)), *map(evaluated, others)
    assert ["differs from" in str(each.warnings) for each in results] == [False, False, True, True]

    for unit in document["generators"]:
        unit["participation"] = float(unit["row"] == 1)  # 40 MW, and at its limit already.
    path.write_text(json.dumps(document))
    assert evaluated(others[1]).expected_penalty > results[-1].expected_penalty + 1234
