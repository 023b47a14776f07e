"""Worker processes, for work that holds the GIL or may crash.

They need no ``__main__`` guard, use one BLAS thread each, and end with their parent, however it
ends. A loky pool fails all its calls when one process dies, so each worker is a pool of one.
"""

import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Pipe, wait
from typing import Any, Self, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor, process_executor
from loky.backend import resource_tracker

from gridrisk.errors import SolverError

Result = TypeVar("Result")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Up to ``count`` processes, started as needed and reused until the ``with`` block ends."""

    def __init__(self, count: int) -> None:
        self._threads, self._own = ThreadPoolExecutor(max(count, 1)), threading.local()
        self._pools: list[ProcessPoolExecutor] = []
        self._lifeline, self._held = Pipe(duplex=False)
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Calls start in order. If a process dies, its call alone fails, with a `SolverError`."""
        return self._threads.submit(self._call, function, arguments)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock, self._lifeline, self._held:
            for pool in self._pools:
                pool.shutdown(kill_workers=True)
        self._threads.shutdown()

    def _call(self, function: Callable[..., Result], arguments: Sequence[Any]) -> Result:
        try:
            with self._lock:
                self._own.pool = getattr(self._own, "pool", None) or self._new_pool()
                call = self._own.pool.submit(function, *arguments)
            return call.result()
        except BrokenProcessPool as error:
            self._own.pool, code = None, re.search(r"\{(\w+\(-?\d+\))\}", str(error))
            ending = f"A worker process ended early{f', by {code[1]}' if code else ''}."
            raise SolverError(f"{ending} If memory ran out, use fewer --jobs.") from error

    def _new_pool(self) -> ProcessPoolExecutor:
        # The tracker frees the locks of a parent that was killed, and need not warn of that.
        sys.warnoptions.append("ignore:resource_tracker")
        resource_tracker.ensure_running()
        sys.warnoptions.pop()
        pool = ProcessPoolExecutor(
            1, initializer=_start, initargs=(self._lifeline,), env=_ONE_THREAD
        )
        self._pools.append(pool)
        return pool


def map_in_processes(
    function: Callable[[Any], Result], items: Sequence[Any], jobs: int
) -> list[Result]:
    """``[function(item) for item in items]``, in this process and ``jobs - 1`` others."""
    jobs, results = max(1, min(jobs, len(items))), list(items)

    def share(part: Sequence[Any]) -> list[Result]:
        return [function(item) for item in part]

    with Workers(jobs - 1) as workers:
        others = [workers.submit(share, items[job::jobs]) for job in range(1, jobs)]
        results[::jobs] = share(items[::jobs])
        for job, other in enumerate(others, 1):
            results[job::jobs] = other.result()
    return results


def _start(lifeline: Any) -> None:
    def exit_with_parent() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    os.dup2(2, 1)  # What a solver prints must not get into the parent's result.
    process_executor._USE_PSUTIL = False  # Or loky takes a large model for a leak, and restarts.
    threading.Thread(target=exit_with_parent, daemon=True).start()
