"""Read an outage log from whatever form it comes in."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.text import read_bytes
from gridrisk.outages.log import OutageLog

PathLike = str | os.PathLike[str]
LogSource = PathLike | Sequence[PathLike] | OutageLog


@dataclass(frozen=True)
class ImportOptions:
    """How to turn event lists into periods."""


def read_log(
    source: LogSource,
    case: Case | None = None,
    options: ImportOptions | None = None,
    *,
    components: int | None = None,
) -> OutageLog:
    """Read a log, and check that it fits ``case`` or has this many ``components``."""
    if not isinstance(source, OutageLog):
        path = Path(source if isinstance(source, str | os.PathLike) else source[0])
        digest = hashlib.sha256(read_bytes(path)).hexdigest()
        with h5py.File(path) as file:
            matrix = file["outages"][()]
        states = (tuple(np.flatnonzero(row).tolist()) for row in matrix)
        log = OutageLog.from_states(matrix.shape[1], states)
        source = replace(log, name=path.name, sha256=digest)
    expected = len(case.branches) if case else components
    if expected not in (None, source.components):
        raise InputError(f"{source.name}: covers {source.components} components, not {expected}.")
    return source
