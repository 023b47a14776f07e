"""Read a command's flags from a TOML file."""

import difflib
import hashlib
import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from gridrisk.io.config.toml import MAX_BYTES, read_toml
from gridrisk.io.files.text import read_bytes
from gridrisk.options.kinds import FILE, FILES, SWITCH, TEXT, Kind, Repeated


class CaseName(Kind):
    def read(self, value: Any, folder: Path | None = None) -> str:
        name, path = TEXT.read(value, folder), FILE.read(value, folder)
        return name if name == Path(name).stem and not os.path.isfile(path) else str(path)  # noqa: PTH113


class Moment(Kind):
    def read(self, value: Any, folder: Path | None = None) -> str:
        return TEXT.read(str(value) if isinstance(value, date) else value, folder)


BY_KEY = {
    "case": CaseName("a path or a PGLib name in quotes"),
    **dict.fromkeys(("start", "end"), Moment("a date or time, such as 2024-01-01")),
}
BY_TYPE: dict[Any, Kind] = {
    bool | None: SWITCH,
    str | None: TEXT,
    Path | None: FILE,
    list[Path] | None: FILES,
    list[str] | None: Repeated("text in quotes, or a list of such texts", TEXT),
}


def kind_of(key: str, python_type: Any, flag: Any, declared: Kind | None = None) -> Kind:
    """From the parts of a flag's annotation. One that declares no kind goes by its type."""
    return declared or BY_KEY.get(key) or BY_TYPE[python_type | None]


def read_config(path: Path, kinds: Mapping[str, Kind]) -> tuple[dict[str, Any], str]:
    """The file's values by flag name, and its SHA-256."""
    section, values = read_toml(path), dict[str, Any]()
    for written, value in section.values.items():
        key = written.replace("_", "-").removeprefix("--")
        if key not in kinds:
            mend = "Use the name of a flag that --help lists, without its dashes."
            if isinstance(value, dict):
                mend = f"Remove the line [{written}]: every key belongs at the top of the file."
            elif close := difflib.get_close_matches(key.lower(), kinds, 1):
                mend = f"Did you mean {close[0]}?"
            raise section.error(f"{written!r} is not a key. {mend}")
        if key in values:
            raise section.error(f"{key} is set twice, once as {written}. Keep one of the two.")
        values[key] = section.require(written, kinds[key])
    return values, hashlib.sha256(read_bytes(path, MAX_BYTES)).hexdigest()
