import hashlib
import json
import shutil
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from gridrisk.cli.main import app
from gridrisk.errors import InputError

ROOT = Path(__file__).parents[2]
QUICK = 'case = "case5"\noutages = "log.h5"\nmethod = "saa"\ncompare = []\njobs = 1\n'
QUICK += 'physics = "convex"\n'


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command on a config file, from a folder other than the file's."""
    folder = tmp_path / "job"
    folder.mkdir()
    shutil.copy(ROOT / "scenarios" / "case5.h5", folder / "log.h5")
    shutil.copy(ROOT / "casefiles" / "case5.m", folder / "grid.m")
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, command="dispatch", encoding="utf-8"):
        (folder / "run.toml").write_text(text, encoding=encoding)
        words = [command, "--config", "job/run.toml", *flags]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return run


@pytest.fixture
def asked(run, monkeypatch):
    """What a command asks of the API."""

    class Asked(Exception):
        pass

    def record(case, **keywords):
        raise Asked({"case": case, **keywords})

    def asked(*given, **keywords):
        with pytest.raises(Asked) as caught:
            run(*given, **keywords)
        return caught.value.args[0]

    monkeypatch.setattr("gridrisk.api.dispatch", record)
    monkeypatch.setattr("gridrisk.api.evaluate", record)
    return asked


def test_a_file_alone_runs_a_dispatch_and_is_recorded(run, tmp_path):
    done = run(QUICK.replace("case5", "grid.m") + 'out = "out"\njson = true\nvoll = 9000\n')
    assert done.stdout == (tmp_path / "job/out/result.json").read_text()
    result = json.loads(done.stdout)
    assert (result["case"], result["method"], result["penalty_per_mw"]) == ("grid.m", "saa", 9000)
    digest = hashlib.sha256((tmp_path / "job/run.toml").read_bytes()).hexdigest()
    assert {"role": "config", "name": "run.toml", "sha256": digest} in result["provenance"][
        "inputs"
    ]


def test_unserved_load_fails_only_a_strict_run(run):
    text = QUICK + "unavailable = [1, 4]\nstrict = true"
    assert (run(text).exit_code, run(text, "--no-strict").exit_code) == (4, 0)


def test_evaluate_takes_a_file_too(run):
    done = run('case = "grid.m"\nbranches-out = [1, 4]\njobs = 1', "--json", command="evaluate")
    result = json.loads(done.stdout)
    assert [state["islanded_buses"] for state in result["states"]] == [[2]]
    assert result["provenance"]["inputs"][-1]["role"] == "config"


def test_values_are_written_as_toml_has_them(asked, tmp_path):
    text = """
        case = "case5"
        outages = ["a.csv", "logs/b.csv"]
        prior = "rates.csv"
        radius = 0.01
        compare = ["robust"]
        unavailable = [3, 5]
        ramp = 50
        time_limit = 60
        start = 2024-01-01
        end = 2024-06-01T12:00:00+02:00
        column = "start=Tripped"
        include-planned = true
    """
    call, job = asked(text, encoding="utf-16"), tmp_path / "job"
    assert (call["case"], call["outages"]) == ("case5", [job / "a.csv", job / "logs/b.csv"])
    assert call["prior"] == job / "rates.csv"
    assert (call["radius"], call["compare"], call["unavailable"]) == (0.01, ("robust",), (3, 5))
    assert (call["ramp"], call["time_limit"]) == (50, 60)
    log = call["import_options"]
    assert (log.start, log.end) == ("2024-01-01", "2024-06-01 12:00:00+02:00")
    assert (log.columns, log.include_planned) == ({"start": "Tripped"}, True)


def test_the_command_line_wins_even_with_a_default_value_or_a_rival_flag(asked):
    text = QUICK + 'seed = 7\nk = 2\nradius = 0.1\nphi = 50\nprior = "pooled"\nnew-only = true'
    flags = "other.m", "--seed", "0", "--nu", "2", "--voll", "900", "--outages", "new.h5"
    call = asked(text, *flags, "--no-new-only")
    assert (call["case"], call["outages"], call["seed"]) == ("other.m", [Path("new.h5")], 0)
    assert [call.get(key) for key in ("radius", "nu", "phi", "voll")] == [None, 2, None, 900]
    assert (call["k"], call["prior"], call["import_options"].new_only) == (2, "pooled", False)
    call = asked('case = "case5"\noutages = "log.h5"', "--n-1", command="evaluate")
    assert (call.get("outages"), call["n_minus_1"]) == (None, True)


@pytest.mark.parametrize("command", ["dispatch", "evaluate"])
def test_every_flag_is_a_key_that_checks_its_type(run, command):
    parameters = typer.main.get_command(app).commands[command].params
    keys = {each.opts[0].removeprefix("--").lower() for each in parameters if not each.hidden}
    assert {"case", "outages", "timezone", "json"} < keys
    for key in keys - {"config"}:
        with pytest.raises(InputError, match=rf"^run.toml: {key} is \[\[\]\]\. Give "):
            run(f"{key} = [[]]", command=command)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timelimit = 5", "run.toml: 'timelimit' is not a key. Did you mean time-limit?"),
        ("zzz = 5", "run.toml: 'zzz' is not a key. Use the name of a flag"),
        ('config = "b.toml"', "run.toml: 'config' is not a key."),
        ("[dispatch]\nk = 1", "run.toml: 'dispatch' is not a key. Remove the line [dispatch]"),
        ('phi = "100"', 'run.toml: phi is "100". Give a number above 0, without quotes.'),
        ("k = true", "run.toml: k is true. Give a whole number"),
        ('strict = "no"', 'run.toml: strict is "no". Give true or false.'),
        ('out = "C:\\new"', 'run.toml: out is "C:\\new". Give a path, with /'),
        ("time-limit = 1\ntime_limit = 2", "run.toml: time-limit is set twice"),
        ("k = 1\nphi = 1,5", "line 2"),
        ("k = 1", "No case was given."),
        ('network = "dc"', 'run.toml: network is "dc". Give "soc-loops" or "soc".'),
        (QUICK.replace("log.h5", "gone.h5"), "run.toml: outages: "),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_mend(run, text, message):
    with pytest.raises(InputError) as caught:
        run(text)
    assert message in str(caught.value)
