"""The events of a log: when each outage began, and which began together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.outages.log import OutageLog
from gridrisk.outages.spans import as_spans, merged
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
    ends: Ints
    """Two numbers for each element, which it shares with the branches at its substations."""
    neighbours: dict[int, list[int]]
    """The branches that share a substation with each, if the log tells."""

    @classmethod
    def of(cls, log: OutageLog, can_fail: Bools, spans: Ints | None = None) -> "Onsets":
        """``spans`` are the log's, if they are at hand."""
        count, periods = len(can_fail), log.periods
        spans = log.spans() if spans is None else spans
        is_branch = np.arange(count) < log.components
        lasting = is_branch & (not log.onsets_only)
        spans = spans[np.isin(spans[:, 0], np.flatnonzero(can_fail))]
        runs, marks = spans[lasting[spans[:, 0]]], spans[~lasting[spans[:, 0]]]
        # A branch can fail only in a period that follows one in service.
        out = np.bincount(runs[:, 0], np.minimum(runs[:, 2], periods - 1) - runs[:, 1], count)
        each = [(k, t, t + 1) for k, first, stop in marks.tolist() for t in range(first, stop)]
        events = np.vstack([runs[runs[:, 1] > 0], as_spans(each)])
        unseen = as_spans(log.unobserved)
        unseen_periods = np.bincount(unseen[:, 0], unseen[:, 2] - unseen[:, 1], count)[:count]
        exposure = np.maximum(periods - lasting - out - unseen_periods, 0)
        exposure = exposure * (is_branch | bool(log.generators))
        empty = cls.none(can_fail, log.components, log.branch_ends)
        return replace(empty, spans=events, periods=periods, exposure=exposure, lasting=lasting)

    @classmethod
    def none(
        cls, can_fail: Bools, branches: int, buses: tuple[tuple[int, int], ...] | None = None
    ) -> "Onsets":
        """For want of a log. ``buses`` has the two of each branch."""
        count, neighbours = len(can_fail), {}
        is_branch, ends = np.arange(count) < branches, np.repeat(np.arange(count), 2).reshape(-1, 2)
        if buses:
            ends[:branches] = count + np.unique(buses, return_inverse=True)[1].reshape(-1, 2)
            neighbours = neighbours_of(ends, np.flatnonzero(can_fail & is_branch))
        return cls(as_spans([]), 0, np.zeros(count), is_branch, is_branch, ends, neighbours)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.spans[:, 0], minlength=len(self.lasting))

    @cached_property
    def trip(self) -> Ints:
        """Each event's trip, from 0. Neighbours that fail in one period make one trip."""
        if not len(self.spans):
            return np.zeros(0, dtype=np.int64)
        places = self.spans[:, 1:2] * (self.ends.max() + 1) + self.ends[self.spans[:, 0]]
        start, end = numbered(places.ravel()).reshape(-1, 2).T
        size = max(start.max(), end.max()) + 1
        links = sparse.coo_array((np.ones(len(start)), (start, end)), (size, size))
        return connected_components(links, directed=False)[1][start].astype(np.int64)

    @cached_property
    def evidence(self) -> Floats:
        """What each event says about lengths: neighbours that are restored together say it once."""
        together = numbered(self.trip * (self.periods + 1) + self.spans[:, 2])
        return 1 / np.bincount(together)[together]

    def of_branches(self, step: int = 1) -> "Onsets":
        """The branches' events, in periods ``step`` times as long that end as the log does."""
        spans, periods = self.spans[self.is_branch[self.spans[:, 0]]], self.periods
        if step > 1:
            lead = -periods % step
            element, first, stop = spans.T
            first, stop = (first + lead) // step, -(-(stop + lead) // step)
            spans, periods = np.column_stack([element, first, stop]), (periods + lead) // step
            spans = merged(spans) if self.lasting.any() else np.unique(spans, axis=0)
        elif len(spans) == len(self.spans):
            return self
        return replace(self, spans=spans, periods=periods, exposure=self.exposure / step)


def numbered(keys: Ints | Floats) -> Ints:
    """Equal keys get one number, from 0."""
    return np.unique(keys, return_inverse=True)[1]


def least_by(labels: Ints, values: Ints | Floats) -> Floats:
    """The least value that has each label."""
    least = np.full(labels.max(initial=-1) + 1, np.inf)
    np.minimum.at(least, labels, values.astype(float))
    return least
