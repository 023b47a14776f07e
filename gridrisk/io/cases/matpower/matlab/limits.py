"""How much a file may ask for, and the error for a file that cannot be read."""

MAX_TOKENS = 1_000_000
"""A run of plain numbers in a matrix counts as one token."""
MAX_DEPTH = 32
MAX_MATRIX_SIZE = 20_000_000
MAX_WORK = 100_000_000
"""Numbers that one file may compute or copy, in all."""


class MatlabError(Exception):
    """A fault and its mend. The caller knows the file, and adds its name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def check_depth(depth: int, line: int | None = None) -> None:
    if depth > MAX_DEPTH:
        raise MatlabError(f"nesting is deeper than the limit of {MAX_DEPTH}. Simplify it.", line)


def check_size(count: float) -> None:
    if not count <= MAX_MATRIX_SIZE:
        raise MatlabError(
            f"a matrix would hold more than the limit of {MAX_MATRIX_SIZE:,} numbers. "
            "Check its size and indices."
        )


class Budget:
    """Bounds the time and memory that a short file can claim."""

    def __init__(self) -> None:
        self._left = MAX_WORK

    def spend(self, count: int) -> None:
        self._left -= count
        if self._left < 0:
            raise MatlabError(
                f"the file asks for more than the limit of {MAX_WORK:,} numbers in all. "
                "Save the finished case with MATPOWER's savecase."
            )
