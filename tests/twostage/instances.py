"""Small random models, and their exact optimum by plain CVXPY and SciPy."""

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from gridrisk.twostage import (
    Ambiguity,
    Distribution,
    Metric,
    Model,
    Support,
    when_failed,
    while_intact,
)

COMPONENTS = 3
CONES = ("lp", "soc", "sdp")
KINDS = ("objective", "rhs", "technology", "matrix", "indicator", "mixed")
STATES = [s for k in range(COMPONENTS + 1) for s in itertools.combinations(range(COMPONENTS), k)]

OBSERVED = Distribution.from_weights({(): 7, (1,): 2, (0, 2): 1})
BALLS = {
    "l1": Ambiguity(OBSERVED, 0.3),
    "weighted": Ambiguity(OBSERVED, 0.3, Metric(weights=[0.5, 1.0, 2.0])),
    "l2": Ambiguity(OBSERVED, 0.3, Metric("l2")),
    "linf": Ambiguity(OBSERVED, 0.2, Metric("linf")),
    "discrete": Ambiguity(OBSERVED, 0.1, Metric("discrete"), cvar=0.5),
    "budget": Ambiguity(OBSERVED, 0.8, support=Support(budget=2)),
    "inequalities": Ambiguity(
        OBSERVED, 0.8, support=Support(matrix=[[1, 1, 0], [-1, 0, 1]], limits=[1, 0])
    ),
    "no-repairs": Ambiguity(OBSERVED, 0.4, support=Support(budget=2, repairs=False)),
    "cvar": Ambiguity(OBSERVED, 0.05, cvar=0.25),
    "robust": Ambiguity.robust(2),
}
LISTED = Ambiguity(OBSERVED, 0.5, support=Support(states=[(), (1,), (0, 2), (0, 1, 2), (0,)]))


def indicator(state):
    return np.isin(np.arange(COMPONENTS), state).astype(float)


@dataclass(frozen=True)
class Instance:
    """Buy capacity, then meet demands. A failure may help as well as harm."""

    cone: str
    kind: str
    seed: int

    @cached_property
    def x(self):
        return cp.Variable(3, nonneg=True, name="x")

    def first_stage(self):
        prices = np.random.default_rng([self.seed, 1]).uniform(0.3, 1, 3)
        return prices @ self.x + 0.05 * cp.sum_squares(self.x), [self.x <= 4]

    def recourse(self, x, failed):
        """The cost, the constraints, and (component, applies if failed, constraints) triples."""
        random = np.random.default_rng([self.seed, 2])
        y, short = cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True)
        cost = random.uniform(0.2, 1, 3) @ y + random.uniform(3, 8, 3) @ short
        supply, demand = random.uniform(0.1, 1, (3, 3)) @ y, random.uniform(1, 3, 3)
        effect, switched = random.uniform(-1, 1.5, (3, 3)), []
        constraints = [y <= x]
        if self.cone == "soc":
            supply -= 0.3 * cp.norm(y - 0.5)
        if self.cone == "sdp":
            cover = cp.Variable((2, 2), PSD=True)
            cost += 0.5 * cp.trace(cover)
            constraints.append(cover >> cp.bmat([[y[0] - 1, y[1]], [y[1], y[2] - 1]]))
        if self.kind in ("objective", "mixed"):
            cost += (random.uniform(-0.6, 3, (3, 3)) @ failed) @ y + effect[0] @ failed
        if self.kind in ("rhs", "mixed"):
            spill = cp.Variable()
            cost += 2 * cp.abs(spill)
            constraints.append(y[0] - y[1] + spill == effect[1] @ failed)
            demand = demand + effect @ failed
        if self.kind == "technology":
            constraints = [*constraints[1:], y <= cp.multiply(1 - failed, x) + 0.3 * failed[::-1]]
        if self.kind == "matrix":
            supply -= cp.multiply(failed, effect @ y) / 2
        if self.kind in ("indicator", "mixed"):
            switched = [
                (0, True, [y[0] == 0]),
                (1, True, [cp.norm(y[1:], 2 if self.cone == "soc" else 1) <= 0.5]),
                (2, False, [y[1] <= 0.2]),
                (2, True, [y[2] <= 0.1]),
            ]
        return cost, [*constraints, supply + short >= demand], switched

    @cached_property
    def model(self):
        failed = cp.Parameter(COMPONENTS)
        cost, constraints = self.first_stage()
        loss, rows, switched = self.recourse(self.x, failed)
        rows += [(when_failed if on else while_intact)(j, held) for j, on, held in switched]
        return Model(
            components=COMPONENTS,
            decisions=[self.x],
            cost=cost,
            constraints=constraints,
            failed=failed,
            recourse_cost=loss,
            recourse_constraints=rows,
        )

    def in_state(self, x, state):
        loss, rows, switched = self.recourse(x, indicator(state))
        return loss, rows + [c for j, on, held in switched if (j in state) == on for c in held]

    def losses(self, x):
        """The true loss in every state, from one solve of their sum."""
        copies = {state: self.in_state(np.maximum(x, 0), state) for state in STATES}
        _minimum(sum(c for c, _ in copies.values()), [r for _, c in copies.values() for r in c])
        return {state: float(loss.value) for state, (loss, _) in copies.items()}

    def cost_of(self, x, ball):
        self.x.value = np.maximum(x, 0)
        return float(self.first_stage()[0].value) + worst_risk(self.losses(x), ball)

    @cache  # noqa: B019
    def optimum(self, ball):
        """The paper's Lemma 1 and its CVaR form, with every state written out."""
        cost, constraints = self.first_stage()
        tail, alpha, quantile = ball.cvar or 1, cp.Variable(nonneg=True), cp.Variable()
        worst, loss = cp.Variable(len(ball.centre.states), nonneg=True), cp.Variable(len(STATES))
        for place, state in enumerate(STATES):
            value, rows = self.in_state(self.x, state)
            constraints += [*rows, loss[place] >= value]
        origin, target, far = map(np.array, zip(*routes(ball), strict=True))
        constraints.append(worst[origin] >= (loss[target] - quantile) / tail - alpha * far)
        risk = quantile + alpha * min(ball.radius, 100) + ball.centre.weights @ worst
        return _minimum(cost + risk, constraints)


instance = cache(Instance)


def _minimum(cost, constraints):
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value


def distance(metric, first, second):
    difference = np.abs(indicator(first) - indicator(second))
    if metric.weights is not None:
        return difference @ metric.weights
    if metric.norm == "discrete":
        return float(first != second)
    return np.linalg.norm(difference, {"l1": 1, "l2": 2, "linf": math.inf}[metric.norm])


def routes(ball):
    """Each move that the ball allows: places among the observed and all states, and its length."""
    support = ball.support
    for (place, origin), (target, state) in itertools.product(
        enumerate(ball.centre.states), enumerate(STATES)
    ):
        if (
            (support.budget is None or len(state) <= support.budget)
            and (support.states is None or state in support.states)
            and (support.matrix is None or all(support.matrix @ indicator(state) <= support.limits))
            and (support.repairs or set(origin) <= set(state))
        ):
            yield place, target, distance(ball.metric, origin, state)


def cvar(losses, weights, tail):
    return min(q + weights @ np.maximum(losses - q, 0) / tail for q in losses)


def worst_risk(losses, ball):
    """The primal side: the best transport, of which a share ``tail`` is counted."""
    origin, target, far = map(np.array, zip(*routes(ball), strict=True))
    tail, count = ball.cvar or 1, len(far)
    moved, counted = np.eye(2 * count)[:count], np.eye(2 * count)[count:]
    leaves = np.equal.outer(range(len(ball.centre.states)), origin)
    answer = linprog(
        -np.array([losses[STATES[t]] for t in target]) @ counted / tail,
        A_ub=np.vstack([far @ moved, counted - moved]),
        b_ub=[min(ball.radius, 100), *np.zeros(count)],
        A_eq=np.vstack([leaves @ moved, counted.sum(axis=0)]),
        b_eq=[*ball.centre.weights, tail],
    )
    assert answer.success
    return -answer.fun


def wasserstein(ball, distribution):
    """The least transport from the centre, along the moves that the ball allows."""
    origin, target, far = map(np.array, zip(*routes(ball), strict=True))
    weights = dict(zip(distribution.states, distribution.weights, strict=True))
    leaves = np.equal.outer(range(len(ball.centre.states)), origin)
    arrives = np.equal.outer(range(len(STATES)), target)
    totals = [*ball.centre.weights, *(weights.get(state, 0) for state in STATES)]
    answer = linprog(far, A_eq=np.vstack([leaves, arrives]), b_eq=totals)
    return answer.fun if answer.success else math.inf
