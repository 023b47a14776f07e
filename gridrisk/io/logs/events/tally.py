"""The account of an import: each record is used, or left out for a reason that is counted."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from gridrisk.errors import InputError
from gridrisk.io.tables.table import Row

MOST_LISTED = 10

FILTERED = "filtered out"
REPLACED = "replaced by a later revision"
CANCELLED = "cancelled or withdrawn"
REPEATED = "repeating another record"
OUTSIDE = "outside the window"
BAD = "set aside as bad"


class Tally:
    def __init__(self, read: int) -> None:
        self.read = read
        self.left_out: Counter[str] = Counter()
        self._bad: list[tuple[Row, str]] = []
        self._doubts: dict[str, list[Row]] = defaultdict(list)

    def leave_out(self, reason: str, count: int = 1) -> None:
        self.left_out[reason] += count

    def set_aside(self, row: Row, error: InputError) -> None:
        self.leave_out(BAD)
        self._bad.append((row, str(error)))

    def doubt(self, row: Row, what: str) -> None:
        """Note a choice that the user should hear of. ``what`` follows "3 record(s)"."""
        self._doubts[what].append(row)

    def require_good_rows(self, skip_bad_rows: bool) -> None:
        """If every row that counts is bad, the fault is in how the list is read."""
        hopeless = len(self._bad) == self.read - self.left_out[FILTERED]
        if not self._bad or (skip_bad_rows and not hopeless):
            return
        lines = self._bad_rows()
        if not hopeless:
            lines.append(
                f"Correct the {len(self._bad):,} bad row(s), or set them aside with "
                "--skip-bad-rows."
            )
        raise InputError("\n".join(lines))

    def summary(self) -> str:
        reasons = ", ".join(f"{n:,} {reason}" for reason, n in self.left_out.items() if n)
        left_out = self.left_out.total()
        return (
            f"{self.read:,} record{'s' * (self.read != 1)} read, {self.read - left_out:,} used, "
            f"{left_out:,} left out" + (f" ({reasons})." if reasons else ".")
        )

    def warnings(self, name: str) -> list[str]:
        return [
            *(f"{line} Set aside." for line in self._bad_rows()),
            *(
                f"{name}: {len(rows)} record(s) {what}. The first is {rows[0].place}."
                for what, rows in self._doubts.items()
            ),
        ]

    def _bad_rows(self) -> list[str]:
        """The first few with their faults, and the numbers of all the rest."""
        bad = sorted(self._bad, key=lambda each: (each[0].table.name, each[0].line))
        rest = defaultdict(list)
        for row, _ in bad[MOST_LISTED:]:
            rest[row.table.name].append(row.line)
        return [
            *(message for _, message in bad[:MOST_LISTED]),
            *(f"{name}: more bad rows: {_ranges(lines)}." for name, lines in rest.items()),
        ]


def some_of(items: Sequence[str]) -> str:
    more = len(items) - MOST_LISTED
    return ", ".join(items[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _ranges(numbers: Sequence[int]) -> str:
    present = set(numbers)
    firsts = [n for n in sorted(present) if n - 1 not in present]
    lasts = [n for n in sorted(present) if n + 1 not in present]
    return ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
