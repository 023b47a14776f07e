"""The worst case in AC: that Z̃¹ finds it, at any size, and what a fit cut short says."""

import json
from functools import cache, partial
from itertools import count

import numpy as np
import pytest

import gridrisk
from gridrisk.errors import SolverError
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.outages.log import OutageLog
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.solving.searching import Leads, Searcher
from gridrisk.planning.workload import Workload
from gridrisk.twostage.conic.solver import OutOfTime
from tests.planning.runs import dispatch, evaluate, p_mw, table

RADIUS = 0.02
CUT = 15, 17, 18, 36, 37
"""Five branch rows of case24, none of which does harm alone."""
LOG = OutageLog.from_states(6, [*[()] * 30, (0,), (), (5,), *[()] * 10, (2,), (), (5,), ()])


def cost_with_the_cut():
    """The objective, and the cost if the whole radius were spent on `CUT`."""
    result = dispatch("case24_ieee_rts", OutageLog(38, (((), 100),)), radius=RADIUS)
    (state,) = evaluate("case24_ieee_rts", result, branches_out=CUT).states
    return result, result.generation_cost + RADIUS / len(CUT) * state.penalty


@pytest.mark.parametrize(("model", "soc_branches"), [("soc", 450), ("linear", 0)])
def test_z1_finds_a_cut_of_branches_that_are_harmless_alone(monkeypatch, model, soc_branches):
    planner = partial(RefiningPlanner, workload=Workload(soc_branches=soc_branches))
    monkeypatch.setattr("gridrisk.planning.solving.choice.RefiningPlanner", planner)
    result, with_the_cut = cost_with_the_cut()
    assert with_the_cut <= 1.01 * result.objective
    search = json.loads(gridrisk.to_json(result))["worst_case_search"]
    assert (search["method"], search["model"]) == ("z1", model)
    assert min(search["lifts"], search["states_found"]) > 0
    assert result.hedge_cost == pytest.approx(result.objective - result.generation_cost, rel=1e-3)
    assert (result.upper_bound is None) == (model == "linear")


def test_without_z1_that_cut_is_missed(monkeypatch):
    monkeypatch.setattr(Searcher, "leads", lambda *given: Leads([]))
    result, with_the_cut = cost_with_the_cut()
    assert with_the_cut > 1.05 * result.objective


@pytest.mark.parametrize(
    ("method", "ran", "lifts"),
    [("z0", "z0", False), ("z1-full", "z1-full", True), ("benders", "benders", False)],
)
def test_each_method_searches_its_own_way_and_agrees_with_z1(method, ran, lifts):
    result = dispatch("case5", LOG, method=method, radius=RADIUS)
    assert (result.worst_case_search.method, result.lifts > 0) == (ran, lifts)
    assert result.objective == pytest.approx(by_z1().objective, rel=0.01)


@cache
def by_z1():
    return dispatch("case5", LOG, radius=RADIUS)


def test_no_search_is_claimed_where_none_ran():
    assert dispatch("case5", LOG, method="saa").worst_case_search is None
    assert dispatch("case5", method="robust").worst_case_search.method == "enumeration"


def test_an_ac_fit_with_cvar_minimises_the_tail():
    def tail_cost(result):
        """The worst 2 of the log's 47 periods."""
        states = evaluate("case5", result, outages=LOG).states
        by_period = np.repeat([s.penalty for s in states], [s.periods_seen for s in states])
        return result.generation_cost + np.sort(by_period)[-2:].mean()

    mild = {"method": "saa", "phi": 3}
    averse, neutral = (dispatch("case5", LOG, cvar=tail, **mild) for tail in (2 / 47, None))
    assert averse.objective == pytest.approx(tail_cost(averse), rel=1e-3)
    assert tail_cost(averse) < 0.99 * tail_cost(neutral)


def test_an_ac_price_is_what_one_more_mw_adds_to_the_objective(tmp_path):
    def objective(mw):
        loads = table(tmp_path, f"bus,load_mw,load_mvar\n2,{mw},98.61\n")
        return dispatch("case5", LOG, method="saa", loads=loads).objective

    price = dispatch("case5", LOG, method="saa").buses[1].price_per_mwh
    assert price == pytest.approx((objective(305) - objective(295)) / 10, rel=0.03)
    riskless = dispatch("case5", method="robust", k=0).buses[1].price_per_mwh
    assert price != pytest.approx(riskless, rel=0.1)


def test_a_bus_that_is_cut_off_with_a_unit_and_no_load_has_its_true_price(tmp_path):
    log = OutageLog.from_states(6, [*[()] * 200, (2, 5)])  # Both of bus 5's branches.

    def run(mw):
        loads = table(tmp_path, f"bus,load_mw,load_mvar\n5,{mw},0\n")
        return dispatch("case5", log, method="saa", voll=5000, loads=loads)

    without, loaded = run(0), run(5)
    rise = (loaded.objective - without.objective) / 5
    assert without.buses[4].price_per_mwh == pytest.approx(rise, abs=0.5)


@pytest.mark.parametrize("voll", [None, 5000])
def test_the_price_at_the_end_of_a_radial_line_has_the_risk_of_that_line(tmp_path, voll):
    log = OutageLog.from_states(41, [*[()] * 200, (33,)])  # It feeds bus 26.

    def run(mw):
        loads = table(tmp_path, f"bus,load_mw,load_mvar\n26,{mw},2.3\n")
        return dispatch("case30", log, method="saa", voll=voll, loads=loads)

    usual = run(3.5)
    rise = run(4.5).objective - usual.objective
    assert usual.buses[25].price_per_mwh == pytest.approx(rise, rel=0.02)
    assert usual.buses[24].price_per_mwh < 0.7 * rise


def failing_at(monkeypatch, error, is_due):
    """Make the OPF raise, on the calls for which ``is_due``. The economic dispatch is call 0."""
    plan, calls = AcPhysics.plan, count()

    def failing(self, *given):
        if is_due(next(calls)):
            raise error("The solver gave up.")
        return plan(self, *given)

    monkeypatch.setattr(AcPhysics, "plan", failing)


CAUSES = pytest.mark.parametrize(
    ("error", "status"), [(SolverError, "incomplete"), (OutOfTime, "time_limit")]
)


@CAUSES
def test_a_fit_cut_short_before_any_round_leaves_the_economic_dispatch(monkeypatch, error, status):
    failing_at(monkeypatch, error, lambda call: call > 0)
    result = dispatch("case5", LOG, radius=RADIUS)
    assert (result.status, result.objective, result.worst_case_search) == (status, None, None)
    assert p_mw(result) == pytest.approx([unit.economic_p_mw for unit in result.generators])
    assert any("plain economic dispatch" in warning for warning in result.warnings)
    assert result.expected_cost.estimate > result.generation_cost


def test_a_run_with_no_time_at_all_has_the_screens_expected_cost():
    rushed = dispatch("case5", LOG, time_limit=1e-9)
    solved = dispatch("case5", LOG, method="robust", k=0)
    assert rushed.expected_cost.estimate == pytest.approx(solved.expected_cost.estimate, rel=0.25)
    assert any("expected cost is the screen's" in warning for warning in rushed.warnings)
    assert rushed.reliability is None


@CAUSES
def test_a_fit_cut_short_later_keeps_its_best_dispatch_and_says_so(monkeypatch, error, status):
    steps = []
    failing_at(monkeypatch, error, lambda call: any(s.startswith("Round 1") for s in steps))
    result = dispatch("case5", LOG, radius=RADIUS, progress=steps.append)
    assert result.status == status
    assert result.objective > result.generation_cost > result.economic_generation_cost
    assert any("best dispatch verified" in warning for warning in result.warnings)


@CAUSES
def test_a_baseline_that_was_cut_short_is_never_beaten(monkeypatch, error, status):
    steps = []

    def is_saas_second_round(call):
        since = (
            steps[steps.index("Comparison: fitting SAA") :]
            if "Comparison: fitting SAA" in steps
            else []
        )
        return any("round 1" in step for step in since)

    failing_at(monkeypatch, error, is_saas_second_round)
    result = dispatch("case5", LOG, radius=RADIUS, compare=["saa"], progress=steps.append)
    assert (result.status, [each.label for each in result.comparison]) == (status, ["z1"])
    assert any("the comparison lacks SAA" in warning for warning in result.warnings)
