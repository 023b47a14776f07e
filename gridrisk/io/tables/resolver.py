"""The branch or generator that a user means by a row, a name, or buses such as ``114-116-2``."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from gridrisk.arrays import State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.tables.branch_names import (
    BranchFinder,
    GeneratorFinder,
    NoSuchBranch,
    UnknownName,
    name_key,
    whole_number,
)


class Resolver:
    """Gives 0-based rows. ``place`` begins any error: a flag, or a file and its row."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._branches, self._generators = BranchFinder(case), GeneratorFinder(case)

    def branch(self, token: str, place: str, ends: Sequence[str] = ("", "", "")) -> int:
        """``ends`` are its buses and circuit, where a table has columns for them."""
        with self._explained("branch", token, place):
            return self._branches.find(token, *ends)

    def equipment(self, token: str, place: str, ends: Sequence[str] = ("", "", "")) -> State:
        """As `branch`, or the rows of a three-winding transformer or a multi-section line.

        A transformer's third bus comes after the circuit.
        """
        with self._explained("branch", token, place):
            return self._branches.find_whole(token, *ends)

    def generator(self, token: str, place: str, bus: str = "", unit_id: str = "") -> int:
        with self._explained("generator", token, place):
            if bus or whole_number(token) is not None:
                return self._generators.find(token, bus, unit_id)
            return self._generators.named(token)

    def bus(self, token: str, place: str) -> int:
        """Its position, from its number or its name."""
        try:
            return self._branches.bus(token)
        except NoSuchBranch as reason:
            raise InputError(f"{place}: {reason}. Use the case's bus numbers.") from None

    def rows(self, kind: str, tokens: Iterable[int | str], place: str) -> State:
        """The sorted rows of ``kind``, branch or generator, that a flag lists."""
        if kind == "branch":
            found = {row for token in tokens for row in self.equipment(str(token), place)}
        else:
            found = {self.generator(str(token), place) for token in tokens}
        return tuple(sorted(found))

    @contextmanager
    def _explained(self, kind: str, token: str, place: str) -> Iterator[None]:
        table = self.case.branches if kind == "branch" else self.case.generators
        lacks, mend = f"{place}: {self.case.name} has no {kind}", f"Use rows 1 to {len(table)}"
        if (number := whole_number(token)) is not None and not 1 <= number <= len(table):
            raise InputError(f"{lacks} {number}. {mend}.")
        try:
            yield
        except UnknownName:
            names = {name_key(name): name for name in table.name or () if name}
            mend += ", or buses and circuit, as 114-116-2" * (kind == "branch")
            mend += ", or the case's names" * bool(names)
            close = get_close_matches(name_key(token), names, n=1, cutoff=0.8)
            hint = f" The closest is {names[close[0]]!r}." if close else ""
            raise InputError(f"{lacks} {token[:80]!r}. {mend}.{hint}") from None
        except NoSuchBranch as reason:
            raise InputError(f"{place}: {reason}. Correct it, or give the row alone.") from None
