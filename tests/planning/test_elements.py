"""What may fail: generators, groups, and units that are out already."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import gridrisk
from gridrisk import InputError
from gridrisk.outages.log import OutageLog
from tests.planning.runs import (
    SLACK_MW,
    dispatch,
    economic,
    evaluate,
    imbalances,
    log_of,
    p_mw,
    set_to,
    table,
)

# Elements count from 0: the six branches of case5, and then its five units.
LOG = log_of("case5", 60, (2,), (9,), (9,))
GROUPS = "group,branch,generator\ntower,1,\ntower,2,\nplant,5,\nplant,,4\n"
SAA = {"method": "saa", "budget": 1}


def failed(result):
    return [(state.branches_out, state.generators_out) for state in result.states]


@pytest.mark.parametrize(
    ("elements", "branches", "units"), [(None, 6, 0), ("generators", 0, 5), ("all", 6, 5)]
)
def test_n_minus_1_takes_out_each_element_of_the_kinds_asked_for(elements, branches, units):
    result = evaluate("case5", n_minus_1=True, elements=elements, physics="convex")
    assert failed(result) == [
        *(((row + 1,), ()) for row in range(branches)),
        *(((), (row + 1,)) for row in range(units)),
    ]


@pytest.mark.parametrize("physics", ["ac", "convex"])
def test_n_k_guards_the_kinds_asked_for_whatever_the_log_holds(physics):
    options = {"method": "robust", "physics": physics, "response": "redispatch", "budget": 1}
    worst = {}
    for kind in "branches", None:
        result = dispatch("case5", LOG, elements=kind, **options)
        losses = imbalances("case5", result, n_minus_1=True, elements="all")
        worst[kind] = losses[:6].max(), losses.max()
        guarded = result.generation_cost + result.penalty_per_mw * worst[kind][kind is None]
        assert result.objective == pytest.approx(guarded, rel=1e-3)
        assert {each.kind for each in result.elements} == {"branch", "generator"}
    assert worst["branches"][0] < worst[None][0] + 0.01
    assert worst["branches"][1] > worst[None][1] + 10


def test_a_units_outage_counts_in_the_period_in_which_it_begins():
    log = OutageLog(
        6, (((6,), 2), ((), 2), ((0, 9), 3), ((9,), 3)), generators=5, carried_over=(6,)
    )
    result = evaluate(set_to("case5", SLACK_MW), outages=log)
    chances = dict(zip(failed(result), (s.probability for s in result.states), strict=True))
    assert chances == {((), ()): 0.7, ((1,), ()): 0.2, ((1,), (4,)): 0.1}


def test_a_unit_out_today_is_a_unit_out_of_service():
    case = gridrisk.read_case("case5")
    without = replace(case, generators=replace(case.generators, in_service=np.arange(5) != 3))
    flagged = dispatch(case, LOG, **SAA, unavailable_generators=[4])
    assert p_mw(flagged).tolist() == p_mw(dispatch(without, LOG, **SAA)).tolist()
    unit = flagged.generators[3]
    assert (unit.in_service, unit.p_mw, unit.participation) == (False, 0, 0)
    assert ("generator", 4) not in {(each.kind, each.row) for each in flagged.elements}
    assert "2 of its 3 outages are of branches or units that are out" in " ".join(flagged.warnings)
    again = evaluate(case, flagged, generators_out=[4])
    assert again.warnings == ("Generators 4 are out of service already.",)
    assert again.states[0].imbalance_mw < 0.01


@pytest.mark.parametrize("physics", ["ac", "convex"])
@pytest.mark.parametrize("response", ["droop", "saturating", "redispatch"])
def test_a_groups_loss_is_that_of_its_members_out_together(tmp_path, physics, response):
    case = set_to("case5", [20, 100, 200, 200, 484])
    options = {"physics": physics, "response": response}
    result = evaluate(case, n_minus_1=True, groups=table(tmp_path, GROUPS), **options)
    assert failed(result) == [((1, 2), ()), ((3,), ()), ((4,), ()), ((5,), (4,)), ((6,), ())]
    for state in result.states[0], result.states[3]:
        rows = {"branches_out": state.branches_out, "generators_out": state.generators_out}
        assert imbalances(case, **rows, **options) == pytest.approx([state.imbalance_mw], abs=0.01)
        assert state.imbalance_mw > 5


def test_a_group_is_one_contingency_and_one_step_of_distance(tmp_path):
    quiet, options = OutageLog(6, (((), 9),)), {"groups": table(tmp_path, GROUPS), "budget": 1}
    result = dispatch("case5", quiet, method="ccg", radius=0.01, physics="convex", **options)
    worst = max(state.penalty for state in evaluate("case5", result, n_minus_1=True).states)
    assert result.objective == pytest.approx(result.generation_cost + 0.01 * worst, rel=1e-3)
    assert [(g.branches, g.generators) for g in result.groups] == [((1, 2), ()), ((5,), (4,))]
    assert "5 (3-4 ckt 1) + generator 4 (bus 4)" in {each.label for each in result.elements}


@pytest.mark.parametrize(
    ("runs", "periods"),
    [([((4, 9), 5)], 0), ([((1,), 2), ((0, 1), 1)], 2), ([((9,), 5)], 1), ([((4,), 3)], 3)],
)
def test_periods_with_only_part_of_a_group_out_are_counted(tmp_path, runs, periods):
    log, groups = OutageLog(6, (((), 5), *runs), generators=5), table(tmp_path, GROUPS)
    result = evaluate(set_to("case5", SLACK_MW), outages=log, groups=groups, physics="convex")
    assert len(result.states) == 2
    counted = [text.split()[2] for text in result.warnings if "only part of a group" in text]
    assert counted == [str(periods)] * bool(periods)


def test_a_group_has_the_published_rate_of_its_likeliest_member(tmp_path):
    rows = "".join(f"{row},,{9 * (row == 2) or 0.01},10\n" for row in range(1, 7))
    rows += "".join(f",{row},{8 * (row == 4)},50\n" for row in range(1, 6))
    rates = table(tmp_path, "branch,generator,outages_per_year,repair_hours\n" + rows, "rates.csv")
    result = dispatch("case5", prior=rates, groups=table(tmp_path, GROUPS), budget=1)
    found = {each.row: each.rate for each in result.elements if each.kind == "branch"}
    assert found == pytest.approx({1: 9, 3: 0.01, 4: 0.01, 5: 8, 6: 0.01}, rel=0.01)
    chances = {each.branches_out: each.probability for each in result.reliability.outages}
    assert (chances[1, 2], chances[(5,)]) == pytest.approx((9 * 10 / 8760, 8 / 8760), rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unavailable_generators": [6]}, "--unavailable-generators: case5.m has no generator 6"),
        ({"unavailable_generators": [1, 2, 3, 4, 5]}, "no generator"),
        ({"generators_out": [0]}, "--generators-out: case5.m has no generator 0. Use rows 1 to 5"),
        ({"n_minus_1": True}, "--generators-out and --n-1 set the same thing"),
        ({"elements": "units"}, "--elements is units"),
        ({"response": "agc"}, "--response is agc"),
        ({"reserve": 10}, "the response is droop. Add --response redispatch"),
        ({"reserve": "5%", "response": "saturating"}, "the response is saturating"),
        ({"reserve": -1, "response": "redispatch"}, "--reserve is -1. Give MW as a number of 0"),
        ({"reserve": "-5%", "response": "redispatch"}, "--reserve is -5%"),
        ({"reserve": "nan", "response": "redispatch"}, "--reserve is nan"),
    ],
)
def test_bad_options_name_the_flag(options, message):
    with pytest.raises(InputError, match=message):
        evaluate("case5", **{"generators_out": [1]} | options)


def test_a_generator_matrix_of_the_wrong_width_is_refused(tmp_path):
    with h5py.File(path := tmp_path / "log.h5", "w") as file:
        file["outages"], file["generator_outages"] = np.zeros((9, 6)), np.zeros((9, 4))
    with pytest.raises(InputError, match=r"log\.h5.*generator_outages.* 4 .* 5"):
        dispatch("case5", path)


def test_a_stored_group_of_rows_that_do_not_exist_is_refused(tmp_path):
    document = json.loads(gridrisk.to_json(economic(physics="convex")))
    document["groups"] = [{"branches": [1, 7], "generators": []}]
    with pytest.raises(InputError, match="groups or buses are damaged"):
        evaluate("case5", table(tmp_path, json.dumps(document), "result.json"), n_minus_1=True)
