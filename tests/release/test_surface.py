"""A program written against a release keeps working: names, flags, keys and exit codes."""

import pytest

from gridrisk.errors import SolverError
from tests.release.commands import RELEASES, SCENARIOS, STORED, each_release, run, stored
from tests.release.surface import keys, surface

LOG = STORED / "log.h5"


def released(part):
    """Each name in that part of each release's surface, with what the release gave it."""
    return [
        pytest.param(name, old, id=f"{version}-{name}")
        for version, release in RELEASES.items()
        for name, old in stored("surface.json", release)[part].items()
    ]


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize(("name", "old"), released("python"))
def test_a_public_name_takes_and_has_what_it_did(today, name, old):
    new = today["python"][name]
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert set(new["required"]) <= set(old["required"])
    for kind in "arguments", "members", "bases":
        assert set(old[kind]) <= set(new[kind])


@pytest.mark.parametrize(("command", "flags"), released("commands"))
def test_a_command_has_its_flags(today, command, flags):
    assert set(flags) <= set(today["commands"][command])


@each_release
def test_a_dispatch_has_its_keys_files_and_columns(release, tmp_path):
    new = run("dispatch", "case5", "--outages", release / "log.h5", "--jobs", 1, "--out", tmp_path)
    assert keys(stored("result.json", release)) <= keys(new)
    assert {"result.json", "report.html", "dispatch.m"} <= {f.name for f in tmp_path.iterdir()}
    for table in (release / "tables").iterdir():
        assert (tmp_path / table.name).read_text().startswith(table.read_text().strip())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("case_show.json", ("case", "show", "case5")),
        (
            "design.json",
            (
                *("design", SCENARIOS / "two_coasts.dow", "--outages", SCENARIOS / "two_coasts.h5"),
                *("--radius", 0.01, "--compare", "saa"),
            ),
        ),
    ],
)
def test_a_document_has_its_keys(name, words):
    new = keys(run(*words))
    for release in RELEASES.values():
        assert keys(stored(name, release)) <= new


@each_release
def test_an_evaluation_has_its_keys(release):
    inputs = "--dispatch", release / "result.json", "--outages", release / "log.h5"
    new = run("evaluate", "case5", *inputs, "--ac")
    assert keys(stored("evaluation.json", release)) <= keys(new)


def test_a_dispatch_with_groups_and_reserves_has_its_keys(tmp_path):
    release, groups = RELEASES["0.2.0"], tmp_path / "groups.csv"
    groups.write_text("group,branch,generator\nTower,2 3,\nUnit 4 and its line,5,4\n")
    quick = "--outages", release / "log.h5", "--method", "saa", "--compare", "none", "--jobs", 1
    new = run("dispatch", "case5", *quick, "--response", "redispatch", "--groups", groups)
    assert keys(stored("result_with_conditions.json", release)) <= keys(new)


STRICT = "dispatch", "case5", "--outages", LOG, "--method", "saa", "--compare", "none", "--strict"


@pytest.mark.parametrize(
    ("code", "flags"), [(0, ()), (2, ("--k", "-1")), (4, ("--unavailable", "1,4"))]
)
def test_an_exit_code_means_what_it_did(gridrisk, code, flags):
    assert gridrisk(*STRICT, *flags)[0] == code


def test_a_failed_solve_exits_with_3(gridrisk, monkeypatch):
    def fail(*arguments, **named):
        raise SolverError("no result")

    monkeypatch.setattr("clarabel.DefaultSolver", fail)
    monkeypatch.setattr("qdldl.Solver", fail)
    assert gridrisk(*STRICT)[0] == 3
