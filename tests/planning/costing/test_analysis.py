"""A law too large to solve in full is costed from a sample, which says how far off it may be."""

from itertools import combinations

import numpy as np
import pytest

import gridrisk
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.elements import Elements
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.workload import Workload
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import NEVER
from tests.grid.ac.reference import P_MW
from tests.planning.runs import evaluate, set_to

CASE = set_to("case14", P_MW["case14"])
P = CASE.generators.p_mw / 100
SNAPSHOT = Snapshot.of(CASE, 1000, elements=Elements.of(CASE, "all"))
PAIRS = list(combinations([0, 1, 2, 4, 6, 9, 12, 19, 20, 21, 22], 2))
LAW = Distribution.from_weights(
    {(): 200} | {(k,): 1 + k % 3 for k in range(25)} | dict.fromkeys(PAIRS, 0.5)
)


class Remembering(AcPhysics):
    """Solves each state once, however many samples draw it."""

    def __init__(self):
        super().__init__(SNAPSHOT)
        self.known, self.intact = {}, super().base_point(P, None, NEVER)

    def base_point(self, *given):
        return self.intact

    def solve(self, p, intact, questions, deadline):
        fresh = [question for question in questions if question.state not in self.known]
        points = super().solve(p, intact, fresh, deadline)
        self.known |= {each.state: point for each, point in zip(fresh, points, strict=True)}
        return [self.known[question.state] for question in questions]


@pytest.fixture(scope="module")
def physics():
    return Remembering()


def assessed(physics, **effort):
    planner = RefiningPlanner(physics, workload=Workload(**effort))
    return planner.held(P).assess(LAW)


def test_a_sample_is_near_the_full_sum_and_accounts_for_all_probability(physics):
    full, sampled = assessed(physics), assessed(physics, solved_buses=14 * 8)
    assert (full.coverage.solved_states, full.coverage.sampling_error) == (81, 0)
    coverage = sampled.coverage
    assert coverage.solved_states <= 18
    assert coverage.solved + coverage.screened_safe + coverage.sampled == pytest.approx(1)
    assert min(coverage.sampled, coverage.screened_safe, coverage.safe_checked) > 0
    assert sampled.mean == pytest.approx(full.mean, rel=0.1)
    solved = [loss.value for loss in sampled.penalties]
    assert sampled.weights @ solved == pytest.approx(sampled.mean)


def test_samples_are_unbiased_and_state_an_error_of_the_right_size(physics):
    full, sensitivities = assessed(physics).mean, Sensitivities(SNAPSHOT)
    screen, errors, stated = Analysis(physics, sensitivities, P, None, {}).screen, [], []
    for seed in range(60):
        analysis = Analysis(physics, sensitivities, P, None, {})
        analysis.screen = screen
        found = analysis.assess(LAW, 40, seed, NEVER)
        errors.append(SNAPSHOT.penalty_per_pu * (found.mean - full))
        stated.append(found.coverage.sampling_error)
    assert abs(np.mean(errors)) < 0.01 * SNAPSHOT.penalty_per_pu * full
    # The screen misses a few large losses, so any one sample can only guess at its own error.
    assert np.linalg.norm(stated) == pytest.approx(np.linalg.norm(errors), rel=1 / 3)


def test_processes_change_no_loss(monkeypatch):
    monkeypatch.setattr("gridrisk.planning.solving.choice.WORTH_A_PROCESS", 0)
    monkeypatch.setattr("gridrisk.grid.ac.physics.BUSES_PER_BATCH", 100)
    one, two = (evaluate(CASE, n_minus_1=True, elements="all", jobs=jobs) for jobs in (1, 2))
    assert gridrisk.to_json(one) == gridrisk.to_json(two)
