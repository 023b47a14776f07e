"""Z⁰ and Z̃¹ for one observed state, in the dual form that is solved: a recourse policy.

Z⁰ picks one recourse y₀ and charges each flip its exposure there, as if nothing were rerouted. A
lift on component j adds a rerouting, ``y = y₀ + Σⱼ dʲ·flipⱼ``, and every cone's slack is shared
out among the lifts so that any combination of them is feasible. Either way the policy proves

    Q(ξ̂ with the set S flipped)  ≤  base + Σ over S of gainₖ

and the program minimises ``base + Σₖ max(0, gainₖ − α·stepₖ)``. Any feasible policy gives a valid
bound, which is why a lift may be confined to its neighbourhood.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from gridrisk.arrays import Bools, Floats, Ints, State
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.program import Affine, Block, Builder, Cone, Cones, Program
from gridrisk.twostage.problem import Problem

HUB = 40
"""A variable in more rows than this joins everything, so it makes no two rows neighbours."""


@dataclass(frozen=True, eq=False)
class Policy:
    """A program over (linking variables, α, …), and the expressions that read its solution."""

    program: Program
    monitored: Ints
    """The components whose gain the program holds. The rest must be checked afterwards."""
    response: Affine
    """y₀, with the linking variables first."""
    reroutings: dict[int, Affine]
    base: Affine
    gains: Affine
    """For each monitored component, net of its toll."""
    tolls: Affine
    """For each component: what the support's inequalities charge for flipping it."""
    excess_rows: Ints
    priced_rows: Ints


@dataclass(frozen=True, eq=False)
class _Rule:
    """Expressions that are affine in the lifted flips."""

    base: Affine
    changes: dict[int, Affine]

    def through(self, rows: Affine) -> "_Rule":
        """``rows`` with this rule for their variables."""
        linear = rows.linear()
        return _Rule(rows.of(self.base), {j: linear.of(d) for j, d in self.changes.items()})

    def map(self, linear: Callable[[Affine], Affine]) -> "_Rule":
        return _Rule(linear(self.base), {j: linear(d) for j, d in self.changes.items()})

    def __getitem__(self, chosen: Ints) -> "_Rule":
        return self.map(lambda part: part[chosen])

    def __mul__(self, factor: Floats | float) -> "_Rule":
        return self.map(lambda part: part * factor)

    def __add__(self, other: "_Rule") -> "_Rule":
        changes = {j: change + other.changes[j] for j, change in self.changes.items()}
        return _Rule(self.base + other.base, changes)

    @staticmethod
    def stack(rules: list["_Rule"]) -> "_Rule":
        changes = {j: Affine.stack([rule.changes[j] for rule in rules]) for j in rules[0].changes}
        return _Rule(Affine.stack([rule.base for rule in rules]), changes)


def neighbourhood(problem: Problem, component: int, size: int) -> Ints:
    """The ``size`` recourse variables nearest to a component, in the graph of shared rows."""
    recourse, linking = problem.recourse, len(problem.linking)
    if recourse.width - linking <= size:
        return np.arange(linking, recourse.width)
    matrix = recourse.rows.matrix[:, linking:].tocoo()
    local = np.bincount(matrix.col)[matrix.col] <= HUB
    cone = recourse.cones.of_row[matrix.row[local]]
    shifts, conditions = problem.shifts, problem.conditions
    seeds = recourse.cones.of_row[shifts.row[shifts.component == component]]
    seeds = np.append(seeds, conditions.cone[conditions.component == component])
    variables = matrix.shape[1]
    root = variables + len(recourse.cones)
    ends = (
        np.append(matrix.col[local], np.full(len(seeds), root)),
        variables + np.append(cone, seeds),
    )
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    order = breadth_first_order(graph, root, directed=False, return_predecessors=False)
    return linking + np.sort(order[order < variables][:size]).astype(np.int64)


def build_policy(
    problem: Problem,
    ambiguity: Ambiguity,
    state: State,
    enforced: Bools,
    monitored: Ints,
    lifts: dict[int, Ints],
) -> Policy:
    """``enforced`` marks the cones to hold; ``lifts`` gives each lift the variables it may move."""
    recourse, active = problem.in_state(state)
    failed, shifts, conditions = problem.indicator(state), problem.shifts, problem.conditions
    builder = Builder()
    linking, price = builder.variables(len(problem.linking)), builder.variables(1)
    response = Affine.stack([linking, builder.variables(recourse.width - len(linking))])
    reroutings = {
        j: builder.variables(len(free)).summed_into(free, recourse.width)
        for j, free in lifts.items()
    }
    y = _Rule(response, reroutings)

    # A lift carries part of its component's shifts in the rows. The part left is charged for.
    seen = np.flatnonzero(np.isin(shifts.component, monitored))
    owner = shifts.component[seen]
    left = y.through(np.where(failed[owner], -1.0, 1.0) * shifts.amount[seen])
    rows = y.through(recourse.rows)
    for j in lifts:
        own = np.flatnonzero(owner == j)
        carried = builder.variables(len(own))
        rows.changes[j] += carried.summed_into(shifts.row[seen[own]], len(recourse.rows))
        left.changes[j] -= carried.summed_into(own, len(seen))
    guard = np.full(len(recourse.cones), -1)
    guard[conditions.cone] = conditions.component
    kept = active & enforced
    held = _hold(builder, rows[recourse.cones.rows(kept)], recourse.cones[kept], guard[kept])
    priced_rows = held.rows[np.searchsorted(recourse.cones.rows(kept), problem.priced_rows)]

    charges, payers = _shift_charges(builder, problem, seen, left), owner
    woken = np.flatnonzero(~active[conditions.cone] & np.isin(conditions.component, monitored))
    if len(woken):
        woken = woken[np.argsort(conditions.cone[woken])]
        charges = _Rule.stack([charges, _violation_charges(builder, problem, woken, y)])
        payers = np.append(owner, conditions.component[woken])
    gains = _share_charges(builder, charges, np.searchsorted(monitored, payers), monitored)
    cost = y.through(recourse.linear_objective)
    for j in lifts:
        gains += cost.changes[j].summed_into(np.searchsorted(monitored, [j]), len(monitored))

    fee, tolls = _support_tolls(builder, ambiguity, failed)
    gains -= tolls[monitored]
    excess = builder.nonnegative_variables(len(monitored))
    steps = _step_prices(builder, ambiguity, price, monitored, problem.components)
    excess_rows = builder.nonnegative(excess - gains + steps).rows
    base = cost.base + fee
    program = builder.minimise(base + excess.dot())
    return Policy(
        program, monitored, response, reroutings, base, gains, tolls, excess_rows, priced_rows
    )


def _free_rule(builder: Builder, count: int, lifts: dict[int, Affine]) -> _Rule:
    return _Rule(builder.variables(count), {j: builder.variables(count) for j in lifts})


def _hold(
    builder: Builder,
    rule: _Rule,
    cones: Cones,
    until_flipped: Ints | None = None,
    once_flipped: Ints | None = None,
) -> Block:
    """Keep a rule in its cones under every combination of the lifts.

    Each cone may name a component whose flip frees it, or one without whose flip it is not needed.
    """
    count, base = len(rule.base), rule.base
    touched = {}
    for j, change in rule.changes.items():
        touched[j] = np.bincount(cones.of_row, change.depends(), len(cones)) > 0
        if until_flipped is not None:
            touched[j] &= until_flipped != j
        if once_flipped is not None:
            base += change * (once_flipped == j)[cones.of_row]
            touched[j] &= once_flipped != j
    equality = cones.kind == Cone.ZERO
    shared = (sum(touched.values(), np.zeros(len(cones), int)) > 1) & ~equality
    unshared = base
    for j, change in rule.changes.items():
        builder.zero(change[cones.rows(touched[j] & equality)])
        alone = touched[j] & ~equality & ~shared
        builder.add((base + change)[cones.rows(alone)], cones[alone])
        sharing = touched[j] & shared
        rows = cones.rows(sharing)
        share = builder.variables(len(rows))
        builder.add(share, cones[sharing])
        builder.add(share + change[rows], cones[sharing])
        unshared -= share.summed_into(rows, count)
    return builder.add(unshared, cones)


def _shift_charges(builder: Builder, problem: Problem, seen: Ints, left: _Rule) -> _Rule:
    """What leaving each shift out of its row can cost, by that row's dual bounds."""
    shifts, count = problem.shifts, len(seen)
    charge = _free_rule(builder, count, left.changes)
    cones = Cones.of(Cone.NONNEGATIVE, count)
    for bound in (shifts.dual_low[seen], shifts.dual_high[seen]):
        _hold(builder, charge + left * bound, cones, once_flipped=shifts.component[seen])
    return charge


def _violation_charges(builder: Builder, problem: Problem, woken: Ints, y: _Rule) -> _Rule:
    """What violating each cone that a flip would bring into force can cost, in cone order."""
    recourse, conditions = problem.recourse, problem.conditions
    chosen = np.isin(np.arange(len(recourse.cones)), conditions.cone[woken])
    cones, payer = recourse.cones[chosen], conditions.component[woken]
    equality = cones.kind == Cone.ZERO
    cones = Cones(np.where(equality, Cone.NONNEGATIVE, cones.kind), cones.size, cones.lazy)
    violation = _free_rule(builder, len(woken), y.changes)
    _hold(builder, violation, Cones.of(Cone.NONNEGATIVE, len(woken)), once_flipped=payer)
    rows = y.through(recourse.rows[recourse.cones.rows(chosen)])
    slack = violation[cones.of_row] * cones.identity()
    _hold(builder, slack + rows, cones, once_flipped=payer)
    other_side = (slack + rows * -1.0)[cones.rows(equality)]
    _hold(builder, other_side, cones[equality], once_flipped=payer[equality])
    return violation * conditions.price[woken]


def _share_charges(builder: Builder, charges: _Rule, payer: Ints, monitored: Ints) -> Affine:
    """Each component's gain: its own charges, and those its rerouting adds to other flips."""
    count = len(monitored)
    due = charges.map(lambda part: part.summed_into(payer, count))
    gains = own = builder.variables(count)
    spare = _Rule(own - due.base, {})
    for j, change in due.changes.items():
        others = np.flatnonzero(monitored != j)
        cross = builder.nonnegative_variables(len(others))
        spare.changes[j] = cross.summed_into(others, count) - change
        gains += cross.dot().summed_into(np.searchsorted(monitored, [j]), count)
    _hold(builder, spare, Cones.of(Cone.NONNEGATIVE, count), once_flipped=monitored)
    return gains


def _support_tolls(builder: Builder, ambiguity: Ambiguity, failed: Bools) -> tuple[Affine, Affine]:
    """Dualise ``Eξ ≤ f``: a fee for the room it leaves, against a toll on each flip."""
    matrix, limits = ambiguity.support.inequalities(len(failed))
    multipliers = builder.nonnegative_variables(len(limits))
    direction: Floats = np.where(failed, -1.0, 1.0)
    return multipliers.dot(limits - matrix @ failed), multipliers.mapped((matrix * direction).T)


def _step_prices(
    builder: Builder, ambiguity: Ambiguity, price: Affine, monitored: Ints, components: int
) -> Affine:
    """Prices for single flips that never add up to more than α times the distance."""
    metric = ambiguity.metric
    if metric.norm == "l1":
        return metric.steps(components)[monitored] * price
    steps = builder.nonnegative_variables(len(monitored))
    if metric.norm == "l2":
        builder.add(
            Affine.stack([price, steps]), Cones.of(Cone.SECOND_ORDER, 1, len(monitored) + 1)
        )
    else:
        builder.nonnegative(price - steps.dot())
    return steps
