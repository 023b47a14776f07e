"""The paper's Zᵢ(x, α) under Z⁰ or Z̃¹: an upper bound on each observed state's worst case."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.solver import NEVER, Deadline, solve, violated
from gridrisk.twostage.engine.master import Plan
from gridrisk.twostage.engine.oracle import Copy, Cut, Evaluation, Oracle
from gridrisk.twostage.engine.pool import least_risk
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.relaxations.policy import Policy, build_policy, neighbourhood

ALWAYS_MONITORED = 20
"""Monitoring a few flips too many costs less than building and solving a policy twice."""
NEARLY_PROFITABLE = 0.6
"""A flip that gains this share of its price is monitored along with those that gain more."""
MAY_FALL = 0.8
"""A state's largest exposure is not expected to fall below this share of what it last was."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Which rows a state's policy holds so far. It only ever grows."""

    enforced: Bools
    monitored: Ints
    lifts: tuple[int, ...] = ()
    policy: Policy | None = None


class Relaxation(Oracle[Outline]):
    """Functions of the linking variables and α. They start as Z⁰, and `lift` tightens them."""

    def __init__(self, recourse: Recourse, ambiguity: Ambiguity) -> None:
        super().__init__(recourse.problem, recourse.jobs)
        self.recourse, self.ambiguity = recourse, ambiguity
        self.outlines: dict[State, Outline] = {}
        self._steps = ambiguity.metric.steps(self.problem.components)
        self._additive = ambiguity.metric.norm == "l1"
        self._deterrent: dict[State, float] = {}
        """The α at which no flip paid in each state's plain recourse, when that was last solved."""

    def moved_to(self, ambiguity: Ambiguity) -> "Relaxation":
        """A copy for another ball. With the same metric and support, the functions stay valid."""
        other = Relaxation(self.recourse, ambiguity)
        if (ambiguity.metric, ambiguity.support) == (self.ambiguity.metric, self.ambiguity.support):
            other.outlines, other.solves = dict(self.outlines), self.solves
            other.cuts = {state: list(cuts) for state, cuts in self.cuts.items()}
        return other

    def prime(self, z: Floats, deadline: Deadline) -> None:
        """Monitor the flips that would nearly pay at this decision, were they left alone."""
        states = self.ambiguity.centre.states
        if all(state in self.outlines for state in states):
            return
        losses = self.recourse.evaluate(z, states, deadline)
        flippable = [self.problem.indicator(tuple(self._flippable(s))) for s in states]
        gains = np.array([self._note_exposure(*pair) for pair in zip(states, losses, strict=True)])
        price = self._best_price(np.array([loss.base for loss in losses]), gains, 0.0)[1]
        for state, free, gain in zip(states, flippable, gains, strict=True):
            pays = gain > NEARLY_PROFITABLE * price * self._steps
            pays[np.argsort(-gain / self._steps, kind="stable")[:ALWAYS_MONITORED]] = True
            monitored = np.flatnonzero(free & (pays | (not self._additive)))
            enforced = self.recourse.working_set(state) | ~self.problem.recourse.cones.lazy
            self.outlines.setdefault(state, Outline(enforced, monitored))

    def evaluate(
        self, z: Floats, states: Iterable[State], deadline: Deadline = NEVER
    ) -> list[Evaluation]:
        """Where no flip pays even in the plain recourse, that is the best policy, lifted or not.

        At a small radius α is high, and this holds in most states. Such a state leaves no cut
        here: the master already keeps it above the cuts of its recourse.
        """
        states, known, price = list(states), self.known(z), z[-1]
        fresh = [state for state in states if self._additive and state not in known]
        hopeful = [state for state in fresh if MAY_FALL * self._deterrent.get(state, 0) <= price]
        losses = self.recourse.evaluate(z[:-1], hopeful, deadline)
        for state, loss in zip(hopeful, losses, strict=True):
            gains = self._note_exposure(state, loss)
            if self._deterrent[state] <= price:
                known[state] = Evaluation(loss.value, loss.error, loss.base, gains)
        return super().evaluate(z, states, deadline)

    def _note_exposure(self, state: State, loss: Evaluation) -> Floats:
        """The gains of the flips that the state allows."""
        gains, free = np.zeros(self.problem.components), self._flippable(state)
        gains[free] = loss.gains[free]
        self._deterrent[state] = float((gains / self._steps).max())
        return gains

    def most_exposed(self, z: Floats, count: int, deadline: Deadline) -> list[State]:
        """The likeliest observed state, and those in which flips would gain most at z."""
        likeliest, *others = self.ambiguity.centre.states
        losses = dict(zip(others, self.recourse.evaluate(z, others, deadline), strict=True))
        others.sort(key=lambda state: -np.sort(losses[state].gains)[-3:].sum())
        return [likeliest, *others[: count - 1]]

    def lift(self, state: State, components: list[int]) -> None:
        outline = self.outlines[state]
        monitored = np.union1d(outline.monitored, components)
        self.outlines[state] = Outline(outline.enforced, monitored, (*outline.lifts, *components))
        self.forget(state)

    def risk(self, plan: Plan, known: dict[State, Evaluation]) -> float:
        """The bound on the risk. Policies hold for any α, so a better one is free to take."""
        states, worst = self.ambiguity.centre.states, plan.assumed.copy()
        places = [place for place, state in enumerate(states) if state in known]
        solved = [known[states[place]] for place in places]
        if not self._additive:
            worst[places] = [each.value + each.error for each in solved]
            return least_risk(self.ambiguity, lambda _: worst, plan.price, plan.price)[0]
        worst[places] = [each.base for each in solved]
        gains = np.zeros((len(states), self.problem.components))
        gains[places] = [each.gains for each in solved]
        return self._best_price(worst, gains, plan.price)[0]

    def _best_price(self, bases: Floats, gains: Floats, lowest: float) -> tuple[float, float]:
        """The least risk that fixed policies prove under the 1-norm, and its α."""
        origin, component = np.nonzero(gains > lowest * self._steps)
        gain, step = gains[origin, component], self._steps[component]

        def worst(price: float) -> Floats:
            return bases + np.bincount(origin, (gain - price * step).clip(0), len(bases))

        return least_risk(self.ambiguity, worst, lowest, (gain / step).max(initial=lowest))

    def copy(self, state: State) -> Copy:
        self.outlines[state], policy = self._built(state, self.outlines[state])
        rows = zip(policy.monitored.tolist(), policy.excess_rows.tolist(), strict=True)
        return Copy(policy.program, policy.priced_rows, dict(rows))

    def _flippable(self, state: State) -> Ints:
        return self.ambiguity.support.flippable(state, self.problem.can_fail)

    def _built(self, state: State, outline: Outline) -> tuple[Outline, Policy]:
        if outline.policy is not None:
            return outline, outline.policy
        reach = self.problem.effort.lift_reach
        lifts = {j: neighbourhood(self.problem, j, reach) for j in outline.lifts}
        policy = build_policy(
            self.problem, self.ambiguity, state, outline.enforced, outline.monitored, lifts
        )
        return replace(outline, policy=policy), policy

    def _solve(
        self, z: Floats, state: State, deadline: Deadline
    ) -> tuple[Evaluation, Cut, Outline]:
        outline, free = self.outlines[state], self._flippable(state)
        while True:
            outline, policy = self._built(state, outline)
            optimum = solve(policy.program.given(z), self.problem.tolerance, deadline)
            point = np.concatenate([z, optimum.point])
            missing, gains = self._audit(state, outline, policy, point)
            unmonitored = np.setdiff1d(free, outline.monitored)
            gain, price = gains[unmonitored], z[-1] * self._steps[unmonitored]
            if not missing.any() and not (gain > price + self.problem.tolerance).any():
                break
            monitored = np.union1d(outline.monitored, unmonitored[gain > NEARLY_PROFITABLE * price])
            outline = Outline(outline.enforced | missing, monitored, outline.lifts)

        flippable_gains = np.zeros(self.problem.components)
        flippable_gains[free] = gains[free]
        base = float(policy.base.at(point)[0]) + optimum.error
        slope = policy.program.sensitivity(optimum.duals, len(z))
        flips = zip(policy.monitored.tolist(), optimum.duals[policy.excess_rows], strict=True)
        cut = replace(Cut.through(z, optimum, slope, policy.priced_rows), flips=dict(flips))
        return Evaluation(optimum.value, optimum.error, base, flippable_gains), cut, outline

    def _audit(
        self, state: State, outline: Outline, policy: Policy, point: Floats
    ) -> tuple[Bools, Floats]:
        """Check a policy against all that its program left out: cones to add, and every gain."""
        problem = self.problem
        recourse, active = problem.in_state(state)
        response = policy.response.at(point)
        margins = recourse.cones.margins(recourse.rows.at(response))
        gains = problem.exposure(state, response)
        for j, rerouting in policy.reroutings.items():
            change = rerouting.at(point)
            loss = recourse.cones.margins(recourse.rows.matrix @ change).clip(max=0)
            loss[problem.conditions.cone[problem.conditions.component == j]] = 0
            margins += loss
            gains = gains + problem.added_exposure(state, change)
        gains = gains - policy.tolls.at(point)
        gains[policy.monitored] = policy.gains.at(point)
        return violated(recourse, margins, active & ~outline.enforced), gains

    def _remember(self, state: State, notes: Outline) -> None:
        self.outlines[state] = notes
