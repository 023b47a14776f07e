"""Share calls among Python processes, since pandapower's solver holds the GIL.

``multiprocessing`` will not do in a library: spawning re-runs a script that has no ``__main__``
guard, and forking is unsafe beside threads. These workers are fresh interpreters that import only
what they are sent. They stand outside the terminal's process group, so Ctrl-C reaches the parent
alone, and they exit when their standard input closes, however the parent ends.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, TypeVar

from gridrisk.errors import GridriskError, SolverError

Item = TypeVar("Item")
Result = TypeVar("Result")

_BOOTSTRAP = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"


def map_in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> list[Result]:
    """``[function(item) for item in items]``, in this process and ``jobs - 1`` others."""
    jobs = max(1, min(jobs, len(items)))
    results: list[Any] = [None] * len(items)
    # The workers are stopped first on the way out, which frees the threads that wait for them.
    with ThreadPoolExecutor(jobs) as threads, ExitStack() as workers:
        replies = {}
        for job in range(1, jobs):
            to_worker, from_worker = workers.enter_context(_worker())
            replies[job] = threads.submit(_ask, to_worker, from_worker, function, items[job::jobs])
        results[::jobs] = [function(item) for item in items[::jobs]]
        for job, reply in replies.items():
            results[job::jobs] = reply.result()
    return results


@contextmanager
def _worker() -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    process = subprocess.Popen(
        [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert process.stdin and process.stdout
    try:
        yield process.stdin, process.stdout
    finally:
        process.kill()
        process.wait()
        process.stdout.close()
        with suppress(OSError):
            process.stdin.close()


def _ask(
    requests: IO[bytes],
    replies: IO[bytes],
    function: Callable[[Item], Result],
    items: Sequence[Item],
) -> list[Result]:
    try:
        pickle.dump((function, items), requests)
        requests.flush()
        reply = pickle.load(replies)
    except (OSError, EOFError, pickle.UnpicklingError) as error:
        raise SolverError("A power flow process ended early. Try again with one job.") from error
    if isinstance(reply, GridriskError):
        raise reply
    return reply


def _serve() -> None:
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        function, items = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    reply: object
    try:
        reply = [function(item) for item in items]
    except GridriskError as error:
        reply = error
    pickle.dump(reply, replies)
    replies.flush()


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
