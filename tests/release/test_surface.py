"""A program written against a release keeps working: names, flags, keys and exit codes."""

import pytest

from gridrisk.errors import SolverError
from tests.release.commands import SCENARIOS, STORED, run, stored
from tests.release.surface import keys, surface

RELEASED = stored("surface.json")
LOG = STORED / "log.h5"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_public_name_takes_and_has_what_it_did(today, name):
    old, new = RELEASED["python"][name], today["python"][name]
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert set(new["required"]) <= set(old["required"])
    for kind in "arguments", "members", "bases":
        assert set(old[kind]) <= set(new[kind])


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_has_its_flags(today, command):
    assert set(RELEASED["commands"][command]) <= set(today["commands"][command])


def test_a_dispatch_has_its_keys_files_and_columns(tmp_path):
    new = run("dispatch", "case5", "--outages", LOG, "--jobs", 1, "--out", tmp_path)
    assert keys(stored("result.json")) <= keys(new)
    assert {"result.json", "report.html", "dispatch.m"} <= {f.name for f in tmp_path.iterdir()}
    for table in (STORED / "tables").iterdir():
        assert (tmp_path / table.name).read_text().startswith(table.read_text().strip())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("case_show.json", ("case", "show", "case5")),
        (
            "evaluation.json",
            ("evaluate", "case5", "--dispatch", STORED / "result.json", "--outages", LOG, "--ac"),
        ),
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
    assert keys(stored(name)) <= keys(run(*words))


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
