"""What the summary, the report and the tables say of security, a change and the weather."""

import csv
from dataclasses import replace

import pytest

import gridrisk
from gridrisk.outages.at_once import OutAtOnce
from gridrisk.planning.costing.security import CUTS_OFF
from gridrisk.planning.result import Change, UnitChange
from gridrisk.report.dispatch.page import dispatch_page
from tests.report.test_terminal import said


def with_security(result, **changes):
    return replace(result, security=replace(result.security, **changes))


def test_a_passed_ac_check_does_not_read_as_secure(redispatched, tmp_path):
    count, text = len(redispatched.security.insecure), said(redispatched)
    assert count
    assert text.index(f"NOT N-1 secure: {count} of") < text.index("AC check passed (base case")
    assert "Not secure" in dispatch_page(redispatched)
    gridrisk.save(redispatched, tmp_path)
    with (tmp_path / "security.csv").open(newline="") as file:
        listed = [(row["name"].lstrip("'"), row["reason"]) for row in csv.DictReader(file)]
    assert listed == [(each.name, each.reason) for each in redispatched.security.insecure]


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"secure": True}, "N-1 secure: the base case holds, and so does each of 50"),
        ({"base_holds": False}, "NOT N-1 secure: the base case does not hold."),
        ({"checked": 8, "solved": 8}, "Not shown to be N-1 secure: 42 of 50 contingencies went"),
        ({"solved": 8, "screened": 42}, "8 were solved, and 42 only screened"),
    ],
)
def test_the_verdict_claims_no_more_than_was_checked(redispatched, changes, phrase):
    usual = {"insecure": (), "listed": 50, "checked": 50, "solved": 50, "base_holds": True}
    assert phrase in said(with_security(redispatched, **usual | changes))


def test_it_says_what_no_dispatch_can_secure(redispatched):
    left = replace(redispatched.security.insecure[0], unavoidable=True)
    text = said(with_security(redispatched, insecure=(replace(left, reason=CUTS_OFF), left, left)))
    assert "No dispatch can secure the 1 that cuts load off." in text
    assert "The most secure dispatch found leaves 2 more insecure." in text
    assert "--secure" not in text


def test_it_says_what_moved_and_why(redispatched):
    change = Change(
        moved_mw=12.0,
        move_cost=1.5,
        generators=(UnitChange(row=1, name="Alta", from_mw=40.0, to_mw=28.0),),
        load_mw=-12.0,
        newly_out=("1-2",),
        back_in=(),
        stress_ratio=4.0,
    )
    result = replace(redispatched, change=change)
    for text in said(result), dispatch_page(result):
        assert "1 unit moved, by 12.0 MW in all: Alta -12.0 MW." in text
        assert "load is down 12.0 MW; 1-2 is newly out; the weather makes outage rates 4.00" in text


def test_it_says_what_weather_was_planned_for(redispatched):
    options = {"weather": "storm", "forecast": "wind.csv"}
    origin = replace(redispatched.provenance, options=options)
    text = said(replace(redispatched, stress=9.0, provenance=origin))
    assert "for a storm, with the forecast in wind.csv: outage rates are 9.00 times" in text
    assert "Planned for average weather." in said(redispatched)


def test_the_report_sets_the_estimate_beside_the_log(redispatched):
    assert redispatched.out_at_once.logged[:2] == pytest.approx((0.95, 0.05))
    shares = OutAtOnce(estimated=(0.9, 0.1, 0), logged=(0.8, 0.1, 0.1), warnings=("They differ.",))
    part = dispatch_page(replace(redispatched, out_at_once=shares)).partition("Outages at once")[2]
    assert part.index("They differ.") < part.index("In the log") < part.index("</section>")
