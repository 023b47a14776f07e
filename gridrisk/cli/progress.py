"""Progress and warnings, which go to standard error so that standard output stays a result."""

import sys
import time
from collections.abc import Callable, Iterable


def reporter(quiet: bool) -> Callable[[str], None]:
    """Prints each step with the seconds since the start."""
    start = time.monotonic()

    def report(message: str) -> None:
        if not quiet:
            sys.stderr.write(f"[{time.monotonic() - start:4.0f} s] {message}\n")

    return report


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
