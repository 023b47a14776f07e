"""A long step keeps a user told."""

import threading
from queue import SimpleQueue

from gridrisk.cli.progress import main_steps, never_silent


def test_a_long_step_is_repeated_until_the_run_ends():
    lines, threads = SimpleQueue(), set(threading.enumerate())
    with never_silent(lines.put, seconds=0.01) as progress:
        progress("Screening")
        heard = {lines.get(timeout=60) for _ in range(3)}
    assert heard == {"Screening", "Screening (still working)"}
    assert set(threading.enumerate()) <= threads


def test_rounds_and_the_comparisons_steps_need_verbose():
    steps = ["Fitting z1", "Round 1: 5 $/h", "Comparison: fitting SAA", "Comparison: round 1"]
    for verbose, shown in (False, ["Fitting z1", "Comparing with other methods"]), (True, steps):
        heard = []
        progress = main_steps(heard.append, verbose)
        for step in steps:
            progress(step)
        assert heard == shown
