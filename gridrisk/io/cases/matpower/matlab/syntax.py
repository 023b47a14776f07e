"""Everything that a case file may say."""

from __future__ import annotations

from dataclasses import dataclass

from gridrisk.arrays import Floats


@dataclass(frozen=True, slots=True)
class Constant:
    value: float | str


@dataclass(frozen=True, slots=True)
class Reference:
    """``name.field.field(arguments)``: a variable, a part of one, or a call."""

    name: str
    fields: tuple[str, ...] = ()
    arguments: tuple[Expression, ...] | None = None


@dataclass(frozen=True, slots=True)
class Unary:
    operator: str
    operand: Expression


@dataclass(frozen=True, slots=True)
class Chain:
    """Operators of one precedence, applied from the left. Flat, so a long sum is not deep."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True, slots=True)
class Everything:
    """A lone ``:`` as an index."""


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    items: Floats | tuple[Expression, ...]
    """Plain numbers come ready as a matrix, which may span several rows."""


@dataclass(frozen=True, slots=True)
class Table:
    """``[...]``, or ``{...}`` for a cell array."""

    rows: tuple[Row, ...]
    is_cell: bool


Expression = Constant | Reference | Unary | Chain | Everything | Table


@dataclass(frozen=True, slots=True)
class Assign:
    line: int
    target: Reference
    value: Expression


@dataclass(frozen=True, slots=True)
class Unpack:
    """``[PQ, PV, ...] = idx_bus``. A name of ``~`` discards its value."""

    line: int
    names: tuple[str, ...]
    function: str


@dataclass(frozen=True, slots=True)
class DefineConstants:
    line: int


@dataclass(frozen=True, slots=True)
class Return:
    line: int


@dataclass(frozen=True, slots=True)
class Clause:
    line: int
    condition: Expression
    body: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class If:
    line: int
    clauses: tuple[Clause, ...]
    otherwise: tuple[Statement, ...]


Statement = Assign | Unpack | DefineConstants | Return | If


@dataclass(frozen=True, slots=True)
class Program:
    outputs: tuple[str, ...]
    """What the ``function`` line returns; empty for a script."""
    body: tuple[Statement, ...]
