"""Outage factors against a DC power flow of what is left, and the screen against AC losses."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.grid.snapshot import Snapshot
from gridrisk.io.cases.reading import read_case
from gridrisk.twostage.conic.solver import NEVER
from tests.grid.ac.reference import LOSSES, P_MW
from tests.planning.runs import set_to


def dc_flows(case, carrying, injection):
    branches, identity = case.branches, np.eye(len(case.buses))
    incidence = identity[branches.from_bus] - identity[branches.to_bus]
    flow = (carrying / (branches.x_pu * branches.tap))[:, None] * incidence
    return flow @ np.linalg.pinv(incidence.T @ flow, 1e-10) @ injection


def assert_flows_of_what_is_left(case, sensitivities, state, random):
    outage, injection = sensitivities.outage(state), random.normal(size=len(case.buses))
    left = outage.topology
    injection -= (np.bincount(left.island, injection) / np.bincount(left.island))[left.island]
    found = sensitivities.flows_after(outage, injection)
    assert found == pytest.approx(dc_flows(case, left.carrying, injection), abs=1e-9), state


@pytest.mark.parametrize(
    ("name", "unavailable", "most"),
    [("case5", [], 6), ("case14", [], 2), ("case14", [7, 8, 9], 2)],
    ids=["every state", "pairs", "two islands to begin with"],
)
def test_outage_factors_give_the_flows_of_what_is_left(name, unavailable, most):
    case, random = read_case(name), np.random.default_rng(0)
    live = ~np.isin(np.arange(len(case.branches)), unavailable)
    case = replace(case, branches=replace(case.branches, in_service=live, r_pu=0.0 * live))
    snapshot, parted = Snapshot.of(case, 1000), 0
    sensitivities, rows = Sensitivities(snapshot), np.flatnonzero(live).tolist()
    for state in (state for size in range(most + 1) for state in combinations(rows, size)):
        assert_flows_of_what_is_left(case, sensitivities, state, random)
        parted += snapshot.topology(state).cut_off.any()
    assert parted > 10


def test_outage_factors_hold_for_a_grid_in_pieces():
    """These 62 branches leave 22 islands, and NumPy's SVD did not converge on their factors."""
    rows = """0 1 2 4 5 7 8 9 11 12 14 15 18 19 20 22 25 28 33 35 36 39 41 42 43 44 46 47 48 51 52
        53 56 57 61 62 63 66 68 73 74 78 79 80 81 82 86 87 88 89 95 96 99 101 104 107 110 114 116
        117 118 119"""
    case, state = read_case("case73_ieee_rts__api"), tuple(map(int, rows.split()))
    sensitivities = Sensitivities(Snapshot.of(case, 1000))
    impedances = replace(case.branches, x_pu=np.hypot(case.branches.r_pu, case.branches.x_pu))
    reference = replace(case, branches=impedances)
    assert_flows_of_what_is_left(reference, sensitivities, state, np.random.default_rng(0))


@pytest.mark.parametrize("response", ["droop", "saturating", "redispatch"])
def test_the_screen_finds_the_outages_that_matter(response):
    case, (branches, units) = set_to("case30", P_MW["case30"]), LOSSES["case30", response]
    snapshot = Snapshot.of(case, 1000, response=response, reserve_mw=case.generators.pmax_mw / 10)
    p = case.generators.p_mw / 100
    screen = Screen(
        snapshot, Sensitivities(snapshot), p, AcPhysics(snapshot).base_point(p, None, NEVER)
    )
    screened = 100 * screen.penalties([(k,) for k in range(47)], NEVER)
    true = np.array([branches.get(k, units.get(k - 41, 0)) for k in range(1, 48)])
    assert np.array_equal(screened > 50, true > 50)
    # It only orders work, and cannot move voltages, so it errs on the high side.
    ratios = screened[true > 50] / true[true > 50]
    assert 0.9 < ratios.min() <= ratios.max() < 1.5
    assert screened[33] == pytest.approx(3.5 + 2.3, abs=0.01)  # Bus 26 and its load are cut off.
