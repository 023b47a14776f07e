import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from gridrisk.cli.log import app
from gridrisk.errors import InputError
from gridrisk.io.logs.reading import ImportOptions, read_log, write_log

BRANCHES, UNITS = np.zeros((10, 6), dtype=np.uint8), np.zeros((10, 5), dtype=np.uint8)
BRANCHES[2:4, 0] = UNITS[3:7, 1] = UNITS[:1, 4] = 1
RUNS = (((10,), 1), ((), 1), ((0,), 1), ((0, 7), 1), ((7,), 3), ((), 3))


@pytest.fixture
def plain(tmp_path):
    def plain(units=UNITS, branches=BRANCHES, name="outages"):
        with h5py.File(tmp_path / "plain.h5", "w") as file:
            file[name], file["generator_outages"] = branches, units
        return tmp_path / "plain.h5"

    return plain


@pytest.mark.parametrize("name", ["outages", "history"])
def test_a_plain_matrix_of_generators(plain, case5, name):
    for case in case5, None:
        log = read_log(plain(name=name), case)
        assert (log.runs, log.components, log.generators) == (RUNS, 6, 5)
        assert "1 generator(s) are out in the first period" in log.warnings[0]


def test_both_matrices_turn_together(plain, case5):
    path = plain(UNITS.T, BRANCHES.T)
    assert read_log(path, case5).runs == RUNS
    assert read_log(path, None, ImportOptions(transposed=True)).runs == RUNS


@pytest.mark.parametrize(
    ("units", "message"),
    [
        (UNITS[:, :4], "has 4 columns, but the case has 5 generator rows"),
        (UNITS[:9], "has 9 periods, but the branches' matrix has 10"),
        (UNITS * 2, "holds 2 for generator 5 in period 0"),
        (UNITS[0], "periods × generator rows"),
    ],
)
def test_a_bad_generator_matrix(plain, case5, units, message):
    with pytest.raises(InputError, match=rf"plain\.h5: .*'generator_outages'.*{message}"):
        read_log(plain(units), case5)


def test_generator_outages_are_stored_whole_under_a_new_version(plain, case5, tmp_path):
    write_log(path := tmp_path / "own.h5", replace(read_log(plain(), case5), carried_over=(10,)))
    with h5py.File(path) as file:
        assert (file.attrs["version"], file.attrs["generators"]) == (2, 5)
        assert file["spans"][()].tolist() == [[1, 2, 4]]
        assert file["generator_spans"][()].tolist() == [[5, 0, 1], [2, 3, 7]]
        assert file["generator_buses"][()].tolist() == [1, 1, 3, 4, 5]
        assert file["generators_carried_over"][()].tolist() == [5]
    log = read_log(path, case5)
    assert (log.runs, log.generators, log.carried_over) == (RUNS, 5, (10,))


def test_a_version_2_file_still_opens(case5):
    """Never regenerate this file: it stands for the logs that users already have."""
    log = read_log(Path(__file__).parent / "data" / "layout_version_2.h5", case5)
    assert (log.runs, log.generators, log.carried_over) == (RUNS, 5, (10,))


def test_a_log_in_which_no_generator_fails_keeps_the_first_version(plain, case5, tmp_path):
    write_log(path := tmp_path / "own.h5", read_log(plain(UNITS * 0), case5))
    with h5py.File(path) as file:
        assert (file.attrs["version"], file["spans"][()].tolist()) == (1, [[1, 2, 4]])
    assert read_log(path).generators == 5


def test_a_log_of_generators_does_not_fit_a_network_of_nodes(plain):
    with pytest.raises(InputError, match="covers 5 generator rows, but the network has 0"):
        read_log(plain(), components=6)


def test_show_lists_generators_by_their_own_rows(plain):
    words = ["show", str(plain()), "--case", "case5"]
    states = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)["states"]
    assert {"branches_out": [1], "generators_out": [2], "count": 1} in states
    assert {"branches_out": [], "generators_out": [], "count": 4} in states
    shown = CliRunner().invoke(app, words).stdout
    assert "6 branch rows and 5 generator rows" in shown
    assert "2 (bus 1) 1 4 40.00%" in " ".join(shown.split())
