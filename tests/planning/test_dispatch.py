"""The main job through the public API: what a planner is told, and that it is true."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gridrisk
from gridrisk import InputError
from gridrisk.outages.log import OutageLog
from gridrisk.outages.simulate import independent
from gridrisk.report.dispatch.terminal import dispatch_summary
from gridrisk.report.evaluation.terminal import evaluation_summary
from tests.planning.runs import economic, p_mw, table

LOG = OutageLog(6, (((), 9), ((2,), 1), ((), 7), ((0,), 1), ((), 2)))
JOB = {"budget": 1, "phi": 5}
"""Few states, and a penalty at which it does not pay to guard against every one."""
CONVEX = {"physics": "convex", "prior": "none"}
QUICK = {"radius": 0.01, "method": "z0", "compare": [], "jobs": 1, **CONVEX}


@pytest.fixture(scope="module")
def default():
    return gridrisk.dispatch("case5", LOG, **JOB, jobs=2)


def test_the_default_job_compares_four_methods_and_adds_up(default):
    assert [each.method for each in default.comparison] == ["z1", "saa", "robust", "scopf"]
    assert (default.training_log.periods, default.test_log.periods) == (14, 6)
    assert (default.physics, default.response) == ("ac", "droop")
    assert default.lower_bound <= default.upper_bound
    cost = default.expected_cost
    assert cost.low < cost.estimate < cost.high
    assert cost.estimate == pytest.approx(
        default.generation_cost + default.reliability.expected_penalty
    )
    assert cost.estimate < default.objective
    assert default.generation_cost == pytest.approx(p_mw(default) @ [14, 15, 30, 40, 10])
    chosen = default.comparison[0]
    for each in default.comparison[1:]:
        assert each.total_cost == pytest.approx(each.generation_cost + each.penalty_cost)
        assert each.difference.mean == pytest.approx(chosen.total_cost - each.total_cost, abs=0.01)
        assert each.difference.verdict in ("too_few_outages", "same")
    assert len(dispatch_summary(default).splitlines()) <= 60


def test_one_core_gives_the_same_result(default):
    alone = gridrisk.dispatch("case5", LOG, **JOB, jobs=1)
    assert gridrisk.to_json(alone) == gridrisk.to_json(default)


def test_the_scored_periods_reach_neither_a_fit_nor_the_radius(default):
    changed = OutageLog(6, (*LOG.between(0, 14).runs, ((1,), 3), ((5,), 3)))
    other = gridrisk.dispatch("case5", changed, **JOB)
    for before, after in zip(default.comparison, other.comparison, strict=True):
        assert (after.radius, after.generation_cost) == (before.radius, before.generation_cost)
    assert other.comparison[1].penalty_cost > default.comparison[1].penalty_cost + 100
    assert p_mw(other) != pytest.approx(p_mw(default), abs=1)


def test_a_test_log_scores_the_dispatch_handed_over_by_its_true_loss():
    test = independent(np.full(6, 0.1), 200, seed=3)
    options = {"radius": 0.01, "budget": 1, "compare": ["saa"]}
    result = gridrisk.dispatch("case5", OutageLog(6, (((), 5),)), test_outages=test, **options)
    chosen, saa = result.comparison
    again = gridrisk.evaluate("case5", result, outages=test)
    assert chosen.generation_cost == result.generation_cost
    # With branches 2, 5 and 6 out there are two local optima, 0.05% apart, and the starts differ.
    assert chosen.penalty_cost == pytest.approx(again.expected_penalty, rel=5e-4)
    assert saa.difference.verdict == "cheaper"
    assert saa.difference.low < saa.difference.mean < saa.difference.high < 0


def test_radius_zero_is_never_told_apart_from_saa():
    chosen, saa = gridrisk.dispatch("case5", LOG, radius=0, compare=["saa"], **CONVEX).comparison
    assert (chosen.total_cost, saa.difference.verdict) == (saa.total_cost, "same")


def test_a_baseline_that_wins_is_named():
    test = independent(np.array([0, 0.2, 0.2, 0, 0, 0.2]), 300, seed=1)
    quiet = OutageLog(6, (((), 5),))
    options = {"method": "saa", "compare": ["robust"], **CONVEX}
    result = gridrisk.dispatch("case5", quiet, test_outages=test, **options)
    assert "The baseline wins: N-1" in dispatch_summary(result)


def test_the_ladder_hedges_even_a_log_with_no_outages():
    result = gridrisk.dispatch("case5", OutageLog(6, (((), 20),)), compare=[], budget=1, **CONVEX)
    assert result.radius > 0
    assert result.generation_cost > result.economic_generation_cost + 100
    assert all(move.periods_seen == 0 and move.branches_out for move in result.worst_case)


@pytest.mark.parametrize(
    ("name", "log", "options"),
    [
        ("case5", LOG, {"method": "saa"}),
        ("case5", LOG, {"method": "z0", "radius": 0.02}),
        ("case14", OutageLog(20, (((), 99), ((2,), 1))), {"method": "ccg", "radius": 0.001}),
    ],
)
def test_prices_are_the_slopes_of_the_objective(name, log, options):
    case = gridrisk.read_case(name)

    def fitted(bus, extra_mw):
        load = case.buses.load_mw + extra_mw * (np.arange(len(case.buses)) == bus)
        changed = replace(case, buses=replace(case.buses, load_mw=load))
        plain = {"network": "soc", "prior": "none", "budget": 2, "compare": [], "jobs": 1}
        return gridrisk.dispatch(changed, log, **plain, **options)

    prices = [bus.price_per_mwh for bus in fitted(0, 0).buses]
    for bus in 1, 3:
        slope = fitted(bus, 0.5).objective - fitted(bus, -0.5).objective
        assert prices[bus] == pytest.approx(slope, rel=0.01)


def test_reliability_figures_follow_from_the_states():
    log = OutageLog(186, (((), 96), ((183,), 3), ((8,), 1)))
    dispatch = economic("case118")
    result = gridrisk.evaluate("case118", dispatch, outages=log)
    intact, radial, stranding = result.states
    assert (radial.islanded_buses, stranding.islanded_buses) == ((117,), (10,))
    at_117 = next(bus for bus in radial.buses if bus.bus == 117)
    assert (at_117.shed_mw, at_117.reactive_mvar) == pytest.approx((20, 8), abs=0.01)
    assert stranding.stranded_mw == pytest.approx(dispatch.generators[4].p_mw, abs=0.5)
    figures = result.reliability
    assert figures.loss_of_load_probability == pytest.approx(0.04)
    assert figures.expected_unserved_mw == pytest.approx(
        0.03 * radial.lost_load_mw + 0.01 * stranding.lost_load_mw
    )
    assert figures.worst_penalty == stranding.penalty
    assert figures.cvar_penalty == pytest.approx(
        (3 * radial.penalty + stranding.penalty + intact.penalty) / 5, abs=1
    )


def test_n_minus_1_in_ac_lists_every_outage_of_the_cases_own_set_points():
    result = gridrisk.evaluate("case14", n_minus_1=True, ac=True, jobs=1)
    assert [state.branches_out for state in result.states] == [(row,) for row in range(1, 21)]
    assert (result.states[13].ac_status, result.states[13].islanded_buses) == ("islanded", (8,))
    assert "islanded" in evaluation_summary(result)


def test_unserved_load_is_in_the_headline_with_its_buses(tmp_path):
    result = economic(loads=table(tmp_path, "bus,load_mw\n2,900\n"))
    assert result.unserved_mw > 70  # 1,600 MW of load against 1,530 MW of units.
    assert not result.secure
    headline = dispatch_summary(result).split("\n\n")[0]
    assert "UNSERVED" in headline
    assert " 2" in headline.split("UNSERVED")[1].splitlines()[0]


def test_new_loads_keep_their_power_factor_and_reach_evaluate(tmp_path):
    result = economic(loads=table(tmp_path, "Bus;Pd\n2;150,5\n"))
    assert (result.buses[1].load_mw, result.buses[2].load_mw) == (150.5, 300)
    assert result.buses[1].load_mvar == pytest.approx(98.61 * 150.5 / 300)
    assert p_mw(result).sum() == pytest.approx(850.5, rel=0.01)
    assert gridrisk.evaluate("case5", result, branches_out=[]).expected_penalty < 1


def test_a_value_of_lost_load_replaces_phi():
    by_value, by_phi = (
        gridrisk.dispatch("case5", LOG, **QUICK, **o) for o in ({"voll": 800}, {"phi": 20})
    )
    assert by_value.penalty_per_mw == 800
    assert by_value.objective == pytest.approx(by_phi.objective)
    assert gridrisk.evaluate("case5", by_value, branches_out=[2]).penalty_per_mw == 800


def test_emergency_ratings_hold_only_after_an_outage():
    case = gridrisk.read_case("case5")
    roomy = replace(case, branches=replace(case.branches, rate_b_mva=3 * case.branches.rate_a_mva))
    normal, emergency = economic(roomy), economic(roomy, emergency_rating="B")
    assert emergency.generation_cost == pytest.approx(normal.generation_cost)
    losses = [
        gridrisk.evaluate(roomy, each, branches_out=[3]).states[0] for each in (normal, emergency)
    ]
    assert losses[0].imbalance_mw > 100 > 20 > losses[1].imbalance_mw


def test_a_branch_out_today_is_a_branch_out_of_service():
    case = gridrisk.read_case("case5")
    without = replace(case, branches=replace(case.branches, in_service=np.arange(6) != 2))
    flagged, edited = (
        gridrisk.dispatch(case, LOG, **QUICK, unavailable=[3]),
        gridrisk.dispatch(without, LOG, **QUICK),
    )
    assert flagged.objective == edited.objective
    assert not flagged.branches[2].in_service
    assert any("1 of its 2 outages" in warning for warning in flagged.warnings)


def test_own_participation_factors_change_the_response(tmp_path):
    # Units 1 and 2 are at their limits, so by default they block the response that a loss needs.
    path = table(tmp_path, "generator,factor\n4,3\n5,1\n")
    own, usual = economic(participation=path), economic()
    assert [unit.participation for unit in own.generators] == [0, 0, 0, 0.75, 0.25]
    losses = [
        gridrisk.evaluate("case5", each, branches_out=[1]).expected_penalty for each in (own, usual)
    ]
    assert losses[0] != pytest.approx(losses[1], rel=1e-3)


@pytest.mark.parametrize(
    ("ramp", "step"), [(15, 15), ("5%", 0.05 * np.array([40, 170, 520, 200, 600]))]
)
def test_ramp_limits_bind(default, ramp, step):
    before = economic()
    assert np.abs(p_mw(default) - p_mw(before)).max() > 40
    after = gridrisk.dispatch("case5", LOG, **QUICK, previous=before, ramp=ramp)
    assert (np.abs(p_mw(after) - p_mw(before)) / step).max() == pytest.approx(1, abs=1e-4)


def test_published_rates_serve_with_no_log(tmp_path):
    rows = "".join(f"{row},{90 * (row == 3)},10\n" for row in range(1, 7))
    rates = table(tmp_path, "branch,outages_per_year,repair_hours\n" + rows)
    from_rates = gridrisk.dispatch("case5", prior=rates)
    same_odds = OutageLog(6, (((), 8760), ((2,), 900)))
    from_log = gridrisk.dispatch("case5", same_odds, method="saa", compare=[])
    assert from_rates.objective == pytest.approx(from_log.objective, rel=1e-4)
    assert from_rates.comparison == ()


def test_a_time_limit_that_allows_nothing_returns_the_economic_dispatch_and_says_so():
    result = gridrisk.dispatch("case5", LOG, time_limit=1e-9)
    assert (result.status, result.objective, result.upper_bound) == ("time_limit", None, None)
    assert result.generation_cost == pytest.approx(17552, rel=1e-3)
    assert "plain economic dispatch" in " ".join(result.warnings)
    assert "time limit" in dispatch_summary(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "z2"}, "--method is z2"),
        ({"radius": -1}, "--radius is -1"),
        ({"radius": float("nan")}, "--radius is nan"),
        ({"radius": 0.1, "nu": 0.1}, "Give one of them"),
        ({"phi": 10, "voll": 10}, "Give one of them"),
        ({"phi": 0}, "--phi is 0"),
        ({"cvar": 2}, "--cvar is 2"),
        ({"budget": 0}, "Give --budget 1 or more"),
        ({"network": "dc"}, "--network is dc"),
        ({"unavailable": [7]}, "has no branch 7"),
        ({"ramp": 5}, "Add --previous"),
        ({"jobs": 0}, "--jobs is 0"),
        ({"time_limit": 0}, "--time-limit is 0"),
        ({"test_outages": OutageLog(20, (((), 1),))}, "20"),
    ],
)
def test_bad_options_name_the_flag(options, message):
    with pytest.raises(InputError, match=message):
        gridrisk.dispatch("case5", LOG, **options)


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("loads", "bus,load_mw\n9,1\n", "row 2: case5.m has no bus 9"),
        ("loads", "bus,load_mw\n2,1\n2,3\n", "row 3: bus 2 is listed twice"),
        ("loads", "bus,load (kW)\n2,1\n", "Use MW"),
        ("participation", "generator,factor\n6,1\n", "has no generator 6"),
        ("participation", "generator,factor\n1,-1\n", "Give 0 or more"),
    ],
)
def test_bad_tables_name_the_row(tmp_path, option, text, message):
    with pytest.raises(InputError, match=message):
        economic(**{option: table(tmp_path, text)})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(schema_version=2), "Upgrade gridrisk"),
        (lambda d: d.update(schema_version="1"), "schema_version '1'.*Give the result.json"),
        (lambda d: d["generators"].pop(), "has 4 generators"),
        (lambda d: d["generators"][0].update(bus=5), "generator 1: is at bus 5"),
        (lambda d: d["generators"][1].update(p_mw="x"), "generator 2: p_mw is 'x'"),
        (lambda d: d.update(provenance=3), "damaged"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(tmp_path, default, damage, message):
    document = json.loads(gridrisk.to_json(default))
    damage(document)
    (path := tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        gridrisk.evaluate("case5", path, n_minus_1=True)


def test_a_result_resaved_with_decimal_points_is_the_same_dispatch(tmp_path, default):
    document = json.loads(gridrisk.to_json(default), parse_int=float)
    (path := tmp_path / "result.json").write_text(json.dumps(document))
    resaved, original = (gridrisk.evaluate("case5", d, n_minus_1=True) for d in (path, default))
    assert resaved.states == original.states


def test_a_pandapower_network_gets_its_own_elements_back():
    from pandapower.networks import case9

    result = economic(case9())
    assert {unit.element for unit in result.generators} == {("ext_grid", 0), ("gen", 0), ("gen", 1)}
    assert result.generation_cost == pytest.approx(5296.69, rel=5e-3)  # MATPOWER's AC optimum.
