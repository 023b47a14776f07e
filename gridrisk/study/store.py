"""Finished tasks on disk: a JSON file each, in a folder named after the study's identity."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gridrisk.errors import InputError
from gridrisk.io.files.atomic import replacing
from gridrisk.io.files.text import read_text
from gridrisk.revision import MODEL_REVISION
from gridrisk.study.plan import Study, Task
from gridrisk.study.reading import read_study
from gridrisk.study.replication import Record, Result

SCHEMA_VERSION = 1
SAVED = "saved"


@dataclass(frozen=True)
class Saved:
    records: dict[str, Record]
    """By the name of the task."""
    damaged: tuple[str, ...] = ()
    """The tasks whose file is there but cannot be used."""
    foreign: tuple[str, ...] = ()
    """Those whose file is of another model revision or schema version. It must stay as it is."""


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
        origin = {"schema_version": SCHEMA_VERSION, "model_revision": self.study.model_revision}
        document = {**origin, "study": self.study.identity, "task": task.name, **asdict(record)}
        with replacing(self._path(task)) as scratch:
            scratch.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    def load(self) -> Saved:
        records, damaged, foreign = dict[str, Record](), list[str](), list[str]()
        for task in (task for task in self.study.tasks if self._path(task).exists()):
            try:
                document = json.loads(read_text(self._path(task)))
                version, revision = (
                    document.pop("schema_version"),
                    document.pop("model_revision", 1),
                )
                if (version, revision) != (SCHEMA_VERSION, self.study.model_revision):
                    foreign.append(task.name)
                if version <= SCHEMA_VERSION and revision == self.study.model_revision:
                    records[task.name] = self._record(task, **document)
            except (InputError, ValueError, KeyError, TypeError, AttributeError):
                damaged.append(task.name)
        return Saved(records, tuple(damaged), tuple(foreign))

    def _path(self, task: Task) -> Path:
        return self.folder / f"{task.name}.json"

    def _record(self, expected: Task, study: str, task: str, results: Any, **rest: Any) -> Record:
        record = Record({label: Result(**each) for label, each in results.items()}, **rest)
        labels = sorted(method.label for method in expected.methods)
        found = study, task, sorted([*results, *record.failures])
        finite = all(math.isfinite(each.cost + each.objective) for each in record.results.values())
        if not finite or found != (self.study.identity, expected.name, labels):
            raise ValueError(task)
        return record


def saved_stores(directory: Path, path: Path) -> list[Store]:
    """The stores of a study file that hold work, one for each model revision, the latest first."""
    stores = (Store(directory, read_study(path, each)) for each in range(MODEL_REVISION, 0, -1))
    return [store for store in stores if store.load().records]
