"""The states that stand for a large law keep its chances and its expected loss."""

import json
from functools import partial

import numpy as np
import pytest

import gridrisk
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.elements import Elements
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.outages.sampling import inclusion_chances, systematic_sample
from gridrisk.planning.comparing.held_out import compare
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.solving.reduction import ReducedSet, held_in_a_round, taken_apart
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.workload import Workload
from gridrisk.twostage.ambiguity import Ambiguity, Distribution
from gridrisk.twostage.conic.solver import NEVER

CASE = gridrisk.read_case("case14")
SNAPSHOT = Snapshot.of(CASE, 1000, elements=Elements.of(CASE, "all"))


def chances_of(reduced):
    pairs = zip(
        reduced.distribution.states, reduced.scale * reduced.distribution.weights, strict=True
    )
    return {state: chance for state, chance in pairs if state}


def test_only_outages_that_are_far_apart_are_taken_apart():
    # Branches 1-2, 3-4 and 13-14; 2-3 joins the first two; and then two generators.
    law = Distribution.from_weights({(0, 5, 19): 2, (0, 2, 5, 19): 1, (19, 20, 22): 1})
    expected = {(0,): 0.5, (5,): 0.5, (19,): 1, (0, 2, 5): 0.25, (20, 22): 0.25}
    assert chances_of(taken_apart(law, SNAPSHOT)) == pytest.approx(expected)


def test_a_sample_keeps_the_worst_states_and_the_expected_loss():
    loss = dict(
        zip([(k,) for k in range(500)], np.random.default_rng(0).pareto(1, 500), strict=True)
    )
    whole = ReducedSet.of(dict.fromkeys(loss, 0.01))
    drawn = chances_of(whole.sampled(lambda states: np.array([loss[s] for s in states]), 50))
    assert len(drawn) == 50
    assert drawn[max(loss, key=loss.get)] == pytest.approx(0.01)
    mean = sum(chance * loss[state] for state, chance in drawn.items())
    assert mean == pytest.approx(0.01 * sum(loss.values()), rel=0.02)


def test_each_entry_is_drawn_with_its_own_chance():
    chances = inclusion_chances(np.array([1, 50, 2, 3, 4.0]), 3)
    assert chances == pytest.approx([0.2, 1, 0.4, 0.6, 0.8])
    draws = [systematic_sample(chances, offset) for offset in np.arange(0.005, 1, 0.01)]
    assert np.mean(draws, axis=0) == pytest.approx(chances)
    assert set(np.sum(draws, axis=1)) == {3}


def planner_with(**effort):
    return RefiningPlanner(AcPhysics(SNAPSHOT), workload=Workload(**effort))


def test_a_plan_holds_every_outage_of_a_unit_at_its_own_chance():
    planner = planner_with()
    screen = planner.economic().analysis.screen
    singles = Distribution.from_weights({(): 975, **{(k,): 1 for k in range(25)}})
    held = chances_of(held_in_a_round(Ambiguity(singles), screen, 3, NEVER))
    # The five generators, and branch 7-8, which is the only way to the unit at bus 8.
    local = [(13,), *((k,) for k in range(20, 25))]
    assert [held[state] for state in local] == pytest.approx([0.001] * 6)
    assert len(held) < 25


NEAR_THE_UNITS, NEAR_THE_LOADS = (0, 1, 2, 3, 4), (16, 17, 18, 19)
PAIRS = OutageLog(20, tuple(((a, b), 1) for a in NEAR_THE_UNITS for b in NEAR_THE_LOADS))


def test_a_fit_to_the_neighbourhoods_costs_what_the_joint_states_do():
    recipe, planner = Recipe(radius=0.01), planner_with(held_states=12)
    apart, joint = (
        fit(each, Outlook(planner.can_fail, PAIRS), recipe) for each in (planner, planner_with())
    )
    assert apart.objective == pytest.approx(joint.objective, rel=0.05)
    assert sum(move.probability * (len(move.state) - len(move.origin)) for move in apart.moves) == (
        pytest.approx(0.01)
    )


def test_a_sampled_comparison_allows_for_its_sampling():
    planner, quiet = planner_with(solved_buses=1), OutageLog(20, (((), 99), ((0,), 1)))
    chosen, other = compare(
        planner, Outlook(planner.can_fail, quiet), PAIRS, Recipe(method="saa"), ["robust"]
    ).methods
    error = np.hypot(*(each.assessment.coverage.sampling_error for each in (chosen, other)))
    assert other.difference.high - other.difference.mean >= 1.96 * error > 0


def test_a_run_that_samples_everything_is_reported_and_stored(monkeypatch, tmp_path):
    small = partial(RefiningPlanner, workload=Workload(held_states=12, solved_buses=1))
    monkeypatch.setattr("gridrisk.planning.solving.choice.RefiningPlanner", small)
    result = gridrisk.dispatch("case14", PAIRS, compare=["saa"], jobs=1)
    gridrisk.save(result, tmp_path)
    assert result.coverage.sampled > 0
    assert f"from {result.coverage.solved_states} of" in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "result.json").read_text())["objective"] == result.objective
