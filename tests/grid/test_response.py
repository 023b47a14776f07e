"""The facts of each response, under both physics, by hand and against each other."""

from itertools import combinations

import numpy as np
import pytest

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.convex.physics import ConvexPhysics
from gridrisk.grid.elements import Elements
from gridrisk.grid.physics import Question
from gridrisk.grid.snapshot import Snapshot
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.engine.recourse import Recourse
from tests.grid.ac.reference import P_MW
from tests.planning.runs import SLACK_MW, evaluate, imbalances, set_to, table

PHYSICS = pytest.mark.parametrize("physics", ["ac", "convex"])
ALL = {"n_minus_1": True, "elements": "all"}


@PHYSICS
def test_more_reserve_never_costs_more(physics):
    case, options = set_to("case5", SLACK_MW), {"physics": physics, "response": "redispatch"}
    losses = np.array(
        [imbalances(case, **ALL, **options, reserve=each) for each in (0, "5%", 30, 100, "100%")]
    )
    assert (np.diff(losses, axis=0) <= 0.01).all()
    assert (np.diff(losses.sum(axis=1)) < -1).all()


@PHYSICS
def test_saturating_is_droop_until_a_unit_meets_its_limit(physics):
    case = set_to("case5", [20, 100, 300, 100, 484], rating_mva=330)
    droop, saturating = (
        imbalances(case, **ALL, physics=physics, response=each) for each in ("droop", "saturating")
    )
    # No branch cuts anything off, and units 1 and 2 are small enough for the rest to make up.
    assert saturating[:8] == pytest.approx(droop[:8], abs=0.01)
    assert droop[:8].max() > 10


@PHYSICS
@pytest.mark.parametrize(
    ("response", "reserve", "made_mw"),
    [
        # Unit 5 has 116 MW left of its 600, so the others rise by the same share of their Pmax.
        ("droop", None, 704 + 116 / 600 * (40 + 170 + 200 + 600)),
        ("saturating", None, 1000),
        ("redispatch", "10%", 704 + 4 + 17 + 20 + 60),
        ("redispatch", 25, 704 + 20 + 25 + 25 + 25),
    ],
)
def test_the_others_make_up_for_a_lost_unit_as_far_as_they_can(physics, response, reserve, made_mw):
    case, options = set_to("case5", SLACK_MW, 9999), {"response": response, "reserve": reserve}
    (state,) = evaluate(case, generators_out=[3], physics=physics, **options).states
    assert (state.branches_out, state.generators_out) == ((), (3,))
    heat_mw = state.shed_mw - (1000 - made_mw)
    assert heat_mw == pytest.approx(0, abs=0.01) if made_mw == 1000 else 2 < heat_mw < 9
    assert state.imbalance_mw == pytest.approx(state.shed_mw, abs=0.01)


@PHYSICS
@pytest.mark.parametrize("response", ["droop", "saturating", "redispatch"])
def test_a_unit_that_is_cut_off_backs_down_except_under_droop(physics, response):
    case = set_to("case5", [20, 100, 450, 150, 283], 9999)
    (state,) = evaluate(
        case, branches_out=[3], unavailable=[6], physics=physics, response=response
    ).states
    assert state.islanded_buses == (5,)
    assert state.stranded_mw > 200 if response == "droop" else state.stranded_mw == 0


def test_the_convex_model_warns_that_it_misses_a_unit_cut_off_by_two_outages():
    case = set_to("case5", [20, 100, 450, 150, 283], 9999)
    ac, convex = (
        evaluate(case, branches_out=[3, 6], response="redispatch", physics=each)
        for each in ("ac", "convex")
    )
    assert (ac.states[0].stranded_mw, ac.warnings) == (0, ())
    assert convex.states[0].stranded_mw > 200
    assert "it takes several outages to cut a unit off" in convex.warnings[0]


@pytest.mark.parametrize("response", ["saturating", "redispatch"])
def test_a_piece_with_no_unit_goes_dark(response):
    # Buses 9, 10 and 14 are parted from the rest, with the capacitor at bus 9.
    case = set_to("case14", P_MW["case14"])
    (state,) = evaluate(case, branches_out=[9, 15, 18, 20], response=response).states
    dead = {bus.bus: (bus.shed_mw, bus.reactive_mvar) for bus in state.buses}
    for bus, load in {9: (29.5, 16.6), 10: (9, 5.8), 14: (14.9, 5)}.items():
        assert dead[bus] == pytest.approx(load)


@pytest.mark.parametrize("response", ["droop", "redispatch"])
@pytest.mark.parametrize("network", ["soc", "soc-loops"])
def test_one_recourse_for_all_states_agrees_with_a_program_for_each(network, response):
    # Branches 3 and 6 are a group, so that one contingency cuts unit 5 off.
    case = set_to("case5", SLACK_MW)
    elements, p = Elements.of(case, "all", [[1, 9], [2, 5]]), case.generators.p_mw / 100
    reserve_mw = np.array([0, 17, 300, 20, 60.0])
    snapshot = Snapshot.of(case, 1000, response=response, reserve_mw=reserve_mw, elements=elements)
    model, leads = build_model(snapshot, network), np.flatnonzero(elements.can_fail).tolist()
    states = [state for size in (1, 2) for state in combinations(leads, size)]
    together = Recourse(model.problem, 1).evaluate(snapshot.units.linking(p), states)
    questions = [Question(state, np.empty(0, int)) for state in states]
    alone = ConvexPhysics(model, 1).solve(p, None, questions, NEVER)
    assert {s: 100 * loss.value for s, loss in zip(states, together, strict=True)} == pytest.approx(
        {s: 100 * point.imbalance for s, point in zip(states, alone, strict=True)}, abs=0.02
    )


@PHYSICS
def test_corrective_moves_keep_to_a_file_of_reserves(physics, tmp_path):
    path = table(tmp_path, "generator,reserve_mw\n1,50\n3,99\n4,30\n")
    options = {"response": "redispatch", "reserve": path, "physics": physics}
    (state,) = evaluate(set_to("case5", SLACK_MW), generators_out=[3], **options).states
    moves = np.array([(m.generator, m.move_mw, m.p_mw) for m in state.corrective_moves])
    assert moves == pytest.approx(np.array([(4, 30, 130), (1, 20, 40)]), abs=0.01)


@pytest.mark.parametrize(
    ("response", "least_mw"), [("droop", 574 + 120 * 600 / 1010), ("saturating", 600)]
)
def test_a_power_flow_clips_the_units_only_if_they_saturate(response, least_mw):
    # With branch 6 out, branch 3 carries all that unit 5 makes, and a little reactive power.
    case = set_to("case5", [20, 100, 120, 190, 574], 9999)
    case.branches.rate_a_mva[2] = 1000
    case.generators.qmin_mvar[4] = case.generators.qmax_mvar[4] = 0
    (state,) = evaluate(
        case, branches_out=[6], generators_out=[3], response=response, ac=True
    ).states
    assert (state.ac_status, state.worst_branch) == ("solved", 3)
    assert least_mw <= 10 * state.max_loading_percent <= 1.015 * least_mw


@PHYSICS
def test_a_power_flow_takes_the_moves_of_a_redispatch(physics):
    case, options = set_to("case5", SLACK_MW), {"branches_out": [3], "ac": True, "physics": physics}
    (droop,) = evaluate(case, **options).states
    (moved,) = evaluate(case, **options, response="redispatch", reserve="100%").states
    assert droop.max_loading_percent > 200  # Unit 5 sends 484 MW down a branch of 240 MVA.
    assert moved.max_loading_percent < 101
    assert moved.imbalance_mw < 0.01


@PHYSICS
def test_no_load_is_shed_at_a_bus_that_has_none(physics):
    # Bus 7 has no load. Cut off, it still has a shunt to feed, at 0.94 pu or more.
    case = set_to("case14", P_MW["case14"])
    case.buses.shunt_mw[6] = 10
    (state,) = evaluate(case, branches_out=[8, 14, 15], physics=physics).states
    (empty,) = (bus for bus in state.buses if bus.bus == 7)
    assert empty.shed_mw == 0
    assert empty.deficit_mw == pytest.approx(10 * 0.94**2, abs=0.01)
    parts = state.shed_mw + state.deficit_mw + state.stranded_mw + state.reactive_mvar
    assert state.imbalance_mw == pytest.approx(parts, abs=0.02)
