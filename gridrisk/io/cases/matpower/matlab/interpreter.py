"""Work out the values that a case file defines."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gridrisk.io.cases.matpower.matlab import functions, indexing, syntax, values
from gridrisk.io.cases.matpower.matlab.limits import Budget, MatlabError
from gridrisk.io.cases.matpower.matlab.parser import parse
from gridrisk.io.cases.matpower.matlab.syntax import Expression, Statement
from gridrisk.io.cases.matpower.matlab.values import Cell, Matrix, Value


def evaluate(text: str) -> dict[str, Value]:
    """The variables that a function file returns, in order, or all those that a script sets."""
    program = parse(text)
    workspace = _Workspace()
    with np.errstate(all="ignore"):  # As in MATLAB, 1/0 is Inf.
        workspace.run(program.body)
    variables = workspace.variables
    return {name: variables[name] for name in program.outputs or variables if name in variables}


@contextmanager
def _on_line(line: int) -> Iterator[None]:
    try:
        yield
    except MatlabError as error:
        error.line = error.line or line
        raise


class _Workspace:
    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self._budget = Budget()
        self._ends: list[int] = []
        self._returned = False

    # Statements

    def run(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            if self._returned:
                return
            with _on_line(statement.line):
                self._run(statement)

    def _run(self, statement: Statement) -> None:
        match statement:
            case syntax.Assign(_, target, value):
                self._assign(target, value)
            case syntax.Unpack(_, names, function):
                self._unpack(names, function)
            case syntax.DefineConstants():
                for function, columns in functions.COLUMN_FUNCTIONS.items():
                    self._unpack(tuple(columns), function)
            case syntax.Return():
                self._returned = True
            case syntax.If(_, clauses, otherwise):
                self.run(next((c.body for c in clauses if self._holds(c)), otherwise))

    def _holds(self, clause: syntax.Clause) -> bool:
        with _on_line(clause.line):
            return values.is_true(self._value(clause.condition))

    def _unpack(self, names: Sequence[str], function: str) -> None:
        columns = functions.COLUMN_FUNCTIONS.get(function)
        if columns is None or len(names) > len(columns):
            raise MatlabError(
                f"{function[:40]!r} cannot give {len(names)} values here: only "
                f"{', '.join(functions.COLUMN_FUNCTIONS)} give several. Assign them one by one."
            )
        self._budget.spend(100 * len(names))
        for name, number in zip(names, columns.values(), strict=False):
            if name != "~":
                self.variables[name] = values.scalar(float(number))

    def _assign(self, target: syntax.Reference, expression: Expression) -> None:
        value = values.copy_of(self._value(expression), self._budget)
        *parents, name = target.name, *target.fields
        struct = self.variables
        for parent in parents:
            child = struct.get(parent)
            if child is None or (isinstance(child, np.ndarray) and not child.size):
                child = struct[parent] = {}
            if not isinstance(child, dict):
                raise MatlabError(f"{parent} is not a struct, so it has no fields. Rename one.")
            struct = child
        if target.arguments is None:
            struct[name] = value
            return
        matrix = values.as_matrix(struct.get(name, np.empty((0, 0))))
        indices = self._indices(matrix, target.arguments)
        if isinstance(expression, syntax.Table) and not expression.rows:
            self._budget.spend(matrix.size)
            struct[name] = indexing.delete(matrix, indices)
        else:
            struct[name] = indexing.assign(matrix, indices, values.as_matrix(value), self._budget)

    # Expressions

    def _value(self, expression: Expression) -> Value:
        match expression:
            case syntax.Constant(constant):
                return constant if isinstance(constant, str) else values.scalar(constant)
            case syntax.Reference():
                return self._look_up(expression)
            case syntax.Unary(operator, operand):
                return self._counted(values.unary(operator, self._value(operand)))
            case syntax.Chain():
                return self._chain(expression)
            case syntax.Table(rows, is_cell=True):
                return Cell(tuple(self._items(row) for row in rows))
            case syntax.Table(rows):
                return self._counted(values.stacked([(r.line, self._row(r)) for r in rows]))
            case syntax.Everything():
                raise MatlabError("a lone : can only index a matrix set above. Check the name.")

    def _chain(self, chain: syntax.Chain) -> Value:
        result = self._value(chain.first)
        if chain.rest[0][0] == ":":
            bounds = [result, *(self._value(operand) for _, operand in chain.rest)]
            return self._counted(values.number_range(bounds))
        for operator, operand in chain.rest:
            if operator == "&&":
                result = values.scalar(self._truth(result) and self._truth(self._value(operand)))
            elif operator == "||":
                result = values.scalar(self._truth(result) or self._truth(self._value(operand)))
            else:
                result = self._counted(values.binary(operator, result, self._value(operand)))
        return result

    @staticmethod
    def _truth(value: Value) -> bool:
        return values.is_true(values.scalar(values.as_number(value)))

    def _items(self, row: syntax.Row) -> tuple[Value, ...]:
        return tuple(map(self._value, row.items))

    def _row(self, row: syntax.Row) -> Matrix:
        if isinstance(row.items, np.ndarray):
            return row.items
        with _on_line(row.line):
            return self._counted(values.side_by_side(self._items(row)))

    def _look_up(self, reference: syntax.Reference) -> Value:
        if reference.name == "end" and self._ends:
            value: Value = values.scalar(float(self._ends[-1]))
        elif reference.name in self.variables:
            value = self.variables[reference.name]
        elif reference.fields:
            raise MatlabError(f"{reference.name} is not set above. Check its spelling.")
        else:
            return self._call(reference.name, reference.arguments or ())
        for field in reference.fields:
            if not isinstance(value, dict) or field not in value:
                raise MatlabError(f"the field {field} is not set above. Check its spelling.")
            value = value[field]
        if reference.arguments is None:
            return value
        matrix = values.as_matrix(value)
        return self._counted(indexing.select(matrix, self._indices(matrix, reference.arguments)))

    def _call(self, name: str, arguments: Sequence[Expression]) -> Value:
        given = [self._value(argument) for argument in arguments]
        result = functions.call(name, given)
        if name not in ("size", "length", "numel", "isempty"):
            for value in (*given, result):
                self._budget.spend(value.size if isinstance(value, np.ndarray) else 1)
        return result

    def _indices(self, matrix: Matrix, arguments: Sequence[Expression]) -> list[indexing.Index]:
        indices: list[indexing.Index] = []
        for argument, end in zip(arguments, indexing.extents(matrix, len(arguments)), strict=True):
            self._ends.append(end)
            if isinstance(argument, syntax.Everything):
                indices.append(None)
            else:
                indices.append(self._counted(values.as_matrix(self._value(argument))))
            self._ends.pop()
        return indices

    def _counted(self, matrix: Matrix) -> Matrix:
        self._budget.spend(matrix.size)
        return matrix
