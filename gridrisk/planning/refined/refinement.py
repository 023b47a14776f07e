"""Improve a dispatch until its true cost stops falling, and return the best one verified."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import SolverError
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import Physics
from gridrisk.planning.fitting import Progress, silent
from gridrisk.planning.refined.costing import Costing
from gridrisk.planning.refined.sampling import held_by_a_plan
from gridrisk.planning.refined.surrogate import Surrogate
from gridrisk.twostage.ambiguity import Ambiguity, flipped
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.effort import Effort
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.solution import Solution

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class _Verified:
    costing: Costing
    plan: BaseCase
    losses: Floats
    """In each state that the pool then held."""
    cost: float


class Refinement:
    """The work on one ball, from the dispatch of ``start``. ``seeds`` are states to fear."""

    def __init__(
        self,
        physics: Physics,
        surrogate: Surrogate,
        costing_of: Callable[[BaseCase], Costing],
        effort: Effort,
        ball: Ambiguity,
        start: Costing,
        seeds: Iterable[State],
        deadline: Deadline,
    ) -> None:
        self.physics, self.surrogate, self.effort, self.deadline = (
            physics,
            surrogate,
            effort,
            deadline,
        )
        self.snapshot, self._costing_of, self._ball, self._start = (
            physics.snapshot,
            costing_of,
            ball,
            start,
        )
        self.failure: str | None = None
        """The solver's failure that ended the work early, if any."""
        stand_in = held_by_a_plan(ball, start.screen, effort.held_states, deadline)
        centre, self._scale = stand_in.law, stand_in.scale
        self.pool = Pool(replace(ball, centre=centre, radius=ball.radius / self._scale), seeds)
        if ball.radius > 0:
            # Where the plan has room, every single outage is a rival for the worst.
            count = max(effort.held_states - len(centre.states), effort.searched_additions)
            self.pool.add(self._additions(start, centre.states[0], count))

    def run(self, verify_start: bool, progress: Progress) -> tuple[Solution, Costing]:
        """At the deadline the best dispatch verified so far is returned, if there is one."""
        costing, worthwhile, misses = self._start, self.effort.worthwhile, 0
        best, finished = self._verified(costing) if verify_start else None, True
        try:
            for number in range(1, self.effort.refinements + 1):
                before = best.cost if best else math.inf
                enough, rounds = before * (1 - worthwhile), self.effort.screen_rounds
                costing, promised = self.step(costing, rounds, enough, progress)
                if best and promised > before - worthwhile * abs(before):
                    logger.info("Refinement stopped: the next round promises %.7g.", promised)
                    break
                progress("Verifying that plan")
                found = self._verified(costing)
                best = self._better(best, found)
                progress(f"Round {number}: the best verified dispatch costs {best.cost:,.0f} $/h")
                logger.info("It promised %.7g, and costs %.7g.", promised, found.cost)
                misses = misses + 1 if best.cost > before - worthwhile * abs(best.cost) else 0
                if misses == 2:
                    logger.info("Refinement stopped: the cost has not fallen for two rounds.")
                    break
        except SolverError as error:
            if best is None:
                raise
            logger.info("Refinement stopped early. %s", error)
            finished = not isinstance(error, OutOfTime)
            self.failure = str(error) if finished else None
        assert best
        if best.plan.prices is None:  # The start was best, and the later rounds have priced it.
            best = replace(best, plan=replace(best.plan, prices=_plan(costing).prices))
        return self._solution(best, finished), best.costing

    def step(
        self, costing: Costing, rounds: int, enough: float = math.inf, progress: Progress = silent
    ) -> tuple[Costing, float]:
        """The next dispatch and the cost that it promises, once its screen holds no surprise."""
        unhurried = self.deadline.share(0.4)  # The rest is for verifying it.
        self._look(costing)
        for _ in range(rounds):
            progress(f"Planning against {len(self.pool.states):,} reduced recourses")
            risk = self.surrogate.risk(costing.screen, self.pool, self._scale, self.deadline)
            plan, promised_risk = self.physics.plan(risk, costing.plan, self.deadline)
            costing, promised = self._costing_of(plan), plan.cost + promised_risk
            if promised > enough:
                break
            surprise = self._money(self._look(costing))
            logger.info(
                "The next dispatch promises %.7g, and its screen adds %.3g.", promised, surprise
            )
            if surprise <= self.effort.surprising * abs(promised) or not unhurried.seconds_left:
                break
        return costing, promised

    def _look(self, costing: Costing) -> Floats:
        """Screen the pool, and add worse states. Returns the losses that the surrogate missed."""
        pool = self.pool
        if pool.ambiguity.radius > 0:
            losses = self._estimates(costing)
            price = pool.risk(losses)[1]
            worst = np.argsort(-losses, kind="stable")[: self.effort.searched_origins]
            near = [
                state
                for place in dict.fromkeys([0, *worst.tolist()])
                for state in self._additions(
                    costing, pool.states[place], self.effort.searched_additions
                )
            ]
            trial = Pool(pool.ambiguity, (state for state in near if state not in pool.index))
            screened = costing.screen.losses(trial.states, self.deadline)
            gains = _gains(trial, screened, pool.worst(losses, price), price)
            best = np.argsort(-gains, kind="stable")[: self.effort.searched_origins * 2]
            pool.add(trial.states[place] for place in best if gains[place] > 0)
        return self.surrogate.watch(costing.screen, pool.states, self.deadline)

    def _additions(self, costing: Costing, state: State, count: int) -> list[State]:
        """The states with one more outage, of the elements that carry most power in this one."""
        snapshot, support = self.snapshot, self._ball.support
        if support.budget is not None and len(state) >= support.budget:
            return []
        point, elements = costing.screen.estimate(state), snapshot.elements
        power = np.append(np.abs(point.flows).max(axis=0), np.abs(point.p))
        is_robust = self._ball.radius == math.inf
        free = support.flippable(state, elements.guarded if is_robust else elements.can_fail)
        heaviest = np.argsort(-np.bincount(elements.lead, power, len(power))[free], kind="stable")
        return [flipped(state, element) for element in free[heaviest[:count]]]

    def _estimates(self, costing: Costing) -> Floats:
        """Each pooled state's loss: solved if it has been, and else screened."""
        screened, points = costing.screen.losses(self.pool.states, self.deadline), costing.points
        pairs = zip(self.pool.states, screened, strict=True)
        return np.array([points[s].imbalance if s in points else loss for s, loss in pairs])

    def _verified(self, costing: Costing) -> _Verified:
        pool, most = self.pool, self.effort.solves(len(self.snapshot.case.buses))
        self._look(costing)
        centre = costing.assess(pool.ambiguity.centre, most, 0, self.deadline).values
        losses = self._with_rivals(costing, centre, max(most // 25, 3))
        self.surrogate.learn(costing)
        return _Verified(costing, _plan(costing), losses, _plan(costing).cost + self._money(losses))

    def _with_rivals(self, costing: Costing, centre: Floats, count: int) -> Floats:
        """The pool's losses, with the states that vie for the worst case solved."""
        pool = self.pool
        for again in (True, True, False):
            losses = self._estimates(costing)
            losses[: len(centre)] = np.where(
                [s in costing.points for s in pool.states[: len(centre)]],
                losses[: len(centre)],
                centre,
            )
            if pool.ambiguity.radius == 0 or not again:
                break
            price = pool.risk(losses)[1]
            gains = _gains(pool, losses, pool.worst(losses, price), price)
            rivals = np.argsort(-gains, kind="stable")[:count]
            costing.solve([pool.states[place] for place in rivals], self.deadline)
        return losses

    def _better(self, old: _Verified | None, new: _Verified) -> _Verified:
        """The pool has grown since the older one was costed, so it meets the new states too."""
        if old is None:
            return new
        if len(old.losses) < len(new.losses) and old.cost < new.cost:
            centre = old.losses[: len(self.pool.ambiguity.centre.states)]
            losses = self._with_rivals(old.costing, centre, 3)
            old = replace(old, losses=losses, cost=old.plan.cost + self._money(losses))
        return min(old, new, key=lambda each: each.cost)

    def _money(self, losses: Floats) -> float:
        return self._scale * self.snapshot.penalty_per_pu * self.pool.risk(losses)[0]

    def _solution(self, best: _Verified, finished: bool) -> Solution:
        unit, pool = self.snapshot.penalty_per_pu, self.pool
        if len(best.losses) < len(pool.states):
            pool = Pool(pool.ambiguity, pool.states[: len(best.losses)])
        best.costing.plan = best.plan
        return Solution(
            ambiguity=self._ball,
            decision=self.snapshot.units.linking(best.plan.p),
            first_stage_cost=best.plan.cost,
            attained=best.cost,
            upper_bound=None,
            lower_bound=-math.inf,
            alpha=unit * pool.risk(best.losses)[1] / self._ball.tail,
            moves=tuple(
                replace(move, probability=self._scale * move.probability)
                for move in pool.moves(unit * best.losses)
            ),
            status="ok" if finished else "time_limit",
        )


def _gains(pool: Pool, losses: Floats, worst: Floats, price: float) -> Floats:
    """By how much the best move to each state beats the worst case of the state that it leaves."""
    gains, moving = np.full(len(losses), -np.inf), pool.distance > 0
    moves = losses[pool.target] - price * pool.distance - worst[pool.origin]
    np.maximum.at(gains, pool.target[moving], moves[moving])
    return gains


def _plan(costing: Costing) -> BaseCase:
    assert costing.plan
    return costing.plan
