"""The files that ``--out`` writes."""

import os
from pathlib import Path

from gridrisk.assess.result import DispatchResult
from gridrisk.io.bundle import publish
from gridrisk.report.document import to_json

FILES = ("result.json",)


def save(result: DispatchResult, directory: str | os.PathLike[str]) -> None:
    """Write the result's files as one set: all of them, or none."""
    publish(Path(directory), {"result.json": to_json(result).encode()})
