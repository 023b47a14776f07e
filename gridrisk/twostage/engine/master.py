"""The master problem that every method shares: Lemma 1 of the paper over what is known so far.

    minimise  c(x) + αε + Σᵢ wᵢ·σᵢ   with   σᵢ ≥ Q(x, ξ) − α·d(ξ, ξ̂ᵢ)  for each pooled ξ

and, under a relaxation, ``σᵢ ≥ Zᵢ(x, α)`` too. Each Q and Zᵢ enters through its cuts or as a full
copy. Either way the master underestimates, so its optimum is a lower bound.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.twostage.conic.program import Affine, Builder, Program
from gridrisk.twostage.conic.solver import NEVER, Deadline, Optimum, solve_lazily
from gridrisk.twostage.engine.oracle import Copy, Cut, Oracle
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.engine.recourse import Recourse
from gridrisk.twostage.solution import Duals

TOLERANCE = 2e-5
"""Of a master's optimum, as a share of the first stage's cost."""


def cost_unit(program: Program, typical: float) -> float:
    """What to divide an objective by: its typical size, unless that leaves huge coefficients."""
    return float(max(abs(typical), 1e-4 * np.abs(program.cost).max(initial=0), 1e-9))


def solve_scaled(
    program: Program, unit: float, start: Bools, deadline: Deadline, tolerance: float = TOLERANCE
) -> tuple[Optimum, Bools]:
    """Solve with the objective in ``unit``s, and answer in the program's own money."""
    quadratic = None if program.quadratic is None else program.quadratic / unit
    scaled = replace(
        program, cost=program.cost / unit, constant=program.constant / unit, quadratic=quadratic
    )
    found, used = solve_lazily(scaled, start, tolerance, deadline)
    return Optimum(found.point, unit * found.duals, unit * found.value, unit * found.error), used


def solve_first_stage(program: Program, deadline: Deadline = NEVER) -> Optimum:
    """The first stage alone, solved again in better units if the first guess at them was poor."""
    unit, start = cost_unit(program, np.abs(program.cost).max() / 10), ~program.cones.lazy
    optimum, used = solve_scaled(program, unit, start, deadline)
    better = cost_unit(program, optimum.value)
    if optimum.error > TOLERANCE * better:
        optimum, _ = solve_scaled(program, better, used, deadline)
    return optimum


@dataclass(frozen=True, eq=False)
class Plan:
    """A master's solution."""

    decision: Floats
    price: float
    """α, in units of the recourse objective."""
    lower: float
    assumed: Floats
    """What the master takes each function of the oracle under study to be."""
    flips: dict[State, dict[int, float]]
    """The relaxation's fractional worst state for each observed one."""
    duals: Duals


@dataclass(frozen=True)
class _Sources:
    """Where a master's duals say something about the functions behind it."""

    cuts: list[tuple[State, int, Cut]] = field(default_factory=list)
    """Each with its row."""
    copies: list[tuple[State, Ints, Copy]] = field(default_factory=list)
    """Each with its rows."""

    def flips(self, duals: Floats) -> dict[State, dict[int, float]]:
        """The flips of each state's fractional worst case, times that state's multiplier."""
        flips: dict[State, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for state, row, cut in self.cuts:
            for component, flip in cut.flips.items():
                flips[state][component] += duals[row] * flip
        for state, rows, copy in self.copies:
            flips[state].update({k: duals[rows[row]] for k, row in copy.flip_rows.items()})
        return flips

    def priced(self, duals: Floats, count: int) -> Floats:
        """The duals of the priced rows, summed over every state."""
        parts = [duals[row] * cut.duals for _, row, cut in self.cuts]
        parts += [duals[rows[copy.priced_rows]] for _, rows, copy in self.copies]
        return sum(parts, np.zeros(count))


class Master:
    """Builds and solves masters for one problem, remembering which first-stage rows bind."""

    def __init__(self, recourse: Recourse) -> None:
        self.recourse = recourse
        self.problem = recourse.problem
        self._binding = np.zeros(len(self.problem.first_stage.cones), dtype=bool)
        self._typical: float | None = None

    def solve(
        self,
        pool: Pool,
        oracle: Oracle,
        copies: Collection[State],
        deadline: Deadline = NEVER,
        tolerance: float = TOLERANCE,
    ) -> Plan:
        """``oracle`` is the recourse or a relaxation; its functions in ``copies`` enter in full."""
        problem, first, ambiguity = self.problem, self.problem.first_stage, pool.ambiguity
        observed, relaxed = ambiguity.centre.states, oracle is not self.recourse
        builder = Builder()
        x = builder.variables(first.width)
        builder.add(first.rows, first.cones)
        price = _price(builder, pool)
        losses, worst = builder.variables(len(pool.states)), builder.variables(len(observed))

        z = x[problem.linking]
        sources, whole = _Sources(), () if relaxed else copies
        _underestimate(builder, sources, self.recourse, pool.states, losses, z, whole)
        risk = _worst_risk(builder, pool, losses, price, worst)
        if relaxed:
            z = Affine.stack([z, price])
            _underestimate(builder, sources, oracle, observed, worst, z, copies)
        program = builder.minimise(first.linear_objective + problem.unit * risk, first.quadratic)

        crowded = bool(copies) and not problem.is_large
        optimum = self._solve(program, crowded, max(tolerance, TOLERANCE), deadline)
        share = dict(zip(observed, problem.unit * ambiguity.centre.weights, strict=True))
        flips = {
            state: {k: ambiguity.tail * flip / share[state] for k, flip in found.items()}
            for state, found in sources.flips(optimum.duals).items()
            if found
        }
        priced = sources.priced(optimum.duals, len(problem.priced_rows))
        decision = x.at(optimum.point)
        return Plan(
            decision if problem.polish is None else problem.polish(decision),
            max(float(price.at(optimum.point)[0]), 0.0),
            optimum.value - optimum.error,
            (worst if relaxed else losses).at(optimum.point),
            flips,
            Duals(optimum.duals[: len(first.rows)], priced),
        )

    def _solve(
        self, program: Program, crowded: bool, tolerance: float, deadline: Deadline
    ) -> Optimum:
        # Beside many copies, the first stage's lazy rows cost less than solving twice.
        start = np.pad(self._binding | crowded, (0, len(program.cones) - len(self._binding)))
        typical = np.abs(program.cost).max() / 100 if self._typical is None else self._typical
        unit = cost_unit(program, typical)
        optimum, used = solve_scaled(program, unit, start, deadline, tolerance)
        self._typical = optimum.value
        if not crowded:
            self._binding = used[: len(self._binding)]
        return optimum


def _underestimate(
    builder: Builder,
    sources: _Sources,
    oracle: Oracle,
    states: Sequence[State],
    values: Affine,
    z: Affine,
    copies: Collection[State],
) -> None:
    """Hold ``values`` above what is known of the oracle's function for each state."""
    if math.isfinite(oracle.problem.floor):
        builder.nonnegative(values - oracle.problem.floor)
    cuts = []
    for place, state in enumerate(states):
        if state in copies:
            copy = oracle.copy(state)
            objective, block = builder.copy_of(copy.program, z)
            builder.nonnegative(values[place] - objective)
            sources.copies.append((state, block.rows, copy))
        else:
            cuts += [(place, cut) for cut in oracle.cuts.get(state, ())]
    if cuts:
        places: Ints = np.array([place for place, _ in cuts])
        slopes = sparse.csr_array(np.array([cut.slope for _, cut in cuts]))
        below = z.mapped(slopes) + [cut.constant for _, cut in cuts]
        rows = builder.nonnegative(values[places] - below).rows
        for (place, cut), row in zip(cuts, rows, strict=True):
            sources.cuts.append((states[place], row, cut))


def add_worst_risk(builder: Builder, pool: Pool, losses: Affine, highest_price: float) -> Affine:
    """The worst risk over the pool, given a variable for each state's loss and a limit on α."""
    price, worst = _price(builder, pool), builder.variables(len(pool.ambiguity.centre.states))
    builder.nonnegative((highest_price - price)[price.depends() & (highest_price < math.inf)])
    return _worst_risk(builder, pool, losses, price, worst)


def _price(builder: Builder, pool: Pool) -> Affine:
    finite = 0 < pool.ambiguity.radius < math.inf
    return builder.nonnegative_variables(1) if finite else Affine.constant(0.0)


def _worst_risk(
    builder: Builder, pool: Pool, losses: Affine, price: Affine, worst: Affine
) -> Affine:
    ambiguity = pool.ambiguity
    builder.nonnegative(worst[pool.origin] - losses[pool.target] + pool.distance * price)
    risk = _tail_mean(builder, worst, ambiguity.centre.weights, ambiguity.tail)
    return risk + price * (ambiguity.radius / ambiguity.tail if price.depends().any() else 0.0)


def _tail_mean(builder: Builder, values: Affine, weights: Floats, tail: float) -> Affine:
    """Rockafellar and Uryasev's CVaR, which is the plain mean when ``tail`` is 1."""
    if tail == 1:
        return values.dot(weights)
    quantile, excess = builder.variables(1), builder.nonnegative_variables(len(values))
    builder.nonnegative(excess - values + quantile)
    return quantile + excess.dot(weights / tail)
