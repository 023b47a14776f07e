"""Run tasks in processes on this machine.

A ``multiprocessing`` pool gives up altogether when one worker dies, and leaves workers and warnings
behind when its parent is killed. These workers stand outside the terminal's process group, and
exit when their standard input closes, however the parent ends.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue

from gridrisk.study.plan import Task
from gridrisk.study.replication import Record, replicate

_BOOTSTRAP = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def in_processes(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Record], None, None]:
    """Each task with its record, as it finishes. Tasks start in the order given."""
    workers = [_Worker() for _ in range(min(jobs, len(tasks)))]
    idle = SimpleQueue[_Worker]()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> tuple[Task, Record]:
        worker = idle.get()
        try:
            return task, worker.run(task)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([threads.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.dismiss()
        threads.shutdown()
        for worker in workers:
            worker.reap()


class _Worker:
    """A process that takes one task at a time, and is replaced if it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._lock = threading.Lock()

    def run(self, task: Task) -> Record:
        with self._lock:
            if self._dismissed:
                return Record.of_failure(task, "The study was stopped.")
            process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.reap()
            reason = f"Its process ended with code {process.returncode}."
            return Record.of_failure(task, f"{reason} If memory ran out, use fewer --jobs.")

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process:
                self._process.kill()

    def reap(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not get among the replies.

    def answer(task: Task) -> None:
        try:
            pickle.dump(replicate(task), replies)
            replies.flush()
        except BaseException:
            os._exit(1)

    with suppress(EOFError, pickle.UnpicklingError):
        solving = ThreadPoolExecutor(1)
        while True:
            solving.submit(answer, pickle.load(sys.stdin.buffer))
    os._exit(0)
