"""Finished tasks on disk: a JSON file each, in a folder named after the study's identity."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.io.files.atomic import replacing
from gridrisk.io.files.text import read_text
from gridrisk.study.plan import Study, Task
from gridrisk.study.replication import Record, Result

SCHEMA_VERSION = 1
SAVED = "saved"


@dataclass(frozen=True)
class Saved:
    records: dict[str, Record]
    """By the name of the task."""
    damaged: tuple[str, ...] = ()
    """The tasks whose file is there but cannot be used."""


@dataclass(frozen=True)
class Store:
    directory: Path
    study: Study

    @property
    def folder(self) -> Path:
        return self.directory / SAVED / self.study.identity[:16]

    def other_studies(self) -> int:
        """How many other studies, or versions of this one, have results in the directory."""
        return sum(path != self.folder for path in self.directory.glob(f"{SAVED}/*/"))

    def save(self, task: Task, record: Record) -> None:
        document = {**self._heading(task), **asdict(record)}
        with replacing(self._path(task)) as scratch:
            scratch.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    def load(self) -> Saved:
        found = {t.name: self._record(t) for t in self.study.tasks if self._path(t).exists()}
        records = {name: record for name, record in found.items() if record}
        return Saved(records, tuple(name for name in found if name not in records))

    def _path(self, task: Task) -> Path:
        return self.folder / f"{task.name}.json"

    def _heading(self, task: Task) -> dict[str, object]:
        return {"schema_version": SCHEMA_VERSION, "study": self.study.identity, "task": task.name}

    def _record(self, task: Task) -> Record | None:
        try:
            document = json.loads(read_text(self._path(task)))
            heading = {key: document.pop(key) for key in self._heading(task)}
            results = {label: Result(**each) for label, each in document.pop("results").items()}
            record = Record(results, **document)
            labels = sorted([*results, *record.failures])
            finite = all(math.isfinite(each.cost + each.objective) for each in results.values())
        except (InputError, ValueError, KeyError, TypeError, AttributeError):
            return None
        whole = finite and labels == sorted(method.label for method in task.methods)
        return record if whole and heading == self._heading(task) else None
