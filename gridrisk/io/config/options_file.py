"""Read a command's flags from a TOML file, as the command line would have given them."""

import difflib
import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from gridrisk.io.config.toml import MAX_BYTES, SWITCH, TEXT, Kind, Section, number, read_toml, whole
from gridrisk.io.files.text import read_bytes

NUMBER = number("a number, without quotes", lambda value: True)
COUNT = whole(0)


def read_config(path: Path, types: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The file's values by flag name, and its SHA-256. ``types`` has each flag's Python type."""
    section, values = read_toml(path), dict[str, Any]()
    for written in section.values:
        key = written.replace("_", "-").removeprefix("--")
        if key not in types:
            raise section.error(f"{written!r} is not a key. {_mend(section, written, types)}")
        if key in values:
            raise section.error(f"{key} is set twice, once as {written}. Keep one of the two.")
        values[key] = section.require(written, _kind(section, key, types[key]))
    return values, hashlib.sha256(read_bytes(path, MAX_BYTES)).hexdigest()


def _mend(section: Section, key: str, types: Mapping[str, Any]) -> str:
    if isinstance(section.values[key], dict):
        return f"Remove the line [{key}]: every key belongs at the top of the file."
    if close := difflib.get_close_matches(key.lower(), types, 1):
        return f"Did you mean {close[0]}?"
    return "Use the name of a flag that --help lists, without its dashes."


def _kind(section: Section, key: str, python_type: Any) -> Kind[Any]:
    def path(name: str) -> Path:
        return section.beside(os.path.expanduser(name.strip()))  # noqa: PTH111 (Path's can raise)

    def case(name: str) -> str:
        is_bare = name == Path(name).stem and not os.path.isfile(path(name))  # noqa: PTH113
        return name if is_bare else str(path(name))

    def prior(name: str) -> str:
        return name if name == "pooled" else str(path(name))

    file = Kind("a path in quotes, with / between folders", TEXT.accepts, path)
    rows = _joined(_listed(COUNT, "a list of branch rows, such as [3, 7]"))
    moment = Kind(
        "a date or time, such as 2024-01-01",
        lambda value: isinstance(value, date) or TEXT.accepts(value),
        str,
    )
    by_key: dict[str, Kind[Any]] = {
        "case": Kind("a path or a PGLib name in quotes", TEXT.accepts, case),
        "prior": Kind('"pooled" or a path in quotes', TEXT.accepts, prior),
        "radius": _number_or_text('a number, or "auto"'),
        "ramp": _number_or_text('MW as a number, or a share such as "10%"'),
        "compare": _joined(_listed(TEXT, 'a list such as ["saa", "robust"], or []')),
        "unavailable": rows,
        "branches-out": rows,
        "start": moment,
        "end": moment,
    }
    by_type: dict[Any, Kind[Any]] = {
        bool: SWITCH,
        int: COUNT,
        int | None: COUNT,
        float | None: NUMBER,
        str: TEXT,
        str | None: TEXT,
        Path | None: file,
        list[Path] | None: _listed(file, "a path in quotes, or a list of them"),
        list[str] | None: _listed(TEXT, "text in quotes, or a list of such texts"),
    }
    return by_key.get(key) or by_type[python_type]


def _number_or_text(wanted: str) -> Kind[str]:
    return Kind(wanted, lambda value: NUMBER.accepts(value) or TEXT.accepts(value), str)


def _listed(kind: Kind[Any], wanted: str) -> Kind[list[Any]]:
    """A list, or one value alone."""

    def items(value: Any) -> list[Any]:
        return value if isinstance(value, list) else [value]

    return Kind(
        wanted,
        lambda value: all(map(kind.accepts, items(value))),
        lambda value: list(map(kind.convert, items(value))),
    )


def _joined(kind: Kind[list[Any]]) -> Kind[Any]:
    """A list that the command line takes as ``a,b`` or ``none``. That text will do too."""

    def convert(value: Any) -> Any:
        return value if TEXT.accepts(value) else ",".join(map(str, kind.convert(value))) or "none"

    return replace(
        kind, accepts=lambda value: TEXT.accepts(value) or kind.accepts(value), convert=convert
    )
