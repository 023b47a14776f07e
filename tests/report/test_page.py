import re
from dataclasses import replace

import pytest

from gridrisk.planning.comparing.difference import Difference
from gridrisk.planning.result import Breach, BusImbalance, ExpectedCost, RadiusTrial
from gridrisk.report.dispatch import words
from gridrisk.report.dispatch.page import dispatch_page
from tests.report.pages import Page, number


def page(result):
    return Page(dispatch_page(result))


def costing(result, generation, penalty, economic_penalty):
    return replace(
        result,
        generation_cost=generation,
        economic_generation_cost=1000.0,
        reliability=replace(result.reliability, expected_penalty=penalty),
        economic_expected_penalty=economic_penalty,
    )


SHED_AT_BUS_2 = BusImbalance(bus=2, shed_mw=0.5, stranded_mw=0.0, reactive_mvar=0.0)


@pytest.mark.parametrize("buses", [(), (SHED_AT_BUS_2,)])
def test_an_imbalance_with_nothing_out_is_named_unless_it_is_rounding(hedged, buses):
    result = replace(hedged, intact=replace(hedged.intact, penalty=0.9, buses=buses))
    assert ("nothing out" in words.parts_sentence(result)) == bool(buses)
    assert ("of penalty with nothing out" in dispatch_page(result)) == bool(buses)


def test_it_leads_with_cost_risk_and_confidence(hedged):
    chosen, saa, robust = hedged.comparison
    compared = (
        chosen,
        replace(saa, difference=Difference(-120, -300, 150, "unclear")),
        replace(robust, difference=Difference(450, 400, 500, "dearer")),
    )
    shown = page(replace(costing(hedged, 1200, 300, 900), comparison=compared))
    top = shown.text("top")
    assert "$200/h more than in the plain economic dispatch" in top
    assert "from $900/h to $300/h, a net saving of $400/h" in top
    assert "1,000 synthetic periods" in top
    assert "These periods cannot tell z0 from SAA" in top
    assert "The baseline wins: N-1 is $450/h cheaper" in top
    assert shown.rows["comparison"][1][-2:] == ["-120", "-300 to +150"]
    assert "fitted again on the earlier 700 periods" in shown.text("comparison")


@pytest.mark.parametrize(
    ("costs", "said"),
    [
        ((1500, 700, 900), "cuts the expected outage penalty from $900/h to $700/h, a net cost of"),
        ((1100, 950, 800), "raises the expected outage penalty from $800/h to $950/h, a net cost"),
        ((1000, 900, 900), "buys down no risk"),
    ],
)
def test_a_hedge_that_does_not_pay_is_not_called_a_saving(hedged, costs, said):
    assert said in words.risk_sentence(costing(hedged, *costs))


def test_a_fixed_radius_shows_the_economic_dispatch_and_this_one(hedged):
    shown = page(hedged)
    assert "at radius 0.002" in shown.text("worst-case")
    assert "radius" not in shown.text("top")
    assert [row[0] for row in shown.rows["radii"]] == ["economic", "this dispatch"]
    assert shown.rows["worst-case"]


def test_trials_are_listed_by_radius_and_a_bound_is_marked(hedged):
    trials = (
        RadiusTrial(radius=0.01, first_stage_cost=1400, risk=250, exact=False),
        RadiusTrial(radius=0.0, first_stage_cost=1100, risk=600, exact=True),
    )
    result = replace(costing(hedged, 1200, 300, 9000), radii=trials)
    assert page(result).rows["radii"] == [
        ["economic", "1,000", "9,000", "10,000"],
        ["radius 0", "1,100", "600", "1,700"],
        ["radius 0.01", "1,400", "≥ 250", "≥ 1,650"],
        ["this dispatch", "1,200", "300", "1,500"],
    ]
    # Trials ranked by CVaR must not share an axis with means.
    by_tail = replace(
        result,
        provenance=replace(result.provenance, options={"cvar": 0.1}),
        reliability=replace(result.reliability, cvar_penalty=800),
    )
    rows = page(by_tail).rows["radii"]
    assert (rows[0][0], rows[-1]) == ("radius 0", ["this dispatch", "1,200", "800", "2,000"])


def test_outages_are_marked_seen_or_not_with_the_buses_they_island(hedged):
    first = replace(hedged.reliability.outages[0], probability=0.01, penalty=500.0)
    outages = (
        replace(first, branches_out=(6,), periods_seen=0, islanded_buses=()),
        replace(first, branches_out=(1, 4), periods_seen=3, islanded_buses=(2,)),
    )
    figures = replace(hedged.reliability, outages=outages, expected_penalty=110.0)
    shown = page(replace(hedged, reliability=figures))
    unseen, seen = shown.rows["outages"]
    assert unseen[:6] == ["A", "6 (4-5 ckt 1)\n-2+3", "never seen", "1.000%", "500", "5.00"]
    assert (seen[0], seen[2], seen[-1].splitlines()[-1]) == ("B", "seen (3)", "cuts off 2")
    assert "Of the expected $110/h, $100/h is from outages that are not" in shown.text("outages")


def test_the_expected_cost_is_the_first_figure(hedged):
    cost = ExpectedCost(estimate=1500, low=1400, high=1750)
    top = page(replace(hedged, expected_cost=cost)).text("top")
    assert "Expected cost$1,500/h90% interval $1,400 to $1,750/h Paid for safety" in top
    order = (
        "Expected cost",
        "What to set",
        "What it costs",
        "paid for safety",
        "still hurts",
        "in AC",
    )
    assert sorted(order, key=top.index) == list(order)


def test_held_out_and_estimated_costs_stand_side_by_side(hedged):
    chosen, saa, _ = hedged.comparison
    compared = (
        replace(chosen, estimated_cost=1300.0, total_cost=1900.0),
        replace(saa, estimated_cost=None, total_cost=1800.0),
    )
    rows = page(replace(hedged, comparison=compared)).rows["comparison"]
    assert [row[2:4] for row in rows] == [["1,300", "1,900"], ["–", "1,800"]]


def test_units_and_branches_are_ranked_together_with_their_rates(redispatched):
    shown = page(redispatched)
    rows = {row[0]: row for row in shown.rows["elements"]}
    assert len(rows) == 6 + 5 - 1
    assert "6 (4-5 ckt 1)\n+ generator 5 (bus 5)" in rows
    _, events, rate, interval, *_ = rows["generator 3 (bus 3)"]
    low, high = map(number, interval.split(" to "))
    assert (events, rows["1 (1-2 ckt 1)"][1]) == ("4", "1")
    assert low < number(rate) < high
    assert low < 4 / 100 < high
    shares = [number(row[-1].strip("<>%")) for row in rows.values()]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(100, abs=1)
    assert "Outages a period" in shown.text("elements")


def test_a_unit_outage_has_its_name_and_its_corrective_moves(redispatched, hedged):
    shown = page(redispatched)
    assert "generator 3 (bus 3)" in [row[1] for row in shown.rows["outages"]]
    assert "nothing out" not in shown.text("outages")
    raised = next(row[2] for row in shown.rows["moves"] if row[1] == "generator 3 (bus 3)")
    assert "by 20.0, to" in raised  # The whole reserve.
    assert "generator 3" not in raised
    assert {row[-1] for row in shown.rows["set-points"]} == {"20.0"}
    assert "moves" not in page(hedged).pieces


def test_an_unsolved_state_is_a_bound_and_has_no_figure_for_lost_load(hedged):
    first = replace(hedged.reliability.outages[0], probability=0.01, penalty=500.0)
    outage = replace(first, solved=False, remedied=False)
    shown = page(replace(hedged, reliability=replace(hedged.reliability, outages=(outage,))))
    (row,) = shown.rows["outages"]
    assert row[4:7] == ["≤ 500", "≤ 5.00", "no remedy"]
    assert "no AC solution" in row[-1]
    assert "no remedy" not in page(hedged).text("outages")


def test_unserved_load_comes_before_everything_else(starved):
    top = page(starved).text("top")
    assert top.index("300.00 MW of load is UNSERVED, at bus 2") < top.index("What it costs")
    assert top.index("AC check FAILED") < top.index("What it costs")
    assert all(warning in top for warning in starved.warnings)


def test_each_kind_of_violation_names_its_place(starved):
    violations = (
        Breach(kind="loading_percent", where=6, value=104.26, limit=100),
        Breach(kind="voltage_pu", where=3, value=0.88, limit=0.9),
        Breach(kind="reactive_mvar", where=4, value=160, limit=150),
        Breach(kind="active_mw", where=2, value=175, limit=170),
    )
    shown = page(replace(starved, ac_check=replace(starved.ac_check, violations=violations)))
    assert shown.rows["ac-check"][:4] == [
        ["Branch 6 (4-5 ckt 1)", "loading, %", "104.3", "100.0"],
        ["Bus 3", "voltage, pu", "0.880", "0.900"],
        ["Unit 4 at bus 4", "output, Mvar", "160.0", "150.0"],
        ["Unit 2 at bus 1", "output, MW", "175.0", "170.0"],
    ]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("unrated", ["no outage rates", "no branch has a rating", "show loading instead of risk"]),
        ("rushed", ["time limit cut this run short", "is the screen's", "gave no prices"]),
        ("diverged", ["did not converge", "no AC power flow was found", "made no comparison"]),
    ],
)
def test_what_is_absent_is_said_and_never_shown_as_a_value(request, name, said):
    shown = page(request.getfixturevalue(name))
    text = " ".join(map(shown.text, shown.pieces))
    assert [phrase for phrase in said if phrase not in text] == []
    assert not re.search(r"\b(None|nan|inf)\b", text)
    assert len(shown.rows["set-points"]) == 5


def test_the_same_result_gives_the_same_page(hedged):
    assert dispatch_page(hedged) == dispatch_page(hedged)
