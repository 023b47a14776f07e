"""MAT-files, written by SciPy and h5py, give the case that was saved."""

import random

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from gridrisk.errors import InputError
from gridrisk.io.cases.matpower.matlab import mat5
from gridrisk.io.cases.reading import read_case

NAMES = ("Zürich", "Bern")
TABLES = {
    "baseMVA": np.array([[100]], dtype=np.uint8),
    "bus": np.array([[n, n, 5.5 * n, 1, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for n in (3, 1)]),
    "gen": np.array([[3, 0, 0, 9, -9, 1, 100, 1, 50, 0]], dtype=np.int16),
    "branch": np.array([[3, 1, 0.01, 0.1, 0, 40, 0, 0, 0, 0, 1, -30, 30]]),
    "gencost": np.array([[2, 0, 0, 2, 14.0, 0]]),
}
MPC = {"version": "2", **TABLES, "bus_name": np.array([NAMES], dtype=object).T}


def assert_is_the_case(case):
    assert (case.base_mva, case.buses.load_mw.tolist()) == (100, [16.5, 5.5])
    assert (case.branches.x_pu[0], case.branches.angle_max_deg[0]) == (0.1, 30)
    assert case.generators.cost[0].at(2) == 28


def save_v73(path, change=lambda mpc: None):
    def text(group, name, value):
        group[name] = np.array([[ord(letter)] for letter in value], dtype=np.uint16)
        group[name].attrs["MATLAB_class"] = np.bytes_("char")
        return group[name].ref

    with h5py.File(path, "w", userblock_size=512) as file:
        mpc, store = file.create_group("mpc"), file.create_group("#refs#")
        for name, table in TABLES.items():
            mpc[name] = table.T
        text(mpc, "version", "2")
        mpc["bus_name"] = np.array([[text(store, n, n) for n in NAMES]], dtype=h5py.ref_dtype)
        mpc["dcline"] = np.zeros(2, dtype=np.uint64)
        mpc["dcline"].attrs["MATLAB_empty"] = 1
        change(mpc)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.mark.parametrize("compressed", [False, True])
def test_version_5(tmp_path, compressed):
    variables = {"note": 1j, "grid": MPC | {"A": sparse.eye(2, format="csc")}}
    savemat(tmp_path / "case.mat", variables, do_compression=compressed)
    case = read_case(tmp_path / "case.mat")
    assert_is_the_case(case)
    assert case.buses.name == NAMES
    assert case.warnings == ("These fields are not used: mpc.A.",)


def test_tables_saved_as_separate_variables(tmp_path):
    savemat(tmp_path / "case.mat", TABLES | {"dcline": np.array([[3, 1, 1, 4, *[0] * 13]])})
    case = read_case(tmp_path / "case.mat")
    assert_is_the_case(case)
    assert case.dc_lines[0].to_mw == 4


def test_version_73(tmp_path):
    case = read_case(save_v73(tmp_path / "case.mat"))
    assert_is_the_case(case)
    assert (case.buses.name, case.warnings) == (NAMES, ())


def test_version_73_follows_no_link_out_of_the_file(tmp_path):
    def link(mpc):
        del mpc["gen"]
        mpc["gen"] = h5py.ExternalLink(str(save_v73(tmp_path / "other.mat")), "/mpc/gen")

    with pytest.raises(InputError, match=r"no matrix mpc\.gen"):
        read_case(save_v73(tmp_path / "case.mat", link))


@pytest.mark.parametrize(
    "change",
    [
        lambda mpc: mpc.create_dataset("huge", (10**6, 10**6), "f8", chunks=True),
        lambda mpc: mpc.__setitem__("itself", mpc),
    ],
    ids=["size", "nesting"],
)
def test_version_73_is_limited(tmp_path, change):
    with pytest.raises(InputError, match="limit"):
        read_case(save_v73(tmp_path / "case.mat", change))


def test_unpacking_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(mat5, "MAX_UNPACKED_BYTES", 10**6)
    savemat(tmp_path / "case.mat", {"mpc": MPC, "z": np.zeros((500, 500))}, do_compression=True)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_case(tmp_path / "case.mat")


def test_two_cases_in_one_file_are_not_guessed_between(tmp_path):
    savemat(tmp_path / "case.mat", {"summer": MPC, "winter": MPC})
    with pytest.raises(InputError, match=r"several cases \(summer, winter\)"):
        read_case(tmp_path / "case.mat")


@pytest.mark.parametrize("kind", ["plain", "compressed", "7.3"])
def test_truncated_files_are_refused(tmp_path, kind):
    path = save_v73(tmp_path / "case.mat")
    if kind != "7.3":
        savemat(path, {"mpc": MPC}, do_compression=kind == "compressed")
    data = path.read_bytes()
    for end in range(0, len(data) - 8, len(data) // 20):
        path.write_bytes(data[:end])
        with pytest.raises(InputError, match=r"^case\.mat: "):
            read_case(path)


def test_damaged_files_end_in_a_case_or_an_input_error(tmp_path):
    path, rng, refused = tmp_path / "case.mat", random.Random(0), 0
    savemat(path, {"mpc": MPC})
    data = path.read_bytes()
    for _ in range(400):
        damaged = bytearray(data)
        for _ in range(2):
            damaged[rng.randrange(128, len(data))] = rng.choice([0, 1, 14, 15, 127, 255])
        path.write_bytes(damaged)
        try:
            assert len(read_case(path).buses) == 2
        except InputError as error:
            refused += 1
            assert str(error).startswith("case.mat: ")
    assert 0 < refused < 400
