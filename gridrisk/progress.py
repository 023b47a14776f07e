"""How long work says which step it is on."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """Progress that goes nowhere."""
