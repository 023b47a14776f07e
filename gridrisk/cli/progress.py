"""Progress and warnings, which go to standard error so that standard output stays a result."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from threading import Thread

LONGEST_SILENCE_S = 30.0


def reporter(quiet: bool) -> Callable[[str], None]:
    """Prints each step with the seconds since the start."""
    start = time.monotonic()

    def report(message: str) -> None:
        if not quiet:
            sys.stderr.write(f"[{time.monotonic() - start:4.0f} s] {message}\n")

    return report


@contextmanager
def never_silent(
    report: Callable[[str], None], seconds: float = LONGEST_SILENCE_S
) -> Iterator[Callable[[str], None]]:
    """Like ``report``, and repeats a step that takes long, as one of a large grid can."""
    steps = SimpleQueue[str | None]()

    def remind() -> None:
        step = steps.get()
        while step is not None:
            try:
                step = steps.get(timeout=seconds)
            except Empty:
                report(f"{step} (still working)")

    def heard(step: str) -> None:
        steps.put(step)
        report(step)

    reminding = Thread(target=remind, daemon=True)
    reminding.start()
    try:
        yield heard
    finally:
        steps.put(None)
        reminding.join()


def main_steps(report: Callable[[str], None], verbose: bool) -> Callable[[str], None]:
    """Unless ``verbose``, without the rounds and periods, and with the comparison as one step."""
    is_comparing = False

    def heard(step: str) -> None:
        nonlocal is_comparing
        if verbose or not step.startswith(("Round ", "Period ", "Comparison: ")):
            report(step)
        elif step.startswith("Comparison: ") and not is_comparing:
            is_comparing = True
            report("Comparing with other methods")

    return heard


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
