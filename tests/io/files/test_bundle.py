"""Whatever happens to a run, its directory shows one whole set of results."""

import errno
import itertools
import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gridrisk.errors import InputError
from gridrisk.io.files import atomic, bundle
from gridrisk.io.files.bundle import publish, require_writable

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs symbolic links and signals")

OLD = {"result.json": b"old result", "report.html": b"old report", "dropped.csv": b"old table"}
NEW = {"result.json": b"new result", "report.html": b"new report", "added.csv": b"new table"}
MINE = {"notes.txt": b"the planner's own"}
STEPS = ("mkdir", "fsync", "symlink", "rename", "replace", "unlink", "rmdir")
HISTORIES = ["empty", "published", "copied", "half-linked", "plain"]

# Publishes into copy after copy of a directory; the process of the n-th is killed at its n-th step.
KILLER = """
import itertools, json, os, shutil, signal, sys
from pathlib import Path
from gridrisk.io.files.bundle import publish

def refuse(*args, **kwargs):
    raise PermissionError(1, "no links")

files, steps, original, links, number = json.loads(sys.argv[1])
os.fsync = lambda descriptor: None
for fatal in range(200):
    directory = shutil.copytree(original, f"{original}-{fatal}", symlinks=True)
    if os.fork() == 0:
        count = itertools.count()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if not links:
            os.symlink = refuse

        def deadly(call):
            def step(*args, **kwargs):
                if next(count) == fatal:
                    os.kill(os.getpid(), number)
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
    copied = history in ("copied", "half-linked")
    source = directory.with_suffix(".source") if copied else directory
    source.mkdir()
    (source / "notes.txt").write_bytes(MINE["notes.txt"])
    if history == "empty":
        return {}
    if history == "plain":  # As release 0.1.0 left it without links.
        for folder in directory, directory / ".gridrisk-results" / "set-0":
            folder.mkdir(parents=True, exist_ok=True)
            for name, contents in OLD.items():
                (folder / name).write_bytes(contents)
        return OLD
    publish(source, OLD)
    if copied:
        shutil.copytree(source, directory)
    if history == "half-linked":  # As rsync --copy-dirlinks leaves it.
        for name in OLD:
            (directory / name).unlink()
            (directory / name).symlink_to((source / name).readlink())
    return OLD


def killed_at_each_step(directory, *, links, number=signal.SIGKILL):
    """Copies of the directory, in each of which a run was killed one step later."""
    files = {name: data.decode() for name, data in NEW.items()}
    job = json.dumps([files, STEPS, str(directory), links, number])
    *killed, finished = map(
        int, subprocess.check_output([sys.executable, "-c", KILLER, job]).split()
    )
    assert set(killed) == {-number}
    assert finished == 0
    return [Path(f"{directory}-{fatal}") for fatal in range(len(killed))]


def in_turn(directories):
    return [files for files, _ in itertools.groupby(map(visible, directories))]


def refuse_links(monkeypatch, number=errno.EPERM):
    def refuse(*args, **kwargs):
        raise OSError(number, "no links")

    monkeypatch.setattr(os, "symlink", refuse)


def hold_open(monkeypatch, held, attempts=float("inf")):
    """As on Windows, a file that another program has open cannot be renamed or replaced."""
    replace, count = os.replace, itertools.count()

    def unless_held(source, target):
        if held in (Path(source), Path(target)) and next(count) < attempts:
            raise PermissionError(errno.EACCES, "In use", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_held)


def fail_at(monkeypatch, fatal, steps, lasting=float("inf")):
    """From the given step on, ``lasting`` steps find the disk full."""
    count = itertools.count()

    def failing(call):
        def step(*args, **kwargs):
            if fatal <= next(count) < fatal + lasting:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return call(*args, **kwargs)

        return step

    for name in steps:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Syncing is slow, and matters only in a power cut."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    monkeypatch.setattr(atomic, "PAUSES_S", (0, 0))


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


@pytest.mark.parametrize("history", HISTORIES)
def test_a_kill_at_any_step_leaves_a_whole_set(tmp_path, history):
    earlier = prepare(tmp_path / "out", history)
    directories = killed_at_each_step(tmp_path / "out", links=True)
    assert in_turn(directories) == [earlier | MINE, NEW | MINE]
    for directory in directories:
        publish(directory, {"result.json": b"next"})
        assert_only(directory, {"result.json": b"next"} | MINE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_without_links_a_request_to_stop_leaves_a_whole_set(tmp_path, number):
    prepare(tmp_path / "out", "plain")
    directories = killed_at_each_step(tmp_path / "out", links=False, number=number)
    assert in_turn(directories) == [OLD | MINE, NEW | MINE]


@pytest.mark.parametrize("history", ["empty", "published", "plain"])
def test_without_links_a_kill_leaves_a_whole_set_that_the_next_run_puts_back(
    tmp_path, monkeypatch, history
):
    earlier = prepare(tmp_path / "out", history)
    directories = killed_at_each_step(tmp_path / "out", links=False)
    refuse_links(monkeypatch)
    for directory in directories:
        shown = visible(directory).items() - MINE.items()
        if dict(shown) not in (earlier, NEW):
            assert visible(directory / ".gridrisk-results" / "earlier") == earlier
            assert shown < earlier.items() or shown < NEW.items()
            assert "result.json" not in dict(shown)
        require_writable(directory, NEW)
    assert in_turn(directories) == [earlier | MINE, NEW | MINE]
    for directory in directories:
        publish(directory, {"result.json": b"next"})
        assert_only(directory, {"result.json": b"next"} | MINE)


def test_a_kill_while_the_earlier_set_is_put_back_loses_nothing(tmp_path):
    prepare(tmp_path / "out", "plain")
    half_done = next(
        directory
        for directory in killed_at_each_step(tmp_path / "out", links=False)
        if visible(directory).get("report.html") == NEW["report.html"]
    )
    directories = killed_at_each_step(half_done, links=False)
    for directory in directories:
        require_writable(directory, NEW)
    assert in_turn(directories) == [OLD | MINE, NEW | MINE]


@pytest.mark.parametrize("links", [True, False], ids=["links", "no links"])
@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("fault", ["full disk", "one rename"])
def test_a_failure_at_any_step_leaves_the_earlier_set(tmp_path, history, links, fault):
    for fatal in itertools.count():
        directory = tmp_path / str(fatal)
        earlier = prepare(directory, history)
        with pytest.MonkeyPatch.context() as patch:
            if not links:
                refuse_links(patch)
            if fault == "full disk":
                fail_at(patch, fatal, ("mkdir", "fsync", "symlink"))
            else:
                fail_at(patch, fatal, ("rename", "replace"), lasting=1)
            try:
                publish(directory, NEW)
                break
            except InputError as error:
                assert "No space left" in str(error)
                assert "untouched" in str(error)
        assert visible(directory) == earlier | MINE
    assert fatal > 1
    assert visible(directory) == NEW | MINE


def test_if_undoing_fails_too_the_message_says_where_the_earlier_set_is(tmp_path, monkeypatch):
    refuse_links(monkeypatch)
    copies = 0
    for fatal in itertools.count():
        prepare(directory := tmp_path / str(fatal), "plain")
        with pytest.MonkeyPatch.context() as patch:
            fail_at(patch, fatal, ("rename", "replace"))
            try:
                publish(directory, NEW)
                break
            except InputError as error:
                _, named, place = str(error).removesuffix(".").partition("are whole in ")
        copies += bool(named)
        assert visible(Path(place) if named else directory).items() >= OLD.items()
        require_writable(directory)
        assert visible(directory) == OLD | MINE
    assert copies >= len(OLD) + len(NEW)


@pytest.mark.parametrize("name", OLD)
def test_a_result_that_is_open_elsewhere_is_named_and_the_set_stays(tmp_path, monkeypatch, name):
    prepare(directory := tmp_path / "out", "plain")
    refuse_links(monkeypatch)
    hold_open(monkeypatch, directory / name)
    for attempt in require_writable, publish:
        with pytest.raises(InputError, match=f"Close {name} in any program"):
            attempt(directory, NEW)
        assert_only(directory, OLD | MINE)


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    refuse_links(monkeypatch)
    hold_open(monkeypatch, tmp_path / "added.csv", attempts=2)
    publish(tmp_path, NEW)
    assert_only(tmp_path, NEW)


def test_a_single_file_that_is_open_elsewhere_is_named_and_stays(tmp_path, monkeypatch):
    (path := tmp_path / "names.csv").write_bytes(b"old")
    hold_open(monkeypatch, path)
    with pytest.raises(InputError, match=r"Close names\.csv"), atomic.replacing(path) as scratch:
        scratch.write_bytes(b"new")
    assert visible(tmp_path) == {"names.csv": b"old"}


def test_a_disk_that_answers_with_the_enotsup_of_macos_takes_plain_files(tmp_path, monkeypatch):
    def sync_files_only(descriptor):
        if os.path.isdir(descriptor):  # noqa: PTH112
            raise OSError(45, "Operation not supported")

    monkeypatch.setattr(errno, "ENOTSUP", 45)
    monkeypatch.setattr(errno, "EOPNOTSUPP", 102)
    monkeypatch.setattr(os, "fsync", sync_files_only)
    refuse_links(monkeypatch, 45)
    runpy.run_path(bundle.__file__)["publish"](tmp_path, NEW)
    assert_only(tmp_path, NEW)


def test_a_run_waits_for_the_lock_as_the_first_release_takes_it(tmp_path):
    import fcntl

    publish(tmp_path, OLD)
    with ThreadPoolExecutor(1) as thread, (tmp_path / ".gridrisk-results/lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        waiting = thread.submit(publish, tmp_path, NEW)
        with pytest.raises(TimeoutError):
            waiting.result(0.2)
        assert visible(tmp_path) == OLD
    waiting.result()
    assert_only(tmp_path, NEW)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_a_disk_without_locks_is_refused_and_not_waited_for(tmp_path, monkeypatch, number):
    def refuse(*args):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.raises(InputError, match=r"cannot take the results .* Turn on file locking"):
        publish(tmp_path, NEW)


@pytest.mark.parametrize(
    ("number", "mend"),
    [
        (errno.EROFS, "Make the disk writable"),
        (errno.ENOSPC, "Free some space"),
        (errno.EIO, "Check the disk"),
    ],
)
def test_the_mend_follows_the_cause(tmp_path, monkeypatch, number, mend):
    def refuse(*args, **options):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("os.mkdir", refuse)
    with pytest.raises(InputError, match=rf"\({os.strerror(number)}\)\. {mend}"):
        publish(tmp_path / "out", NEW)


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


def test_without_links_sets_are_plain_files(tmp_path, monkeypatch):
    directory = tmp_path / "out"
    prepare(directory, "published")
    refuse_links(monkeypatch)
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
