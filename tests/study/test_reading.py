"""Study files: what they come to, and what is said of a bad one."""

import pytest

from gridrisk.errors import InputError
from gridrisk.study.reading import read_study
from tests.study.studies import SCENARIOS, study_of, write_study

DESIGN = f"'{SCENARIOS / 'two_coasts.dow'}'"
LOG = f"'{SCENARIOS / 'case5.h5'}'"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicatons": 3}, "'replicatons' is not a key here. Did you mean replications?"),
        ({"periods": None}, "periods is missing. Set it to a whole number from 1"),
        ({"periods": "[]"}, "periods is an empty list"),
        ({"periods": "[10, 10]"}, "periods lists a value twice"),
        ({"periods": "2.5"}, "periods is 2.5. Give a whole number"),
        ({"replications": "true"}, "replications is true. Give a whole number of 1 or more"),
        ({"replications": "2e6"}, "2,000,000 replications in all"),
        ({"phi": "nan"}, "phi is NaN. Give a number above 0"),
        ({"phi": '"100"'}, 'phi is "100". Give a number above 0'),
        ({"phi": "1,5"}, "is not valid TOML"),
        ({"network": '"dc"'}, 'network is "dc". Give "soc-loops" or "soc"'),
        ({"cases": '"absent.m"'}, "absent.m: no such file"),
        ({"cases": '"case99999"'}, "cases: case99999"),
        ({"laws": None}, "Begin each with the line [[laws]]"),
        ({"laws": '{kind = "equal"}'}, "in double brackets"),
        ({"laws": '[{kind = "equal", psi = 10}]'}, "[[laws]] number 1: psi is 10. Give"),
        ({"laws": '[{kind = "equal", psi = 0.1, seed = 1}]'}, "Move it to the top of the file"),
        ({"laws": '[{kind = "published", file = "no.csv"}]'}, "no.csv: no such file"),
        ({"laws": '[{kind = "storms"}]', "cases": DESIGN}, "two_coasts.dow is a design instance"),
        (
            {"laws": f'[{{kind = "backtest", file = {LOG}, test_periods = 500}}]'},
            "that is 1 window(s) of 500",
        ),
        ({"methods": '[{name = "saa"}, {name = "z2"}]'}, '[[methods]] number 2: name is "z2"'),
        ({"methods": '[{name = "saa"}, {name = "saa"}]'}, "saa comes 2 times"),
        ({"methods": '[{name = "saa", nu = 0.1}]'}, "'nu' is not a key here"),
        ({"methods": '[{name = "z1", nu = 0.1, radius = 1}]'}, "radius and nu both set"),
        ({"methods": '[{name = "z1", radius = -1}]'}, 'Give a number of 0 or more, or "auto"'),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_the_mend(tmp_path, changes, message):
    with pytest.raises(InputError, match=r"^study\.toml: ") as refusal:
        study_of(tmp_path, **changes)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--jobs", 0), "--jobs is 0"),
        (("--jobs", 2, "--scheduler", "tcp://127.0.0.1"), "a cluster has its own"),
        (("--scheduler", ""), "--scheduler is empty"),
    ],
)
def test_bad_flags_end_with_code_2_and_write_nothing(tmp_path, gridrisk, flags, message):
    out = tmp_path / "out"
    code, output, messages = gridrisk("study", write_study(tmp_path), "--out", out, *flags)
    assert (code, output, out.exists()) == (2, "", False)
    assert message in messages


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_study(tmp_path, encoding):
    path = write_study(tmp_path, title='"Zürich"')
    plain = read_study(path)
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert (read_study(path).identity, read_study(path).title) == (plain.identity, "Zürich")


def test_a_code_page_is_not_guessed(tmp_path):
    path = write_study(tmp_path, title='"Київ"')
    path.write_text(path.read_text(encoding="utf-8"), encoding="cp1251")
    with pytest.raises(InputError, match="Save it again as UTF-8"):
        read_study(path)


def test_sweeps_multiply_and_replications_are_interleaved(tmp_path):
    study = study_of(
        tmp_path,
        phi="[50, 100]",
        periods="[10, 20, 30]",
        laws='[{kind = "equal", psi = [0.1, 0.2]}, {kind = "log-normal", psi = 0.1}]',
        methods='[{name = "z1", radius = ["auto", 0.5]}, {name = "robust", k = [0, 2]}]',
    )
    assert [task.replication for task in study.tasks] == [0] * 4 + [1] * 18 + [2] * 18
    work = {
        (task.setting.law.kind, *(method.label for method in task.methods)) for task in study.tasks
    }
    assert work == {
        ("equal", "N-0", "N-2"),
        ("equal", "z1", "z1 radius=0.5"),
        ("log-normal", "z1", "z1 radius=0.5", "N-0", "N-2"),
    }


def test_every_shipped_study_is_valid_and_listed():
    listed = (SCENARIOS / "README.md").read_text(encoding="utf-8")
    paths = sorted(SCENARIOS.glob("*.toml"))
    assert SCENARIOS / "quick.toml" in paths
    for path in paths:
        assert path.name in listed
        if path.name == "rts-gmlc.toml" and not (SCENARIOS / "rts_gmlc").exists():
            with pytest.raises(InputError, match=r"RTS_GMLC\.m: no such file"):
                read_study(path)
        else:
            assert read_study(path).tasks
