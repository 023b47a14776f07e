"""Standard streams that cannot stop a run, even if they are closed, full or a broken pipe."""

import errno
import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TextIO

OUTPUT_LOST = 5
"""The exit code of a command that did its work, but could not write to standard output."""
_PAUSE_S = 0.01
"""Between attempts on a pipe that is set not to block, while its reader catches up."""


@contextmanager
def guarded_streams() -> Iterator[None]:
    """No write raises from now on. If output was lost, the block's ``SystemExit`` says so.

    The guards stay after the block, since Python still writes and flushes as it exits.
    """
    _fill_closed_descriptors()
    output = _Outlet(sys.stdout, 1, optional=False)
    sys.stdout = _as_text(output, sys.stdout)
    sys.stderr = _as_text(_Outlet(sys.stderr, 2, optional=True), sys.stderr)
    try:
        yield
    except SystemExit as ending:
        if not output.failure:
            raise
        print(
            f"error: standard output cannot be written ({output.failure}). "
            "Send it elsewhere; files are not affected.",
            file=sys.stderr,
        )
        sys.exit(ending.code or OUTPUT_LOST)


class _Outlet(io.RawIOBase):
    """Passes bytes on to a standard stream, and notes a failure instead of raising it."""

    def __init__(self, stream: TextIO | None, descriptor: int, *, optional: bool) -> None:
        """An ``optional`` stream waits for no reader, and is tried again after a failure."""
        self.failure: str | None = None
        self._stream = stream  # Python gives None for one that was closed at the start.
        self._descriptor = descriptor
        self._optional = optional

    def write(self, data: bytes) -> int:  # type: ignore[override]
        rest = memoryview(data)
        try:
            while rest and (self._optional or not self.failure):
                written = self._unbuffered().write(rest)
                if written is None and self._optional:
                    break
                if not written:
                    time.sleep(_PAUSE_S)
                rest = rest[written:]
        except OSError as error:
            self.failure = error.strerror or str(error)
        return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def _unbuffered(self) -> io.RawIOBase | IO[bytes]:
        """A buffer would keep what failed, and fail again as Python exits."""
        if self._stream is None or self._stream.closed:
            raise OSError(errno.EBADF, "it is closed")
        return getattr(self._stream.buffer, "raw", self._stream.buffer)


def _as_text(outlet: _Outlet, original: TextIO | None) -> TextIO:
    """Text in the stream's encoding. A letter that the encoding lacks is escaped."""
    if original is not None and not hasattr(original, "buffer"):
        return original  # A caller collects the text in memory.
    encoding = original.encoding if original else "utf-8"
    return io.TextIOWrapper(outlet, encoding, "backslashreplace", write_through=True)  # type: ignore[type-var]


def _fill_closed_descriptors() -> None:
    """Else the next file opened takes the number, and gets what a solver or a worker prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
