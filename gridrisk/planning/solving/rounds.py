"""Improve a dispatch in rounds, until its true worst case stops falling.

A round solves an OPF that holds a linear model of each contingency. It then solves the
contingencies at the new set-points, searches for worse ones, and linearises them again.
"""

import logging
import math
from dataclasses import dataclass

from gridrisk.errors import SolverError
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.solving.linearisations import Linearisations
from gridrisk.planning.solving.planner import Stop
from gridrisk.planning.solving.worst_case import Adversary, Examined
from gridrisk.planning.workload import Workload
from gridrisk.progress import Progress, silent
from gridrisk.twostage.conic.solver import Deadline, OutOfTime

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Rounds:
    adversary: Adversary
    linearisations: Linearisations
    workload: Workload
    deadline: Deadline
    progress: Progress = silent

    def run(self, start: Analysis) -> tuple[Examined, Stop, str | None]:
        """The best dispatch verified, why the rounds stopped, and any solver's failure."""
        adversary, workload = self.adversary, self.workload
        analysis, best, misses = start, None, 0
        try:
            self.learn(adversary.examine(start, in_full=False)[0])
            for number in range(1, workload.rounds + 1):
                enough = best.cost - workload.worthwhile * abs(best.cost) if best else math.inf
                analysis, promised = self.step(analysis, workload.screen_rounds, enough)
                if best and promised > enough:
                    logger.info("The rounds stopped: the next promises only %.7g.", promised)
                    return best, "converged", None
                self.progress("Solving the contingencies, and searching for worse ones")
                found, added = adversary.examine(analysis)
                logger.info("It promised %.7g, and costs %.7g.", promised, found.cost)
                self.learn(found)
                # The older dispatch must meet the new contingencies too.
                best = min(adversary.confirm(best or found), found, key=lambda each: each.cost)
                self.progress(f"Round {number}: the best dispatch costs {best.cost:,.0f} $/h")
                is_stuck = found.cost > enough and added <= workload.worthwhile * abs(best.cost)
                if (misses := misses + 1 if is_stuck else 0) == 2:
                    logger.info("The rounds stopped: two in a row gained nothing.")
                    return best, "converged", None
        except SolverError as error:
            if best is None:
                raise
            logger.info("The rounds stopped early. %s", error)
            if isinstance(error, OutOfTime):
                return best, "time_limit", None
            return best, "failure", str(error)
        assert best
        return best, "out_of_rounds", None

    def learn(self, examined: Examined) -> None:
        self.linearisations.learn(examined.analysis, self.adversary.feared())

    def step(self, at: Analysis, tries: int, enough: float = math.inf) -> tuple[Analysis, float]:
        """The next dispatch and the cost that it promises, once its screen holds no surprise."""
        pool, models, deadline = self.adversary.pool, self.linearisations, self.deadline
        unhurried = deadline.share(0.4)  # The rest is for verifying it.
        models.monitor(at.screen, pool.states, deadline)
        for _ in range(tries):
            self.progress(f"Optimising against {len(pool.states):,} contingencies")
            risk = models.risk(at.screen, pool, self.adversary.scale, deadline)
            base, promised_risk = at.physics.plan(risk, at.base, deadline)
            at, promised = at.moved_to(base, models.points), base.cost + promised_risk
            if promised > enough:
                break
            surprise = self.adversary.money(models.monitor(at.screen, pool.states, deadline))
            logger.info("The OPF promises %.7g, and its screen adds %.3g.", promised, surprise)
            if surprise <= self.workload.surprising * abs(promised) or not unhurried.seconds_left:
                break
        return at, promised
