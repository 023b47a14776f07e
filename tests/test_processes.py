import os

import pytest

from gridrisk.errors import SolverError
from gridrisk.processes import Workers


def test_a_worker_is_reused_until_it_dies_which_fails_one_call():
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
