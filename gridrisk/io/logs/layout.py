"""gridrisk's own HDF5 layout for logs. docs/logs.md describes it for other programs."""

import io
import os
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridrisk.arrays import Ints
from gridrisk.errors import InputError
from gridrisk.io.files import hdf5
from gridrisk.io.files.atomic import replacing
from gridrisk.io.files.text import file_size
from gridrisk.outages.log import Marks, OutageLog
from gridrisk.outages.spans import MAX_COMPONENTS, MAX_SPANS

FORMAT = "gridrisk outage log"
VERSION = 2
BRANCHES_ONLY_VERSION = 1
"""Written where no generator is ever out, so that releases which know only branches read it."""

_TEXTS = ("component_kind", "origin", "timezone")
_FLAGS = ("synthetic", "window_inferred", "onsets_only")
_LONGEST_ID = 256
_FIGURES = 4
_FROM_ONE = np.array([1, 0, 0])


def write_log(path: str | os.PathLike[str], log: OutageLog) -> None:
    """Write the whole file or nothing. The same log gives the same bytes."""
    spans = log.spans() + _FROM_ONE
    of_units = spans[:, 0] > log.components
    version = VERSION if of_units.any() else BRANCHES_ONLY_VERSION
    image = io.BytesIO()
    # This format version puts a checksum on the attributes, as Fletcher-32 does on the data.
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs.update(version=version, components=log.components, periods=log.periods)
        texts = {"format": FORMAT, "start": log.start and log.start.isoformat()}
        for key, text in (texts | {key: getattr(log, key) for key in _TEXTS}).items():
            if text:
                data = text.encode(errors="replace")
                file.attrs.create(key, data, dtype=h5py.string_dtype(length=len(data)))
        file.attrs.update({key: np.uint8(getattr(log, key)) for key in _FLAGS})
        if log.period:
            file.attrs["period_seconds"] = log.period.total_seconds()
        _store(file, "spans", spans[~of_units])
        if log.branch_ends is not None:
            _store(file, "branch_ends", np.array(log.branch_ends, dtype=np.int64).reshape(-1, 2))
        _store_texts(file, "circuit_ids", log.circuit_ids)
        _store_texts(file, "unit_ids", log.unit_ids)
        for kind, marks in ("branch", log.branch_marks), ("generator", log.generator_marks):
            if marks:
                _store(file, f"{kind}_figures", np.array(marks.figures).reshape(-1, _FIGURES))
                _store_texts(file, f"{kind}_mrids", marks.mrids)
        if log.unobserved:
            _store(file, "unobserved", np.array(log.unobserved) + _FROM_ONE)
        if log.generators:
            file.attrs["generators"] = log.generators
            if log.generator_buses is not None:
                _store(file, "generator_buses", np.array(log.generator_buses, dtype=np.int64))
        if of_units.any():
            _store(file, "generator_spans", spans[of_units] - [log.components, 0, 0])
            carried = np.array(log.carried_over, dtype=np.int64)
            _store(file, "generators_carried_over", carried - log.components + 1)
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
    if not 0 <= (generators := int(file.attrs.get("generators", 0))) <= MAX_COMPONENTS:
        raise ValueError(f"it claims {generators} generators")
    spans = _spans(items, "spans", components, periods)
    carried_over: list[int] = []
    if version > BRANCHES_ONLY_VERSION or "generator_spans" in items:
        units = _spans(items, "generator_spans", generators, periods)
        spans = np.vstack([spans, units + np.array([components, 0, 0])])
        if "generators_carried_over" in items:
            rows = hdf5.integers(items["generators_carried_over"], MAX_COMPONENTS) - 1
            if not np.isin(rows, units[units[:, 1] == 0, 0]).all():
                raise ValueError("a generator that is carried over is not out in the first period")
            carried_over = (np.unique(rows) + components).tolist()
    unobserved: list[list[int]] = []
    if "unobserved" in items:
        unobserved = _spans(items, "unobserved", components + generators, periods).tolist()
    branch_ends = generator_buses = None
    if "generator_buses" in items:
        buses = hdf5.integers(items["generator_buses"], MAX_COMPONENTS).reshape(generators)
        generator_buses = tuple(buses.tolist())
    if "branch_ends" in items:
        ends = hdf5.integers(items["branch_ends"], 2 * MAX_COMPONENTS).reshape(components, 2)
        branch_ends = tuple((start, end) for start, end in ends.tolist())

    start, seconds = hdf5.text_attribute(file, "start"), float(file.attrs.get("period_seconds", 0))
    if seconds < 0:
        raise ValueError("its period is negative")
    return replace(
        OutageLog.from_spans(components, periods, spans, generators),
        start=datetime.fromisoformat(start) if start else None,
        period=timedelta(seconds=seconds) if seconds else None,
        branch_ends=branch_ends,
        circuit_ids=_texts(items, "circuit_ids", components),
        unit_ids=_texts(items, "unit_ids", generators),
        branch_marks=_marks(items, "branch", components),
        generator_marks=_marks(items, "generator", generators),
        unobserved=tuple((element, first, stop) for element, first, stop in unobserved),
        generator_buses=generator_buses,
        carried_over=tuple(carried_over),
        component_kind=hdf5.text_attribute(file, "component_kind") or None,
        origin=hdf5.text_attribute(file, "origin"),
        timezone=hdf5.text_attribute(file, "timezone") or None,
        synthetic=bool(file.attrs.get("synthetic")),
        window_inferred=bool(file.attrs.get("window_inferred")),
        onsets_only=bool(file.attrs.get("onsets_only")),
    )


def _spans(items: dict[str, Any], name: str, rows: int, periods: int) -> Ints:
    spans = hdf5.integers(items.get(name), 3 * MAX_SPANS).reshape(-1, 3) - _FROM_ONE
    row, first, stop = spans.T
    valid = (row >= 0) & (row < rows) & (first >= 0) & (first < stop) & (stop <= periods)
    if not valid.all():
        raise ValueError(f"row {np.argmin(valid) + 1} of {name} lies outside the log")
    return spans


def _texts(items: dict[str, Any], name: str, rows: int) -> tuple[str, ...] | None:
    if name not in items:
        return None
    texts = hdf5.readable(items[name])
    if texts.shape != (rows,) or texts.dtype.kind != "S" or texts.dtype.itemsize > _LONGEST_ID:
        raise ValueError(f"{name} is not one short text for each row")
    return tuple(text.decode(errors="replace") for text in texts[()].tolist())


def _marks(items: dict[str, Any], kind: str, rows: int) -> Marks | None:
    if (name := f"{kind}_figures") not in items:
        return None
    figures = hdf5.readable(items[name])
    if figures.shape != (rows, _FIGURES) or figures.dtype.kind != "f":
        raise ValueError(f"{name} is not {_FIGURES} numbers for each row")
    return Marks(tuple(map(tuple, figures[()].tolist())), _texts(items, f"{kind}_mrids", rows))


def _store_texts(file: h5py.File, name: str, texts: tuple[str, ...] | None) -> None:
    if texts:
        _store(file, name, np.array([text.encode() for text in texts]))


def _store(file: h5py.File, name: str, table: np.ndarray) -> None:
    packing = {"compression": "gzip", "shuffle": True, "fletcher32": True} if table.size else {}
    file.create_dataset(name, data=table, track_times=False, **packing)
