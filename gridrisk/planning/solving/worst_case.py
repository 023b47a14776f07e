"""The worst distribution in a ball for one dispatch, under the run's own physics."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product, zip_longest

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.planning.costing.analysis import HARMLESS_PU, Analysis
from gridrisk.planning.solving.planner import WorstCaseSearch
from gridrisk.planning.solving.reduction import held_in_a_round
from gridrisk.planning.solving.searching import Searcher
from gridrisk.planning.workload import SearchSize, Workload
from gridrisk.twostage.ambiguity import Ambiguity, flipped
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.engine.pool import Move, Pool, tail_mean
from gridrisk.twostage.relaxations.fractional import Fractional

logger = logging.getLogger(__name__)

CONFIRMING_PASSES = 4
PRICE_RISE = 1.15
"""A search that raises the price of distance by more than this is repeated at the new price."""


@dataclass(frozen=True, eq=False)
class Examined:
    analysis: Analysis
    penalties: Floats
    """In each contingency that was then held. Beyond the centre, only solved ones count."""
    cost: float
    relaxed: tuple[Fractional, ...] = ()


class Adversary:
    """It holds the contingencies of one ball: its centre, and those that searches have found."""

    def __init__(
        self,
        ball: Ambiguity,
        searcher: Searcher | None,
        start: Analysis,
        feared: Iterable[State],
        workload: Workload,
        deadline: Deadline,
    ) -> None:
        self.snapshot, self._searcher = start.physics.snapshot, searcher
        self._workload, self._deadline, self._ball = workload, deadline, ball
        self._few = workload.few_solves(buses := len(self.snapshot.case.buses))
        held = held_in_a_round(ball, start.screen, workload.held(buses, ball.tail), deadline)
        self.scale, centre = held.scale, held.distribution
        self.pool = Pool(replace(ball, centre=centre, radius=ball.radius / self.scale))
        self._physics = start.physics.name
        self._found, self._lifts, self._searched = 0, 0, False
        if searcher:
            # Where there is room, every single outage is a rival for the worst.
            room = max(workload.held_states - len(centre.states), workload.added_outages)
            self.pool.add(self._heavier(start, centre.states[0], room))
            self.pool.add(s for s in feared if searcher.problem.can_fail[list(s)].all())

    def examine(self, analysis: Analysis, in_full: bool = True) -> tuple[Examined, float]:
        """The worst case, and what the search added to it. In full, the centre is solved too."""
        centre, solves = (
            self.pool.ambiguity.centre,
            self._workload.solves(len(self.snapshot.case.buses)),
        )
        if in_full:
            values = analysis.assess(centre, solves, 0, self._deadline).values
        else:
            values = analysis.estimates(centre.states, self._deadline)
        first = found = self.confirm(Examined(analysis, values, math.nan))
        for _ in range(self._workload.searches if self._has_more() else 0):
            price = self.pool.risk(found.penalties)[1]
            found = self.confirm(self._search(found, price))
            if self.pool.risk(found.penalties)[1] <= PRICE_RISE * price:
                break
        return found, found.cost - first.cost

    def confirm(self, known: Examined) -> Examined:
        """Cost a dispatch against all that is held now, solving what vies for the worst."""
        pool, analysis = self.pool, known.analysis
        centre = len(pool.ambiguity.centre.states)
        for passes_left in reversed(range(CONFIRMING_PASSES + 1)):
            values = analysis.estimates(pool.states, self._deadline)
            solved = np.array([state in analysis.points for state in pool.states])
            values[:centre] = np.where(solved[:centre], values[:centre], known.penalties[:centre])
            if not self._searcher or not passes_left:
                break
            rivals = np.argsort(-self._gains(pool, values, values), kind="stable")[: self._few]
            if solved[rivals].all():
                break
            analysis.solve([pool.states[place] for place in rivals], self._deadline)
        values[centre:] *= solved[centre:]
        assert analysis.base
        return replace(known, penalties=values, cost=analysis.base.cost + self.money(values))

    def money(self, penalties: Floats) -> float:
        """The worst risk, given a penalty for each contingency that is held."""
        return self.scale * self.snapshot.penalty_per_pu * self.pool.risk(penalties)[0]

    def centre_cost(self, examined: Examined) -> float:
        ball = self.pool.ambiguity
        risk = tail_mean(
            examined.penalties[: len(ball.centre.states)], ball.centre.weights, ball.tail
        )
        assert examined.analysis.base
        return examined.analysis.base.cost + self.scale * self.snapshot.penalty_per_pu * risk

    def moves(self, examined: Examined) -> tuple[Move, ...]:
        """Among the contingencies that were held when it was costed."""
        pool = Pool(self.pool.ambiguity, self.pool.states[: len(examined.penalties)])
        moves = pool.moves(self.snapshot.penalty_per_pu * examined.penalties)
        return tuple(replace(move, probability=self.scale * move.probability) for move in moves)

    def feared(self) -> tuple[State, ...]:
        return tuple(self.pool.states[len(self.pool.ambiguity.centre.states) :])

    def worst_first(self, examined: Examined) -> tuple[State, ...]:
        """The `feared`, by what the worst case would gain in each at this dispatch."""
        penalties = np.pad(examined.penalties, (0, len(self.pool.states) - len(examined.penalties)))
        feared, centre = self.feared(), len(self.pool.ambiguity.centre.states)
        gains = self._gains(self.pool, penalties, penalties)[centre:]
        return tuple(feared[k] for k in np.argsort(-gains, kind="stable"))

    def record(self) -> WorstCaseSearch | None:
        if (searcher := self._searcher) is None:
            return None
        method, model = searcher.method, searcher.model
        return WorstCaseSearch(
            method=method if self._searched else "enumeration",
            model=model if self._searched else self._physics,
            lifts=self._lifts,
            states_found=self._found if self._searched else len(self.feared()),
        )

    def _has_more(self) -> bool:
        """N-k needs no search once it holds every contingency of at most k outages."""
        if self._searcher is None or self._searcher.method != "robust":
            return self._searcher is not None
        return self._ball.support.size(self._searcher.problem.can_fail) > len(self.pool.states)

    def _search(self, known: Examined, price: float) -> Examined:
        """Solve the best of the method's leads, polish the worst, and hold the ones that hurt."""
        assert self._searcher
        analysis, pool, workload = known.analysis, self.pool, self._workload
        is_notable = known.cost - self.centre_cost(known) > workload.notable_hedge * abs(known.cost)
        size = workload.thorough if is_notable else workload.light
        leads = self._searcher.leads(analysis.p, price, self._origins(known), size, self._deadline)
        self._lifts = max([self._lifts, *(len(each.lifts) for each in leads.relaxed)])
        self._searched, polished = True, set[State]()
        self._solve_best(leads.states, known, size)
        for _ in range(size.polishing_steps):
            leading = self._solved(known)[: 2 * workload.polished]
            worst = [s for s in leading[: workload.polished] if s not in polished]
            polished.update(worst)
            near = zip_longest(*(self._neighbours(analysis, state) for state in worst))
            # Two cuts can cost more together than apart, since they draw on one reserve.
            joined = [tuple(sorted({*a, *b})) for a, b in product(worst, leading)]
            tried = [*joined, *(state for rank in near for state in rank if state)]
            self._solve_best([state for state in tried if state in self._ball.support], known, size)
        new = (state for state in self._solved(known) if state not in pool.index)
        hurting = [state for state in new if analysis.points[state].penalty > HARMLESS_PU]
        held = len(pool.add(hurting[: workload.held_rivals]))
        self._found += held
        logger.info("At %.4g pu, %d leads gave %d contingencies.", price, len(leads.states), held)
        return replace(known, relaxed=known.relaxed + leads.relaxed)

    def _solve_best(self, states: list[State], known: Examined, size: SearchSize) -> None:
        """The best by two estimates: the convex model knows cuts, and the screen loop flows."""
        assert self._searcher
        analysis, deadline = known.analysis, self._deadline
        states = [state for state in dict.fromkeys(states) if state not in analysis.points]
        first, count = states[: self._searcher.affordable(size)], min(size.solves, self._few) // 2
        modelled = self._searcher.penalties(analysis.p, first, deadline) - analysis.billed
        by_model = self._ranked(first, modelled, known)
        by_screen = self._ranked(states, analysis.screen.penalties(states, deadline), known)
        analysis.solve(by_model[:count] + by_screen[:count], deadline)

    def _origins(self, known: Examined) -> list[State]:
        """The likeliest state, those that the worst case leaves, and then the costliest."""
        states, support = self.pool.ambiguity.centre.states, self._ball.support
        costliest = np.argsort(-known.penalties[: len(states)], kind="stable")[:8]
        left = [move.origin for move in self.pool.moves(known.penalties)[:2]]
        origins = dict.fromkeys([states[0], *left, *(states[place] for place in costliest)])
        most = math.inf if support.budget is None else support.budget
        return [origin for origin in origins if len(origin) < most] or [states[0]]

    def _solved(self, known: Examined) -> list[State]:
        points = known.analysis.points
        return self._ranked([*points], np.array([p.penalty for p in points.values()]), known)

    def _ranked(self, states: list[State], penalties: Floats, known: Examined) -> list[State]:
        """Those that probability can move to, by what the worst case would gain there."""
        trial = Pool(self.pool.ambiguity, states)
        given, centre = (
            dict(zip(states, penalties, strict=True)),
            len(trial.ambiguity.centre.states),
        )
        values = np.append(known.penalties[:centre], [given[s] for s in trial.states[centre:]])
        gains = self._gains(trial, values, known.penalties)
        order = np.argsort(-gains, kind="stable")
        return [trial.states[k] for k in order if gains[k] > -np.inf and trial.states[k] in given]

    def _gains(self, pool: Pool, penalties: Floats, held: Floats) -> Floats:
        """By how much the best move to each state beats the worst case of what is ``held``."""
        price = self.pool.risk(held)[1]
        moves = penalties[pool.target] - price * pool.distance
        moves -= self.pool.worst(held, price)[pool.origin]
        gains, moving = np.full(len(penalties), -np.inf), pool.distance > 0
        np.maximum.at(gains, pool.target[moving], moves[moving])
        return gains

    def _neighbours(self, analysis: Analysis, state: State) -> list[State]:
        fewer = [flipped(state, element) for element in state]
        return fewer + self._heavier(analysis, state, self._workload.added_outages)

    def _heavier(self, analysis: Analysis, state: State, count: int) -> list[State]:
        """The states with one more outage, of the elements that carry most power in this one."""
        assert self._searcher
        point = analysis.points.get(state) or analysis.screen.estimate(state)
        power = np.append(np.abs(point.flows).max(axis=0), np.abs(point.p))
        power = np.bincount(self.snapshot.elements.lead, power, len(power))
        free = self._ball.support.flippable(state, self._searcher.problem.can_fail)
        return [flipped(state, k) for k in free[np.argsort(-power[free], kind="stable")[:count]]]
