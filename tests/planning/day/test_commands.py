"""``gridrisk schedule`` and ``gridrisk windows``, as a planner runs them."""

import csv
import json

import pytest

from tests.planning.day.days import DAY, LOG5, schedule, series, written
from tests.report.test_schema import faults

QUICK = "--outages", LOG5, "--method", "saa", "--prior", "auto", "--jobs", 1


def test_a_period_that_cannot_be_served_is_named_and_the_rest_are_planned(gridrisk, tmp_path):
    loads, out = series(tmp_path, [900, 1700, 950]), tmp_path / "out"
    arguments = "case5", *QUICK, "--loads", loads, "--ramp", 600, "--out", out, "--strict"
    code, printed, messages = gridrisk("schedule", *arguments)
    assert code == 4
    assert "Commitment is an input" in printed
    assert "Planning against outages" in messages
    document = json.loads((out / "result.json").read_bytes())
    assert faults(document, "schedule.schema.json") == []
    first, short, last = document["periods"]
    assert short["unserved_mw"] > 1700 - 1530  # The units' Pmax.
    assert first["unserved_mw"] == last["unserved_mw"] == 0
    named = f"01:00: {short['unserved_mw']:,.2f} MW of load unserved"
    assert named in printed
    code, _, messages = gridrisk("evaluate", "case5", "--dispatch", out, "--n-1")
    assert code == 2
    assert "is a schedule of several periods" in messages
    assert named in (out / "report.html").read_text("utf-8")
    with (out / "periods.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["served"] for row in rows] == ["True", "False", "True"]
    assert all((out / row["case_file"]).is_file() for row in rows)


def test_the_synthetic_day_is_planned_from_its_options_file(gridrisk, tmp_path):
    hours = "--from", "2025-06-17 13:00", "--to", "2025-06-17 15:00"
    given = "--config", DAY / "day.toml", "--planned", DAY / "planned.csv", *hours
    flags = "--method", "robust", "--k", 0, "--prior", "none", "--jobs", 1, "--json", "--strict"
    code, printed, _ = gridrisk("schedule", *given, *flags)
    document = json.loads(printed)
    assert code == 0
    assert [each["planned_out"] for each in document["periods"]] == [["2-4"], []]
    assert document["provenance"]["inputs"][-1]["name"] == "day.toml"


def test_a_units_name_stays_text_in_the_page(gridrisk, tmp_path):
    text = (DAY / "case14_day.m").read_text("utf-8").replace("'Coal'", "'=<b>$x$'")
    given = written(tmp_path, "named.m", text), "--loads", series(tmp_path, [200])
    gridrisk(
        "schedule", *given, "--method", "robust", "--k", 0, "--jobs", 1, "--out", tmp_path / "out"
    )
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.count("=&lt;b&gt;$x$") == 2  # In the chart and in the table.
    assert "'=<b>$x$" in (tmp_path / "out" / "generators.csv").read_text("utf-8")


def test_windows_cost_what_schedules_with_the_outage_do(gridrisk, tmp_path):
    loads_mw = [950, 500]
    given = "--loads", series(tmp_path, loads_mw), "--branch", "1-4", "--length", "40min"
    code, printed, _ = gridrisk("windows", "case5", *QUICK, *given, "--json")
    document = json.loads(printed)
    assert (code, document["hours"]) == (0, 1)
    assert faults(document, "windows.schema.json") == []

    usual = schedule(tmp_path, loads_mw, method="saa", prior="auto")
    assert document["expected_cost"] == pytest.approx(usual.expected_cost)
    best, other = document["windows"]
    event = written(
        tmp_path, "planned.csv", f"branch,start,end\n1-4,{other['start']},{other['end']}\n"
    )
    out = schedule(tmp_path, loads_mw, method="saa", prior="auto", planned=event)
    generation = out.generation_cost - usual.generation_cost
    assert other["added_generation_cost"] == pytest.approx(generation, abs=1)
    # Each schedule draws its own joint outages, so their difference is a noisier estimate.
    added = out.expected_cost - usual.expected_cost
    assert other["added_cost"]["estimate"] == pytest.approx(added, rel=0.1)
    assert other["added_cost"]["low"] < added < other["added_cost"]["high"]
    gap = other["added_cost"]["estimate"] - best["added_cost"]["estimate"]
    assert other["over_best"]["estimate"] == pytest.approx(gap)
    assert gap > 0
    assert document["confirmed"]["added_cost"]["estimate"] == pytest.approx(
        best["added_cost"]["estimate"], rel=1e-3
    )


def test_an_outage_that_is_planned_already_is_not_passed_off_as_free(gridrisk, tmp_path):
    loads = series(tmp_path, [600, 600])
    start, end = (line.split(",")[0] for line in loads.read_text().splitlines()[1:])
    event = written(tmp_path, "planned.csv", f"branch,start,end\n1-4,{start},{end}\n")
    given = "--loads", loads, "--planned", event, "--branch", "1-4", "--length", "1h"
    _, printed, _ = gridrisk("windows", "case5", *QUICK, *given, "--json")
    assert "already has this outage in 1 period(s)" in " ".join(json.loads(printed)["warnings"])


def test_an_outage_that_cuts_load_off_is_charged_for_it(gridrisk, tmp_path):
    given = "--loads", series(tmp_path, [600]), "--branch", "1-2,2-3", "--length", "1h"
    code, printed, _ = gridrisk("windows", "case5", *QUICK, *given, "--voll", 1000)
    assert code == 0
    assert "leaves 1 period SHORT" in " ".join(printed.split())
    added = float(printed.partition("It adds $")[2].split()[0].replace(",", ""))
    assert added == pytest.approx(180 * 1000, rel=0.05)  # Bus 2 has 30% of the load.


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--branch", "1-4"), "Add --branch and --length"),
        (("--branch", "9", "--length", "1h"), "--branch: case5 has no branch 9"),
        (("--branch", "2", "--length", "3h"), "the span has 2 hours"),
        (("--branch", "2", "--length", "soon"), "--length"),
        (("--branch", "2", "--length", "1h", "--unavailable", "2"), "out of service already"),
    ],
)
def test_an_outage_that_cannot_be_placed_is_refused(gridrisk, tmp_path, flags, message):
    loads = series(tmp_path, [600, 600])
    code, _, messages = gridrisk("windows", "case5", *QUICK, "--loads", loads, *flags)
    assert code == 2
    assert message in messages.replace("case5.m", "case5")
