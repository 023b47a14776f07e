"""The worst-state subproblem ``max Q(x, ξ) − α·d(ξ, ξ̂)``, and the boundary with SCIP.

With the recourse dualised, it is one mixed-integer conic program over ξ and the duals λ:

    maximise  −λ·h(ξ) − α·d(ξ, ξ̂)   with   W(ξ)ᵀλ = q,   λ in the dual cones

A product ``ξⱼ·λᵣ`` is the part of λᵣ that vanishes unless j has failed, and the duals of a
conditional cone vanish unless it applies. Known bounds make these McCormick rows; unknown ones
leave indicator constraints. SCIP lets λ stray a little outside its cones, which inflates values:
its bounds hold, but its states are only proposals.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt as scip
from scipy import sparse

from gridrisk.arrays import Floats, State
from gridrisk.errors import SolverError
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.program import Affine, Cone, Cones, widened
from gridrisk.twostage.conic.solver import NEVER, Deadline
from gridrisk.twostage.engine.oracle import Evaluation
from gridrisk.twostage.problem import Problem

BIGGEST_M = 1e4
"""A larger bound on a dual would let too much through the tolerance on ξ, so it goes unused."""
NODES_AT_A_TIME = 50
"""Python sees Ctrl-C only between calls into SCIP."""
PARAMETERS = {
    "misc/catchctrlc": False,
    "nlp/disable": True,
    "presolving/maxrestarts": 0,
    # An unbounded relaxation is routine here, and must not be reasoned from.
    "misc/allowstrongdualreds": False,
}


@dataclass(frozen=True, eq=False)
class Question:
    """Does a state reached from ``origin`` have ``Q(ξ) − price·d`` above ``level``?"""

    origin: State
    price: float
    level: float
    solved: Mapping[State, Evaluation]
    """States to leave out. Their exposures bound the others."""


@dataclass(frozen=True)
class Verdict:
    ceiling: float
    """No state but the solved ones is above this. It is the level, if none is above that."""
    suspects: tuple[State, ...]
    """States that seem to be above the level, worst first."""
    nodes: int


def worst_states(
    problem: Problem,
    ambiguity: Ambiguity,
    z: Floats,
    question: Question,
    nodes: float = math.inf,
    deadline: Deadline = NEVER,
) -> Verdict:
    """Answer within about so many branch-and-bound nodes, with whatever is known by then."""
    model = scip.Model()
    model.hideOutput()
    model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
    model.setSeparating(scip.SCIP_PARAMSETTING.FAST)
    model.setParams(PARAMETERS)
    failed = _states(model, problem, ambiguity, question.origin)
    distance = _distance(model, ambiguity, _flips(failed, question.origin))

    # The cap keeps every relaxation bounded. A state that reaches it is far above the level.
    cap = question.level + 100 * (1 + abs(question.level) + question.price)
    net_loss = model.addVar(lb=None, ub=cap)
    loss = net_loss + question.price * distance
    model.addCons(loss <= _dual_objective(model, problem, z, failed))
    farthest = ambiguity.metric.distance((), tuple(range(problem.components)))
    for state, evaluation in question.solved.items():
        flips = _flips(failed, state)
        model.addCons(scip.quicksum(flips) >= 1)
        gains = evaluation.gains.clip(0, max(cap + question.price * farthest - evaluation.base, 0))
        model.addCons(loss <= evaluation.base + _dot(gains, flips))
    model.setObjective(net_loss, "maximize")
    model.setObjlimit(question.level)

    finished = _branch_and_bound(model, nodes, deadline)
    above = [s for s in model.getSols() if model.getSolObjVal(s) > question.level]
    suspects = (tuple(j for j, xi in enumerate(failed) if found[xi] > 0.5) for found in above)
    ceiling = (
        question.level if finished and not above else max(model.getDualbound(), question.level)
    )
    return Verdict(
        math.inf if ceiling >= cap - 1e-5 * abs(cap) else ceiling,
        tuple(dict.fromkeys(suspects)),
        max(model.getNTotalNodes(), 1),
    )


def _branch_and_bound(model: Any, nodes: float, deadline: Deadline) -> bool:
    """Run until a limit, and say whether the tree was exhausted."""
    while True:
        model.setParam("limits/time", min(model.getSolvingTime() + deadline.seconds_left, 1e20))
        done = model.getNTotalNodes() if model.getStage() == scip.SCIP_STAGE.SOLVING else 0
        model.setParam("limits/totalnodes", int(min(done + NODES_AT_A_TIME, nodes)))
        try:
            model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises nothing narrower.
            raise SolverError(
                f"The search for the worst state failed ({error}). "
                "Look for data of very different sizes, or use z1."
            ) from error
        status = model.getStatus()
        if status in ("optimal", "infeasible"):
            return True
        if status not in ("totalnodelimit", "timelimit"):
            raise SolverError(f"SCIP's search for the worst state ended as {status!r}. Use z1.")
        if status == "timelimit" or model.getNTotalNodes() >= nodes:
            return False


def _states(model: Any, problem: Problem, ambiguity: Ambiguity, origin: State) -> list[Any]:
    """ξ, held to the states of the support that ``origin`` may move to."""
    low = problem.indicator(origin).astype(float)
    high, free = low.copy(), ambiguity.support.flippable(origin, problem.can_fail)
    low[free], high[free] = 0, 1
    failed = [model.addVar(vtype="B", lb=a, ub=b) for a, b in zip(low, high, strict=True)]
    for row, limit in zip(*ambiguity.support.inequalities(problem.components), strict=True):
        model.addCons(_dot(row, failed) <= limit)
    return failed


def _flips(failed: list[Any], state: State) -> list[Any]:
    return [1 - xi if j in state else xi for j, xi in enumerate(failed)]


def _distance(model: Any, ambiguity: Ambiguity, flips: list[Any]) -> Any:
    metric, count = ambiguity.metric, len(flips)
    if metric.norm == "l1":
        return _dot(metric.steps(count), flips)
    # The other metrics depend only on how many components differ.
    at_least = [model.addVar(vtype="B") for _ in flips]
    model.addCons(scip.quicksum(at_least) == scip.quicksum(flips))
    for fewer, more in pairwise(at_least):
        model.addCons(more <= fewer)
    return _dot(np.diff([metric.distance((), tuple(range(k))) for k in range(count + 1)]), at_least)


def _dual_objective(model: Any, problem: Problem, z: Floats, failed: list[Any]) -> Any:
    """Add the recourse's dual, whose greatest objective at any ξ is Q(x, ξ)."""
    shifts, conditions, recourse = problem.shifts, problem.conditions, problem.recourse.given(z)
    low, high = _dual_bounds(problem)
    duals = _dual_variables(model, recourse.cones, low, high)
    for component, cone, when_failed in zip(
        conditions.component, conditions.cone, conditions.failed, strict=True
    ):
        first = recourse.cones.first_row[cone]
        for row in range(first, first + recourse.cones.size[cone]):
            _only_when(model, duals[row], low[row], high[row], failed[component], when_failed)

    products = [model.addVar(lb=None) for _ in shifts.row]
    for product, component, row in zip(products, shifts.component, shifts.row, strict=True):
        _only_when(model, product, low[row], high[row], failed[component], True)
        _only_when(model, duals[row] - product, low[row], high[row], failed[component], False)

    amounts = widened(shifts.amount.matrix, problem.recourse.width)
    at_z = amounts[:, : len(z)] @ z + shifts.amount.offset
    rows = Affine.stack([recourse.rows, Affine(amounts[:, len(z) :], at_z)])
    multipliers, columns = duals + products, sparse.csc_array(rows.matrix)
    for cost, (start, stop) in zip(recourse.cost, pairwise(columns.indptr), strict=True):
        used = [multipliers[row] for row in columns.indices[start:stop]]
        model.addCons(_dot(columns.data[start:stop], used) == cost)
    return recourse.constant - _dot(rows.offset, multipliers)


def _dual_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """For each row, from its cone and from the problem's promises."""
    cones, shifts, conditions = problem.recourse.cones, problem.shifts, problem.conditions
    prices = np.full(len(cones), np.inf)
    prices[conditions.cone] = conditions.price
    high = prices[cones.of_row]
    low = np.where(cones.identity() > 0, 0.0, -high)
    np.maximum.at(low, shifts.row, shifts.dual_low)
    np.minimum.at(high, shifts.row, shifts.dual_high)
    return np.where(low < -BIGGEST_M, -np.inf, low), np.where(high > BIGGEST_M, np.inf, high)


def _dual_variables(model: Any, cones: Cones, low: Floats, high: Floats) -> list[Any]:
    duals = [
        model.addVar(lb=a if a > -np.inf else None, ub=b if b < np.inf else None)
        for a, b in zip(low, high, strict=True)
    ]
    for cone in np.flatnonzero((cones.kind == Cone.SECOND_ORDER) & (cones.size > 1)):
        head, *tail = duals[cones.first_row[cone] :][: cones.size[cone]]
        model.addCons(scip.sqrt(scip.quicksum(entry * entry for entry in tail)) <= head)
    return duals


def _only_when(model: Any, value: Any, low: float, high: float, xi: Any, failed: bool) -> None:
    """``value`` lies within its bounds while ξ equals ``failed``, and is 0 otherwise."""
    switch = xi if failed else 1 - xi
    for signed, bound in (value, high), (-value, -low):
        if bound < np.inf:
            model.addCons(signed <= bound * switch)
        else:
            model.addConsIndicator(signed <= 0, xi, activeone=not failed)


def _dot(weights: Floats, terms: list[Any]) -> Any:
    return scip.quicksum(w * term for w, term in zip(weights.tolist(), terms, strict=True) if w)
