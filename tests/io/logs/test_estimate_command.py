"""``gridrisk log estimate``, with the weather, a time, a forecast and several priors."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from gridrisk import InputError, read_case, read_log
from gridrisk.cli.main import app
from gridrisk.grid.elements import Elements
from gridrisk.options.weather import Weather
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.inputs.weather import outlook_of
from gridrisk.report.at_once import out_at_once_chart

SCENARIOS = Path(__file__).parents[3] / "scenarios"
WINDOW = "--start", "2024-01-01", "--end", "2025-01-01"
CALM = [f"{k % 20 + 1},2024-{k % 6 + 1:02}-{k + 1:02} 03:00,2h" for k in range(24)]
STORM = [f"{row},2024-08-01 {hour}:10,5h" for row, hour in ((1, 10), (9, 11), (17, 11), (20, 11))]
LATER = ["3,2024-08-01 12:40,9h", "5,2024-11-01 08:00,200h"]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table("events.csv", "branch,start,duration", *CALM, *STORM, *LATER)


def table(name, *lines):
    Path(name).write_text("\n".join(lines), "utf-8")
    return name


def run(*arguments):
    return CliRunner().invoke(app, ["log", *arguments], catch_exceptions=False).stdout


def estimate(*flags, log="events.csv", case="case14"):
    window = WINDOW if log.endswith(".csv") else ()
    return json.loads(run("estimate", log, "--case", case, "--json", *window, *flags))


def rates(document):
    return np.array([element["rate"] for element in document["elements"]])


def test_it_shows_the_storm_and_the_log_beside_the_estimate():
    document = estimate()
    (storm,) = document["storms"]["seen"]
    assert (storm["start"][:10], storm["outages"], document["stress"]) == ("2024-08-01", 5, 1)
    assert sum(document["out_at_once"]) == pytest.approx(1)
    assert document["logged_out_at_once"][5] == pytest.approx(4 / 8784)
    assert rates(document).sum() == pytest.approx(30, rel=0.1)
    text = run("estimate", "events.csv", "--case", "case14", "--weather", "storm", *WINDOW)
    assert "Estimate  On average  In the log" in text
    assert "In the log" in out_at_once_chart(document["out_at_once"], [0.9, 0, 0.1])


def test_at_reads_the_trips_before_it_and_nothing_after():
    during = estimate("--at", "2024-08-01 12:30")
    assert during["stress"] > 10 > 1 > estimate("--at", "2024-08-01 10:00")["stress"]
    table("so_far.csv", "branch,start,duration", *CALM, *(row[:-2] + "90h" for row in STORM))
    assert estimate("--at", "2024-08-01 12:30", log="so_far.csv")["elements"] == during["elements"]
    late = estimate("--at", "2026-01-01")
    assert late["stress"] == pytest.approx(1)
    assert any("before --at" in warning for warning in late["warnings"])


def test_a_forecast_multiplies_the_estimate_and_a_branch_comes_before_its_area():
    log, case = str(SCENARIOS / "case73.h5"), read_case("case73")
    forecast = table("forecast.csv", "area,branch,factor", "1,,50", "2,,5", ",101-102,0.5")
    ratios = rates(estimate("--forecast", forecast, log=log, case="case73")) / rates(
        estimate(log=log, case="case73")
    )
    ends = case.buses.area[[case.branches.from_bus, case.branches.to_bus]]
    expected = np.select([(ends == 1).any(axis=0), (ends == 2).any(axis=0)], [50.0, 5.0], 1.0)
    assert ratios == pytest.approx([0.5, *expected[1:]])


def test_a_forecast_with_times_counts_only_then_and_a_planned_outage_cannot_fail():
    rows = "branch,factor,start,end", "2,10,2025-01-01 06:00,2025-01-01 09:00"
    case, forecast = read_case("case14"), table("forecast.csv", *rows)
    assert "every row counts" in " ".join(estimate("--forecast", forecast)["warnings"])
    elements, log = Elements.of(case), read_log("events.csv", case)
    options = Weather(forecast=forecast)
    day = outlook_of(case, elements, log, None, options, Ledger(), many_periods=True)
    starts = (datetime(2025, 1, 1, hour) for hour in (5, 6, 9))
    can_fail = np.arange(len(elements)) != 6
    before, during, after = (day.during(t, t + timedelta(hours=1), can_fail) for t in starts)
    assert during.estimate.rate[1] == pytest.approx(10 * before.estimate.rate[1])
    assert (after.estimate.rate == before.estimate.rate).all()
    assert not any(6 in state for state in during.estimate.distribution().states)
    assert during.history is day.history


def test_every_prior_is_used():
    branches = [f"{row},2,10" for row in range(1, 21)]
    units = table("gen.csv", "generator,FOR,MTTR", *(f"{row},0.04,50" for row in range(1, 6)))
    both = "--prior", table("branch.csv", "branch,outages_per_year,repair_hours", *branches)
    document = json.loads(run("estimate", "--case", "case14", "--json", *both, "--prior", units))
    assert rates(document) == pytest.approx([2] * 20 + [0.04 * 8760 / 50] * 5, rel=0.01)
    lengths = table("lengths.csv", "branch,length (km)", "12,1.6", "13,160")
    ratios = rates(estimate("--prior", lengths)) / rates(estimate())
    assert ratios[12] > 1 > ratios[11]


@pytest.mark.parametrize(
    ("flags", "rows", "message"),
    [
        (["--at", "2023-01-01"], [], "Give a later time"),
        (["--at", "03/04/2024"], [], "two ways"),
        (["--at", "2024-05-01", "--weather", "storm"], [], "Give one of them"),
        (["--exposure", "15"], [], "--exposure"),
        (["--prior", "none", "--prior", "a.csv"], [], "several paths"),
        ([], ["area,factor", "7,2"], "row 2: .* has no area '7'"),
        ([], ["branch,factor", "21,2"], "row 2: .* rows 1 to 20"),
        ([], ["branch,factor", "1,-2"], "row 2: the factor"),
        ([], ["area,branch,factor", "1,1,2"], "row 2: must name one"),
        ([], ["branch,factor,start,end", "1,2,2024-05-02,2024-05-01"], "not after the start"),
    ],
)
def test_bad_input_gets_its_mend(flags, rows, message):
    with pytest.raises(InputError, match=message):
        estimate(*flags, *(["--forecast", table("forecast.csv", *rows)] if rows else []))


def test_storms_are_added_to_the_log_that_the_seed_gave_without_them():
    flags = "simulate", "case118", "--periods", "8760", "--realistic"
    run(*flags, "--out", "calm.h5")
    run(*flags, "--realistic-storms", "--start", "2024-01-01", "--out", "stormy.h5")
    calm, stormy = (
        {(k, t) for k, first, stop in read_log(name).spans().tolist() for t in range(first, stop)}
        for name in ("calm.h5", "stormy.h5")
    )
    assert calm < stormy
    assert estimate("--at", "2024-06-01", log="stormy.h5", case="case118")["weather"] == "at"
