"""PSS/E's text: records of values parted by commas or blanks, in sections that end with 0."""

import math
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.validation import some_of

_TOKEN = re.compile(
    r"""
    (?P<quote>['"]) (?P<quoted>.*?) (?P=quote) (?=[\s,/]|$)
    # It was an apostrophe if the next quote cannot open a value: that one ends a word, stands
    # before a comma, or is the last.
    (?! [^'",/]* (?: [^'",/\s](?P=quote)(?:[\s,/]|$) | (?P=quote)(?:\s*,|[^'"]*$) ) )
    | (?P<bare>[^\s,/]+)
    | (?P<mark>[,/])
    """,
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True, slots=True)
class Record:
    """One line, with its values under the names that PSS/E's manual gives them."""

    file: str
    line: int
    kind: str
    values: Mapping[str, str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.line} ({self.kind}): {message}")

    def text(self, field: str, default: str = "") -> str:
        return self.values.get(field) or default

    def number(self, field: str, default: float | None = None) -> float:
        """A value that is left out takes the format's default, if it has one."""
        text = self.text(field)
        if not text and default is not None:
            return default
        if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            found = repr(text[:40]) if text else "missing"
            raise self.error(f"{field} is {found}. Write a number, with a decimal point if any.")
        return float(text)

    def positive(self, field: str, default: float | None = None) -> float:
        if (value := self.number(field, default)) <= 0:
            raise self.error(f"{field} is {value:g}. Make it positive.")
        return value

    def integer(self, field: str, default: int | None = None) -> int:
        value = float(self.number(field, default))
        if not value.is_integer() or abs(value) >= 2**31:
            raise self.error(f"{field} is {self.text(field)}. Write an ordinary whole number.")
        return int(value)

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real, 0), self.number(imaginary, 0))

    def choice(self, field: str, allowed: Sequence[int], default: int) -> int:
        if (value := self.integer(field, default)) not in allowed:
            raise self.error(f"{field} is {value}. Write one of {some_of(allowed)}.")
        return value

    def is_on(self, field: str = "STAT") -> bool:
        return self.choice(field, (0, 1), 1) == 1


class Lines:
    """A file that is read from top to bottom."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._lines = deque(
            (number, line)
            for number, line in enumerate(text.split("\n"), start=1)
            if not line.lstrip().startswith("@!")
        )
        self.number = 0
        self._has_quit = False

    def text(self) -> str:
        """The next line as it stands, even if blank."""
        self.number, line = self._lines.popleft() if self._lines else (self.number, "")
        return line

    def peek(self) -> list[str]:
        """What `values` would give, or nothing at the end."""
        return next((values for _, line in self._lines if any(values := split(line))), [])

    def values(self, kind: str) -> list[str]:
        """The next line that holds any."""
        while self._lines:
            number, line = self._lines.popleft()
            if any(values := split(line)):
                self.number = number
                return values
        if not self.number:
            raise InputError(f"{self.name}: is empty. Copy or save it again.")
        raise InputError(
            f"{self.name}: stops at line {self.number}, in its {kind} data, so it seems cut "
            "short. Copy or save it again."
        )

    def record(self, kind: str, fields: str, values: Sequence[str] | None = None) -> Record:
        """The given values of the current line, or else those of the next."""
        values = self.values(kind) if values is None else values
        return Record(self.name, self.number, kind, dict(zip(fields.split(), values, strict=False)))

    def section(self, kind: str) -> Iterator[list[str]]:
        """The first line of each record. After a line with ``Q`` all sections are empty."""
        while not self._has_quit:
            first, *others = values = self.values(kind)
            self._has_quit = first.upper() == "Q" and not any(others)
            if self._has_quit or (first == "0" and not (others and is_number(others[0]))):
                return
            yield values

    def skip(self, kind: str) -> None:
        """Pass over a section. A damaged end must not make it swallow the next one."""
        for values in self.section(kind):
            self.record(kind, "I", values).number("I")

    def has_more(self) -> bool:
        """Whether anything is left, for the last sections, which writers may leave out."""
        return not self._has_quit and bool(self.peek())


def split(line: str) -> list[str]:
    """The values before any ``/``. Two commas in a row leave a value out."""
    values: list[str] = []
    awaits_value = True
    for token in _TOKEN.finditer(line):
        if token["mark"] == "/":
            break
        if token["mark"] is None:
            values.append(token["bare"] or token["quoted"].strip())
        elif awaits_value:
            values.append("")
        awaits_value = token["mark"] is not None
    return values


def column(records: Sequence[Record], field: str, default: float) -> Floats:
    return np.array([record.number(field, default) for record in records], dtype=np.float64)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None
