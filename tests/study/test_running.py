"""The table is the same wherever a study runs, and however it is interrupted."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from gridrisk.report.study.tables import counts, results_table
from gridrisk.study.findings import findings_of
from gridrisk.study.reading import read_study
from gridrisk.study.running import Forecast, run_study
from gridrisk.study.store import Store
from tests.study.studies import CASE5, findings_here, rows_of, study_of, write_study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="These tests send POSIX signals.")

PATIENCE = 300
GRIDRISK = "-c", "from gridrisk.cli.main import main; main()"
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def write_inputs(folder):
    folder.mkdir(exist_ok=True)
    shutil.copy(CASE5, folder / "grid.m")
    methods = '[{name = "saa"}, {name = "z0", nu = 0.01}, {name = "robust"}]'
    return write_study(folder, cases='"grid.m"', replications=12, methods=methods)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    table = results_table(findings_here(read_study(write_inputs(tmp_path_factory.mktemp("in")))))
    assert [row["status"] for row in rows_of(table)] == ["ok"] * 36
    assert len({row["cost"] for row in rows_of(table)}) > 12
    return table.encode()


@contextmanager
def started(*arguments, cwd=None):
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def line_with(text, process):
    return next(line for line in process.stderr if text in line)


def saved_files(out):
    return {path: path.read_bytes() for path in out.glob("saved/*/*.json")}


def test_a_cluster_that_loses_a_worker_gives_the_local_table(tmp_path, expected):
    pytest.importorskip("distributed")
    path, out = write_inputs(tmp_path / "inputs"), tmp_path / "out"
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(started("-m", "dask", *arguments, *LOOPBACK, cwd=tmp_path))

        scheduler = dask("scheduler", "--port", 0)
        address = line_with("Scheduler at", scheduler).split()[-1]
        options = "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
        workers = [dask("worker", address, *options) for _ in range(2)]
        for worker in workers:
            line_with("Registered to", worker)

        run = stack.enter_context(
            started(*GRIDRISK, "study", path, "--out", out, "--scheduler", address)
        )
        line_with("to run", run)
        shutil.rmtree(path.parent)  # Workers must do without the files.
        line_with("3/13 done", run)
        workers[0].kill()
        assert len(saved_files(out)) < 13
        assert run.wait(PATIENCE) == 0, run.stderr.read()
    assert (out / "results.csv").read_bytes() == expected


def test_a_late_worker_of_another_version_is_refused(tmp_path):
    pytest.importorskip("distributed")
    path, out = write_inputs(tmp_path / "inputs"), tmp_path / "out"
    older = tmp_path / "gridrisk-0.0.1.dist-info"
    older.mkdir()
    (older / "METADATA").write_text("Name: gridrisk\nVersion: 0.0.1\n")
    with started("-m", "dask", "scheduler", "--port", 0, *LOOPBACK) as scheduler:
        address = line_with("Scheduler at", scheduler).split()[-1]
        with started(*GRIDRISK, "study", path, "--out", out, "--scheduler", address) as run:
            line_with("Waiting for a worker", run)
            options = "--no-nanny", "--local-directory", tmp_path, *LOOPBACK
            with started("-m", "dask", "worker", address, *options, cwd=tmp_path):
                assert run.wait(PATIENCE) == 2
            assert "has gridrisk 0.0.1" in run.stderr.read()
    assert not saved_files(out)


def test_a_study_that_is_killed_and_resumed_gives_the_same_table(tmp_path, expected, gridrisk):
    out = tmp_path / "out"
    command = "study", write_inputs(tmp_path), "--out", out
    for stop in signal.SIGKILL, signal.SIGINT:
        with started(*GRIDRISK, *command, "--jobs", 2) as run:
            line_with("done, about", run)
            line_with("done, about", run)
            run.send_signal(stop)
            # The workers hold this pipe too, so it closes only when none of them is left.
            _, messages = run.communicate(timeout=PATIENCE)
        assert run.returncode != 0
        assert "Traceback" not in messages
        assert "leaked" not in messages
    before = saved_files(out)
    assert 4 <= len(before) < 13
    assert not (out / "results.csv").exists()

    code, output, messages = gridrisk(*command, "--report-only", "--json")
    assert (code, json.loads(output)["status"]) == (0, "incomplete")
    assert "INCOMPLETE" in messages
    assert "INCOMPLETE" in (out / "report.html").read_text(encoding="utf-8")
    assert saved_files(out) == before

    code, output, messages = gridrisk(*command, "--jobs", 1)
    assert code == 0
    assert f"{len(before)} saved, {13 - len(before)} to run" in messages
    assert "12 of 12 replications finished, none failed" in output
    assert before.items() <= saved_files(out).items()
    assert (out / "results.csv").read_bytes() == expected


def test_two_runs_can_share_a_folder(tmp_path):
    path, out = write_study(tmp_path, replications=4), tmp_path / "out"
    command = *GRIDRISK, "study", path, "--out", out, "--jobs", 1, "--quiet"
    with started(*command) as first, started(*command) as second:
        assert [run.communicate(timeout=PATIENCE)[1] for run in (first, second)] == ["", ""]
    assert first.returncode == second.returncode == 0
    assert (out / "results.csv").read_bytes() == results_table(
        findings_here(read_study(path))
    ).encode()


def test_the_replication_of_a_process_that_dies_is_run_again(tmp_path):
    psutil = pytest.importorskip("psutil")
    store = Store(tmp_path / "out", study_of(tmp_path, replications=3))
    others, killed = psutil.Process().children(), []

    def kill_the_worker(message):
        if message.startswith("1/3"):
            new = (child for child in psutil.Process().children() if child not in others)
            (worker,) = (each for each in new if "resource_tracker" not in " ".join(each.cmdline()))
            worker.kill()
            killed.append(worker)

    run_study(store, jobs=1, progress=kill_the_worker)
    findings = findings_of(store.study, store.load())
    assert len(killed) == 1
    assert counts(findings) == {"planned": 3, "finished": 3, "failed": 0}


def test_time_left_weighs_each_setting_by_its_own_pace(tmp_path):
    study = study_of(tmp_path, periods="[10, 1000]", replications=3)
    forecast = Forecast(study.tasks)
    for task, seconds in zip(study.tasks, [1, 9, 1], strict=False):
        forecast.note(task, seconds)
    # Two workers did 11 s of work in 5.5 s, and 1 + 9 + 9 s are left.
    assert forecast.left(5.5) == pytest.approx(9.5)
