"""A decision that the user gives: checked, cleared of a solver's noise, and fixed in a problem."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from gridrisk.arrays import Floats
from gridrisk.errors import InputError, SolverError
from gridrisk.twostage.arguments import as_array, as_instance
from gridrisk.twostage.conic.program import Affine, Builder, Cone, Cones
from gridrisk.twostage.conic.solver import solve
from gridrisk.twostage.modelling.canonical import StandIn, substituted
from gridrisk.twostage.modelling.compiler import Compiled
from gridrisk.twostage.modelling.scaling import scaled

Decision = Mapping[cp.Variable, ArrayLike]

FEASIBLE = 1e-5
"""How far a given decision may lie from a feasible one, relative to the size of its entries."""


def fixed_at(compiled: Compiled, given: Decision) -> tuple[Compiled, Floats]:
    """The model whose only decision is this one, or the nearest feasible one, and that decision."""
    as_instance("decision", given, Mapping, "{x: [1, 2]}, with a value for each variable")  # type: ignore[type-abstract]
    decision = np.concatenate([_entries(each, given) for each in compiled.stand_ins])
    if broken := _breaches(compiled, decision):
        excess, constraint = max(broken, key=lambda breach: breach[0])
        try:
            decision, distance = _nearest_feasible(compiled, decision)
        except SolverError:  # There may be no nearest one, as for 1/x.
            distance = excess / max(1, np.abs(decision).max())
        if distance > FEASIBLE:
            raise InputError(
                f"The decision breaks {constraint} by {excess:.3g}. Give a feasible one."
            )
    builder = Builder()
    builder.zero(builder.variables(len(decision)) - decision)
    with np.errstate(all="ignore"):
        cost = np.ravel(substituted(compiled.model.cost, _constants(compiled, decision)).value)
    if not np.isfinite(cost).all():
        raise InputError("The decision has no finite first-stage cost. Give a feasible one.")
    problem = replace(compiled.problem, first_stage=builder.minimise(Affine.constant(cost)))
    return replace(compiled, problem=problem), decision


def _entries(stand_in: StandIn, given: Decision) -> Floats:
    name, shape = stand_in.variable.name(), stand_in.variable.shape
    value = as_array(f"the decision {name}", given.get(stand_in.variable, math.nan))
    if value.shape != shape or not np.isfinite(value).all():
        raise InputError(f"Give the decision {name} a finite value of shape {shape}.")
    entries = stand_in.entries_of(value)
    if np.abs(stand_in.value(entries) - value).max() > FEASIBLE * np.abs(value).max():
        raise InputError(f"The decision {name} is declared symmetric. Give it a symmetric value.")
    return entries


def _constants(compiled: Compiled, decision: Floats) -> dict[int, cp.Expression]:
    return {x.id: cp.Constant(value) for x, value in compiled.values(decision).items()}


def _breaches(compiled: Compiled, decision: Floats) -> list[tuple[float, cp.Constraint]]:
    """The constraints broken, and by how much. Domains count, such as x ≥ 0 for √x."""
    model, constants = compiled.model, _constants(compiled, decision)
    terms: list[Any] = [
        *model.decisions,
        model.cost,
        *(a for c in model.constraints for a in c.args),
    ]
    constraints = [*model.constraints, *(c for term in terms for c in term.domain)]
    with np.errstate(all="ignore"):
        excesses = [np.max(substituted(c, constants).violation()) for c in constraints]
    return [(e, c) for e, c in zip(excesses, constraints, strict=True) if e > 0]


def _nearest_feasible(compiled: Compiled, decision: Floats) -> tuple[Floats, float]:
    """It, and the largest relative change of an entry."""
    model = scaled(compiled.problem)
    first, polish, sizes = model.problem.first_stage, model.problem.polish, model.sizes
    assert polish is not None
    count = len(decision)
    given = np.pad(decision, (0, first.width - count)) / sizes
    nearest = polish(given)[:count]
    if _breaches(compiled, nearest * sizes[:count]):
        builder = Builder()
        x = builder.variables(first.width)
        builder.add(first.rows, first.cones)
        change, distance = x[:count] - given[:count], builder.variables(1)
        builder.add(Affine.stack([distance, change]), Cones.of(Cone.SECOND_ORDER, 1, count + 1))
        nearest = polish(x.at(solve(builder.minimise(distance), 1e-9).point))[:count]
    moved = np.abs(nearest - given[:count]).max() / max(1, np.abs(given).max())
    return nearest * sizes[:count], float(moved)
