"""Ramps and storage, against a program written apart and against the output alone."""

import json
from dataclasses import replace

import numpy as np
import pytest

import gridrisk
from tests import newton
from tests.planning.day.days import DAY, NOTHING_FAILS, STORAGE, outputs, schedule, series, written

SCALES = np.array([0.62, 0.6, 0.75, 0.95, 1.0, 0.8])
CASE24 = gridrisk.read_case("case24")
STORE = 14  # The synchronous condenser, which costs nothing.
RAMP_MW = np.where(np.arange(33) == STORE, 1e3, 0.22 * CASE24.generators.pmax_mw)
BATTERY, SOLAR = 7, 6


@pytest.fixture(scope="module")
def tied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tied")
    ramps = "".join(f"{row},{mw}\n" for row, mw in enumerate(RAMP_MW, 1))
    result = schedule(
        folder,
        SCALES * CASE24.buses.load_mw.sum(),
        "case24",
        None,
        ramp=written(folder, "ramps.csv", "generator,ramp_mw\n" + ramps),
        storage=written(folder, "storage.csv", f"{STORAGE}{STORE + 1},200,50,50,120,120,0.9\n"),
        **NOTHING_FAILS,
    )
    gridrisk.save(result, folder / "out")
    return folder / "out"


def test_six_periods_cost_what_one_program_for_ipopt_does(tied):
    pytest.importorskip("casadi")
    from tests.planning.day.stacked_program import least_cost

    cost = json.loads((tied / "result.json").read_bytes())["generation_cost"]
    assert cost == pytest.approx(
        least_cost(CASE24, SCALES, RAMP_MW, STORE, 200, 50, 120, 0.9), 1e-4
    )


def test_ramps_and_energy_hold_and_bind_in_the_output(tied):
    periods = json.loads((tied / "result.json").read_bytes())["periods"]
    p_mw = np.array([[unit["p_mw"] for unit in each["generators"]] for each in periods])
    slack = RAMP_MW - np.abs(np.diff(p_mw, axis=0))
    assert slack.min() > -1e-3
    assert (slack < 1e-2).sum() >= 5
    store = p_mw[:, STORE]
    energy = 50 - np.cumsum(np.where(store > 0, store / 0.9, store * 0.9))
    assert energy == pytest.approx([each["storage"][0]["energy_mwh"] for each in periods])
    assert (energy.max(), energy[-1]) == pytest.approx((200, 50), abs=0.01)
    assert energy.min() > -0.01
    assert np.abs(store).max() < 120.001


@pytest.mark.parametrize("place", range(6))
def test_each_period_is_a_power_flow_within_limits(tied, place):
    period = json.loads((tied / "result.json").read_bytes())["periods"][place]
    case = gridrisk.read_case(tied / f"period_{place + 1}.m")
    buses, p_mw = CASE24.buses, np.array([unit["p_mw"] for unit in period["generators"]])
    assert case.buses.load_mw == pytest.approx(SCALES[place] * buses.load_mw)
    assert case.generators.p_mw == pytest.approx(p_mw)
    flow = newton.solve(replace(case, branches=CASE24.branches))
    assert flow.generation_mva.real.sum() == pytest.approx(p_mw.sum(), abs=0.01)
    assert (np.abs(flow.voltage_pu) > buses.vmin_pu - 1e-4).all()
    assert (np.abs(flow.voltage_pu) < buses.vmax_pu + 1e-4).all()
    assert (np.abs([flow.from_mva, flow.to_mva]) < CASE24.branches.rate_a_mva + 0.01).all()


def test_a_full_store_does_not_burn_a_surplus(tmp_path):
    """Charging and discharging at once would lose 7 MW of it at no cost."""
    result = schedule(
        tmp_path,
        [60, 60, 200],
        DAY / "case14_day.m",
        None,
        fixed=series(tmp_path, [80, 80, 0], "Solar", "fixed.csv"),
        storage=written(tmp_path, "storage.csv", STORAGE + "Battery,20,15,15,25,25,0.85\n"),
        **NOTHING_FAILS,
    )
    store = outputs(result)[:, BATTERY]
    energy = 15 - np.cumsum(np.where(store > 0, store / 0.85, store * 0.85))
    assert (energy.max(), energy[-1]) == pytest.approx((20, 15), abs=0.01)
    assert energy.min() > -0.01
    assert sum(each.intact.stranded_mw for each in result.periods[:2]) > 10
    assert result.periods[2].served
    (told,) = (each for each in result.warnings if "nowhere to go" in each)
    assert told.startswith("2025-06-17 00:00, and 1 more like it")


def test_a_store_gives_nothing_more_after_an_outage(tmp_path):
    given = {"storage": DAY / "storage.csv", "response": "redispatch", **NOTHING_FAILS}
    (period,) = schedule(tmp_path, [200], DAY / "case14_day.m", None, **given).periods
    assert period.generators[BATTERY].participation == period.generators[BATTERY].reserve_mw == 0
    assert period.generators[0].reserve_mw == pytest.approx(20)


def test_ramps_hold_from_the_previous_dispatch_on(tmp_path):
    previous = gridrisk.dispatch("case5", compare=[], jobs=1, **NOTHING_FAILS)
    given = {"previous": previous, "ramp": 40, "move_cost": 0, **NOTHING_FAILS}
    result = schedule(tmp_path, [930, 860], log=None, **given)
    moves = np.diff([[unit.p_mw for unit in previous.generators], *outputs(result)], axis=0)
    assert np.abs(moves).max(axis=1) == pytest.approx([40, 40], abs=1e-3)
    assert all(each.served for each in result.periods)


def test_a_unit_that_is_unavailable_stays_off_whatever_its_series(tmp_path):
    available = series(tmp_path, [50], "Solar", "available.csv")
    given = {"available": available, "unavailable_generators": ["Solar"], **NOTHING_FAILS}
    (period,) = schedule(tmp_path, [200], DAY / "case14_day.m", None, **given).periods
    assert not period.generators[SOLAR].in_service


def test_a_dispatch_can_go_on_from_a_schedules_last_period(tmp_path):
    day = schedule(tmp_path, [700, 1000], **NOTHING_FAILS)
    after = gridrisk.dispatch("case5", compare=[], jobs=1, previous=day, ramp=1, **NOTHING_FAILS)
    assert [unit.p_mw for unit in after.generators] == pytest.approx(outputs(day)[-1], abs=1.01)
