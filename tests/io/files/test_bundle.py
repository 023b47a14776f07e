"""Whatever happens to a run, its directory shows one whole set of results."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gridrisk.errors import InputError
from gridrisk.io.files.bundle import publish, require_writable

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs symbolic links and signals")

OLD = {"result.json": b"old result", "report.html": b"old report", "dropped.csv": b"old table"}
NEW = {"result.json": b"new result", "report.html": b"new report", "added.csv": b"new table"}
MINE = {"notes.txt": b"the planner's own"}
STEPS = ("mkdir", "fsync", "symlink", "rename", "replace", "unlink", "rmdir")

# Publishes into copy after copy of a directory; the process of the n-th is killed at its n-th step.
KILLER = """
import itertools, json, os, shutil, signal, sys
from pathlib import Path
from gridrisk.io.files.bundle import publish

files, steps, original = json.loads(sys.argv[1])
os.fsync = lambda descriptor: None
for fatal in range(200):
    directory = shutil.copytree(original, f"{original}-{fatal}", symlinks=True)
    if os.fork() == 0:
        count = itertools.count()

        def deadly(call):
            def step(*args, **kwargs):
                if next(count) == fatal:
                    os.kill(os.getpid(), signal.SIGKILL)
                return call(*args, **kwargs)
            return step

        for name in steps:
            setattr(os, name, deadly(getattr(os, name)))
        publish(Path(directory), {name: text.encode() for name, text in files.items()})
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.wait()[1])
    print(code, flush=True)
    if code == 0:
        break
"""

RACER = """
import os, sys
from pathlib import Path
from gridrisk.io.files.bundle import publish

os.fsync = lambda descriptor: None
directory, run = sys.argv[1:]
print("ready", flush=True)
sys.stdin.read()
for turn in range(25):
    contents = f"{run} {turn}".encode()
    publish(Path(directory), dict.fromkeys(["result.json", "report.html", f"{run}.csv"], contents))
"""


def visible(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir() if path.is_file()}


def assert_only(directory, files):
    """The directory shows these files, and holds no dead link and no other set."""
    assert visible(directory) == files
    assert {path.name for path in directory.iterdir()} == {*files, ".gridrisk-results"}
    stored = {path.name for path in (directory / ".gridrisk-results").iterdir()}
    assert len(stored - {"lock", "current"}) == 1


def prepare(directory, history):
    """Make a directory with a file of the user's, and return the results that it starts with."""
    source = directory if history in ("empty", "published") else directory.with_suffix(".source")
    source.mkdir()
    (source / "notes.txt").write_bytes(MINE["notes.txt"])
    if history == "empty":
        return {}
    publish(source, OLD)
    if history != "published":
        shutil.copytree(source, directory)
    if history == "half-linked":  # As rsync --copy-dirlinks leaves it.
        for name in OLD:
            (directory / name).unlink()
            (directory / name).symlink_to((source / name).readlink())
    return OLD


def fail_at(monkeypatch, fatal, steps):
    """From the given step on, every step that needs space finds the disk full."""
    count = itertools.count()

    def failing(call):
        def step(*args, **kwargs):
            if next(count) >= fatal:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return call(*args, **kwargs)

        return step

    for name in steps:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Syncing is slow, and matters only in a power cut."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture
def no_links(monkeypatch):
    def refuse(*args, **kwargs):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "symlink", refuse)


def test_a_new_set_replaces_the_whole_earlier_one(tmp_path):
    directory = tmp_path / "not" / "yet"
    publish(directory, OLD)
    assert_only(directory, OLD)
    publish(directory, NEW)
    assert_only(directory, NEW)


def test_the_working_directory_and_the_users_files_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/case.m").write_text("case")
    Path("shortcut").symlink_to("missing")
    inode = tmp_path.stat().st_ino
    publish(Path(), OLD)
    publish(Path(), NEW)
    assert visible(tmp_path) == NEW
    assert tmp_path.stat().st_ino == inode
    assert Path("data/case.m").read_text() == "case"
    assert Path("shortcut").is_symlink()


def test_a_users_file_with_a_results_name_is_refused(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "added.csv").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"added\.csv: is in the way"):
        require_writable(tmp_path, NEW)
    with pytest.raises(InputError, match=r"added\.csv: is in the way"):
        publish(tmp_path, NEW)
    assert_only(tmp_path, OLD | {"added.csv": b"mine"})


def test_an_edited_copy_of_a_result_belongs_to_the_user(tmp_path):
    directory = tmp_path / "out"
    prepare(directory, "copied")
    (directory / "dropped.csv").write_bytes(b"annotated")
    publish(directory, NEW)
    assert_only(directory, NEW | MINE | {"dropped.csv": b"annotated"})


@pytest.mark.parametrize("name", ["", ".", "..", "../up.csv", "a/b.csv", ".gridrisk-results"])
def test_names_stay_inside_the_directory(tmp_path, name):
    with pytest.raises(InputError, match="cannot be the name"):
        publish(tmp_path, {name: b""})


@pytest.mark.parametrize("command", [["cp", "-R"], ["cp", "-RL"], ["mv"]], ids=" ".join)
def test_a_copy_stands_alone(tmp_path, command):
    source, copy = tmp_path / "source", tmp_path / "copy"
    prepare(source, "published")
    subprocess.run([*command, source, copy], check=True)
    shutil.rmtree(source, ignore_errors=True)
    assert visible(copy) == OLD | MINE
    publish(copy, NEW)
    assert_only(copy, NEW | MINE)


@pytest.mark.parametrize("history", ["empty", "published", "copied", "half-linked"])
def test_a_kill_at_any_step_leaves_a_whole_set(tmp_path, history):
    earlier = prepare(tmp_path / "out", history)
    job = [{name: data.decode() for name, data in NEW.items()}, STEPS, str(tmp_path / "out")]
    output = subprocess.check_output([sys.executable, "-c", KILLER, json.dumps(job)])
    *killed, finished = map(int, output.split())
    assert set(killed) == {-signal.SIGKILL}
    assert finished == 0

    directories = [tmp_path / f"out-{fatal}" for fatal in range(len(killed))]
    shown = [visible(directory) for directory in directories]
    assert [files for files, _ in itertools.groupby(shown)] == [earlier | MINE, NEW | MINE]
    for directory in directories:
        publish(directory, {"result.json": b"next"})
        assert_only(directory, {"result.json": b"next"} | MINE)


@pytest.mark.parametrize("history", ["empty", "published", "copied", "no links"])
def test_a_full_disk_at_any_step_leaves_the_earlier_set(tmp_path, request, history):
    steps = ("mkdir", "fsync", "symlink", "rename", "replace")
    if history == "no links":
        request.getfixturevalue("no_links")
        history, steps = "published", steps[:-1]
    for fatal in itertools.count():
        directory = tmp_path / str(fatal)
        earlier = prepare(directory, history)
        with pytest.MonkeyPatch.context() as patch:
            fail_at(patch, fatal, steps)
            try:
                publish(directory, NEW)
                break
            except InputError as error:
                assert "No space left" in str(error)
        assert visible(directory) == earlier | MINE
    assert fatal > len(NEW)
    assert visible(directory) == NEW | MINE


def test_a_write_that_the_system_cuts_short_leaves_nothing_behind(tmp_path):
    publish(tmp_path, OLD)
    script = (
        "import pathlib, resource, sys; from gridrisk.io.files.bundle import publish;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000));"
        "publish(pathlib.Path(sys.argv[1]), {'result.json': b'new', 'report.html': bytes(5000)})"
    )
    run = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert "InputError" in run.stderr
    assert_only(tmp_path, OLD)


def test_runs_that_share_a_directory_do_not_mix(tmp_path):
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", RACER, tmp_path, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for name in "abc"
    ]
    for run in runs:
        with run.stdout:
            run.stdout.readline()
    for run in runs:
        run.stdin.close()
    assert [run.wait() for run in runs] == [0, 0, 0]
    last = (tmp_path / "result.json").read_bytes()
    name, turn = last.decode().split()
    assert turn == "24"
    assert_only(tmp_path, dict.fromkeys(["result.json", "report.html", f"{name}.csv"], last))


def test_without_links_sets_are_plain_files(tmp_path, no_links):
    directory = tmp_path / "out"
    prepare(directory, "published")
    publish(directory, NEW)
    assert_only(directory, NEW | MINE)
    assert not any(path.is_symlink() for path in directory.rglob("*"))


def test_require_writable_creates_nothing(tmp_path):
    require_writable(tmp_path / "not" / "yet", NEW)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("place", ["file", "file/below"])
def test_a_file_cannot_be_the_directory(tmp_path, place):
    (tmp_path / "file").write_bytes(b"mine")
    with pytest.raises(InputError, match="cannot take the results"):
        require_writable(tmp_path / place)
    with pytest.raises(InputError, match="cannot take the results"):
        publish(tmp_path / place, NEW)
    assert visible(tmp_path) == {"file": b"mine"}


def test_require_writable_notices_a_full_disk(tmp_path, monkeypatch):
    fail_at(monkeypatch, 0, ["fsync"])
    with pytest.raises(InputError, match="No space left"):
        require_writable(tmp_path)
