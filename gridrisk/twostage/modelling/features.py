"""The parts of CVXPY that compile rightly. A model that uses any other is refused by name.

Classes are listed by name, in lower case, because CVXPY's versions differ in which they have and
in how they capitalise them. A feature joins a list together with a test against plain CVXPY.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import cvxpy as cp
from cvxpy.atoms.atom import Atom

from gridrisk.errors import InputError

AFFINE_ATOMS = {
    *("addexpression", "negexpression", "mulexpression", "multiply", "divexpression"),
    *("index", "special_index", "reshape", "transpose", "promote", "broadcast_to"),
    *("hstack", "vstack", "concatenate", "diag_vec", "diag_mat", "upper_tri"),
    *("sum", "cumsum", "trace", "kron", "conv", "convolve", "real", "imag", "conj"),
    *("nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap"),
    *("symmetric_wrap", "skew_symmetric_wrap", "hermitian_wrap"),
}
CONIC_ATOMS = {
    *("abs", "maximum", "minimum", "max", "min", "cummax", "sum_largest", "dotsort"),
    *("norm1", "norm_inf", "pnorm", "pnormapprox", "power", "powerapprox", "huber"),
    *("quad_over_lin", "quadform", "geo_mean", "geomean", "geomeanapprox"),
    *("lambda_max", "lambda_sum_largest", "sigma_max", "normnuc", "matrixfrac", "tr_inv"),
}
CONSTRAINTS = {
    *("equality", "inequality", "zero", "nonneg", "nonpos", "soc", "psd"),
    *("powcone3dapprox", "relentrconequad"),
}
HANDLED = AFFINE_ATOMS | CONIC_ATOMS | CONSTRAINTS
ATTRIBUTES = {"nonneg", "nonpos", "pos", "neg", "bounds", "symmetric", "PSD", "NSD"}

OTHER_CONES = (
    "For an exponential or power cone (log, exp, entr, kl_div and the like), "
    "use a piecewise-linear or quadratic approximation."
)
_TWO_PARTS = "Use one real variable for each of its two parts."
_MENDS = {
    "boolean": "Relax it to [0, 1] and round the result, or solve once for each of its values.",
    "integer": "Relax it and round the result, or solve once for each of its values.",
    "complex": _TWO_PARTS,
    "hermitian": _TWO_PARTS,
    "imag": "Use a real variable.",
    "diag": "Use cp.diag of a vector variable.",
    "sparsity": "Use a vector variable for the entries that are not zero.",
    "FiniteSet": "Relax it to an interval, or solve once for each of its values.",
    "perspective": "Write it with cp.quad_over_lin, or as a cone constraint.",
    "indicator": "List its constraints with the others.",
    "partial_optimize": "Put its objective and its constraints in the model itself.",
    "suppfunc": "Write it as a norm, or by its dual.",
}
_WRITTEN_AS = {"PartialProblem": "partial_optimize", "SuppFuncAtom": "suppfunc"}


def require_handled(nodes: Iterable[Any], failed: cp.Parameter | None) -> None:
    """Refuse expressions and constraints that hold anything outside the lists."""
    for node in nodes:
        if isinstance(node, cp.Variable):
            _require_plain(node)
            bounds = node.attributes.get("bounds") or ()
            require_handled((b for b in bounds if isinstance(b, cp.Expression)), failed)
        elif not _is_data(node, failed):
            _require_listed(node)
            _require_fixed_options(node, failed)
            require_handled(node.args, failed)


def _is_data(node: Any, failed: cp.Parameter | None) -> bool:
    """Whether it is a number by the time of compiling, whatever atoms compute it."""
    if node is failed:
        return False
    if isinstance(node, cp.Parameter) and node.value is None:
        raise InputError(
            f"Parameter {node.name()} has no value. Set one, or, if it says what has failed, "
            "pass it to the model as failed."
        )
    if isinstance(node, Atom):
        return all(_is_data(part, failed) for part in (*node.args, *_options(node)))
    return isinstance(node, cp.Constant | cp.Parameter)


def _options(node: Any) -> Iterator[cp.Expression]:
    """Expressions that a node holds beside its arguments, such as the threshold of ``huber``."""
    return (each for each in node.get_data() or () if isinstance(each, cp.Expression))


def _require_listed(node: Any) -> None:
    kind = type(node)
    listed = kind.__name__.lower() in HANDLED and kind.__module__.startswith("cvxpy.")
    if not (listed or isinstance(node, cp.Parameter)):
        name = _WRITTEN_AS.get(kind.__name__, kind.__name__)
        raise InputError(
            f"The model uses {name}, which is not handled: the methods cover linear, second-order "
            f"and semidefinite cones. {_MENDS.get(name, OTHER_CONES)}"
        )


def _require_fixed_options(node: Any, failed: cp.Parameter | None) -> None:
    if isinstance(node, Atom) and not all(_is_data(each, failed) for each in _options(node)):
        raise InputError(
            f"An option of {type(node).__name__} depends on failed or on a variable. "
            "Give it a number, and use when_failed or while_intact to switch between two."
        )


def _require_plain(variable: cp.Variable) -> None:
    for attribute, value in variable.attributes.items():
        if value is None or value is False:
            continue
        if attribute not in ATTRIBUTES:
            raise InputError(
                f"Variable {variable.name()} is declared {attribute}, and the methods need plain "
                f"real, continuous variables. {_MENDS.get(attribute, 'State it by constraints.')}"
            )
        if attribute in ("symmetric", "PSD", "NSD") and variable.ndim > 2:
            raise InputError(
                f"Variable {variable.name()} is a batch of {attribute} matrices, which is not "
                "handled. Use one variable for each matrix."
            )
