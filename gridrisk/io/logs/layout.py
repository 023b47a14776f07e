"""gridrisk's own HDF5 layout for logs. docs/logs.md describes it for other programs."""

import io
import os
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np

from gridrisk.errors import InputError
from gridrisk.io.files import hdf5
from gridrisk.io.files.atomic import replacing
from gridrisk.io.files.text import file_size
from gridrisk.outages.log import OutageLog
from gridrisk.outages.spans import MAX_COMPONENTS, MAX_SPANS

FORMAT = "gridrisk outage log"
VERSION = 1

_TEXTS = ("component_kind", "origin", "timezone")
_FLAGS = ("synthetic", "window_inferred", "onsets_only")
_FROM_ONE = np.array([1, 0, 0])


def write_log(path: str | os.PathLike[str], log: OutageLog) -> None:
    """Write the whole file or nothing. The same log gives the same bytes."""
    image = io.BytesIO()
    # This format version puts a checksum on the attributes, as Fletcher-32 does on the data.
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs.update(version=VERSION, components=log.components, periods=log.periods)
        texts = {"format": FORMAT, "start": log.start and log.start.isoformat()}
        for key, text in (texts | {key: getattr(log, key) for key in _TEXTS}).items():
            if text:
                data = text.encode(errors="replace")
                file.attrs.create(key, data, dtype=h5py.string_dtype(length=len(data)))
        file.attrs.update({key: np.uint8(getattr(log, key)) for key in _FLAGS})
        if log.period:
            file.attrs["period_seconds"] = log.period.total_seconds()
        _store(file, "spans", log.spans() + _FROM_ONE)
        if log.branch_ends is not None:
            _store(file, "branch_ends", np.array(log.branch_ends, dtype=np.int64).reshape(-1, 2))
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(image.getvalue())


def is_replaceable(path: Path) -> bool:
    """Whether ``path`` is free, empty or an earlier log, so that writing there loses no input."""
    if not os.path.lexists(path) or file_size(path) == 0:
        return True
    if not hdf5.is_hdf5(path):
        return False
    with hdf5.opened(path) as file:
        return is_own_layout(file)


def is_own_layout(file: h5py.File) -> bool:
    return hdf5.text_attribute(file, "format") == FORMAT


def read_own_layout(file: h5py.File) -> OutageLog:
    if (version := int(file.attrs["version"])) > VERSION:
        raise InputError(
            f"has layout version {version}, and this gridrisk reads up to {VERSION}. "
            "Upgrade gridrisk."
        )
    items, _ = hdf5.contents(file)
    components, periods = int(file.attrs["components"]), int(file.attrs["periods"])
    if not 1 <= components <= MAX_COMPONENTS:
        raise ValueError(f"it claims {components} components")
    spans = hdf5.integers(items.get("spans"), 3 * MAX_SPANS).reshape(-1, 3) - _FROM_ONE
    component, first, stop = spans.T
    valid = (component >= 0) & (component < components) & (first >= 0) & (first < stop)
    if not (valid := valid & (stop <= periods)).all():
        raise ValueError(f"row {np.argmin(valid) + 1} of spans lies outside the log")
    branch_ends = None
    if "branch_ends" in items:
        ends = hdf5.integers(items["branch_ends"], 2 * MAX_COMPONENTS).reshape(components, 2)
        branch_ends = tuple((start, end) for start, end in ends.tolist())

    start, seconds = hdf5.text_attribute(file, "start"), float(file.attrs.get("period_seconds", 0))
    if seconds < 0:
        raise ValueError("its period is negative")
    return replace(
        OutageLog.from_spans(components, periods, spans),
        start=datetime.fromisoformat(start) if start else None,
        period=timedelta(seconds=seconds) if seconds else None,
        branch_ends=branch_ends,
        component_kind=hdf5.text_attribute(file, "component_kind") or None,
        origin=hdf5.text_attribute(file, "origin"),
        timezone=hdf5.text_attribute(file, "timezone") or None,
        synthetic=bool(file.attrs.get("synthetic")),
        window_inferred=bool(file.attrs.get("window_inferred")),
        onsets_only=bool(file.attrs.get("onsets_only")),
    )


def _store(file: h5py.File, name: str, table: np.ndarray) -> None:
    packing = {"compression": "gzip", "shuffle": True, "fletcher32": True} if table.size else {}
    file.create_dataset(name, data=table, track_times=False, **packing)
