"""Differences between dispatches are taken on the same contingencies."""

import numpy as np
import pytest

import gridrisk
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.comparing.paired import paired, sampling_error
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER
from tests.grid.ac.reference import LOSSES, P_MW

SINGLES = Distribution.from_weights({(k,): 1.0 for k in range(41)})
FEW = 12 / 8000
"""Passes that allow 12 solves on 30 buses."""


def held(*set_points_mw):
    planner = RefiningPlanner(AcPhysics(Snapshot.of(gridrisk.read_case("case30"), 1000)))
    return [planner.held(np.array(each) / 100) for each in set_points_mw]


def test_equal_dispatches_differ_by_nothing_whatever_was_solved_before():
    first, second = held(P_MW["case30"], P_MW["case30"])
    first.penalties(SINGLES.states[:20])
    a, b = paired([first, second], SINGLES, NEVER, passes=FEW)
    assert a.solved_states == b.solved_states
    assert a.coverage.sampling_error > 1
    assert (a.mean - b.mean, sampling_error(a, b, SINGLES)) == pytest.approx((0, 0), abs=1e-5)


def test_a_sampled_difference_has_an_error_and_a_whole_one_has_none():
    rivals = held(P_MW["case30"], [240, 60, 0, 0, 0, 0])
    sampled = paired(rivals, SINGLES, NEVER, passes=FEW)
    whole = paired(rivals, SINGLES, NEVER)
    assert 100 * 41 * whole[0].mean == pytest.approx(
        sum(LOSSES["case30", "droop"][0].values()), 1e-3
    )
    assert sampling_error(*whole, SINGLES) == 0 < sampling_error(*sampled, SINGLES)
