"""Turn tokens into a tree, and refuse whatever ``syntax`` has no node for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from gridrisk.io.cases.matpower.matlab import syntax
from gridrisk.io.cases.matpower.matlab.limits import MatlabError, check_depth
from gridrisk.io.cases.matpower.matlab.scanner import Token, tokens
from gridrisk.io.cases.matpower.matlab.syntax import Expression, Statement

_LOOSEST_FIRST = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_LEVEL = {operator: level for level, group in enumerate(_LOOSEST_FIRST) for operator in group}
_SIGNS = ("-", "+", "~")
_BREAKS = (";", ",", "\n")
_BLOCK_ENDS = ("end", "endif", "endfunction", "else", "elseif")


def parse(text: str) -> syntax.Program:
    return _Parser(text).program()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = tokens(text)
        self._token = next(self._tokens)
        self._depth = 0

    def program(self) -> syntax.Program:
        self._skip(*_BREAKS)
        is_function = self._accept("function")
        outputs = self._signature() if is_function else ()
        body = self._block()
        if is_function and self._accept("end", "endfunction"):
            self._skip(*_BREAKS)
        if self._token.kind != "eof":
            self._expected("the end of the file")
        return syntax.Program(outputs, body)

    def _signature(self) -> tuple[str, ...]:
        outputs = self._names("]") if self._accept("[") else (self._name(),)
        self._expect("=")
        # MATLAB goes by the file's name, so exporters get away with names such as 14-bus.v2.
        while not self._at("(", *_BREAKS) and self._token.kind != "eof":
            self._take()
        if self._accept("("):
            self._names(")")
        return outputs

    # Statements

    def _block(self) -> tuple[Statement, ...]:
        statements = []
        self._skip(*_BREAKS)
        while self._token.kind != "eof" and not self._at(*_BLOCK_ENDS):
            statements.append(self._statement())
            if self._token.kind != "eof" and not self._at(*_BREAKS, *_BLOCK_ENDS):
                self._expected("the end of the statement")
            self._skip(*_BREAKS)
        return tuple(statements)

    def _statement(self) -> Statement:
        first = self._token
        if self._accept("if"):
            return self._if(first.line)
        if self._accept("return"):
            return syntax.Return(first.line)
        if self._accept("define_constants"):
            return syntax.DefineConstants(first.line)
        if self._accept("["):
            names = self._names("]")
            self._expect("=")
            function = self._reference()
            if function.fields or function.arguments:
                _unsupported(function.name, first.line)
            return syntax.Unpack(first.line, names, function.name)
        if first.kind != "name":
            self._expected("an assignment such as mpc.baseMVA = 100.0")
        target = self._reference()
        if not self._accept("="):
            _unsupported(first.text, first.line)
        return syntax.Assign(first.line, target, self._expression())

    def _if(self, line: int) -> syntax.If:
        with self._nested():
            clauses = [syntax.Clause(line, self._expression(), self._block())]
            while self._at("elseif"):
                clauses.append(syntax.Clause(self._take().line, self._expression(), self._block()))
            otherwise = self._block() if self._accept("else") else ()
        if not self._accept("end", "endif"):
            self._expected(f"the end of the if on line {line}")
        return syntax.If(line, tuple(clauses), otherwise)

    # Expressions

    def _expression(self, loosest: int = 0) -> Expression:
        left = self._signed(self._power)
        while (level := self._operator_level()) >= loosest:
            rest = []
            with self._nested():
                while self._operator_level() == level:
                    rest.append((self._take().text, self._expression(level + 1)))
            left = syntax.Chain(left, tuple(rest))
        return left

    def _operator_level(self) -> int:
        return _LEVEL.get(self._token.text, -1) if self._token.kind == "symbol" else -1

    def _signed(self, operand: Callable[[], Expression]) -> Expression:
        if not self._at(*_SIGNS):
            return operand()
        with self._nested():
            return syntax.Unary(self._take().text, self._signed(operand))

    def _power(self) -> Expression:
        """Powers and transposes bind tighter than a sign before them: -2^2 is -4."""
        value = self._primary()
        rest = []
        while self._at("^", ".^"):
            rest.append((self._take().text, self._signed(self._primary)))
        if rest:
            value = syntax.Chain(value, tuple(rest))
        return syntax.Unary("'", value) if self._accept("'", ".'") else value

    def _primary(self) -> Expression:
        if self._token.kind == "number":
            return syntax.Constant(float(self._take().text.lower().replace("d", "e")))
        if self._token.kind == "string":
            return syntax.Constant(self._take().text)
        if self._token.kind == "name":
            return self._reference()
        if self._accept("["):
            return self._table("]")
        if self._accept("{"):
            return self._table("}")
        if not self._accept("("):
            self._expected("a value")
        inner = self._expression()
        self._expect(")")
        return inner

    def _reference(self) -> syntax.Reference:
        name, fields = self._name(), []
        while self._accept("."):
            fields.append(self._name())
            check_depth(len(fields), self._token.line)
        if not self._accept("("):
            return syntax.Reference(name, tuple(fields))
        arguments: list[Expression] = []
        while not self._accept(")"):
            if arguments:
                self._expect(",")
            arguments.append(syntax.Everything() if self._accept(":") else self._expression())
        return syntax.Reference(name, tuple(fields), tuple(arguments))

    def _table(self, closer: str) -> syntax.Table:
        rows = []
        self._skip(";", "\n")
        while not self._accept(closer):
            rows.append(self._row(closer))
            self._skip(";", "\n")
        return syntax.Table(tuple(rows), is_cell=closer == "}")

    def _row(self, closer: str) -> syntax.Row:
        line, numbers = self._token.line, self._token.numbers
        if numbers is not None:
            self._take()
            return syntax.Row(line, numbers)
        items = []
        while not self._at(";", "\n", closer):
            items.append(self._expression())
            if not self._accept(",") and not self._at(";", "\n", closer):
                self._expected(f"another value or {closer}")
        return syntax.Row(line, tuple(items))

    def _names(self, closer: str) -> tuple[str, ...]:
        names = []
        while not self._accept(closer):
            names.append("~" if self._accept("~") else self._name())
            self._accept(",")
        return tuple(names)

    # Tokens

    def _name(self) -> str:
        if self._token.kind != "name":
            self._expected("a name")
        return self._take().text

    def _at(self, *texts: str) -> bool:
        return self._token.text in texts and self._token.kind != "string"

    def _take(self) -> Token:
        taken, self._token = self._token, next(self._tokens)
        return taken

    def _accept(self, *texts: str) -> bool:
        found = self._at(*texts)
        if found:
            self._take()
        return found

    def _skip(self, *texts: str) -> None:
        while self._at(*texts):
            self._take()

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            self._expected(repr(text))

    def _expected(self, wanted: str) -> NoReturn:
        ends = {"": "the end of the file", "\n": "the end of the line"}
        found = ends.get(self._token.text, repr(self._token.text[:40]))
        raise MatlabError(
            f"expected {wanted} but found {found}. "
            "Mend the line, or copy the file again if it was cut short.",
            self._token.line,
        )

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        check_depth(self._depth, self._token.line)
        yield
        self._depth -= 1


def _unsupported(word: str, line: int) -> NoReturn:
    raise MatlabError(
        f"the statement that starts with {word[:40]!r} is not an assignment or an if, and gridrisk "
        "runs no other code. Remove it, or save the finished case with MATPOWER's savecase.",
        line,
    )
