"""A two-stage model as its author states it, in CVXPY."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridrisk.errors import InputError
from gridrisk.twostage.arguments import as_count, as_number


@dataclass(frozen=True, eq=False)
class Clause:
    """Recourse constraints, the condition under which they apply, and a guess at their price."""

    constraints: tuple[cp.Constraint, ...]
    price: float | None = None
    component: int | None = None
    failed: bool = False

    def __post_init__(self) -> None:
        _require_constraints(self.constraints)
        if self.price is not None and not 0 < as_number("A penalty", self.price) < math.inf:
            raise InputError(f"A penalty or dual bound is {self.price}. Give a positive number.")


def while_intact(
    component: int, constraints: Iterable[cp.Constraint], *, penalty: float | None = None
) -> Clause:
    """Constraints that lapse when ``component`` fails. ``penalty`` is a first guess at their ρ."""
    return Clause(_listed(constraints), penalty, as_count("component", component), failed=False)


def when_failed(
    component: int, constraints: Iterable[cp.Constraint], *, penalty: float | None = None
) -> Clause:
    """Constraints that apply once ``component`` fails. ``penalty`` is a first guess at their ρ."""
    return Clause(_listed(constraints), penalty, as_count("component", component), failed=True)


def with_dual_bound(bound: float, constraints: Iterable[cp.Constraint]) -> Clause:
    """Constraints that involve ``failed``, whose duals you expect to stay within ±``bound`` (λ̄)."""
    return Clause(_listed(constraints), as_number("bound", bound))


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """Minimise ``cost`` plus the risk of the least ``recourse_cost`` once failures are known.

    Both stages are convex, with linear, second-order and semidefinite cones. The recourse must have
    an optimum for every decision and state. Solving changes none of the CVXPY objects.
    """

    components: int
    """How many things can fail, M. They are numbered from 0."""
    decisions: Sequence[cp.Variable]
    """The first-stage variables, x. Every other variable belongs to the recourse."""
    cost: cp.Expression | float
    constraints: Sequence[cp.Constraint] = ()
    recourse_cost: cp.Expression
    recourse_constraints: Sequence[cp.Constraint | Clause] = ()
    failed: cp.Parameter | None = None
    """ξ, with a 1 for each failed component. It may enter the recourse anywhere, affinely."""

    def __post_init__(self) -> None:
        for name in ("decisions", "constraints", "recourse_constraints"):
            object.__setattr__(self, name, _listed(getattr(self, name)))
        for name in ("cost", "recourse_cost"):
            object.__setattr__(self, name, _scalar(name, getattr(self, name)))
        count = self.components
        if not (isinstance(count, int | np.integer) and count is not True and count > 0):
            raise InputError(f"components is {count!r}. Give the number of things that can fail.")
        if not self.decisions or not all(isinstance(x, cp.Variable) for x in self.decisions):
            raise InputError("Give decisions as a list of one or more whole cp.Variable objects.")
        if self.failed is not None and not (
            isinstance(self.failed, cp.Parameter) and self.failed.shape == (count,)
        ):
            raise InputError(f"Give failed as cp.Parameter({count}), an entry for each component.")
        _require_constraints(self.constraints)
        for clause in self.clauses:
            if clause.component is not None and clause.component not in range(count):
                raise InputError(
                    f"An indicator names component {clause.component}. They run 0 to {count - 1}."
                )

    @property
    def clauses(self) -> list[Clause]:
        """The recourse constraints, with all the plain ones gathered into a first clause."""
        plain = tuple(c for c in self.recourse_constraints if not isinstance(c, Clause))
        return [Clause(plain), *(c for c in self.recourse_constraints if isinstance(c, Clause))]


def _listed(items: object) -> tuple:
    several = isinstance(items, Iterable) and not isinstance(items, cp.Expression)
    return tuple(items) if several else (items,)  # type: ignore[arg-type]


def _scalar(name: str, cost: object) -> cp.Expression:
    if isinstance(cost, int | float | np.number):
        return cp.Constant(cost)
    if not (isinstance(cost, cp.Expression) and cost.is_scalar() and cost.is_real()):
        raise InputError(f"Give {name} as a real scalar expression, without cp.Minimize around it.")
    return cost


def _require_constraints(constraints: Iterable[object]) -> None:
    for constraint in constraints:
        if not isinstance(constraint, cp.Constraint):
            raise InputError(
                f"Expected a CVXPY constraint, and found a {type(constraint).__name__}. Give one "
                "flat list. Indicators and dual bounds go in recourse_constraints, and do not nest."
            )
