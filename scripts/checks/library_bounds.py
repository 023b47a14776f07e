"""Check the library's bounds on random problems.

python -m scripts.checks.library_bounds 0 2000

Each seed gives a tiny synthetic problem. Every method solves it with its quantities and its money
in units from 1 to 1e5. Plain CVXPY solves it in units of 1, with every state written out. Each
range of seeds stands alone, so a run can go on from the last seed that it printed.
"""

import argparse
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any, get_args

import cvxpy as cp
import numpy as np

from gridrisk import twostage as ts
from gridrisk.arrays import Floats, State
from gridrisk.errors import GridriskError
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.fitter import Fitter
from gridrisk.twostage.modelling.compiler import compile_model
from gridrisk.twostage.solution import Method

METHODS = get_args(Method)
EXACT = ("enumerate", "ccg", "benders")
CONES = ("linear", "norm", "square", "semidefinite")
KINDS = ("objective", "demand", "capacity", "matrix", "indicator")
ROUNDING = 1e-6
"""How far a bound may lie on the wrong side, as a share of the optimum."""
EXACT_GAP = 2 * ts.Settings().gap


class RandomProblem:
    """Buy capacity at two plants, then meet two demands or pay for the shortfall."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.cone, self.kind = CONES[seed % len(CONES)], KINDS[seed % len(KINDS)]
        self.components = count = 3 if random.random() < 0.1 else 2
        self.states = [s for k in range(count + 1) for s in combinations(range(count), k)]
        # Half of the problems have one unit for all quantities, and half a unit for each.
        self.units = 10 ** random.uniform(0, 5, (4, 2) if random.random() < 0.5 else (1, 1))
        self.units = np.broadcast_to(self.units, (4, 2))
        self.money = 10 ** random.uniform(0, 5)
        self.prices = random.uniform([[0.3], [0.2], [3]], [[1], [1], [30]], (3, 2))
        self.yields, self.demand = random.uniform(0.1, 1, (2, 2)), random.uniform(1, 3, 2)
        self.effect = random.uniform(-0.15, 1, (2, count))
        self.limit = random.choice([2.0, 4.0, 1e3])
        self.ball = self._ball(random)

    def _ball(self, random: np.random.Generator) -> ts.Ambiguity:
        if random.random() < 0.1:
            return ts.Ambiguity.robust(int(random.integers(1, 3)))
        weights: dict[State, float] = {(): 1.0}
        if random.random() < 0.3:
            weights[(int(random.integers(self.components)),)] = random.uniform(0.01, 0.3)
        steps = random.uniform(0.5, 2, self.components)
        metrics = ts.Metric(), ts.Metric(weights=steps), ts.Metric("l2"), ts.Metric("discrete")
        return ts.Ambiguity(
            ts.Distribution.from_weights(weights),
            10 ** random.uniform(-3, 0.5),
            metrics[random.integers(4)],
            ts.Support(1 if random.random() < 0.3 else None, repairs=random.random() < 0.7),
            random.uniform(0.05, 0.5) if random.random() < 0.25 else None,
        )

    def recourse(self, x: Any, failed: Any, units: Floats) -> tuple[Any, list[Any], list[Any]]:
        """The cost, the constraints, and (component, applies if failed, constraint) triples."""
        of_x, of_y, of_short, of_demand = units
        y, short = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
        cost = (self.prices[1] / of_y) @ y + (self.prices[2] / of_short) @ short
        supply = (of_demand[:, None] * self.yields / of_y) @ y
        demand, capacity = of_demand * self.demand, cp.multiply(of_y / of_x, x)
        rows, switched, alike = [], [], cp.multiply(of_y[0] / of_y, y)
        if self.cone == "norm":
            rows.append(cp.norm(alike) <= 2.5 * of_y[0])
        if self.cone == "square":
            cost += 0.2 / of_y[0] ** 2 * cp.sum_squares(alike)
        if self.cone == "semidefinite":
            cover = cp.Variable((2, 2), PSD=True)
            cost += 0.5 / of_y[0] * cp.trace(cover)
            rows.append(cover >> cp.diag(alike) - of_y[0] * np.array([[1, 0.5], [0.5, 1]]))
        if self.kind == "objective":
            cost += ((3 * self.effect / of_y[:, None]) @ failed) @ y
        if self.kind == "demand":
            demand = demand + (of_demand[:, None] * self.effect) @ failed
        if self.kind == "capacity":
            capacity = cp.multiply(1 - failed[:2], capacity)
        if self.kind == "matrix":
            supply -= cp.multiply((of_demand / of_y)[:, None] * self.effect / 3 @ failed, y)
        if self.kind == "indicator":
            switched = [(0, True, y[0] == 0), (1, True, y[1] <= 0.3 * of_y[1])]
            switched.append((self.components - 1, False, y[0] <= 1.5 * of_y[0]))
        rows += [y <= capacity, supply + cp.multiply(of_demand / of_short, short) >= demand]
        return cost, rows, switched

    def model(self) -> ts.Model:
        x, failed = cp.Variable(2, nonneg=True), cp.Parameter(self.components)
        loss, rows, switched = self.recourse(x, failed, self.units)
        rows += [(ts.when_failed if on else ts.while_intact)(j, [c]) for j, on, c in switched]
        return ts.Model(
            components=self.components,
            decisions=[x],
            cost=self.money * (self.prices[0] / self.units[0]) @ x,
            constraints=[x <= self.limit * self.units[0]],
            failed=failed,
            recourse_cost=self.money * loss,
            recourse_constraints=rows,
        )


class Enumeration:
    """The paper's Lemma 1 over every state, in plain CVXPY and in units of 1."""

    def __init__(self, problem: RandomProblem) -> None:
        ball, free, self._money = problem.ball, cp.Variable(2, nonneg=True), problem.money
        self._choosing, self._given = cp.Parameter(), cp.Parameter(2)
        x, rows = self._choosing * free + self._given, [free <= problem.limit]
        alpha, quantile = cp.Variable(nonneg=True), cp.Variable()
        excess = cp.Variable(len(ball.centre.states), nonneg=True)
        budget = ball.support.budget
        for state in (s for s in problem.states if budget is None or len(s) <= budget):
            failed = np.isin(range(problem.components), state).astype(float)
            loss, own, switched = problem.recourse(x, failed, np.ones((4, 2)))
            rows += [*own, *(c for j, on, c in switched if (j in state) == on)]
            for place, origin in enumerate(ball.centre.states):
                if ball.support.repairs or set(origin) <= set(state):
                    far = 0 if ball.radius == math.inf else _distance(ball.metric, origin, state)
                    rows.append(excess[place] >= loss - quantile - alpha * far)
        moving = alpha * (1 if ball.radius == math.inf else ball.radius)
        risk = quantile + (moving + ball.centre.weights @ excess) / (ball.cvar or 1)
        # No loss is negative, and a floor keeps the set of optima bounded.
        rows.append(quantile >= -1)
        self._program = cp.Problem(cp.Minimize(problem.prices[0] @ x + risk), rows)

    def cost(self, decision: Floats | None = None) -> float:
        """Of a decision, or of the best one, in the problem's money."""
        self._choosing.value = float(decision is None)
        self._given.value = np.zeros(2) if decision is None else decision
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            self._program.solve(cp.CLARABEL)
        if self._program.status == cp.OPTIMAL_INACCURATE:  # The yardstick must be sure.
            self._program.solve(cp.SCS, eps=1e-8, max_iters=1_000_000)
        if self._program.status != cp.OPTIMAL:
            raise RuntimeError(f"The enumeration ended as {self._program.status}.")
        return self._money * float(self._program.value)


def _distance(metric: ts.Metric, first: State, second: State) -> float:
    differing = set(first) ^ set(second)
    if metric.weights is not None:
        return sum(metric.weights[j] for j in differing)
    count = len(differing)
    return {"l1": count, "l2": math.sqrt(count), "discrete": min(count, 1)}[metric.norm]


def faults(seed: int, public: bool = False) -> Iterator[tuple[str, str]]:
    """The kind of each fault, and its story. Unless ``public``, the methods share one compiling."""
    problem = RandomProblem(seed)
    model, enumeration = problem.model(), Enumeration(problem)
    solve: Callable[..., ts.Result] = partial(ts.solve, model, jobs=1)
    if not public:
        solve = Fitter(compile_model(model), ts.Settings(), NEVER, 1).solve
    optimum = enumeration.cost()
    for method in METHODS:
        place = f"seed {seed} ({problem.cone}, {problem.kind}), {method}"
        try:
            result = solve(problem.ball, method=method)
        except GridriskError as error:
            yield "refused", f"{place}: {error}"
            continue
        decision = result.decision[model.decisions[0]] / problem.units[0]
        true, upper = enumeration.cost(decision), result.upper_bound
        excesses = {
            "the lower bound is above the optimum": result.lower_bound - optimum,
            "the decision costs less than the optimum": optimum - true,
            "the upper bound is below the decision's cost": 0 if upper is None else true - upper,
        }
        for story, excess in excesses.items():
            if not excess <= ROUNDING * optimum:
                yield "invalid", f"{place}: {story} by {excess / optimum:.1e} of it"
        if upper is None and method != "search":
            yield "loose", f"{place}: no upper bound"
        elif method in EXACT and result.objective - result.lower_bound > EXACT_GAP * optimum:
            yield "loose", f"{place}: bounds {result.lower_bound:g} and {upper:g} do not meet"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("start", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("stop", type=int, nargs="?", default=2000, help="the seed after the last")
    options, counts = parser.parse_args(), Counter[str]()
    for seed in range(options.start, options.stop):
        for kind, story in faults(seed):
            counts[kind] += 1
            print(story, flush=True)
        if (seed + 1) % 50 == 0 or seed + 1 == options.stop:
            tally = ", ".join(f"{counts[kind]} {kind}" for kind in ("invalid", "refused", "loose"))
            print(f"Seeds {options.start} to {seed}, {len(METHODS)} methods: {tally}", flush=True)
    return 1 if counts else 0


if __name__ == "__main__":
    raise SystemExit(main())
