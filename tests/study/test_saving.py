"""Saved replications are reused when they belong to the study, and only then."""

import json
import shutil
from dataclasses import replace

import pytest

from gridrisk.options import DispatchOptions
from gridrisk.study.reading import read_study
from gridrisk.study.replication import replicate
from gridrisk.study.store import Store
from tests.release.commands import STORED, stored
from tests.study.studies import CASE5, SCENARIOS, rows_of, study_of, write_study


@pytest.fixture
def store(tmp_path):
    shutil.copy(CASE5, tmp_path / "grid.m")
    store = Store(tmp_path / "out", study_of(tmp_path, cases='"grid.m"'))
    for task in store.study.tasks:
        store.save(task, replicate(task))
    return store


def reused(store, folder, **changes):
    return len(Store(store.directory, study_of(folder, cases='"grid.m"', **changes)).load().records)


def test_more_replications_or_other_wording_keep_what_is_saved(store, tmp_path):
    assert reused(store, tmp_path, replications="5 # more", title='"New"') == 2
    assert reused(store, tmp_path, periods="[10.0]", phi="100", seed="0") == 2
    assert reused(store, tmp_path, replications=1) == 1
    moved = tmp_path / "elsewhere"
    moved.mkdir()
    shutil.copy(CASE5, moved / "grid.m")
    assert reused(store, moved) == 2


def test_any_other_change_reuses_nothing(store, tmp_path):
    for change in (
        {"seed": 1},
        {"phi": 99},
        {"periods": "[10, 20]"},
        {"network": None},
        {"warm_start": "false"},
        {"time_limit": 60},
        {"laws": '[{kind = "equal", psi = 0.3000001}]'},
        {"methods": '[{name = "saa", prior = "pooled"}]'},
    ):
        assert reused(store, tmp_path, **change) == 0, change
    with (tmp_path / "grid.m").open("a") as case:
        case.write("mpc.bus(2, 3) = 301;\n")
    assert reused(store, tmp_path) == 0


def test_a_changed_study_gets_a_table_of_its_own(store, tmp_path, gridrisk):
    command = "study", write_study(tmp_path, cases='"grid.m"', phi=50), "--out", store.directory
    code, _, messages = gridrisk(*command, "--report-only")
    assert code == 2
    assert "holds nothing of study.toml as it is now" in messages

    code, _, messages = gridrisk(*command, "--jobs", 1)
    assert code == 0
    assert "none of it is reused" in messages
    rows = rows_of((store.directory / "results.csv").read_text())
    assert [row["phi"] for row in rows] == ["50.0", "50.0"]
    assert len(store.load().records) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:100],
        lambda text: "[]",
        lambda text: text.replace("replication1", "replication2"),
        lambda text: json.dumps(json.loads(text) | {"results": {}}),
    ],
)
def test_a_damaged_file_is_counted_and_not_used(store, damage):
    first, second = (task.name for task in store.study.tasks)
    path = store.folder / f"{first}.json"
    path.write_text(damage(path.read_text()))
    assert store.load().damaged == (first,)
    assert list(store.load().records) == [second]


@pytest.mark.parametrize("key", ["schema_version", "model_revision"])
def test_a_record_of_another_origin_is_neither_used_nor_overwritten(store, tmp_path, gridrisk, key):
    path = store.folder / f"{store.study.tasks[0].name}.json"
    path.write_text(text := json.dumps(json.loads(path.read_text()) | {key: 99}))
    command = "study", tmp_path / "study.toml", "--out", store.directory
    code, _, messages = gridrisk(*command)
    assert (code, "never overwritten" in messages, path.read_text()) == (2, True, text)
    code, output, messages = gridrisk(*command, "--report-only")
    assert (code, "1 of 2 replications" in output, "are left out" in messages) == (0, True, True)


def test_a_released_study_opens_under_a_new_model_with_new_defaults(
    tmp_path, gridrisk, monkeypatch
):
    for module in "study.reading", "report.study.tables":
        monkeypatch.setattr(f"gridrisk.{module}.MODEL_REVISION", 99)
    for name, now, then in ("emergency_rating", "B", "A"), ("prior", "pooled", None):
        field = DispatchOptions.__dataclass_fields__[name]
        option = replace(field.metadata["option"], default=now, earlier={1: then})
        monkeypatch.setattr(field, "metadata", {"option": option})
    today, old = read_study(STORED / "study.toml"), stored("study/study.json")
    assert (today.methods[1].prior, today.settings[0].conditions.emergency_rating) == (
        "pooled",
        "B",
    )

    shutil.copytree(STORED / "study" / "saved", tmp_path / "saved")
    assert Store(tmp_path, today).load().records == {}
    code, output, _ = gridrisk("study", STORED / "study.toml", "--out", tmp_path, "--report-only")
    new = json.loads((tmp_path / "study.json").read_text())
    assert (code, new["status"], new["model_revision"]) == (0, "complete", 1)
    assert [row["measures"]["cost"]["mean"] for row in new["summary"]] == [
        row["measures"]["cost"]["mean"] for row in old["summary"]
    ]
    assert "of model revision 1" in output
    assert "of model revision 1" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_each_revision_saves_to_a_folder_of_its_own(tmp_path):
    path = write_study(tmp_path)
    assert len({Store(tmp_path, read_study(path, each)).folder for each in (1, 2, 3)}) == 3


def test_a_release_does_not_orphan_saved_studies(tmp_path):
    """Users' folders are named by this hash, and their logs are seeded by the same settings."""
    assert read_study(SCENARIOS / "margins.toml", 1).identity.startswith("594f19d98cd47095")
    path = write_study(
        tmp_path,
        cases='["case14", "case30", "case118"]',
        network=None,
        periods=100,
        laws='[{kind = "equal", psi = 0.1}, {kind = "log-normal", psi = 0.1, sigma = 1}]',
        methods='[{name = "saa"}, {name = "z1"}, {name = "z1", prior = "pooled"}, '
        '{name = "oracle"}]',
    )
    assert read_study(path, 1).identity.startswith("dc61569115c76a6b")
