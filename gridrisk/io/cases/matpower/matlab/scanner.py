"""Cut MATLAB text into tokens, resolving what spaces, quotes and line ends mean."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.io.cases.matpower.matlab.limits import (
    MAX_MATRIX_SIZE,
    MAX_TOKENS,
    MatlabError,
    check_depth,
)

Kind = Literal["number", "name", "string", "symbol", "rows", "eof"]

_GAP = re.compile(r"(?:[^\S\n]++|\.\.\..*+\n?(?:[ \t]*[%#](?!\{[ \t]*\n).*\n)*+)++")
_COMMENT = re.compile(r"[%#].*")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_TOKEN = re.compile(
    r"""(?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      | (?P<name>(?u:[^\W\d_]\w*))
      | (?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^'=<>&|~:,;.()\[\]{}\n])""",
    re.VERBOSE | re.ASCII,
)
_STARTS_VALUE = re.compile(r"""[\w(\[{'"]|\.\d|~(?!=)|[-+](?!\s|\.\.\.)""")
_PLAIN_LINES = re.compile(r"(?:[ \t]*+[-+0-9.][-+0-9.eE \t]{0,9999}+;?[ \t]*+(?:%.*+)?\n){2,1000}+")
_PLAIN_ROW = re.compile(r"[-+0-9.eE, \t]{1,9999}+(?=[;\n%\]])")
_EMPTY_CELL = re.compile(r",\s*,")
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])\d+,\d+(?![\d.,])")
_SPACED_NUMBERS = re.compile(r"\d[ \t]+-?\d")
_CLOSER = {"(": ")", "[": "]", "{": "}"}
_VALUE_ENDS = {")", "]", "}", "'", ".'"}


class Token(NamedTuple):
    kind: Kind
    text: str
    line: int
    numbers: Floats | None = None
    """For ``rows``: whole matrix rows of plain numbers, which are most of any case."""


def tokens(text: str) -> Iterator[Token]:
    """Yield the tokens of ``text``. Inside brackets, a space that parts values becomes a comma."""
    scanner = _Scanner(text)
    for _ in range(MAX_TOKENS):
        yield scanner.advance()
    raise MatlabError(
        f"the file is longer than the limit of {MAX_TOKENS:,} tokens. "
        "Save it as plain numbers with MATPOWER's savecase.",
        scanner.line,
    )


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a") + "\n"
        self.position = 0
        self.line = 1
        self.brackets: list[Token] = []
        self.previous = Token("symbol", "\n", 1)
        self.irregular_until = 0
        self.numbers_read = 0

    def advance(self) -> Token:
        self.previous = token = self._read()
        if token.kind == "symbol":
            self._track_brackets(token)
        elif token.numbers is not None:
            self.numbers_read += token.numbers.size
            if self.numbers_read > MAX_MATRIX_SIZE:
                raise MatlabError(
                    f"the file holds more than the limit of {MAX_MATRIX_SIZE:,} numbers. "
                    "Remove the tables that are not part of the case.",
                    token.line,
                )
        return token

    def _read(self) -> Token:
        spaced = self._skip(_GAP)
        self._skip_comment()
        if self.position == len(self.text):
            return self._end_of_file()

        bracket = self.brackets[-1].text if self.brackets else ""
        symbol = self.previous.text if self.previous.kind == "symbol" else None
        if bracket == "[" and symbol in ("[", ";", "\n") and (rows := self._plain_rows()):
            return rows

        after_value = symbol is None or symbol in _VALUE_ENDS
        in_list = bracket in ("[", "{")
        if in_list and after_value and spaced and _STARTS_VALUE.match(self.text, self.position):
            return Token("symbol", ",", self.line)

        character = self.text[self.position]
        if character == '"' or (character == "'" and not after_value):
            return self._string(character)
        match = _TOKEN.match(self.text, self.position)
        if match is None:
            raise MatlabError(
                f"{character!r} is not part of a MATPOWER case. "
                "Remove it, or put % before a comment.",
                self.line,
            )
        kind: Kind = "number" if match["number"] else "name" if match["name"] else "symbol"
        token = Token(kind, match[0], self.line)
        self._move_to(match.end())
        return token

    def _plain_rows(self) -> Token | None:
        """Many lines at once where they are regular, or else one row."""
        if self.position < self.irregular_until:
            return self._plain_row()
        match = _PLAIN_LINES.match(self.text, self.position)
        if match is None:
            return self._plain_row()
        try:
            numbers = np.loadtxt(match[0].replace(";", " ").split("\n"), comments="%", ndmin=2)
        except ValueError:
            self.irregular_until = match.end()
            return self._plain_row()
        token = Token("rows", "numbers", self.line, numbers)
        self._move_to(match.end() - 1)
        return token

    def _plain_row(self) -> Token | None:
        match = _PLAIN_ROW.match(self.text, self.position)
        if match is None:
            return None
        row = match[0]
        if "," in row:
            if _SPACED_NUMBERS.search(row) and (number := _DECIMAL_COMMA.search(row)):
                raise MatlabError(
                    f"{number[0]} could be one number with a decimal comma, or two. "
                    "Write decimals with a point, and part a row's numbers in one way.",
                    self.line,
                )
            if row[0] == "," or _EMPTY_CELL.search(row):
                return None
        try:
            numbers = np.array(row.replace(",", " ").split(), dtype=np.float64)
        except ValueError:  # Arithmetic, such as 1 - 2.
            return None
        self.position = match.end()
        return Token("rows", "numbers", self.line, numbers[np.newaxis])

    def _string(self, quote: str) -> Token:
        match = _STRING.match(self.text, self.position)
        if match is None:
            raise MatlabError(f"a string is not closed. Add the missing {quote}.", self.line)
        self.position = match.end()
        return Token("string", match[0][1:-1].replace(quote * 2, quote), self.line)

    def _skip_comment(self) -> None:
        if self.text[self.position : self.position + 1] not in ("%", "#"):
            return
        line_start = self.text.rfind("\n", 0, self.position) + 1
        opening = _BLOCK_MARK.match(self.text, line_start)
        if opening is None or opening[1] == "}":
            self._skip(_COMMENT)
            return
        depth = 0
        for mark in _BLOCK_MARK.finditer(self.text, line_start):
            depth += 1 if mark[1] == "{" else -1
            if depth == 0:
                self._move_to(mark.end())
                return
        raise MatlabError("a %{ comment is never closed. Add a line with %}.", self.line)

    def _track_brackets(self, token: Token) -> None:
        if token.text in _CLOSER:
            self.brackets.append(token)
            check_depth(len(self.brackets), token.line)
        elif self.brackets and token.text == _CLOSER[self.brackets[-1].text]:
            self.brackets.pop()

    def _end_of_file(self) -> Token:
        if self.brackets:
            opening = self.brackets[0]
            raise MatlabError(
                f"the file ends before this {opening.text} is closed, so it looks truncated. "
                f"Copy it again, or add the missing {_CLOSER[opening.text]}.",
                opening.line,
            )
        return Token("eof", "", self.line - 1)

    def _skip(self, pattern: re.Pattern[str]) -> bool:
        match = pattern.match(self.text, self.position)
        if match:
            self._move_to(match.end())
        return match is not None

    def _move_to(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position
