"""A schedule is the planner of a dispatch, with several periods."""

from dataclasses import replace

import numpy as np
import pytest

import gridrisk
from tests.planning.day.days import LOG5, NOTHING_FAILS, outputs, schedule, written

LOADS_MW = [700, 850]


def alone(load_mw, **options):
    case = gridrisk.read_case("case5")
    scale = load_mw / case.buses.load_mw.sum()
    buses = replace(
        case.buses, load_mw=scale * case.buses.load_mw, load_mvar=scale * case.buses.load_mvar
    )
    return gridrisk.dispatch(replace(case, buses=buses), LOG5, compare=[], jobs=1, **options)


@pytest.fixture(scope="module")
def dispatches():
    return [*map(alone, LOADS_MW)]


@pytest.mark.parametrize("ramp", [None, 1000], ids=["untied", "tied by a slack ramp"])
def test_each_period_costs_what_its_own_dispatch_does(tmp_path, dispatches, ramp):
    result = schedule(tmp_path, LOADS_MW, ramp=ramp)
    for period, own in zip(result.periods, dispatches, strict=True):
        assert period.generation_cost == pytest.approx(own.generation_cost, rel=3e-3)
        assert period.expected_cost == pytest.approx(own.expected_cost.estimate, rel=3e-3)
        assert period.worst_case_search.method == "z1"
    assert result.generation_cost == pytest.approx(sum(x.generation_cost for x in result.periods))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "saa", "response": "saturating"},
        {"method": "z1-full", "radius": 0.01},
        {"method": "ccg", "radius": 0.01, "response": "redispatch"},
        {"method": "benders", "radius": 0.01},
        {"method": "saa", "voll": 5000},
        {"method": "robust"},
        {"method": "scopf"},
        {"method": "saa", "secure": True},
    ],
    ids=lambda options: " ".join(map(str, options.values())),
)
def test_every_way_to_plan_keeps_the_ramps(tmp_path, options):
    result = schedule(tmp_path, [600, 700], ramp=35, **options)
    assert (result.status, result.method) == ("ok", options["method"])
    assert result.response == options.get("response", "droop")
    assert result.penalty == ("lost-load" if "voll" in options else "imbalance")
    assert np.abs(np.diff(outputs(result), axis=0)).max() == pytest.approx(35, abs=1e-3)
    assert all(each.served and each.ac_check.passed for each in result.periods)
    assert result.generation_cost > result.economic_generation_cost - 0.01
    if options.get("secure") or options["method"] == "scopf":
        assert all(each.secure for each in result.periods)


def test_the_hedge_grows_when_the_storm_comes(tmp_path):
    rows = "".join(f"{row},30,2025-06-17 01:00,2025-06-17 02:00\n" for row in range(1, 7))
    forecast = written(tmp_path, "storm.csv", "branch,factor,start,end\n" + rows)
    calm, storm = schedule(tmp_path, [800, 800], forecast=forecast, method="z0").periods
    assert (calm.stress, storm.stress) == pytest.approx((1, 30), rel=0.01)
    assert storm.radius > calm.radius
    assert storm.generation_cost > calm.generation_cost


def test_a_day_with_a_clock_change_has_its_repeated_hour(tmp_path):
    hours = zip(("01", "02", "02", "03"), (600, 610, 620, 630), strict=True)
    rows = "".join(f"2025-10-26 {hour}:00,{mw}\n" for hour, mw in hours)
    result = gridrisk.schedule(
        "case5",
        loads=written(tmp_path, "loads.csv", "time,total\n" + rows),
        import_options=gridrisk.ImportOptions(timezone="Europe/Berlin"),
        ramp=50,
        jobs=1,
        **NOTHING_FAILS,
    )
    times = ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"]
    assert [each.time[11:] for each in result.periods] == times
    assert [each.load_mw for each in result.periods] == pytest.approx([600, 610, 620, 630])
    gridrisk.save(result, tmp_path / "out")
    assert "02:00+0100" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("ramp", [None, 30])
def test_a_time_limit_leaves_a_valid_schedule(tmp_path, ramp):
    result = schedule(tmp_path, [600, 700], ramp=ramp, time_limit=1e-6)
    assert result.status == "time_limit"
    assert result.generation_cost == pytest.approx(result.economic_generation_cost)
    assert all(each.ac_check.passed for each in result.periods)
    assert any("time limit passed" in warning for warning in result.warnings)
    gridrisk.save(result, tmp_path / "out")
    assert "cut this run short" in (tmp_path / "out" / "report.html").read_text("utf-8")
