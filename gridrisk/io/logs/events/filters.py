"""``--where``: which rows of an event list to keep."""

import re
from collections import defaultdict
from collections.abc import Sequence

from gridrisk.errors import InputError
from gridrisk.io.logs.events.columns import listed
from gridrisk.io.tables import numerals
from gridrisk.io.tables.branch_names import name_key
from gridrisk.io.tables.headers import columns_called
from gridrisk.io.tables.name_map import wildcard
from gridrisk.io.tables.table import Row, Table

_MOST_LISTED = 10


class RowFilter:
    """In each column, a row must match one of the texts after ``=`` and none after ``!=``."""

    def __init__(self, tests: Sequence[str], table: Table) -> None:
        self._table = table
        self._tests: dict[tuple[int, bool], list[re.Pattern[str]]] = defaultdict(list)
        for test in tests:
            if not (match := re.fullmatch(r"([^=]+?)(!?)==?(.*)", test, re.DOTALL)):
                raise InputError(f"--where: {test!r} is not HEADER=TEXT. Write it as Area=North.")
            if len(found := columns_called(match[1], table.header)) != 1:
                raise InputError(
                    f"{table.name}: --where needs one column called {match[1].strip()!r}, and it "
                    f"has {len(found) or 'none'}. Choose from "
                    f"{listed(list(filter(None, table.header)))}."
                )
            self._tests[found[0], not match[2]].append(wildcard(_key(match[3])))

    @property
    def columns(self) -> list[int]:
        return sorted({index for index, _ in self._tests})

    def passes(self, row: Row) -> bool:
        return all(
            any(pattern.match(_key(row.at(index))) for pattern in patterns) == wanted
            for (index, wanted), patterns in self._tests.items()
        )

    def values_seen(self) -> str:
        """What the columns hold, to show up a slip in the filter."""
        sentences = []
        for index in self.columns:
            values = list(dict.fromkeys(row.at(index) for row in self._table.rows))
            more = ", among others" * (len(values) > _MOST_LISTED)
            heading = self._table.header[index]
            sentences.append(f"{heading!r} holds {listed(values[:_MOST_LISTED])}{more}.")
        return " ".join(sentences)


def _key(text: str) -> str:
    """115 and 115.0 are the same voltage."""
    values = set(numerals.readings(text.strip()).values())
    return f"{values.pop():.15g}" if len(values) == 1 and text[0] != "0" else name_key(text)
