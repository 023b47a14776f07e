"""What a value may be, whether it comes from a flag, a keyword or a file. pydantic checks it."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal


@dataclass(frozen=True)
class Kind:
    wanted: str
    """Ends the sentence "Give ..."."""
    holds: Any = str
    limits: dict[str, Any] = field(default_factory=dict)
    """Keywords of pydantic's ``Field``."""
    words: tuple[str, ...] = ()
    """What may stand in place of a value, such as ``auto``."""
    tidy: Callable[[str], str] = str.strip

    def read(self, value: Any, folder: Path | None = None) -> Any:
        """The value in its own type, or a `ValueError`.

        ``folder`` is that of the TOML file that gave it. There, text does not pass for a number.
        """
        if isinstance(value, str):
            value = self.tidy(value)
            if not value or re.search(r"[\0-\x1f]", value):
                raise ValueError(value)
            if value.lower() in self.words:
                return value.lower()
        elif isinstance(value, float) and value.is_integer():
            value = int(value)
        strict = folder is not None and not (self.words and isinstance(value, str))
        return self._adapter.validate_python(value, strict=strict)

    @cached_property
    def _adapter(self) -> Any:
        from pydantic import Field, TypeAdapter

        limited: Any = Annotated[self.holds, Field(**self.limits)]
        return TypeAdapter(limited)


@dataclass(frozen=True)
class File(Kind):
    """A path, which in a TOML file is relative to that file. Python may give what it holds."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        if isinstance(value, str) and value in self.words:
            return value
        if folder is not None:
            return folder / os.path.expanduser(TEXT.read(value, folder))  # noqa: PTH111 (Path's can raise)
        if isinstance(value, str) and not value.strip():
            raise ValueError(value)
        return Path(value) if isinstance(value, str | os.PathLike) else value


@dataclass(frozen=True)
class Amount(File):
    """A number of 0 or more, such a number as a percentage, or else a path."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        text = str(value).strip()
        if not re.fullmatch(r"[-+]?([\d.,]+(e[-+]?\d+)?|nan|inf) *%?", text, re.I):
            return super().read(value, folder)
        amount = NOT_NEGATIVE.read(text.removesuffix("%"))
        return f"{amount:.12g}%" if text.endswith("%") else amount


@dataclass(frozen=True)
class Price(File):
    """A number above 0, or else a path."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        number = r"[-+$]*([\d.,_ ]+(e[-+]?\d+)?|nan|inf(inity)?) *%?"
        is_text = isinstance(value, str) and not re.fullmatch(number, value.strip(), re.I)
        if is_text or isinstance(value, os.PathLike):
            return super().read(value, folder)
        return POSITIVE.read(value, folder)


@dataclass(frozen=True)
class Repeated(Kind):
    """One value of the kind ``holds``, or a list: its flag may be repeated."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        if isinstance(value, list | tuple):
            return [self.holds.read(each, folder) for each in value] or None
        return [self.holds.read(value, folder)] if folder else self.holds.read(value)


@dataclass(frozen=True)
class Listed(Kind):
    """Values of the kind ``holds``, each kept once. As text they are ``a,b`` or ``none``."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        if isinstance(value, str):
            text, folder = value.strip().lower(), None
            value = [] if text == "none" else text.replace(",", " ").split()
        items = value if isinstance(value, Iterable) else [value]
        return tuple(dict.fromkeys(self.holds.read(each, folder) for each in items))


@dataclass(frozen=True)
class Elements(Kind):
    """Rows and names. As text they are parted by commas, and bare numbers by spaces too."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        if isinstance(value, str):
            by_rows = re.fullmatch(r"[-\d\s,]*", value)
            value = value.replace(",", " ").split() if by_rows else value.split(",")
            value = [] if [each.strip().lower() for each in value] == ["none"] else value
        items = value if isinstance(value, Iterable) else [value]
        return tuple(dict.fromkeys(map(self._one, items)))

    def _one(self, item: Any) -> int | str:
        is_name = isinstance(item, str) and not re.fullmatch(r"\s*[-+]?[\d.]+\s*", item)
        return TEXT.read(item) if is_name else _ROW.read(item)


@dataclass(frozen=True)
class Band(Kind):
    """Two positive numbers, the lower first."""

    def read(self, value: Any, folder: Path | None = None) -> Any:
        parts = value.split(",") if isinstance(value, str) else value
        if not isinstance(parts, Iterable):
            raise ValueError(value)
        low, high = map(POSITIVE.read, parts)
        if low >= high:
            raise ValueError(value)
        return low, high


def number(wanted: str, words: tuple[str, ...] = (), **limits: float) -> Kind:
    return Kind(wanted, float, {"allow_inf_nan": False, **limits}, words)


def whole(least: int, most: int | None = None) -> Kind:
    span = f"of {least} or more" if most is None else f"from {least} to {most:,}"
    return Kind(f"a whole number {span}", int, {"ge": least, "le": most})


def one_of(*names: str, tidy: Callable[[str], str] = str.strip) -> Kind:
    return Kind(" or ".join(f'"{name}"' for name in names), Literal[names], tidy=tidy)


TEXT = Kind("one line of text in quotes")
SWITCH = Kind("true or false", bool)
POSITIVE = number("a number above 0", gt=0)
NOT_NEGATIVE = number("a number of 0 or more", ge=0)
FILE = File("a path, with / between folders")
FILES = Repeated("a path, or a list of them", FILE)
_ROW = Kind("a row", int)
ROWS = Elements("a list of rows or names, such as 3,114-116")
