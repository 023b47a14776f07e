"""A long step keeps a user told."""

import threading
from queue import SimpleQueue

from gridrisk.cli.progress import never_silent


def test_a_long_step_is_repeated_until_the_run_ends():
    lines, threads = SimpleQueue(), set(threading.enumerate())
    with never_silent(lines.put, seconds=0.01) as progress:
        progress("Screening")
        heard = {lines.get(timeout=60) for _ in range(3)}
    assert heard == {"Screening", "Screening (still working)"}
    assert set(threading.enumerate()) <= threads
