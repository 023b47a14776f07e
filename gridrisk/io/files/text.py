"""The one place that reads an input file's bytes and decodes them."""

import codecs
import errno
import stat
from pathlib import Path

from gridrisk.errors import InputError

MAX_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}


def file_size(path: Path) -> int:
    """The size in bytes of a regular file that can be opened; otherwise ``InputError``."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder. Name a file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: is not a regular file. Save the data to a file first.")
        path.open("rb").close()
    except OSError as error:
        raise _unreadable(path, error) from error
    return status.st_size


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A whole file. One larger than ``limit`` bytes is refused without being read."""
    if (size := file_size(path)) > limit:
        raise InputError(
            f"{path}: is {size / 2**20:,.1f} MiB, over the limit of {limit / 2**20:,.0f} MiB "
            "for this kind of file. Check that it is the right file, or split it."
        )
    try:
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from error


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text whose lines end in ``\\n``, with no byte-order mark. Messages call it ``name``.

    A byte-order mark decides the encoding, then ``encoding``. Without either, the text is taken
    as UTF-16 if every other byte is zero, as UTF-8 if it is valid, and else as Windows-1252.
    """
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(codec) if codec else _utf8_or_legacy(data)
    except LookupError:
        raise InputError(
            f"{name}: there is no text encoding {encoding!r}. Try utf-8, cp1252 or cp1250."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{name}: is not valid {codec} text ({error}). Save it again as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{name}: is not a text file. Check that it is the right file.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: Path, limit: int = MAX_BYTES, encoding: str | None = None) -> str:
    """A whole file, decoded as ``decode`` describes."""
    return decode(read_bytes(path, limit), path.name, encoding)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4096]
    for codec, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return codec
    return None


def _utf8_or_legacy(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        mixed = data.decode("utf-8", errors="surrogateescape")
        stray = sum(mixed.count(chr(code)) for code in _STRAY_BYTES)
        valid = len(mixed) - len(mixed.encode("ascii", errors="ignore")) - stray
        # A UTF-8 file that was edited in a legacy program keeps most of its letters intact.
        return mixed.translate(_STRAY_BYTES) if valid >= stray else data.decode("cp1252", "replace")


def _unreadable(path: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOENT, errno.ENOTDIR):
        return InputError(f"{path}: no such file. Check the path.")
    return InputError(f"{path}: cannot be read ({error.strerror or error}). Check its permissions.")
