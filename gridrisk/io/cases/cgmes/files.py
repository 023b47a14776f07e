"""The XML files of a CGMES model, from a folder or a ZIP archive. Either may hold more archives."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.io.files.text import read_bytes

MAX_UNPACKED_BYTES = 2**30
_MOST_NESTED = 2
_SUFFIXES = (".xml", ".rdf", ".zip")
ZIP_MARK = b"PK\x03\x04"


def is_profile(data: bytes) -> bool:
    """Whether this is one of the files of a CIM model."""
    return data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"iec.ch/TC57" in data[:8192]


def profile_files(path: Path) -> list[tuple[str, bytes]]:
    """Each file's name and content, in order of name."""
    try:
        members = [p for p in path.iterdir() if _is_wanted(p.name)] if path.is_dir() else [path]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check it.") from None
    unpacker = _Unpacker(path.name)
    found = sorted(
        each
        for member in members
        for each in unpacker.profiles(member.name, read_bytes(member, MAX_UNPACKED_BYTES), 0)
    )
    if not found:
        kind = "not a file, but a folder" if path.is_dir() else "an archive"
        raise InputError(f"{path}: is {kind} with no CGMES files. Name a case file in it.")
    return found


def _is_wanted(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not Path(name).name.startswith(".")


class _Unpacker:
    """Unpacks into memory, up to a limit on the whole model."""

    def __init__(self, name: str) -> None:
        self._name, self._room = name, MAX_UNPACKED_BYTES

    def profiles(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if is_profile(data):
            yield Path(name).name, data
        elif data.startswith(ZIP_MARK) or name.lower().endswith(".zip"):
            if depth > _MOST_NESTED:
                raise InputError(f"{self._name}: {name} lies too deep in archives. Unpack it.")
            for inner, content in self._unpacked(name, data):
                yield from self.profiles(inner, content, depth + 1)

    def _unpacked(self, name: str, data: bytes) -> list[tuple[str, bytes]]:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = [each for each in archive.infolist() if _is_wanted(each.filename)]
                self._room -= sum(each.file_size for each in members)
                if self._room < 0:
                    raise InputError(
                        f"{self._name}: unpacks to over {MAX_UNPACKED_BYTES // 2**20:,} MiB. "
                        "Give only the EQ, SSH, TP, SV and boundary files of one hour."
                    )
                return [(each.filename, archive.read(each)) for each in members]
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(
                f"{name}: cannot be unpacked ({error}). Copy it again, or unpack it into a folder."
            ) from None
