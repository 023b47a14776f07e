"""Interface limits hold before and after an outage. Rows 1 and 2 are all that leave bus 1."""

from dataclasses import replace

import numpy as np
import pytest

from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.ac.set_points import checked_set_points
from gridrisk.grid.case import Interfaces
from gridrisk.grid.physics import Question, no_risk
from gridrisk.grid.snapshot import Snapshot
from gridrisk.io.cases.reading import read_case
from gridrisk.twostage.conic.solver import NEVER


def limited(rows, low, high, sign=1):
    signs = sign * np.isin(np.arange(20), rows)[None] * 1.0
    interfaces = Interfaces(("export",), signs, np.array([low]), np.array([high]))
    physics = AcPhysics(Snapshot.of(replace(read_case("case14"), interfaces=interfaces), 3000))
    return physics, physics.plan(no_risk, None, NEVER)[0]


def after(physics, plan, *state):
    base = physics.base_point(plan.p, plan.intact, NEVER)
    return physics.solve(plan.p, base, [Question(state, np.empty(0, int))], NEVER)[0]


@pytest.mark.parametrize("limits", [(-np.inf, 240.0, 1), (-240.0, np.inf, -1)])
def test_an_export_limit_caps_the_cheap_unit_and_the_check_holds_it(limits):
    physics, plan = limited([0, 1], *limits)
    assert 100 * plan.p[0] == pytest.approx(240, abs=0.01)
    assert checked_set_points(physics.snapshot, plan.intact)[1].passed

    free = limited([0, 1], -np.inf, np.inf)[1]
    check = checked_set_points(physics.snapshot, free.intact)[1]
    (violation,) = check.interface_violations
    assert abs(violation.value) == pytest.approx(100 * free.p[0], abs=0.01)
    assert not check.passed
    assert "interface export carries" in check.warnings[0]


def test_an_outage_that_would_break_the_limit_leaves_imbalance():
    """With 2-5 out, more takes the way through 1-5."""
    free = after(*limited([1], -np.inf, np.inf), 4)
    held = after(*limited([1], -np.inf, 90.0), 4)
    assert free.imbalance < 1e-4 < held.imbalance
    assert free.flows[0, 1].real > 0.95
    assert held.flows[0, 1].real == pytest.approx(0.9, abs=1e-4)


def test_a_floor_does_not_hold_once_its_branches_are_out():
    assert after(*limited([4], 10.0, np.inf), 4).found_by == "power flow"
