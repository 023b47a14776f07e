from dataclasses import replace

import pytest
from typer.testing import CliRunner

import gridrisk
from gridrisk.cli.main import app
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.assessment import Coverage
from gridrisk.planning.result import ExpectedCost
from gridrisk.report.dispatch.terminal import WIDTH, dispatch_summary
from gridrisk.report.evaluation.terminal import evaluation_summary


def said(result, verbose=False):
    return " ".join(dispatch_summary(result, verbose).split())


def test_the_answers_come_in_the_planners_order(hedged):
    result = replace(hedged, expected_cost=ExpectedCost(estimate=1500, low=1400, high=1750))
    summary = dispatch_summary(result)
    assert summary.splitlines()[1] == "  Expected cost $1,500/h (90% interval $1,400 to $1,750/h)."
    titles = [section.splitlines()[0] for section in summary.split("\n\n")[1:]]
    assert [title.partition(":")[0] for title in titles] == [
        *("Set-points", "Cost, and how sure it is", "Paid for safety"),
        *("Outages that still hurt", "N-1 security", "AC check passed (base case only)"),
    ]
    assert "estimated total  held-out total" in summary
    assert max(map(len, summary.splitlines())) <= WIDTH


@pytest.mark.parametrize("flags", [[], ["--verbose"]])
def test_solver_detail_needs_verbose(hedged, monkeypatch, flags):
    monkeypatch.setattr("gridrisk.api.dispatch", lambda *given, **more: hedged)
    shown = CliRunner().invoke(app, ["dispatch", "case5", *flags]).stdout
    assert "Set-points" in shown
    assert [word in shown for word in ("radius", "bound")] == [bool(flags)] * 2


@pytest.mark.parametrize(
    ("bounds", "phrases"),
    [
        (
            {"upper_bound": 1200.0, "lower_bound": 1100.0},
            [
                "over the outage distributions within the radius",
                "found in AC, by search and not proof, is $1,300/h",
                "In the convex model it has an upper bound of $1,200/h at these set-points",
                "a lower bound of $1,100/h for any",
            ],
        ),
        (
            {"upper_bound": 1200.0, "lower_bound": None, "bounds_note": "it is not convex"},
            ["upper bound of $1,200/h", "There is no lower bound: it is not convex."],
        ),
        (
            {"upper_bound": None, "lower_bound": None, "bounds_note": "the time limit passed"},
            ["is $1,300/h", "There is no upper or lower bound: the time limit passed."],
        ),
    ],
)
def test_a_bound_says_what_it_bounds_or_why_it_is_missing(hedged, bounds, phrases):
    text = said(replace(hedged, physics="ac", objective=1300.0, **bounds), verbose=True)
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert "at most" not in text


def test_bounds_that_meet_prove_no_worst_case_in_ac(hedged, unrated):
    compared = tuple(replace(each, worst_case_proved=True) for each in hedged.comparison)
    for result in replace(hedged, comparison=compared), replace(unrated, worst_case_proved=True):
        assert "(proved)" in said(result)
        assert "(proved)" not in said(replace(result, physics="ac"))
        assert "(searched" in said(replace(result, physics="ac"))


def test_it_says_what_was_solved_screened_and_sampled(hedged):
    shares = {"solved": 0.9, "screened_safe": 0.09999, "sampled": 0.00001}
    unchecked = Coverage(states=2000, solved_states=300, **shares)
    text = said(replace(hedged, coverage=unchecked))
    assert (
        "90.00% was solved (300 of 2,000 contingencies), 10.00% screened as safe and <0.01%" in text
    )
    assert "No contingency that the screen cleared was checked" in text
    checked = replace(unchecked, safe_checked=40, safe_found_harmful=2, safe_mean_imbalance_mw=0.3)
    text = said(replace(hedged, coverage=checked))
    assert "sample of 40 contingencies that the screen cleared, 2 proved harmful" in text
    assert "0.3 MW" in text


def test_it_names_the_physics_the_response_and_a_time_limit(hedged, redispatched, rushed):
    assert "from the convex model (soc-loops); units share an outage by droop" in said(hedged)
    assert "from AC physics; units answer an outage by redispatch" in said(redispatched)
    assert "cut this run short: this is the plain economic dispatch" in said(rushed, verbose=True)
    assert "time limit" not in said(hedged)


@pytest.mark.parametrize(
    ("prior", "ending"), [("auto", "."), ("none", "."), ("a.csv", ", weighed")]
)
def test_only_a_file_counts_as_published_rates(hedged, prior, ending):
    result = replace(hedged, provenance=replace(hedged.provenance, options={"prior": prior}))
    assert f"1,000 synthetic periods with 95 outages{ending}" in said(result)


def test_each_member_of_a_joint_outage_has_a_line(hedged):
    joint = replace(hedged.reliability.outages[0], branches_out=(1,), generators_out=(3,))
    figures = replace(hedged.reliability, outages=(joint,), expected_penalty=joint.risk)
    summary = dispatch_summary(replace(hedged, reliability=figures))
    _, first, second = summary.partition("still hurt\n")[2].splitlines()[:3]
    assert first.split("  ")[1] == '<img src=x onerror="docum... (branch 1)'
    assert second == '  + =HYPERLINK("x","Süd") (generator 3)'


@pytest.mark.parametrize(("held", "column"), [(0.51, "out"), (0.49, "branch or unit")])
def test_elements_are_listed_where_contingencies_hold_under_half_the_risk(hedged, held, column):
    outage = replace(hedged.reliability.outages[0], penalty=1000.0, probability=held)
    figures = replace(hedged.reliability, outages=(outage,), expected_penalty=1000.0)
    summary = dispatch_summary(replace(hedged, reliability=figures))
    assert summary.partition("still hurt\n")[2].split("  ")[1] == column


def test_a_listed_element_has_the_verdicts_penalty_or_else_its_own(redispatched):
    base = replace(redispatched.elements[0], events=2, risk=500.0, risk_share=0.25)
    elements = (
        replace(base, kind="generator", row=3, outage_penalty=None),
        replace(base, kind="branch", row=1, outage_penalty=70.0),
        replace(base, kind="branch", row=2, outage_penalty=None),
    )
    security = redispatched.security
    fails = replace(security.insecure[0], branches_out=(), generators_out=(3,), penalty=9000.0)
    result = replace(
        redispatched,
        elements=elements,
        security=replace(security, insecure=(fails,)),
        reliability=replace(redispatched.reliability, outages=(), expected_penalty=2000.0),
    )
    assert (
        "generator 3 (bus 3) 2 500 25% 9,000 1 (1-2 ckt 1) 2 500 25% 70 "
        "2 (1-4 ckt 1) 2 500 25% Each risk"
    ) in said(result)


def test_baselines_with_too_few_outages_share_a_sentence(hedged):
    chosen, baseline, *_ = hedged.comparison
    verdicts = {"A": "too_few_outages", "B": "same", "C": "too_few_outages"}
    baselines = (
        replace(baseline, label=label, difference=replace(baseline.difference, verdict=verdict))
        for label, verdict in verdicts.items()
    )
    summary = said(replace(hedged, comparison=(chosen, *baselines)))
    assert (
        "z0 and B cost the same on these periods. Too few outages to tell z0 from A or C:"
        in summary
    )


def test_an_evaluation_of_a_log_does_not_count_the_base_case_as_a_contingency(redispatched):
    log = OutageLog(6, (((), 8), ((0,), 1), ((1,), 1)))
    result = gridrisk.evaluate("case5", redispatched, outages=log, physics="convex", jobs=1)
    assert evaluation_summary(result).startswith("case5.m: 2 contingencies in the log\n")


def test_an_evaluation_names_a_lost_unit_and_the_moves_that_answer_it(redispatched):
    result = gridrisk.evaluate("case5", redispatched, generators_out=[3], jobs=1)
    _, states, moves = evaluation_summary(result).split("\n\n")
    assert states.splitlines()[1].startswith("  generator 3 (bus 3)  ")
    assert "generator 3 (bus 3) out: generator" in moves
    assert "+20.0 MW" in moves

    unsolved = replace(result.states[0], solved=False, penalty=900.0)
    assert "<=900" in evaluation_summary(replace(result, states=(unsolved,)))
