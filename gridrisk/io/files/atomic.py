"""Write a file whole or not at all."""

import errno
import os
import signal
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridrisk.errors import InputError

PAUSES_S = (0.05, 0.2, 0.75)
"""Between attempts to rename. On Windows, a virus scanner holds each new file for a moment."""

_REQUESTS_TO_STOP = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_MENDS = {
    errno.ENOSPC: "Free some space",
    errno.EDQUOT: "Free some space within your quota",
    errno.EFBIG: "Raise the limit on a file's size",
    errno.EROFS: "Make the disk writable",
    errno.ENOLCK: "Turn on file locking for that disk",
    errno.ENAMETOOLONG: "Shorten the name",
    errno.ENOENT: "Check that the path exists",
    errno.EISDIR: "Move the folder of that name",
    errno.ELOOP: "Mend the links in the path",
    **dict.fromkeys((errno.EEXIST, errno.ENOTDIR), "Move the file that stands where a folder must"),
    **dict.fromkeys((errno.EMFILE, errno.ENFILE), "Raise the limit on open files"),
}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to; it becomes ``path`` only if the block succeeds."""
    scratch = path.parent / f".{path.name}.{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            rename(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            f"{mend_for(error)}, or choose another place; any earlier file is untouched."
        ) from error


def rename(source: Path, target: Path) -> Path:
    """Rename over ``target``. Windows refuses that while another program has either one open."""
    for pause in PAUSES_S:
        try:
            return source.replace(target)
        except PermissionError:
            time.sleep(pause)
    return source.replace(target)


def mend_for(error: OSError) -> str:
    """What the user can do about a failed write, as the start of a sentence."""
    if not isinstance(error, PermissionError):
        return _MENDS.get(error.errno or 0, "Check the disk and the path")
    if renamed := error.filename2:
        return f"Close {Path(renamed).name} in any program that has it open, check its permissions"
    return "Check the permissions"


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and other requests to stop until the block ends. Only the main thread can."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name, None) for name in _REQUESTS_TO_STOP):
            if number and signal.getsignal(number) is not None:
                handlers[number] = signal.signal(number, lambda sent, _: received.append(sent))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)
