"""Convex functions known only through solves, and the cuts that those solves leave behind."""

import os
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from gridrisk.arrays import Floats, Ints, State
from gridrisk.errors import InputError
from gridrisk.twostage.conic.program import Program
from gridrisk.twostage.conic.solver import NEVER, Deadline, Optimum
from gridrisk.twostage.problem import Problem

Item = TypeVar("Item")
Answer = TypeVar("Answer")

REMEMBERED_POINTS = 8


def cores(jobs: int | None) -> int:
    """How many threads to use: those asked for, or one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give a whole number of 1 or more.")
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return jobs or usable or 1


def in_parallel(work: Callable[[Item], Answer], items: Sequence[Item], jobs: int) -> list[Answer]:
    """``map`` on threads, which pays because Clarabel releases the interpreter lock."""
    if jobs == 1 or len(items) < 2:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(jobs)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True, eq=False)
class Cut:
    """``constant + slope·z``, which lies below a convex function of z everywhere."""

    constant: float
    slope: Floats
    duals: Floats
    """Of `Problem.priced_rows`."""
    flips: dict[int, float] = field(default_factory=dict)
    """For a relaxation: how far the fractional worst state behind this cut flips each component."""

    @classmethod
    def through(cls, z: Floats, optimum: Optimum, slope: Floats, priced_rows: Ints) -> "Cut":
        """The tangent at a solved point, lowered by that solve's error."""
        constant = optimum.value - optimum.error - float(slope @ z)
        return cls(constant, slope, optimum.duals[priced_rows])

    def at(self, z: Floats) -> float:
        return self.constant + float(self.slope @ z)


@dataclass(frozen=True, eq=False)
class Copy:
    """A program over (z, its own variables) whose optimum at fixed z is at most the function."""

    program: Program
    priced_rows: Ints
    flip_rows: dict[int, int] = field(default_factory=dict)
    """For a relaxation: the row whose dual is each component's flip."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One solve, in units of the recourse objective.

    Flipping any set of components leaves a loss of at most ``base`` plus their ``gains``.
    """

    value: float
    error: float
    base: float
    gains: Floats
    readout: np.ndarray | None = None


Notes = TypeVar("Notes")


class Oracle(ABC, Generic[Notes]):
    """One convex function of z for each state.

    Answers depend on the order of the calls, within their error, but never on ``jobs``.
    """

    def __init__(self, problem: Problem, jobs: int | None) -> None:
        self.problem = problem
        self.jobs = cores(jobs)
        self.cuts: dict[State, list[Cut]] = {}
        self.highest: dict[State, float] = {}
        """The largest value that each function has been seen to take."""
        self.solves = 0
        self._known: OrderedDict[bytes, dict[State, Evaluation]] = OrderedDict()

    @abstractmethod
    def copy(self, state: State) -> Copy:
        """The function in full, for a master problem to hold in place of cuts."""

    @abstractmethod
    def _solve(self, z: Floats, state: State, deadline: Deadline) -> tuple[Evaluation, Cut, Notes]:
        """Runs on a worker thread, so it changes nothing."""

    @abstractmethod
    def _remember(self, state: State, notes: Notes) -> None:
        """Keep what a solve found out about which rows matter."""

    def known(self, z: Floats) -> dict[State, Evaluation]:
        """What has been solved at this point already."""
        key = z.tobytes()
        self._known[key] = self._known.pop(key, {})
        while len(self._known) > REMEMBERED_POINTS:
            self._known.popitem(last=False)
        return self._known[key]

    def evaluate(
        self, z: Floats, states: Iterable[State], deadline: Deadline = NEVER
    ) -> list[Evaluation]:
        states, known = list(states), self.known(z)
        fresh = [state for state in dict.fromkeys(states) if state not in known]
        while fresh:
            # Early solves go a few at a time: they show which lazy rows most states need.
            count = 1 + 3 * self.solves if self.solves < 20 else len(fresh)
            batch, fresh = fresh[:count], fresh[count:]
            solved = in_parallel(lambda state: self._solve(z, state, deadline), batch, self.jobs)
            for state, (evaluation, cut, notes) in zip(batch, solved, strict=True):
                self._remember(state, notes)
                self.solves += 1
                if cut.at(z) > self.estimate(z, state):
                    self.cuts.setdefault(state, []).append(cut)
                known[state] = evaluation
                self.highest[state] = max(self.highest.get(state, -np.inf), evaluation.value)
        return [known[state] for state in states]

    def estimate(self, z: Floats, state: State) -> float:
        """A lower bound from the cuts alone, with no solve."""
        return max([self.problem.floor, *(cut.at(z) for cut in self.cuts.get(state, ()))])

    def forget(self, state: State) -> None:
        """Drop all that is known of a function that has changed."""
        self.cuts.pop(state, None)
        for known in self._known.values():
            known.pop(state, None)
