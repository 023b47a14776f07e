"""Improve the dispatch of one period or of several in rounds, until its true cost stops falling.

A round solves an OPF that holds a linear model of each contingency. It then solves the
contingencies at the new set-points, searches for worse ones, and linearises them again.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from gridrisk.errors import SolverError
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import AddRisk
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.solving.period import Period
from gridrisk.planning.solving.planner import Stop
from gridrisk.planning.solving.worst_case import Examined
from gridrisk.planning.workload import Workload
from gridrisk.progress import Progress, silent
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.engine.oracle import in_parallel

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")
Optimise = Callable[
    [Sequence[AddRisk], Sequence[BaseCase | None], Deadline], list[tuple[BaseCase, float]]
]
"""The OPF of all the periods, from a start in each: their base cases, and the risk in each."""


@dataclass(frozen=True, eq=False)
class Rounds:
    """Costs are means over the periods, which are of one length."""

    periods: Sequence[Period]
    optimise: Optimise
    workload: Workload
    deadline: Deadline
    progress: Progress = silent
    jobs: int = 1

    def run(
        self, starts: Sequence[Analysis], is_warm: bool
    ) -> tuple[list[Examined], Stop, str | None]:
        """The best dispatch verified, why the rounds stopped, and any solver's failure.

        A warm start may be the best already, so it is verified too.
        """
        workload, at, misses = self.workload, list(starts), 0
        best: list[Examined] = []
        stopped: Stop = "out_of_rounds"
        failure = None
        try:
            first, _ = self._examine(at, is_warm)
            best = first if is_warm else []
            for number in range(1, workload.rounds + 1):
                slight = workload.worthwhile * abs(cost := self._merit(best)) if best else 0.0
                enough = cost - slight if best else math.inf
                at, promised = self.step(at, workload.screen_rounds, enough)
                if promised > enough:
                    logger.info("The rounds stopped: the next promises only %.7g.", promised)
                    stopped = "converged"
                    break
                found, added = self._examine(at, True)
                logger.info("It promised %.7g, and costs %.7g.", promised, self._merit(found))
                # The older dispatch must meet the new contingencies too.
                older = self._each(lambda period, old: period.adversary.confirm(old), best or found)
                best = min(older, found, key=self._merit)
                shown = np.mean([each.cost for each in best])
                self.progress(f"Round {number}: the best dispatch costs {shown:,.0f} $/h")
                misses = misses + 1 if self._merit(found) > enough and added <= slight else 0
                if misses == workload.patience:
                    logger.info("The rounds stopped: %d in a row gained nothing.", misses)
                    stopped = "converged"
                    break
        except SolverError as error:
            if not best:
                raise
            logger.info("The rounds stopped early. %s", error)
            is_late = isinstance(error, OutOfTime)
            stopped, failure = ("time_limit", None) if is_late else ("failure", str(error))
        return [_priced(*each) for each in zip(best, at, strict=True)], stopped, failure

    def step(
        self, at: Sequence[Analysis], tries: int, enough: float = math.inf
    ) -> tuple[list[Analysis], float]:
        """The next dispatch and the cost that it promises, once its screen holds no surprise."""
        unhurried, at = self.deadline.share(0.4), list(at)  # The rest is for verifying it.
        self._each(Period.monitor, at)
        for _ in range(tries):
            logger.info("Optimising against %d contingencies.", sum(map(len, self.periods)))
            near = [each.base for each in at]
            solved = self.optimise(self._each(Period.risk, at), near, self.deadline)
            at = [
                old.moved_to(base, period.linearisations.points)
                for old, (base, _), period in zip(at, solved, self.periods, strict=True)
            ]
            promised = float(np.mean([base.cost + risk for base, risk in solved]))
            if promised > enough:
                break
            surprise = np.mean(self._each(Period.monitor, at))
            logger.info("The OPF promises %.7g, and its screen adds %.3g.", promised, surprise)
            if surprise <= self.workload.surprising * abs(promised) or not unhurried.seconds_left:
                break
        return at, promised

    def _examine(self, at: Sequence[Analysis], in_full: bool) -> tuple[list[Examined], float]:
        pairs = self._each(lambda period, analysis: period.examine(analysis, in_full), at)
        return [found for found, _ in pairs], float(np.mean([added for _, added in pairs]))

    def _merit(self, examined: Sequence[Examined]) -> float:
        pairs = zip(self.periods, examined, strict=True)
        return float(np.mean([period.merit(each) for period, each in pairs]))

    def _each(self, work: Callable[[Period, Any], Answer], given: Sequence[Any]) -> list[Answer]:
        pairs = list(zip(self.periods, given, strict=True))
        return in_parallel(lambda pair: work(*pair), pairs, self.jobs)


def _priced(best: Examined, last: Analysis) -> Examined:
    """A start that stays the best has no prices of its own, so it takes the last OPF's."""
    base = best.analysis.base
    if base and last.base and base.prices is None:
        best.analysis.base = replace(base, prices=last.base.prices)
    return best
