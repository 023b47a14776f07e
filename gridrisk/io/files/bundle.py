"""Publish a set of result files all at once, or not at all.

Each file in the directory is a relative link through one shared link, which names a set::

    result.json -> .gridrisk-results/current/result.json
    report.html -> .gridrisk-results/current/report.html
    .gridrisk-results/current -> set-5f0c…

A new set is written and synced in full, and then one rename moves ``current``. So whenever the
process is killed or the disk fills, the files that can be read are the whole earlier set or the
whole new one. A kill can leave links that lead nowhere and hidden folders; the next run removes
them. Runs that share a directory take turns under a lock, and the last one wins. A reader that
may overlap with a run should resolve ``current`` once and read every file from there.

Nothing else in the directory is touched, and a file that is in the way is refused, not replaced.
A copy of the directory that turned links into plain files is recognised by their contents.

Without symbolic links (Windows, FAT) no one step can switch several files, so the switch is made
such that it can be undone. The earlier set is copied whole to ``.gridrisk-results/earlier``, its
files are moved aside, the new ones are moved in, and that copy is dropped. A failure undoes this
at once, and Ctrl-C waits for its end. A forced kill during those renames leaves the whole earlier
set in the copy, and the next run puts it back. Until then files are missing, but two sets never
mix, and the JSON file is there only if all the others are.
"""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from gridrisk.errors import InputError
from gridrisk.io.files.atomic import mend_for, rename, uninterrupted

_STORE = ".gridrisk-results"
_CURRENT = "current"
_EARLIER = "earlier"
_ASIDE = ".aside"
_LOCK = "lock"
# ENOTSUP and EOPNOTSUPP are one number on Linux, and two on macOS.
_UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}
_NO_LINKS = {errno.EPERM, errno.EACCES, *_UNSUPPORTED}


def publish(directory: Path, files: Mapping[str, bytes]) -> None:
    """Replace the set of results in ``directory`` by ``files``, a map from file name to contents.

    Raises ``InputError``, and leaves the earlier set as it was, if that cannot be done.
    """
    store = directory / _STORE
    with _as_input_error(directory):
        store.mkdir(parents=True, exist_ok=True)
        with _lock(store):
            _undo_renames(directory)
            _require_free(directory, files)
            _tidy(directory)
            try:
                if _has_links(store):
                    _restore_links(directory)
                    _swap_by_link(directory, files)
                else:
                    _swap_by_renames(directory, files)
            finally:
                with suppress(OSError):
                    _tidy(directory)


def require_writable(directory: Path, names: Iterable[str] = ()) -> None:
    """Raise ``InputError`` now if publishing ``names`` would fail as things stand.

    This creates nothing, but puts back the earlier set if a run was killed while replacing it.
    """
    store = directory / _STORE
    with _as_input_error(directory):
        _probe(next(path for path in (directory, *directory.parents) if os.path.lexists(path)))
        if os.path.lexists(store):
            _probe(store)
            with _lock(store):
                _undo_renames(directory)
                _require_free(directory, names)
                _require_closed(_plain_copies(directory))
        else:
            _require_free(directory, names)


def _swap_by_link(directory: Path, files: Mapping[str, bytes]) -> None:
    store = directory / _STORE
    folder = _write_set(store, files)
    for name in files:
        if not _is_our_link(directory / name):
            (directory / name).symlink_to(_link_target(name))  # Leads nowhere until the swap.
    _sync(directory)
    _replace_with_link(store / _CURRENT, Path(folder.name), store)


def _swap_by_renames(directory: Path, files: Mapping[str, bytes]) -> None:
    store = directory / _STORE
    earlier = _json_last([*_live_links(directory), *_plain_copies(directory)])
    _write_set(store, files)  # Stays behind, to show the next run which files are results.
    staged = _write_folder(store, files)
    copy = _write_folder(store, {path.name: path.read_bytes() for path in earlier})
    (copy / _ASIDE).mkdir()
    _require_closed(earlier)
    with uninterrupted():
        rename(copy, store / _EARLIER)
        try:
            _sync(store)
            for path in reversed(earlier):
                rename(path, store / _EARLIER / _ASIDE / path.name)
            for path in _json_last(staged.iterdir()):
                rename(path, directory / path.name)
            _sync(directory)
            rename(store / _EARLIER, _scratch(store))
        except BaseException:
            _undo_renames(directory)
            raise


def _undo_renames(directory: Path) -> None:
    """Put back the earlier set if a swap by renames is unfinished. This too may be cut short."""
    store = directory / _STORE
    if not (store / _EARLIER).exists():
        return
    aside = _json_last((store / _EARLIER / _ASIDE).glob("*"))
    in_place = {path.name for path in (store / _EARLIER).iterdir()} - {path.name for path in aside}
    for path in reversed(_json_last(_plain_copies(directory))):
        if path.name not in in_place:
            rename(path, _scratch(store))
    for path in aside:
        if not os.path.lexists(directory / path.name):  # Else the user has since put one there.
            rename(path, directory / path.name)
    rename(store / _EARLIER, _scratch(store))


def _json_last(paths: Iterable[Path]) -> list[Path]:
    """The order in which files arrive. They leave in the opposite one."""
    return sorted(paths, key=lambda path: (path.suffix == ".json", path.name))


def _restore_links(directory: Path) -> None:
    """Make links again of results that were copied as plain files. No step changes what is read."""
    store, current = directory / _STORE, directory / _STORE / _CURRENT
    flattened = current.exists() and not current.is_symlink()
    earlier = [*_live_links(directory), *_plain_copies(directory)]
    if not flattened and all(path.is_symlink() for path in earlier):
        return
    contents = {path.name: path.read_bytes() for path in earlier}
    folder = _write_set(store, contents)
    if flattened:
        # A rename cannot put a link over a folder, so first let nothing depend on that folder.
        linked = {path.name: contents[path.name] for path in _live_links(directory)}
        staged = _write_folder(store, linked)
        for name in linked:
            rename(staged / name, directory / name)
        rename(current, _scratch(store))
    _replace_with_link(current, Path(folder.name), store)
    _sync(store)
    for path in earlier:
        _replace_with_link(path, _link_target(path.name), store)


def _tidy(directory: Path) -> None:
    """Remove the links that lead nowhere, and every folder that no visible result needs."""
    store = directory / _STORE
    if (store / _EARLIER).exists():
        return  # An unfinished swap needs all of it.
    _sync(store)  # A swap must reach the disk before the set that it replaced leaves it.
    for path in list(directory.iterdir()):
        if _is_our_link(path) and not path.exists():
            path.unlink()
    needed = {_LOCK, *(folder.name for folder in _plain_copies(directory).values())}
    if _live_links(directory):
        needed.update((_CURRENT, (store / _CURRENT).resolve().name))
    for path in list(store.iterdir()):
        if path.name in needed:
            continue
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def _require_free(directory: Path, names: Iterable[str]) -> None:
    copies = _plain_copies(directory)
    for name in names:
        path = directory / name
        if name in ("", "..", _STORE) or Path(name).name != name:
            raise InputError(f"{directory}: {name!r} cannot be the name of a result file.")
        if os.path.lexists(path) and not _is_our_link(path) and path not in copies:
            raise InputError(
                f"{path}: is in the way, and is not a result as gridrisk left it. "
                "Move it, or choose another directory."
            )


def _require_closed(paths: Iterable[Path]) -> None:
    """Renaming a file to itself changes nothing, and fails if a true rename would."""
    for path in paths:
        rename(path, path)


def _link_target(name: str) -> Path:
    return Path(_STORE, _CURRENT, name)


def _is_our_link(path: Path) -> bool:
    return path.is_symlink() and path.readlink() == _link_target(path.name)


def _live_links(directory: Path) -> list[Path]:
    return [path for path in directory.iterdir() if _is_our_link(path) and path.exists()]


def _plain_copies(directory: Path) -> dict[Path, Path]:
    """The plain files that equal a file of a stored set, each with the folder of that set."""
    store = directory / _STORE
    copies = {}
    for stored in sorted([*store.glob(f"{_CURRENT}/*"), *store.glob("set-*/*")]):
        path = directory / stored.name
        if path.is_file() and not path.is_symlink() and path.read_bytes() == stored.read_bytes():
            copies[path] = stored.parent
    return copies


def _write_set(store: Path, files: Mapping[str, bytes]) -> Path:
    folder = rename(_write_folder(store, files), store / f"set-{uuid.uuid4().hex}")
    _sync(store)
    return folder


def _write_folder(store: Path, files: Mapping[str, bytes]) -> Path:
    folder = _scratch(store)
    folder.mkdir()
    for name, contents in files.items():
        with (folder / name).open("xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
    _sync(folder)
    return folder


def _replace_with_link(path: Path, target: Path, store: Path) -> None:
    link = _scratch(store)
    link.symlink_to(target)
    rename(link, path)


def _scratch(store: Path) -> Path:
    return store / f"part-{uuid.uuid4().hex}"


def _has_links(store: Path) -> bool:
    if os.name == "nt":  # Even where Windows allows links, it cannot swap one to a folder.
        return False
    try:
        _scratch(store).symlink_to(_LOCK)
    except OSError as error:
        if error.errno in _NO_LINKS:
            return False
        raise
    return True


def _probe(folder: Path) -> None:
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(b"\0")
        file.flush()
        os.fsync(file.fileno())


def _sync(folder: Path) -> None:
    if os.name == "nt":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:  # Some cannot sync a folder.
            raise
    finally:
        os.close(descriptor)


@contextmanager
def _lock(store: Path) -> Iterator[None]:
    """Waits as long as it takes. The system drops it when its holder ends, so it is never stale."""
    lock = FileLock(store / _LOCK, preserve_lock_file=True)
    try:
        lock.acquire()
    except OSError as error:
        if error.errno in _UNSUPPORTED:
            raise OSError(errno.ENOLCK, "the disk has no file locks") from error
        raise
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _as_input_error(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        copy = directory / _STORE / _EARLIER
        fate = f"whole in {copy}" if os.path.lexists(copy) else "untouched"
        raise InputError(
            f"{directory}: cannot take the results ({error.strerror or error}). "
            f"{mend_for(error)}, or choose another directory; any earlier results are {fate}."
        ) from error
