"""Telling a table's header from the other rows of a file, and finding columns in it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

Aliases = Mapping[str, Sequence[str]]
"""For each column's key, the other headers it may have. Earlier ones are preferred."""

_BRACKETS = re.compile(r"[(\[（][^()\[\]（）]*[)\]）]")


class HeaderFinder(Protocol):
    def match(self, cells: Sequence[str]) -> dict[str, int]:
        """Where each key is, if these cells are the header."""

    def lack(self, cells: Sequence[str]) -> str:
        """Why these cells will not do as the header, and the mend; or "" if they will."""


@dataclass(frozen=True)
class AliasFinder:
    """Gives each key the column with its most preferred alias. No cell serves two keys."""

    columns: Aliases
    suffices: Callable[[Collection[str]], bool]
    hint: str

    @cached_property
    def _wanted(self) -> dict[str, list[str]]:
        return {key: list(map(simplified, [key, *more])) for key, more in self.columns.items()}

    def match(self, cells: Sequence[str]) -> dict[str, int]:
        places = defaultdict(list)
        for headings in (cells, map(unbracketed, cells)):
            for index, heading in enumerate(headings):
                places[simplified(heading)].append(index)
        found: dict[str, int] = {}
        for key, aliases in self._wanted.items():
            matches = [index for alias in aliases if alias in places for index in places[alias]]
            if free := [index for index in matches if index not in found.values()]:
                found[key] = free[0]
        return found

    def lack(self, cells: Sequence[str]) -> str:
        return "" if self.suffices(self.match(cells)) else self.hint


def columns_called(heading: str, header: Sequence[str]) -> list[int]:
    """The columns that a user may mean by ``heading``: those that match it most closely."""
    for form in (str.strip, simplified, lambda cell: simplified(unbracketed(cell))):
        wanted = (heading.strip(), simplified(heading))
        if found := [n for n, cell in enumerate(header) if form(cell) and form(cell) in wanted]:
            return found
    return []


def simplified(heading: str) -> str:
    """Letters and digits only, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def unbracketed(heading: str) -> str:
    return _BRACKETS.sub("", heading)
