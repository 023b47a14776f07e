"""Run what a study still lacks, saving each task as it finishes."""

import time
from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from concurrent.futures import as_completed
from contextlib import closing
from statistics import fmean

from gridrisk.errors import InputError
from gridrisk.processes import Workers
from gridrisk.progress import Progress, silent
from gridrisk.study.cluster import on_cluster
from gridrisk.study.plan import Setting, Task
from gridrisk.study.replication import Record, replicate
from gridrisk.study.store import Store
from gridrisk.twostage.engine.oracle import cores


def run_study(
    store: Store, jobs: int | None = None, scheduler: str | None = None, progress: Progress = silent
) -> None:
    """Tasks that are missing, damaged or had a failure are run. The rest are left alone."""
    tasks, saved = store.study.tasks, store.load()
    done = {name for name, record in saved.records.items() if not record.failures}
    pending = [task for task in tasks if task.name not in done]
    again = len(saved.records) - len(done) + len(saved.damaged)
    progress(
        f"{len(tasks):,} tasks: {len(done):,} saved, {len(pending):,} to run"
        + (f", of which {again:,} failed or were damaged" if again else "")
    )
    if not pending:
        return
    if saved.foreign:
        raise InputError(
            f"{store.folder}: {saved.foreign[0]}.json is of another model revision or schema "
            "version, and is never overwritten. Run the study into a new folder."
        )
    if scheduler is None:
        finishing = in_processes(pending, cores(jobs))
    else:
        finishing = on_cluster(pending, scheduler, progress)
    forecast, failed = Forecast(pending), 0
    start = time.monotonic()
    with closing(finishing):
        for count, (task, record) in enumerate(finishing, len(done) + 1):
            store.save(task, record)
            forecast.note(task, sum(result.seconds for result in record.results.values()))
            failed += bool(record.failures)
            status = [f"{count:,}/{len(tasks):,} done", *([f"{failed:,} failed"] if failed else [])]
            if count < len(tasks):
                status.append(f"about {_span(forecast.left(time.monotonic() - start))} left")
            progress(f"{', '.join(status)} ({_describe(task)})")


def in_processes(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Record], None, None]:
    """Each task with its record, as it finishes. Tasks start in the order given."""
    with Workers(jobs) as workers:
        waiting = {workers.submit(replicate, task): task for task in tasks}
        for future in as_completed(waiting):
            task, error = waiting.pop(future), future.exception()
            yield task, Record.of_failure(task, str(error)) if error else future.result()


class Forecast:
    """The time left, if each task takes as long as the finished ones of its kind."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._left = Counter((task.setting, task.periods) for task in tasks)
        self._spent = defaultdict[tuple[Setting, int], float](float)
        self._finished = Counter[tuple[Setting, int]]()

    def note(self, task: Task, seconds: float) -> None:
        kind = task.setting, task.periods
        self._left[kind] -= 1
        self._finished[kind] += 1
        self._spent[kind] += max(seconds, 1e-3)

    def left(self, elapsed: float) -> float:
        means = {kind: self._spent[kind] / count for kind, count in self._finished.items()}
        usual = fmean(means.values())
        work = sum(count * means.get(kind, usual) for kind, count in self._left.items())
        return elapsed * work / sum(self._spent.values())


def _describe(task: Task) -> str:
    name = f"{task.setting.law.subject.name}, {task.setting.law.kind}"
    if not task.replication:
        return f"{name}, {', '.join(method.label for method in task.methods)}"
    return f"{name}, N = {task.periods:,}, replication {task.replication}"


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
