"""What users stored with a release opens whole. Never regenerate the files in `stored/`."""

import shutil

import pytest

import gridrisk
from tests.release.commands import RELEASES, SCENARIOS, STORED, each_release, run, stored


def holds(new, old):
    """Whether a document has all that an older one had, with the same values."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


def assert_same_costs(new, old):
    for key in {"network", "penalty_per_mw", "physics", "response"} & old.keys():
        assert new[key] == old[key]
    for now, then in zip(new["states"], old["states"], strict=True):
        assert now["branches_out"] == then["branches_out"]
        assert now["generators_out"] == then.get("generators_out", [])
        assert now["imbalance_mw"] == pytest.approx(then["imbalance_mw"], abs=0.02)


@each_release
def test_a_log_has_all_its_periods_and_states(release):
    log = release / "log.h5"
    assert holds(run("log", "show", log, "--case", "case5"), stored("log_show.json", release))
    assert gridrisk.read_log(log).origin.startswith("Simulated for case5, seed 1")


@each_release
def test_a_result_costs_what_it_did(release):
    inputs = "--dispatch", release / "result.json", "--outages", release / "log.h5"
    assert_same_costs(run("evaluate", "case5", *inputs), stored("evaluation.json", release))


def test_a_result_keeps_its_response_reserves_groups_loads_and_units():
    release = RELEASES["0.2.0"]
    new = run("evaluate", "case5", "--dispatch", release / "result_with_conditions.json", "--n-1")
    assert_same_costs(new, stored("evaluation_with_conditions.json", release))


def test_a_result_keeps_its_conditions():
    result = STORED / "result_with_conditions.json"
    new = run("evaluate", "case5", "--dispatch", result, "--branches-out", "1,4")
    assert (new["network"], new["penalty_per_mw"]) == ("soc", 5000)
    assert new["states"][0]["shed_mw"] == pytest.approx(300, abs=0.02)  # All of bus 2.


@each_release
def test_a_dispatch_ramps_from_a_result(release):
    """At this price the cheap unit 5 would rise, and unit 3 fall, by far more than 10 MW."""
    name = "result_with_conditions.json"
    quick = "--outages", SCENARIOS / "case5.h5", "--method", "saa", "--compare", "none"
    new = run("dispatch", "case5", *quick, "--voll", 50, "--previous", release / name, "--ramp", 10)
    pairs = zip(new["generators"], stored(name, release)["generators"], strict=True)
    moves = [abs(now["p_mw"] - then["p_mw"]) for now, then in pairs if then["in_service"]]
    assert max(moves) == pytest.approx(10, abs=0.01)


@each_release
def test_a_finished_study_reports_what_it_did(release, tmp_path):
    shutil.copytree(release / "study" / "saved", tmp_path / "saved")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.json")}
    new = run("study", release / "study.toml", "--out", tmp_path, "--report-only")
    assert holds(new, stored("study/study.json", release))
    assert {path: path.read_bytes() for path in before} == before
    for table in (release / "study").glob("*.csv"):
        old, now = (path.read_text().splitlines() for path in (table, tmp_path / table.name))
        assert len(now) == len(old)
        assert now[0].startswith(old[0])


def test_a_study_of_the_first_release_that_is_run_again_says_so_and_still_opens(tmp_path):
    release = RELEASES["0.1.0"]
    shutil.copytree(release / "study" / "saved", tmp_path / "saved")
    command = "study", release / "study.toml", "--out", tmp_path
    again = run(*command, "--jobs", 1)
    assert any("--report-only --revision 1" in warning for warning in again["warnings"])
    old, opened = (
        stored("study/study.json", release),
        run(*command, "--report-only", "--revision", 1),
    )
    assert holds(opened, {key: value for key, value in old.items() if key != "warnings"})


def test_a_missing_key_or_another_value_is_noticed():
    old = {"states": [{"count": 2, "cost": 1.0}]}
    assert holds({"states": [{"count": 2, "cost": 1.0, "new": 0}]}, old)
    assert not holds({"states": [{"count": 2}]}, old)
    assert not holds({"states": [{"count": 2, "cost": 1.1}]}, old)
    assert not holds({"states": []}, old)
