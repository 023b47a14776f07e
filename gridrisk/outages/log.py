"""An outage history: which elements were out in each period, in time order.

An element is an index. The M branch rows (or nodes) are 0 to M − 1, and the G generator rows
follow as M to M + G − 1.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from gridrisk.arrays import Ints, State
from gridrisk.outages.spans import as_spans, runs_of, spans_of

Span = tuple[int, int, int]
"""An element, a first period, and the period after the last."""


@dataclass(frozen=True)
class Marks:
    """What tells a case's branches, or its generators, apart where buses and IDs do not."""

    figures: tuple[tuple[float, ...], ...]
    """Each branch's x, r and b on 100 MVA and its rating, or each unit's four limits."""
    mrids: tuple[str, ...] | None = None


@dataclass(frozen=True)
class OutageLog:
    """Stored as runs of equal periods, so its size follows the events and not the periods."""

    components: int
    """How many branch rows (or nodes) the log covers."""
    runs: tuple[tuple[State, int], ...]
    """Each a state and the number of periods it lasted. Neighbours differ in state."""
    name: str = "log"
    """What messages call it: the file name, for a log read from a file."""
    start: datetime | None = None
    period: timedelta | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    sha256: str | None = None
    """Of the file or files it was read from."""
    component_kind: str | None = None
    """``"branch"`` or ``"node"``, where the log says which."""
    branch_ends: tuple[tuple[int, int], ...] | None = None
    """The bus numbers of each branch row in the network that the log was made for."""
    origin: str = ""
    """How the log was made, in words."""
    timezone: str | None = None
    """The zone its records were read in. ``start`` carries only a fixed offset."""
    window_inferred: bool = False
    """Whether its first or last period was inferred from the records."""
    onsets_only: bool = False
    """Whether an outage counts only in the period in which it began."""
    generators: int = 0
    """How many generator rows the log covers: all of the case's, or 0 if it records none."""
    generator_buses: tuple[int, ...] | None = None
    """The bus number of each of those rows in the network that the log was made for."""
    carried_over: State = ()
    """The elements that are known to have been out already when the log began.

    Whatever makes a log must name them, or their outages pass for trips in the first period.
    """
    circuit_ids: tuple[str, ...] | None = None
    """Of each branch row, where the network that the log was made for has its own."""
    unit_ids: tuple[str, ...] | None = None
    """The same for each generator row."""
    branch_marks: Marks | None = None
    generator_marks: Marks | None = None
    unobserved: tuple[Span, ...] = ()
    """When an element was not in the recorded network, so that its calm is no evidence."""

    @classmethod
    def from_spans(
        cls, components: int, periods: int, spans: Ints, generators: int = 0
    ) -> "OutageLog":
        """From rows of element, first period and stop period, which may overlap."""
        return cls(components, runs_of(spans, periods), generators=generators)

    @classmethod
    def from_states(
        cls, components: int, states: Iterable[State], generators: int = 0
    ) -> "OutageLog":
        runs = tuple((state, sum(1 for _ in run)) for state, run in groupby(states))
        return cls(components, runs, generators=generators)

    @property
    def elements(self) -> int:
        return self.components + self.generators

    @property
    def periods(self) -> int:
        return sum(length for _, length in self.runs)

    def spans(self) -> Ints:
        """One row for each unbroken outage: its element, first period and stop period."""
        return spans_of(self.runs)

    def with_spans(self, spans: Sequence[Span]) -> "OutageLog":
        """These outages in place of its own, over the same periods."""
        return replace(self, runs=runs_of(as_spans(spans), self.periods))

    def label(self, element: int) -> str:
        """Its 1-based row and what is known of its place: ``7 (8-9 ckt 1)``, or ``3 (bus 2)``."""
        if (unit := element - self.components) >= 0:
            buses = self.generator_buses
            return f"{unit + 1} (bus {buses[unit]})" if buses else str(unit + 1)
        if self.branch_ends is None:
            return str(element + 1)
        start, end = self.branch_ends[element]
        if self.circuit_ids:
            return f"{element + 1} ({start}-{end} ckt {self.circuit_ids[element]})"
        earlier = self.branch_ends[: element + 1]
        place = earlier.count((start, end)) + (start != end) * earlier.count((end, start))
        return f"{element + 1} ({start}-{end} ckt {place})"

    def events(self) -> Ints:
        """The `spans` that began within the log."""
        spans = self.spans()
        return spans[(spans[:, 1] > 0) | ~np.isin(spans[:, 0], self.carried_over)]

    def outages_per_component(self) -> Ints:
        """How many unbroken outages each element had."""
        return np.bincount(self.spans()[:, 0], minlength=self.elements)

    def counts(self) -> dict[State, int]:
        """The periods spent in each distinct state, commonest first."""
        counts: Counter[State] = Counter()
        for state, length in self.runs:
            counts[state] += length
        return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))

    def between(self, first: int, stop: int) -> "OutageLog":
        """The periods from ``first`` up to, but not including, ``stop``."""
        runs, begin = [], 0
        before = self.carried_over
        for state, length in self.runs:
            kept = min(begin + length, stop) - max(begin, first)
            if kept > 0:
                runs.append((state, kept))
            if begin < first and not self.onsets_only:
                before = state
            begin += length
        start = self.start + first * self.period if self.start and self.period else None
        carried = tuple(n for n in before if n >= self.components and runs and n in runs[0][0])
        clipped = ((n, max(a - first, 0), min(b, stop) - first) for n, a, b in self.unobserved)
        unobserved = tuple(span for span in clipped if span[1] < span[2])
        return replace(
            self, runs=tuple(runs), start=start, carried_over=carried, unobserved=unobserved
        )

    def as_contingencies(self) -> "OutageLog":
        """The log with each generator's outage only in the period in which it begins.

        A unit that has long been out is part of the day's case, and no surprise. One that is
        ``carried_over`` never counts. Branches are out for as long as they were.
        """
        if not self.generators or self.onsets_only:
            return self
        spans = self.spans()
        element, first, _ = spans.T
        spans[:, 2] = np.where(element < self.components, spans[:, 2], first + 1)
        began_earlier = np.isin(element, self.carried_over) & (first == 0)
        return replace(self, runs=runs_of(spans[~began_earlier], self.periods), carried_over=())
