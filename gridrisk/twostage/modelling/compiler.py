"""From a `Model` to the `Problem` that the methods solve, and from its decisions back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.twostage.arguments import as_instance
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Program
from gridrisk.twostage.modelling.canonical import ConicForm, StandIn, substituted
from gridrisk.twostage.modelling.features import require_handled
from gridrisk.twostage.modelling.model import Clause, Model
from gridrisk.twostage.penalties.reformulation import Guesses, joined, uncertain_cost
from gridrisk.twostage.problem import Indicators, Problem, Shifts


@dataclass(frozen=True, eq=False)
class Compiled:
    model: Model
    problem: Problem
    """In the model's units. It promises only what is certain, so it lacks the user's prices."""
    guesses: Guesses
    stand_ins: list[StandIn]
    """For the decisions, in the order of the first stage's leading columns."""

    def values(self, decision: Floats) -> dict[cp.Variable, Floats]:
        ends = np.cumsum([each.entries.size for each in self.stand_ins])
        parts = zip(self.stand_ins, np.split(decision, ends), strict=False)
        return {each.variable: each.value(entries) for each, entries in parts}


def compile_model(model: Model) -> Compiled:
    clauses = as_instance("model", model, Model, "Model(components=3, decisions=[x], …)").clauses
    first = [model.cost, *model.constraints]
    second = [model.recourse_cost, *(c for clause in clauses for c in clause.constraints)]
    require_handled([*model.decisions, *first, *second], model.failed)
    decisions, seen = {x.id: x for x in model.decisions}, _variables(second)
    bounds = [constraint for x in model.decisions for constraint in x.domain]
    _require_here_and_now([*first, *bounds], decisions, model.failed)
    linking = [StandIn(x) for key, x in decisions.items() if key in seen]
    private = [StandIn(x) for key, x in decisions.items() if key not in seen]
    responses = [StandIn(y) for key, y in seen.items() if key not in decisions]
    rewriter = _Rewriter(model, [*linking, *private, *responses])

    constraints = [*model.constraints, *_domains([*linking, *private])]
    first_stage = rewriter.form(model.cost, constraints, [*linking, *private], True).program()
    clauses[0] = Clause((*clauses[0].constraints, *_domains(responses)))
    leading = np.arange(sum(each.entries.size for each in linking))
    problem, guesses = _with_recourse(first_stage, leading, rewriter, clauses, linking + responses)
    return Compiled(model, problem, guesses, [*linking, *private])


class _Rewriter:
    """Restates a model's expressions over stand-ins, refusing those that no method covers."""

    def __init__(self, model: Model, stand_ins: list[StandIn]) -> None:
        self.model = model
        self.failed = cp.Parameter(model.components, nonneg=True, value=np.zeros(model.components))
        self._replacements = {each.variable.id: each.expression for each in stand_ins}
        if model.failed is not None:
            self._replacements[model.failed.id] = self.failed

    def form(
        self, cost: Any, constraints: Iterable[Any], leading: list[StandIn], quadratic: bool = False
    ) -> ConicForm:
        objective, rewritten = self._checked(cp.Minimize(cost)), map(self._checked, constraints)
        return ConicForm(objective.expr, rewritten, [each.entries for each in leading], quadratic)

    def changes(self, form: ConicForm, intact: Program) -> list[tuple[Affine, Affine]]:
        """What each component's failure adds to a form's objective and to its rows."""
        changes = []
        for state in np.eye(self.model.components):
            self.failed.value = state
            failed = form.program()
            cost = failed.linear_objective - intact.linear_objective
            changes.append((cost, failed.rows - intact.rows))
        self.failed.value = np.zeros(self.model.components)
        return changes

    def _checked(self, original: Any) -> Any:
        node = substituted(original, self._replacements)
        if not node.is_dcp():
            raise InputError(
                f"CVXPY cannot tell that “{original}” is convex. Restate it by the DCP rules. To "
                "switch a convex term off, put its epigraph in while_intact or when_failed."
            )
        if not node.is_dcp(dpp=True):
            raise InputError(
                f"“{original}” is not affine in the failures. For a product of failures, use "
                "while_intact or when_failed, or add a component that stands for the pair."
            )
        return node


def _with_recourse(
    first_stage: Program,
    linking: np.ndarray,
    rewriter: _Rewriter,
    clauses: list[Clause],
    stand_ins: list[StandIn],
) -> tuple[Problem, Guesses]:
    model, builder = rewriter.model, Builder()
    named = builder.variables(sum(each.entries.size for each in stand_ins))
    cost, surcharges = Affine.constant(0.0), Affine.constant(np.zeros(model.components))
    shifts, conditions = [Shifts()], [Indicators()]
    bounds: list[float] = []
    penalties: list[float] = []
    for number, clause in enumerate(clauses):
        own_cost = model.recourse_cost if number == 0 else cp.Constant(0)
        form = rewriter.form(own_cost, clause.constraints, stand_ins)
        intact, guess = form.program(), math.nan if clause.price is None else clause.price
        own = Affine.stack([named, builder.variables(intact.width - len(named))])
        block = builder.add(intact.rows.of(own), intact.cones)
        cost += intact.linear_objective.of(own)
        uncertain = _mentions([own_cost, *clause.constraints], model.failed)
        if clause.component is not None:
            conditions.append(_conditions(clause, block.cones, uncertain))
            penalties += [guess] * len(block.cones)
        elif uncertain:
            costs, rows = zip(*rewriter.changes(form, intact), strict=True)
            surcharges += Affine.stack(costs).of(own)
            moved = _shifts(intact, rows)
            shifts.append(replace(moved, row=block.rows[moved.row], amount=moved.amount.of(own)))
            bounds += [guess] * len(moved.row)

    cost, cost_shifts = uncertain_cost(builder, cost, surcharges)
    problem = Problem(
        first_stage,
        linking,
        builder.minimise(cost),
        can_fail=np.ones(model.components, dtype=bool),
        shifts=joined([*shifts, cost_shifts]),
        conditions=joined(conditions),
    )
    bounds += [math.nan] * len(cost_shifts.row)
    return problem, Guesses(np.array(bounds), np.array(penalties))


def _shifts(intact: Program, changes: Iterable[Affine]) -> Shifts:
    """One shift for each row that a failure changes, with the bounds that its cone implies."""
    change, cones = Affine.stack(list(changes)), intact.cones
    moved = np.flatnonzero((abs(change.matrix).sum(axis=1) > 0) | (change.offset != 0))
    component, row = np.divmod(moved, max(len(intact.rows), 1))
    low = np.where(cones.kind[cones.of_row[row]] == Cone.NONNEGATIVE, 0.0, -np.inf)
    return Shifts(component, row, change[moved], low, np.full(len(row), np.inf))


def _conditions(clause: Clause, cones: np.ndarray, uncertain: bool) -> Indicators:
    if uncertain:
        raise InputError(
            f"An indicator on component {clause.component} also involves failed. Define a variable "
            "by a plain constraint on failed, and use that variable in the indicator."
        )
    component, failed = np.full(len(cones), clause.component), np.full(len(cones), clause.failed)
    return Indicators(component, cones, failed, np.full(len(cones), np.inf))


def _variables(nodes: Iterable[Any]) -> dict[int, cp.Variable]:
    return {variable.id: variable for node in nodes for variable in node.variables()}


def _mentions(nodes: Iterable[Any], parameter: cp.Parameter | None) -> bool:
    """By the arguments alone: the bounds of a variable count where they become constraints."""
    return any(node is parameter or _mentions(node.args, parameter) for node in nodes)


def _domains(stand_ins: list[StandIn]) -> list[cp.Constraint]:
    """The constraints that attributes such as ``nonneg`` and ``PSD`` stand for."""
    return [constraint for each in stand_ins for constraint in each.variable.domain]


def _require_here_and_now(
    first_stage: list[Any], decisions: dict[int, cp.Variable], failed: cp.Parameter | None
) -> None:
    for key, variable in _variables(first_stage).items():
        if key not in decisions:
            raise InputError(
                f"The first stage uses {variable.name()}, which is not among the decisions. "
                "Add it to them, or move what uses it to the recourse."
            )
    if _mentions(first_stage, failed):
        raise InputError(
            "The first stage uses failed, but is decided before anything fails. "
            "Move that term or constraint to the recourse."
        )
