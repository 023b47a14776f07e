"""The events of a log: when each outage began, and which began together."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.outages.log import OutageLog
from gridrisk.outages.spans import as_spans
from gridrisk.outages.substations import neighbours_of


@dataclass(frozen=True, eq=False)
class Onsets:
    """An outage that is running at a log's start began before it, and is no event of the log."""

    spans: Ints
    """A row for each event: its element, first period and stop period."""
    periods: int
    exposure: Floats
    """For each element, the periods in which an outage could have begun."""
    is_branch: Bools
    lasting: Bools
    """The elements that the log shows out until repaired, and not only as they fail."""
    neighbours: dict[int, list[int]]
    """The branches that share a substation with each, if the log tells."""

    @classmethod
    def of(cls, log: OutageLog, can_fail: Bools) -> "Onsets":
        count, periods, spans = len(can_fail), log.periods, log.spans()
        is_branch = np.arange(count) < log.components
        lasting = is_branch & (not log.onsets_only)
        spans = spans[np.isin(spans[:, 0], np.flatnonzero(can_fail))]
        runs, marks = spans[lasting[spans[:, 0]]], spans[~lasting[spans[:, 0]]]
        # A branch can fail only in a period that follows one in service.
        out = np.bincount(runs[:, 0], np.minimum(runs[:, 2], periods - 1) - runs[:, 1], count)
        each = [(k, t, t + 1) for k, first, stop in marks.tolist() for t in range(first, stop)]
        events = np.vstack([runs[runs[:, 1] > 0], as_spans(each)])
        branches = np.flatnonzero(can_fail & is_branch)
        neighbours = neighbours_of(np.array(log.branch_ends), branches) if log.branch_ends else {}
        unseen = as_spans(log.unobserved)
        unseen_periods = np.bincount(unseen[:, 0], unseen[:, 2] - unseen[:, 1], count)[:count]
        exposure = np.maximum(periods - lasting - out - unseen_periods, 0)
        exposure = exposure * (is_branch | bool(log.generators))
        return cls(events, periods, exposure, is_branch, lasting, neighbours)

    @classmethod
    def none(cls, elements: int, branches: int) -> "Onsets":
        """For want of a log."""
        is_branch = np.arange(elements) < branches
        return cls(as_spans([]), 0, np.zeros(elements), is_branch, is_branch, {})

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.spans[:, 0], minlength=len(self.lasting))

    @cached_property
    def together(self) -> list[list[Ints]]:
        """For each period with an event: its rows of ``spans``, grouped by shared substations."""
        by_period: dict[int, dict[int, int]] = defaultdict(dict)
        for row, (element, first, _) in enumerate(self.spans.tolist()):
            by_period[first][element] = row
        return [self._connected(rows) for rows in by_period.values()]

    @cached_property
    def evidence(self) -> Floats:
        """What each event says about lengths: neighbours that are restored together say it once."""
        evidence = np.ones(len(self.spans))
        for rows in (rows for groups in self.together for rows in groups if len(rows) > 1):
            stops = self.spans[rows, 2]
            evidence[rows] = 1 / (stops[:, None] == stops).sum(axis=1)
        return evidence

    def elements(self, rows: Ints) -> State:
        return tuple(sorted(self.spans[rows, 0].tolist()))

    def _connected(self, rows: dict[int, int]) -> list[Ints]:
        groups, left = [], set(rows)
        while left:
            group = [min(left)]
            left.remove(group[0])
            for element in group:
                group += sorted(reached := left.intersection(self.neighbours.get(element, ())))
                left -= reached
            groups.append(np.array([rows[element] for element in group]))
        return groups
