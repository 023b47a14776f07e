"""`evaluate` judges a result under the conditions that it was made with, unless told otherwise."""

import pytest

import gridrisk
from gridrisk import InputError
from tests.planning.runs import economic, evaluate, imbalances, p_mw, set_to, table
from tests.release.commands import STORED

ALL = {"n_minus_1": True, "elements": "all"}


@pytest.mark.parametrize("physics", ["ac", "convex"])
def test_a_result_file_alone_carries_its_physics_response_reserves_and_groups(tmp_path, physics):
    files = {
        "groups": table(tmp_path, "group,branch,generator\nA,3,2\n", "groups.csv"),
        "reserve": table(tmp_path, "generator,reserve_mw\n3,150\n5,40\n", "reserve.csv"),
    }
    options = {"physics": physics, "response": "redispatch", "elements": "all", **files}
    result = economic(**options)
    assert [unit.reserve_mw for unit in result.generators] == [0, 0, 150, 0, 40]
    told = evaluate(set_to("case5", p_mw(result)), n_minus_1=True, **options)
    for path in files.values():
        path.unlink()
    stored = table(tmp_path, gridrisk.to_json(result), "result.json")
    inherited = evaluate("case5", stored, n_minus_1=True)
    assert (inherited.physics, inherited.response) == (physics, "redispatch")
    assert (len(inherited.states), inherited.states) == (10, told.states)

    for other in {"reserve": "100%"}, {"response": "droop"}:
        changed = evaluate("case5", stored, n_minus_1=True, **other)
        assert abs(changed.expected_penalty / told.expected_penalty - 1) > 0.05


def test_a_reserve_for_a_result_made_with_droop_asks_for_the_response():
    result = economic(physics="convex")
    with pytest.raises(InputError, match=r"^--reserve limits a redispatch, and the response is dr"):
        evaluate("case5", result, n_minus_1=True, reserve=10)


def test_a_released_result_is_convex_unless_told_otherwise():
    usual, convex, ac = (
        evaluate("case5", STORED / "result.json", n_minus_1=True, physics=each)
        for each in (None, "convex", "ac")
    )
    assert (usual.physics, usual.response, usual.states) == ("convex", "droop", convex.states)
    assert (ac.physics, ac.states != convex.states) == ("ac", True)


def test_the_papers_network_is_convex_unless_told_otherwise():
    result = economic()
    assert evaluate("case5", result, branches_out=[3], network="soc").physics == "convex"
    both = imbalances("case5", result, branches_out=[3], network="soc", physics="ac")
    assert both == imbalances("case5", result, branches_out=[3])
