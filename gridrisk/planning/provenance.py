"""What a result was made from, so that it can be made again."""

import os
import platform
from collections.abc import Mapping
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.result import Provenance

PACKAGES = (
    "gridrisk",
    "numpy",
    "scipy",
    "clarabel",
    "cvxpy",
    "pyscipopt",
    "pandapower",
    "qdldl",
    "rslab",
)
EXTRAS = ("casadi",)
"""Recorded where they are installed."""


def provenance(options: Mapping[str, object], ledger: Ledger) -> Provenance:
    installed = *PACKAGES, *filter(find_spec, EXTRAS)
    versions = {"python": platform.python_version()} | {name: version(name) for name in installed}
    plain = {name: _plain(value) for name, value in options.items()}
    return Provenance(versions=versions, options=plain, inputs=tuple(ledger.inputs))


def _plain(value: object) -> object:
    """As JSON can hold it. A file goes by its name: its hash says the rest."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return Path(value).name
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, str | int | float | None) else str(value)
