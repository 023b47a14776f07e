"""The boundary with CVXPY: its expressions in, sparse conic programs out."""

from collections.abc import Iterable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap, symmetric_wrap
from scipy import sparse

from gridrisk.errors import InputError
from gridrisk.twostage.conic.program import Affine, Cone, Cones, Program
from gridrisk.twostage.modelling.features import OTHER_CONES


class ConicForm:
    """A CVXPY problem as a `Program` whose first columns are the plain variables ``leading``."""

    def __init__(
        self,
        cost: cp.Expression | float,
        constraints: Iterable[cp.Constraint],
        leading: Sequence[cp.Variable],
        quadratic: bool = False,
    ) -> None:
        # CVXPY treats a problem with no variable or no row apart, so each gets a spare one.
        self._spare = cp.Variable()
        self._problem = cp.Problem(cp.Minimize(cost), [self._spare == 0, *constraints])
        self._leading, self._options = leading, {"use_quad_obj": quadratic}

    def program(self) -> Program:
        """At the current values of the parameters."""
        data, _, inverse = self._problem.get_problem_data(cp.CLARABEL, solver_opts=self._options)
        starts = data[cp.settings.PARAM_PROB].var_id_to_col
        order = self._column_order(starts, len(data["c"]))
        spare_row = data["A"][:, [starts[self._spare.id]]].toarray().ravel() != 0
        rows = Affine(sparse.csr_array(-data["A"] @ order), data["b"])[~spare_row]
        quadratic = sparse.csr_array(order.T @ data["P"] @ order) if "P" in data else None
        constant = float(inverse[-1][cp.settings.OFFSET])
        curvature = [] if quadratic is None else quadratic.data
        numbers = np.concatenate([data["c"], rows.matrix.data, rows.offset, [constant], curvature])
        if not np.isfinite(numbers).all():
            raise InputError("The model holds an infinite or NaN number. Leave such limits out.")
        return Program(data["c"] @ order, constant, rows, _cones(data["dims"]), quadratic)

    def _column_order(self, starts: dict[int, int], width: int) -> sparse.csr_array:
        """Maps our columns to CVXPY's, which lack the variables that a problem does not use."""
        ours, count = np.full(width, -1), 0
        for variable in self._leading:
            if variable.id in starts:
                entries = np.arange(variable.size)
                ours[starts[variable.id] + entries] = count + entries
            count += variable.size
        theirs = np.delete(np.arange(width), starts[self._spare.id])
        added = theirs[ours[theirs] < 0]
        ours[added] = count + np.arange(len(added))
        shape = width, count + len(added)
        return sparse.csr_array((np.ones(len(theirs)), (theirs, ours[theirs])), shape=shape)


def _cones(dims: Any) -> Cones:
    """Without the spare row."""
    if dims.exp or dims.p3d or getattr(dims, "pnd", None):
        raise InputError(
            "The model needs a power cone, as approx=False does, and the methods cover linear, "
            f"second-order and semidefinite cones. {OTHER_CONES}"
        )
    return Cones.join(
        [
            Cones.of(Cone.ZERO, dims.zero - 1),
            Cones.of(Cone.NONNEGATIVE, dims.nonneg),
            *(Cones.of(Cone.SECOND_ORDER, 1, size) for size in dims.soc),
            *(Cones.of(Cone.SEMIDEFINITE, 1, side * (side + 1) // 2) for side in dims.psd),
        ]
    )


class StandIn:
    """A plain vector in place of a user's variable, so that theirs is never touched."""

    def __init__(self, variable: cp.Variable) -> None:
        self.variable = variable
        self._places = np.arange(variable.size).reshape(variable.shape)
        symmetric = variable.ndim == 2 and variable.is_symmetric()
        if symmetric:
            upper = np.minimum(self._places, self._places.T)
            self._places = np.unique(upper, return_inverse=True)[1].reshape(variable.shape)
        self.entries = cp.Variable(int(self._places.max()) + 1, name=variable.name())
        expression = cp.reshape(self.entries[self._places.ravel()], variable.shape, order="C")
        if symmetric:
            expression = symmetric_wrap(expression)
        if variable.is_nonneg():
            expression = nonneg_wrap(expression)
        elif variable.is_nonpos():
            expression = nonpos_wrap(expression)
        self.expression = expression

    def value(self, entries: np.ndarray) -> np.ndarray:
        """The user's variable, from our entries."""
        return np.asarray(entries[self._places])

    def entries_of(self, value: np.ndarray) -> np.ndarray:
        entries = np.empty(self.entries.size)
        entries[self._places] = value
        return entries


def substituted(node: Any, replacements: dict[int, cp.Expression]) -> Any:
    """A copy of an expression or constraint with leaves replaced, by id. Parameters are frozen."""
    if isinstance(node, cp.Variable | cp.Parameter) and node.id in replacements:
        return replacements[node.id]
    if isinstance(node, cp.Parameter):
        return cp.Constant(node.value)
    if not node.args:
        return node
    return node.copy([substituted(argument, replacements) for argument in node.args])
