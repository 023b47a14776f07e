"""Read TOML strictly: every key is known, and every value is of its kind."""

import difflib
import json
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridrisk.errors import InputError
from gridrisk.io.files.text import read_text
from gridrisk.options.kinds import Kind

MAX_BYTES = 2**20


@dataclass(frozen=True)
class Section:
    """One table of the file."""

    path: Path
    values: dict[str, Any]
    place: str = ""
    """Such as ``[[laws]] number 2``. Empty at the top of the file."""

    def error(self, problem: str) -> InputError:
        return InputError(": ".join(filter(None, (self.path.name, self.place, problem))))

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Say which key led to an error in another file."""
        try:
            yield
        except InputError as error:
            raise self.error(f"{key}: {error}") from None

    def allow(self, keys: Collection[str], above: Collection[str] = ()) -> None:
        """Refuse other keys. Those in ``above`` belong at the top of the file."""
        for key in self.values:
            if key in keys:
                continue
            mend = f"The keys here are {', '.join(keys)}."
            if key in above:
                mend = "Move it to the top of the file, above the first [[table]]."
            elif close := difflib.get_close_matches(key.lower(), keys, 1):
                mend = f"Did you mean {close[0]}?"
            raise self.error(f"{key!r} is not a key here. {mend}")

    def get(self, key: str, kind: Kind, default: Any) -> Any:
        return self.require(key, kind) if key in self.values else default

    def require(self, key: str, kind: Kind) -> Any:
        if key not in self.values:
            raise self.error(f"{key} is missing. Set it to {kind.wanted}.")
        return self._checked(key, kind, self.values[key])

    def sweep(self, key: str, kind: Kind) -> tuple[Any, ...]:
        """One value, or a list of different ones."""
        given = self.values.get(key)
        if not isinstance(given, list):
            return (self.require(key, kind),)
        values = tuple(self._checked(key, kind, value) for value in given)
        if not values:
            raise self.error(f"{key} is an empty list. Put {kind.wanted} in it.")
        if len(set(values)) < len(values):
            raise self.error(f"{key} lists a value twice. Keep one of the two.")
        return values

    def sweep_or(self, key: str, kind: Kind, default: Any) -> tuple[Any, ...]:
        return self.sweep(key, kind) if key in self.values else (default,)

    def sections(self, key: str) -> list["Section"]:
        tables = self.values.get(key)
        if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
            raise self.error(
                f"{key} needs one table or more. Begin each with the line [[{key}]], "
                "in double brackets."
            )
        return [Section(self.path, t, f"[[{key}]] number {n}") for n, t in enumerate(tables, 1)]

    def beside(self, name: str) -> Path:
        """A path in the file is relative to the file."""
        return self.path.absolute().parent / name

    def _checked(self, key: str, kind: Kind, value: Any) -> Any:
        with suppress(ValueError):
            return kind.read(value, self.beside(""))
        shown = json.dumps(value, default=str, ensure_ascii=False)
        unquoted = isinstance(value, str) and kind.holds in (int, float) and not kind.words
        mend = f"Give {kind.wanted}{', without quotes' * unquoted}."
        raise self.error(f"{key} is {shown[:60]}. {mend}")


def read_toml(path: Path) -> Section:
    try:
        return Section(path, tomllib.loads(read_text(path, MAX_BYTES, "utf-8")))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: is not valid TOML: {error}. Write each setting as key = value, with "
            "text in straight quotes, a point in decimals and / in paths."
        ) from None
