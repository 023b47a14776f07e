"""N-1 as planners mean it: the verdict on every dispatch, and dispatches that hold the list."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.planning.solving.guard import Guard, single_outages
from gridrisk.planning.solving.recipe import NOTHING_OUT, Recipe
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.workload import Workload
from gridrisk.twostage.conic.solver import NEVER
from tests.planning.runs import dispatch, economic, evaluate, table

LOG = OutageLog.from_states(38, [*[()] * 500, (10,), *[()] * 500, (4, 9), ()])
PSSE = Path(__file__).parents[3] / "shared" / "data" / "psse"


@cache
def run(method, secure=False):
    return dispatch("case24", LOG, method=method, secure=secure, prior="pooled")


def harmful(case, result):
    states = evaluate(case, result, n_minus_1=True).states
    return {state.branches_out: state.imbalance_mw for state in states if state.imbalance_mw > 0.01}


def test_the_verdict_names_what_a_full_evaluation_finds():
    result = economic("case30")
    found, security = harmful("case30", result), result.security
    assert {s.branches_out: s.imbalance_mw for s in security.insecure} == pytest.approx(
        found, rel=0.02
    )
    assert (security.secure, security.checked, security.solved) == (False, 41, 41)
    assert result.ac_check.passed
    radial = next(each for each in security.insecure if each.name == "25-26")
    assert (radial.reason, radial.unavoidable) == ("it cuts load off from every unit", True)


def test_scopf_secures_what_can_be_secured_and_says_what_cannot():
    result = run("scopf")
    left = result.security.insecure
    assert {each.branches_out for each in left} == harmful("case24", result).keys()
    assert len(left) < len(harmful("case24", economic("case24")))
    assert all(each.unavoidable for each in left)
    # Once the cable 6-10 is out, its reactor drags bus 6 down, whatever the dispatch.
    assert (left[0].name, left[0].reason) == ("6-10", "voltages cannot be held within their limits")
    assert result.unserved_mw == 0


def test_a_secure_hedge_costs_between_the_plain_hedge_and_scopf():
    results = run("saa"), run("saa", secure=True), run("scopf")
    plain, secure, scopf = (each.expected_cost.estimate for each in results)
    assert plain * 0.998 <= secure <= scopf * 1.002
    assert results[1].generation_cost >= results[2].generation_cost * 0.999
    sums = [sum(each.imbalance_mw for each in r.security.insecure) for r in results]
    assert sums[1] <= 1.02 * sums[2] < sums[0]


def test_a_planners_own_list_is_held_by_name_and_may_overlap(tmp_path):
    listed = table(tmp_path, "contingency,branch\nnorth,1-5\nboth,1-5\nboth,2-3\n")
    loose = economic(contingencies=listed).security
    assert {each.name for each in loose.insecure} == {"north", "both"}
    held = dispatch("case5", method="scopf", contingencies=listed)
    assert (held.security.secure, held.security.listed) == (True, 2)
    assert evaluate("case5", held, branches_out="1-5,2-3").states[0].imbalance_mw < 0.01


def test_an_interface_is_held_after_an_outage_by_the_screen_and_by_scopf(tmp_path):
    """With 4-5 out, all that unit 5 gives must cross 1-5."""
    limits = {
        "interfaces": table(tmp_path, "interface,branch,min_mw,max_mw\neast,-3,,300\n", "if.csv"),
        "contingencies": table(tmp_path, "contingency,branch\nsouth,4-5\n"),
    }
    loose = economic(**limits)
    assert [each.name for each in loose.security.insecure] == ["south"]
    held = dispatch("case5", method="scopf", **limits)
    assert held.security.secure
    assert held.generators[4].p_mw == pytest.approx(300, abs=25) != loose.generators[4].p_mw
    given = {"prior": "pooled", "method": "robust", "k": 0} | limits
    log = OutageLog(6, (((5,), 1000),))
    screened, solved = (dispatch("case5", log, time_limit=s, **given) for s in (1e-9, None))
    assert screened.reliability is None
    assert screened.expected_cost.estimate == pytest.approx(solved.expected_cost.estimate, rel=0.05)


def test_on_a_large_grid_the_verdict_says_how_many_were_only_screened(monkeypatch):
    monkeypatch.setattr(Workload, "solves", lambda self, buses: 8)
    result = dispatch("case30", method="scopf")
    security = result.security
    assert security.solved + security.screened == security.checked == 41
    assert 8 <= security.solved < 25
    assert sum(each.by_screen for each in security.insecure) <= security.screened


def test_of_contingencies_that_ask_only_for_headroom_the_worst_serve_for_all(monkeypatch):
    monkeypatch.setattr(Workload, "solves", lambda self, buses: 8)
    planner = RefiningPlanner(AcPhysics(Snapshot.of(gridrisk.read_case("case57"), 4000)))
    start, listed = planner.economic(), single_outages(planner.snapshot)
    every = Guard.of(listed, start.analysis, Workload(), NEVER)
    few = replace(every, most_remote=3)
    assert len(few.at_risk(start.analysis, NEVER)) < len(every.at_risk(start.analysis, NEVER)) - 10
    fits = [
        planner.solve(NOTHING_OUT, Recipe(method="scopf"), start=replace(start, guard=guard))
        for guard in (every, few)
    ]
    sums = [sum(each.value for each in fit.decision.penalties(listed)) for fit in fits]
    assert sums[1] == pytest.approx(sums[0], rel=0.01)
    assert sums[1] < 0.9 * sum(each.value for each in start.penalties(listed))


def test_scopf_is_in_the_default_comparison():
    log = OutageLog.from_states(6, [*[()] * 30, (0,), *[()] * 30, (2,), ()])
    compared = gridrisk.dispatch("case5", log, jobs=1).comparison
    assert [each.label for each in compared] == ["z1", "SAA", "N-1", "SCOPF"]
    alone = dispatch("case5", method="scopf")
    assert compared[-1].generation_cost == pytest.approx(alone.generation_cost)


@pytest.mark.skipif(not PSSE.is_dir(), reason="The public PSS/E samples are not here.")
def test_a_psse_study_is_dispatched_from_its_four_files():
    raw, rop, con, inl = (PSSE / "go_c1_14bus" / f"case.{x}" for x in ("raw", "rop", "con", "inl"))
    result = dispatch(raw, method="scopf", costs=rop, contingencies=con, participation=inl)
    assert result.ac_check.passed
    assert result.security.checked == con.read_text().upper().count("CONTINGENCY ")
    assert np.isfinite(result.generation_cost)
