"""Starting from an earlier result: staying near it, ramps, and the long-lived dispatcher."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gridrisk
from gridrisk.errors import InputError
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.planning.solving.planner import Previous
from gridrisk.planning.solving.recipe import NOTHING_OUT, Recipe
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.workload import Workload
from gridrisk.twostage.conic.solver import NEVER
from tests.planning.runs import dispatch, economic, p_mw, table

CASE = gridrisk.read_case("case5")
LOG = OutageLog.from_states(6, [*[()] * 300, (0,), (), (5,), *[()] * 100, (2,), (), (5,), ()])


@cache
def first():
    return dispatch(CASE, LOG)


def with_load(factor):
    return replace(CASE, buses=replace(CASE.buses, load_mw=factor * CASE.buses.load_mw))


def test_nothing_moves_when_nothing_has_changed():
    again = dispatch(CASE, LOG, previous=first())
    assert again.change.moved_mw < 0.1
    assert (again.change.generators, again.change.newly_out) == ((), ())
    assert again.buses[3].price_per_mwh == pytest.approx(first().buses[3].price_per_mwh, rel=0.1)


@pytest.mark.parametrize(
    ("case", "more", "load_mw", "out"),
    [(with_load(1.01), {}, 10, ()), (CASE, {"unavailable": "2-3"}, 0, ("2-3",))],
)
def test_a_warm_run_costs_what_a_cold_one_does_and_says_what_changed(case, more, load_mw, out):
    warm, cold = dispatch(case, LOG, previous=first(), **more), dispatch(case, LOG, **more)
    assert warm.objective == pytest.approx(cold.objective, rel=3e-3)
    assert (warm.change.load_mw, warm.change.newly_out) == (pytest.approx(load_mw), out)
    assert warm.change.moved_mw == pytest.approx(np.abs(p_mw(warm) - p_mw(first())).sum())


def test_a_warm_run_knows_the_binding_contingencies_of_the_last():
    def singles(result):
        return {each.branches_out for each in result.binding if len(each.branches_out) == 1}

    failing = {each.branches_out for each in first().security.insecure}
    assert failing <= singles(first())

    # On case5 any outage hurts at some dispatch. On case14, 12-13 carries too little ever to.
    log = OutageLog.from_states(20, [*[()] * 50, (18,), (2,), ()])
    cold = dispatch("case14", log, method="saa")
    told = replace(cold, binding=(replace(first().binding[0], branches_out=(19,)),))
    assert (19,) not in singles(dispatch("case14", log, method="saa", previous=cold))
    assert (19,) in singles(dispatch("case14", log, method="saa", previous=told))


def test_more_load_is_taken_up_by_units_that_leave_the_headroom_alone():
    snapshot = Snapshot.of(with_load(1.01), first().penalty_per_mw)
    before = np.array(
        [0.28, 1.2, 2.9, 1.4, 4.27]
    )  # The last unit is the cheapest and the tightest.
    planner = RefiningPlanner(AcPhysics(snapshot))
    after = planner.resumed(Previous(before, np.ones(5, dtype=bool)), NEVER).base.p
    assert np.abs(after - before).sum() == pytest.approx(0.1, abs=0.02)
    assert after[4] == pytest.approx(4.27, abs=1e-4)


def test_a_dispatcher_does_not_pile_up_the_contingencies_that_it_has_found():
    workload = Workload(carried_rivals=2)
    snapshot = Snapshot.of(CASE, first().penalty_per_mw)
    planner = RefiningPlanner(AcPhysics(snapshot), workload=workload)
    fit = planner.solve(replace(NOTHING_OUT, radius=0.01), Recipe())
    previous = Previous(fit.decision.base.p, np.ones(5, dtype=bool), dispatch=fit.decision)
    carried = planner.resumed(previous, NEVER).feared
    assert len(fit.decision.feared) > len(carried) == 2
    assert fit.moves[0].state in carried


def test_the_move_cost_says_how_near_to_stay():
    moved = [
        dispatch(CASE, LOG, previous=economic(), move_cost=price).change.moved_mw
        for price in (0, 1e4)
    ]
    assert moved[0] == pytest.approx(np.abs(p_mw(first()) - p_mw(economic())).sum(), rel=0.1)
    assert moved[1] < 0.5 < 40 < moved[0]


def test_each_unit_has_its_own_ramp_and_none_holds_a_unit_above_its_limit(tmp_path):
    ramps = table(tmp_path, "generator,ramp_mw\n2,1\n3,5\n5,2\n")
    pmax = np.where(np.arange(5) == 1, 100, CASE.generators.pmax_mw)
    clouded = replace(CASE, generators=replace(CASE.generators, pmax_mw=pmax))
    before = economic()
    after = p_mw(dispatch(clouded, LOG, previous=before, ramp=ramps))
    assert after[1] == pytest.approx(100, abs=1e-3)
    assert np.abs(after - p_mw(before))[[2, 4]] == pytest.approx([5, 2], abs=1e-2)


def test_a_result_of_another_case_is_safe_to_give(tmp_path):
    (path := tmp_path / "other.json").write_text(gridrisk.to_json(economic("case14")))
    result = dispatch(CASE, LOG, previous=path)
    assert any("other.json was made for other units: 3 of its 5" in w for w in result.warnings)
    assert result.objective == pytest.approx(first().objective, rel=0.01)


def test_a_damaged_result_is_refused_by_name(tmp_path):
    document = json.loads(gridrisk.to_json(first())) | {"branches": [3]}
    (path := tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"result\.json: its generators, branches or buses"):
        dispatch(CASE, LOG, previous=path)


def test_a_dispatcher_goes_on_from_its_last_dispatch_and_keeps_no_older_one():
    import gc
    import weakref

    with gridrisk.Dispatcher(CASE, LOG, jobs=1, ramp=50) as dispatcher:
        assert p_mw(dispatcher.dispatch()) == pytest.approx(p_mw(first()))
        network, oldest = (
            dispatcher._kept.network,
            weakref.ref(dispatcher._kept.dispatch.analysis.screen),
        )
        results = [dispatcher.dispatch(case=with_load(factor)) for factor in (1.01, 1.02)]
        assert [each.change.load_mw for each in results] == pytest.approx([10, 10])
        assert results[1].objective == pytest.approx(
            dispatch(with_load(1.02), LOG).objective, rel=3e-3
        )
        gc.collect()
        assert dispatcher._kept.network is network
        assert oldest() is None
    with pytest.raises(InputError, match="closed"):
        dispatcher.dispatch()


def test_load_that_goes_unserved_is_put_down_to_ramps_or_to_capacity():
    ramped = economic(with_load(1.1), previous=economic(), ramp=5)
    spare = CASE.generators.pmax_mw - p_mw(economic()) - 5
    assert ramped.unserved_mw > 50
    assert f"Ramp limits hold back {spare.clip(0).sum():,.1f} MW" in " ".join(ramped.warnings)
    said = " ".join(economic(with_load(2)).warnings)
    assert "The load of 2,000.0 MW exceeds the 1,530.0 MW" in said
    assert "Ramp" not in said


def test_a_first_run_is_told_to_go_without_previous(tmp_path):
    with pytest.raises(InputError, match="A first run goes without it"):
        economic(previous=tmp_path / "out")
