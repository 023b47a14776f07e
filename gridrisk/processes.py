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
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from multiprocessing.connection import Pipe, wait
from typing import Any, Self, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor, process_executor
from loky.backend import resource_tracker

from gridrisk.errors import SolverError
from gridrisk.threads import ONE_THREAD

Result = TypeVar("Result")

MOST_KEPT = 8
"""A worker forgets all but this many `Kept` values, the most recently used."""

_keys = count()
_kept: dict[int, Any] = {}
"""In a worker, by key."""


@dataclass(frozen=True, eq=False)
class Kept:
    """An argument that each worker is sent once. Its calls all get the same copy of ``value``."""

    value: Any
    key: int = field(default_factory=_keys.__next__)

    @staticmethod
    def value_of(argument: Any) -> Any:
        """What a function gets for any argument, for a call that is made in this process."""
        return argument.value if isinstance(argument, Kept) else argument


class Workers:
    """Up to ``count`` processes, started as needed and reused until the ``with`` block ends."""

    def __init__(self, count: int) -> None:
        self._threads, self._own = ThreadPoolExecutor(max(count, 1)), threading.local()
        self._pools: list[ProcessPoolExecutor] = []
        self._lifeline, self._held = Pipe(duplex=False)
        self._lock, self._ended = threading.Lock(), False

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Calls start in order. One whose process dies is made again, once, in a new process.

        If that dies too, this call alone fails, with a `SolverError`.
        """
        return self._threads.submit(self._call, function, arguments)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock, self._lifeline, self._held:
            self._ended = True
            for pool in self._pools:
                pool.shutdown(kill_workers=True)
        self._threads.shutdown()

    def _call(self, function: Callable[..., Result], arguments: Sequence[Any]) -> Result:
        try:
            with suppress(BrokenProcessPool):
                return self._attempt(function, arguments)
            return self._attempt(function, arguments)
        except BrokenProcessPool as error:
            code = re.search(r"\{(\w+\(-?\d+\))\}", str(error))
            raise SolverError(
                f"A worker process ended early{f', by {code[1]}' if code else ''}, and so did the "
                "one that took over its work. If memory ran out, use fewer --jobs."
            ) from error

    def _attempt(self, function: Callable[..., Result], arguments: Sequence[Any]) -> Result:
        """In this thread's own process, which holds the values whose keys are in ``own.keys``."""
        own = self._own
        try:
            with self._lock:
                if self._ended:
                    raise CancelledError
                if getattr(own, "pool", None) is None:
                    own.pool, own.keys = self._new_pool(), []
                # If the call fails it may not have arrived, so all is then sent afresh.
                held, own.keys = own.keys, []
                used = [each.key for each in arguments if isinstance(each, Kept)]
                keys = [key for key in held if key not in used][len(used) - MOST_KEPT :] + used
                sent = [
                    Kept(None, each.key) if isinstance(each, Kept) and each.key in held else each
                    for each in arguments
                ]
                call = own.pool.submit(_with_kept, function, sent, keys)
            result, own.keys = call.result(), keys
            return result
        except BrokenProcessPool:
            with self._lock:
                self._pools.remove(own.pool)
                own.pool.shutdown(wait=False)
                own.pool = None
            raise

    def _new_pool(self) -> ProcessPoolExecutor:
        # The tracker frees the locks of a parent that was killed, and need not warn of that.
        sys.warnoptions.append("ignore:resource_tracker")
        resource_tracker.ensure_running()
        sys.warnoptions.pop()
        pool = ProcessPoolExecutor(
            1, initializer=_start, initargs=(self._lifeline,), env=ONE_THREAD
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


def _with_kept(function: Callable[..., Result], sent: Sequence[Any], keys: list[int]) -> Result:
    for key in _kept.keys() - keys:
        del _kept[key]
    return function(
        *(
            _kept.setdefault(each.key, each.value) if isinstance(each, Kept) else each
            for each in sent
        )
    )


def _start(lifeline: Any) -> None:
    def exit_with_parent() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    os.dup2(2, 1)  # What a solver prints must not get into the parent's result.
    process_executor._USE_PSUTIL = False  # Or loky takes a large model for a leak, and restarts.
    threading.Thread(target=exit_with_parent, daemon=True).start()
