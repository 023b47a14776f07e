import os
import signal

import pytest

from gridrisk.errors import SolverError
from gridrisk.processes import MOST_KEPT, Kept, Workers


def test_a_worker_is_reused_until_it_dies_and_a_call_that_always_kills_it_fails_alone():
    with Workers(1) as workers:
        first, second, dying, third, threads = (
            workers.submit(*call)
            for call in (
                [os.getpid],
                [os.getpid],
                [os._exit, 7],
                [os.getpid],
                [os.getenv, "MKL_NUM_THREADS"],
            )
        )
        with pytest.raises(SolverError, match=r"ended early, by EXIT\(7\)"):
            dying.result()
        assert os.getpid() != first.result() == second.result() != third.result()
        assert threads.result() == "1"


def test_the_call_of_a_killed_worker_is_made_again_with_what_it_kept(tmp_path):
    def dying_once(words):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return words

    words = Kept("done")
    with Workers(1) as workers:
        assert workers.submit(len, words).result() == 4
        assert workers.submit(dying_once, words).result() == "done"
    assert (tmp_path / "died").exists()


def test_a_worker_keeps_the_values_last_used_and_no_more():
    def visit(visits):
        visits.append(None)
        return len(visits)

    often, once = Kept([]), Kept([])
    with Workers(1) as workers:
        assert workers.submit(visit, once).result() == 1
        for turn in range(MOST_KEPT):
            assert workers.submit(visit, often).result() == turn + 1
            workers.submit(visit, Kept([])).result()
        assert workers.submit(visit, once).result() == 1
