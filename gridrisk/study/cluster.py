"""Run tasks on a Dask cluster. Inputs travel with the tasks, and records travel back."""

import logging
from collections.abc import Generator, Sequence
from importlib.metadata import version
from typing import Any

from gridrisk.errors import InputError
from gridrisk.planning.fitting import Progress
from gridrisk.study.plan import Task
from gridrisk.study.replication import Record, replicate


def on_cluster(
    tasks: Sequence[Task], address: str, progress: Progress
) -> Generator[tuple[Task, Record], None, None]:
    """Each task with its record, as it finishes. Dask runs the tasks of a lost worker again."""
    with _connect(address) as client:
        from distributed import as_completed

        _require_our_version(client, address)
        if not client.nthreads():
            progress(f"Waiting for a worker. Start one with: dask worker {address} --nthreads 1")
        waiting = {
            client.submit(replicate, task, pure=False, priority=-place): task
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


def _require_our_version(client: Any, address: str) -> None:
    ours = version("gridrisk")
    for worker, theirs in client.run(version, "gridrisk", on_error="return").items():
        if theirs != ours:
            found = f"gridrisk {theirs}" if isinstance(theirs, str) else "no gridrisk"
            raise InputError(
                f"--scheduler {address}: worker {worker} has {found}. "
                f"Install gridrisk {ours} on every worker."
            )
