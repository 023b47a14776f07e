"""What the workers keep between calls changes no result."""

import numpy as np

from gridrisk.grid.ac import physics
from gridrisk.grid.physics import Question, no_risk
from gridrisk.grid.snapshot import Snapshot
from gridrisk.io.cases.reading import read_case
from gridrisk.processes import Workers
from gridrisk.twostage.conic.solver import NEVER


def test_results_are_the_same_whoever_solves_them_and_whatever_came_before(monkeypatch):
    monkeypatch.setattr(physics, "BUSES_PER_BATCH", 100)
    questions = [Question((k,), np.empty(0, int)) for k in range(0, 41, 2)]

    def solved(response, workers=None):
        snapshot = Snapshot.of(read_case("case30"), 5000, response=response)
        ac = physics.AcPhysics(snapshot, workers)
        plan = ac.plan(no_risk, None, NEVER)[0]
        return ac.solve(plan.p, ac.base_point(plan.p, plan.intact, NEVER), questions, NEVER)

    alone = solved("saturating")
    with Workers(2) as workers:
        solved("droop", workers)
        shared = solved("saturating", workers)
    assert {point.found_by for point in alone} == {"power flow", "optimisation"}
    for here, there in zip(alone, shared, strict=True):
        assert np.array_equal(here.voltage, there.voltage)
