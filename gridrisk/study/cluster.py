"""Run tasks on a Dask cluster. Inputs travel with the tasks, and records travel back."""

import logging
import pickle
from collections.abc import Callable, Generator, Sequence
from importlib.metadata import distributions, version
from socket import gethostname
from typing import Any

from gridrisk.errors import InputError
from gridrisk.progress import Progress
from gridrisk.study.plan import Task
from gridrisk.study.replication import Record, replicate


def on_cluster(
    tasks: Sequence[Task], address: str, progress: Progress
) -> Generator[tuple[Task, Record], None, None]:
    """Each task with its record, as it finishes. Dask runs the tasks of a lost worker again."""
    with _connect(address) as client:
        from distributed import as_completed

        run = _running_only_on(ours := version("gridrisk"))
        if not client.nthreads():
            progress(f"Waiting for a worker. Start one with: dask worker {address} --nthreads 1")
        waiting = {
            client.submit(run, pickle.dumps((replicate, task)), pure=False, priority=-place): task
            for place, task in enumerate(tasks)
        }
        for future in as_completed(waiting, loop=client.loop):
            task = waiting.pop(future)
            try:
                record = future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise InputError(
                        f"--scheduler {address}: the scheduler was lost. Finished replications "
                        "are saved: start it again, and run the same command to resume."
                    ) from None
                record = Record.of_failure(task, f"{type(error).__name__}: {error}")
            if isinstance(record, str):
                raise InputError(
                    f"--scheduler {address}: {record}. Install gridrisk {ours} on every worker."
                )
            future.release()
            yield task, record


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install gridrisk with its extra, gridrisk[cluster]."
        ) from None
    # A lost scheduler gets one message from us, in place of the client's tracebacks.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}). Give the address that "
            "'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None


def _running_only_on(ours: str) -> Callable[[bytes], Record | str]:
    """A worker may join at any time, so each task checks the version before it is unpacked.

    An inner function travels as code, and so runs even where there is no gridrisk.
    """

    def run(packed: bytes) -> Any:
        theirs = next((each.version for each in distributions(name="gridrisk")), None)
        if theirs != ours:
            found = f"gridrisk {theirs}" if theirs else "no gridrisk"
            return f"a worker on {gethostname()} has {found}"
        function, task = pickle.loads(packed)
        return function(task)

    return run
