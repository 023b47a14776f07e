"""Open HDF5 files from elsewhere. Only data stored in the file itself is ever read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridrisk.errors import InputError

MAX_DEPTH = 8
MAX_OBJECTS = 10_000
MAX_CHUNK_BYTES = 256 * 2**20

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OPEN_HERE = ("flag values don't match", "file that is already open", "degree doesn't match")
_BUILT_IN_FILTERS = {
    h5py.h5z.FILTER_DEFLATE,
    h5py.h5z.FILTER_SHUFFLE,
    h5py.h5z.FILTER_FLETCHER32,
    h5py.h5z.FILTER_SZIP,
    h5py.h5z.FILTER_NBIT,
    h5py.h5z.FILTER_SCALEOFFSET,
    h5py.h5z.FILTER_LZF,
}


def is_hdf5(path: Path) -> bool:
    """By content. MATLAB puts a header of 512 bytes before the signature."""
    with path.open("rb") as file:
        head = file.read(8200)
    return any(head.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096, 8192))


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Whatever goes wrong inside the block is reported with the file's name."""
    try:
        with h5py.File(path, "r", locking="best-effort") as file:
            yield file
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path.name}: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    """HDF5 tells its failures apart only by their text."""
    text = str(error)
    # Windows reports a held lock in the text alone, as its error 33.
    if isinstance(error, BlockingIOError) or "GetLastError() = 33" in text:
        return "is open for writing elsewhere. Close it there."
    if "unable to lock file" in text:
        return (
            f"cannot be locked on its file system ({text}). "
            "Copy it to a local disk, or set HDF5_USE_FILE_LOCKING=FALSE."
        )
    if "already open for write" in text:
        return (
            "is open for writing elsewhere, or its writer ended without closing it. "
            "Close it there or, if no program has it open, run 'h5clear -s' on it."
        )
    if any(sign in text for sign in _OPEN_HERE):
        return "is already open in this program, with other HDF5 settings. Close it first."
    state = "cut short" if "truncated" in text else "damaged"
    return f"is {state} ({text}). Copy or make it again."


def contents(file: h5py.File) -> tuple[dict[str, Any], list[str]]:
    """The groups and datasets by path, and the paths of links to other files."""
    found: dict[str, Any] = {}
    external, seen = [], {file["/"].id}
    groups = [("", file)]
    for prefix, group in groups:
        if prefix.count("/") > MAX_DEPTH or len(found) + len(group) > MAX_OBJECTS:
            raise InputError(
                f"is over the limit of {MAX_OBJECTS:,} objects or {MAX_DEPTH} levels of groups. "
                "Save the log in a file of its own."
            )
        for key in group:
            link = group.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                external.append(prefix + key)
            elif isinstance(link, h5py.HardLink) and key not in ("#refs#", "#subsystem#"):
                found[prefix + key] = item = group[key]
                if isinstance(item, h5py.Group) and item.id not in seen:
                    seen.add(item.id)
                    groups.append((f"{prefix}{key}/", item))
    return found, external


def readable(dataset: Any) -> h5py.Dataset:
    """The dataset, once it is known that reading it opens no other file and loads no plug-in."""
    if not isinstance(dataset, h5py.Dataset):
        raise ValueError("a dataset is missing")
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"dataset {dataset.name!r} keeps its data in other files, which are never opened. "
            "Save it as an ordinary dataset."
        )
    settings = dataset.id.get_create_plist()
    if any(
        settings.get_filter(n)[0] not in _BUILT_IN_FILTERS for n in range(settings.get_nfilters())
    ):
        raise InputError(
            f"dataset {dataset.name!r} is compressed with a plug-in such as Blosc. "
            "Save it with gzip (zlib), or without compression."
        )
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MAX_CHUNK_BYTES:
        raise InputError(
            f"dataset {dataset.name!r} has chunks over the limit of {MAX_CHUNK_BYTES // 2**20} "
            "MiB. Save it with smaller ones."
        )
    return dataset


def integers(dataset: Any, most: int) -> np.ndarray:
    """A whole dataset of at most ``most`` whole numbers."""
    if readable(dataset).dtype.kind not in "iu" or not dataset.shape:
        raise ValueError(f"{dataset.name} is not an array of whole numbers")
    if dataset.size > most:
        raise InputError(f"dataset {dataset.name!r} is over its limit of {most:,} values.")
    return dataset[()].astype(np.int64)


def text_attribute(item: Any, key: str) -> str:
    """An attribute as text, or "" if it is absent. A pickle stays the bytes that it is."""
    value = item.attrs.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
