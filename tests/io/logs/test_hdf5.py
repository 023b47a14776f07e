import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse

from gridrisk.errors import InputError
from gridrisk.io.logs import matrix as log_matrix
from gridrisk.io.logs.reading import ImportOptions, read_log, write_log
from gridrisk.outages.log import OutageLog

DATA = Path(__file__).parent / "data"
RUNS = (((), 2), ((0,), 2), ((0, 3), 1), ((), 23), ((5,), 2))
MATRIX = np.zeros((30, 6), dtype=np.uint8)
MATRIX[2:5, 0] = MATRIX[4, 3] = MATRIX[28:, 5] = 1


@pytest.fixture
def plain(tmp_path):
    def plain(datasets, **settings):
        with h5py.File(tmp_path / "log.h5", "w") as file:
            for name, data in datasets.items():
                file.create_dataset(name, data=data, **settings)
        return tmp_path / "log.h5"

    return plain


@pytest.fixture
def own(tmp_path):
    return Path(shutil.copy(DATA / "layout_version_1.h5", tmp_path / "own.h5"))


def test_a_version_1_file_still_opens(case5):
    """Never regenerate this file: it stands for the logs that users already have."""
    log = read_log(DATA / "layout_version_1.h5", case5)
    assert (log.runs, log.period, log.synthetic) == (RUNS, timedelta(minutes=15), True)
    assert (log.start.isoformat(), log.timezone) == ("2024-01-01T00:00:00+01:00", "Europe/Berlin")


def test_the_layout_is_as_documented(own, tmp_path):
    log = read_log(own)
    write_log(tmp_path / "copy.h5", log)
    assert replace(read_log(tmp_path / "copy.h5"), name=log.name, sha256=log.sha256) == log
    with h5py.File(tmp_path / "copy.h5") as file:
        assert file["spans"][()].tolist() == [[1, 2, 5], [4, 4, 5], [6, 28, 30]]
        assert file["branch_ends"][:2].tolist() == [[1, 2], [1, 4]]
        assert (file.attrs["version"], file.attrs["period_seconds"]) == (1, 900)


def test_a_newer_layout_is_refused(own):
    with h5py.File(own, "a") as file:
        file.attrs["version"] = 3
    with pytest.raises(InputError, match=r"own\.h5: has layout version 3.*Upgrade"):
        read_log(own)


def test_a_log_fits_its_network_under_any_loads_and_statuses(own, case5, case14):
    branches = case5.branches
    turned = replace(
        branches, from_bus=branches.to_bus, to_bus=branches.from_bus, in_service=np.zeros(6, bool)
    )
    today = replace(case5, branches=turned, buses=replace(case5.buses, load_mw=np.ones(5)))
    assert read_log(own, today).runs == RUNS
    with pytest.raises(InputError, match=r"different network.* 6 branch rows, case14\.m has 20"):
        read_log(own, case14)
    with pytest.raises(InputError, match="log of branch outages, not node"):
        read_log(own, components=6)


@pytest.mark.parametrize("dtype", [bool, np.int8, ">i4", np.float32, float])
@pytest.mark.parametrize("name", ["outages", "year/history"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_plain_matrices(plain, case5, dtype, name, turn):
    path = plain({name: turn(MATRIX).astype(dtype), "hours": np.arange(30), "loads": np.eye(5)})
    assert read_log(path, case5).runs == RUNS


@pytest.mark.parametrize("chunks", [(1, 1), (3, 4), (30, 2)])
def test_outages_carry_across_blocks(plain, monkeypatch, chunks):
    monkeypatch.setattr(log_matrix, "_BLOCK_BYTES", 4)
    assert read_log(plain({"outages": MATRIX}, chunks=chunks)).runs == RUNS


@pytest.mark.parametrize(
    "name", ["pandas_fixed.h5", "pandas_mixed.h5", "pandas_table.h5", "matlab.mat"]
)
def test_files_from_other_programs(case5, name):
    assert read_log(DATA / name, case5).runs == RUNS


def test_matlab_sparse_layout(plain):
    matrix = sparse.csc_array(MATRIX)
    path = plain({"A/data": matrix.data, "A/ir": matrix.indices, "A/jc": matrix.indptr})
    with h5py.File(path, "a") as file:
        file["A"].attrs["MATLAB_sparse"] = np.uint64(30)
    assert read_log(path).runs == RUNS


def test_a_short_log_of_a_smaller_network_is_not_taken_as_transposed(plain, case14):
    path = plain({"outages": MATRIX[:20]})
    with pytest.raises(InputError, match=r"of 6 components.*has 20.*--transposed"):
        read_log(path, case14)
    assert read_log(path, case14, ImportOptions(transposed=True)).periods == 6


def test_a_log_with_no_outages_is_valid(plain, case5, tmp_path):
    write_log(tmp_path / "calm.h5", read_log(plain({"outages": MATRIX * 0}), case5))
    assert read_log(tmp_path / "calm.h5", case5).runs == (((), 30),)


def test_undated_logs_follow_one_another(plain):
    path = plain({"outages": MATRIX})
    assert read_log([path, path]).runs == RUNS + RUNS


def test_a_large_matrix_gives_the_states_of_its_rows(plain):
    matrix = np.random.default_rng(0).random((1000, 186)) < 0.002
    states = [tuple(np.flatnonzero(row).tolist()) for row in matrix]
    assert read_log(plain({"outages": matrix})).runs == OutageLog.from_states(186, states).runs


@pytest.mark.parametrize(
    ("datasets", "message"),
    [
        ({"outages": MATRIX * 2}, "holds 2 for component 1 in period 2"),
        ({"outages": np.where(MATRIX, np.nan, 0)}, "holds nan"),
        ({"outages": MATRIX * 0.5}, "holds 0.5"),
        ({"outages": MATRIX[:0]}, "is empty"),
        ({"outages": MATRIX[:, :5]}, "of 5 components, but the network has 6"),
        ({"outages": MATRIX[0], "other": MATRIX}, r"'outages' has shape \(6,\)"),
        ({"outages": MATRIX.astype("S1")}, "0/1 matrix"),
        ({"train": MATRIX, "test": MATRIX}, "2 matrices"),
        ({}, "no matrices"),
    ],
)
def test_bad_matrices_name_the_cause(plain, case5, datasets, message):
    with pytest.raises(InputError, match=rf"log\.h5: .*{message}"):
        read_log(plain(datasets), case5)


def test_missing_empty_and_truncated_files(own, write):
    for path, message in [
        (own.with_name("absent.h5"), "no such file"),
        (write(b"", "empty.h5"), "is empty"),
        (write(own.read_bytes()[:-500], "half.h5"), "cut short"),
        (write("row,start,end\n", "text.h5"), "not an HDF5 file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_log(path)


@pytest.mark.parametrize("how", ["link", "virtual", "storage"])
def test_data_in_other_files_is_never_read(plain, tmp_path, write, how):
    elsewhere = str(plain({"outages": MATRIX}))
    with h5py.File(tmp_path / "pointer.h5", "w") as file:
        if how == "link":
            file["outages"] = h5py.ExternalLink(elsewhere, "outages")
        elif how == "virtual":
            layout = h5py.VirtualLayout(MATRIX.shape, MATRIX.dtype)
            layout[:] = h5py.VirtualSource(elsewhere, "outages", MATRIX.shape)
            file.create_virtual_dataset("outages", layout)
        else:
            raw = [(str(write(MATRIX.tobytes(), "raw.bin")), 0, MATRIX.size)]
            file.create_dataset("outages", MATRIX.shape, MATRIX.dtype, external=raw)
    with pytest.raises(InputError, match=r"never (followed|opened)"):
        read_log(tmp_path / "pointer.h5")


def test_pickled_attributes_are_never_loaded(tmp_path):
    path, marker = shutil.copy(DATA / "pandas_table.h5", tmp_path), tmp_path / "unpickled"
    with h5py.File(path, "a") as file:
        pickle = f"cos\nmkdir\n(V{marker.as_posix()}\ntR.".encode()
        file["history"].attrs["non_index_axes"] = np.bytes_(pickle)
    assert read_log(path).runs == RUNS
    assert not marker.exists()


def test_limits_on_size_and_nesting(plain):
    with pytest.raises(InputError, match="4,000,000,000 cells"):
        read_log(plain({"outages": None}, shape=(10**9, 10**4), dtype="u1", chunks=(100, 100)))
    with pytest.raises(InputError, match="8 levels"):
        read_log(plain({"a/" * 10 + "outages": MATRIX}))


@pytest.mark.parametrize("runs", [(), (((6,), 1),), (((2, 1), 1),), (((), 0),)])
def test_logs_built_in_memory_are_checked(runs):
    with pytest.raises(InputError, match=r"is empty|not a sorted set"):
        read_log(OutageLog(6, runs))
