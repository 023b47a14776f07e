"""A sound HDF5 file that is held open is never called damaged."""

import subprocess
import sys

import h5py
import pytest

from gridrisk.errors import InputError
from gridrisk.io.logs.reading import read_log

WRITER = """
import sys, h5py
file = h5py.File(sys.argv[1], "a", libver="latest")
print(flush=True)
sys.stdin.read()
"""


@pytest.fixture
def log(tmp_path):
    with h5py.File(tmp_path / "log.h5", "w", libver="latest") as file:
        file["outages"] = [[0, 1], [0, 0], [1, 0]]
    return tmp_path / "log.h5"


@pytest.mark.parametrize("mode", ["r", "a"])
def test_a_log_that_this_program_holds_with_other_settings(log, mode):
    with (
        h5py.File(log, mode, locking=False),
        pytest.raises(InputError, match=r"^log\.h5: is already open in this program"),
    ):
        read_log(log)
    assert read_log(log).periods == 3


@pytest.mark.parametrize("mode", ["r", "a"])
def test_a_log_that_this_program_holds_in_the_usual_way_is_read(log, mode):
    with h5py.File(log, mode):
        assert read_log(log).periods == 3


def test_a_log_that_another_program_writes_or_left_open(log):
    command = [sys.executable, "-c", WRITER, log]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match=r"^log\.h5: is open for writing elsewhere"):
            read_log(log)
        writer.kill()
    with pytest.raises(InputError, match=r"ended without closing it.*h5clear"):
        read_log(log)


@pytest.mark.parametrize(
    ("detail", "message"),
    [
        ("errno = 0, Win32 GetLastError() = 33", "is open for writing elsewhere"),
        ("errno = 37, error message = 'No locks available'", "HDF5_USE_FILE_LOCKING=FALSE"),
    ],
    ids=["Windows", "network disk"],
)
def test_locks_that_fail_on_other_systems(log, monkeypatch, detail, message):
    def refuse(*args, **kwargs):
        raise OSError(f"Unable to open file (unable to lock file, {detail})")

    monkeypatch.setattr(h5py, "File", refuse)
    with pytest.raises(InputError, match=message):
        read_log(log)
