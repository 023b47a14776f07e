"""The numbers of a study, against hand-worked values and facts of the mathematics."""

import json
import math
import re
import shutil
from itertools import combinations

import pytest

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.io.cases.reading import read_case
from gridrisk.report.study.page import charts, study_page
from gridrisk.report.study.tables import results_table
from gridrisk.study import replication
from gridrisk.study.findings import findings_of, measures_of
from gridrisk.study.intervals import mean_of, ratio_of, share_of
from gridrisk.study.plan import Method
from gridrisk.study.replication import Record, Result
from gridrisk.study.store import Saved
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.methods import Solver
from tests.planning.runs import economic, evaluate
from tests.study.studies import CASE5, SCENARIOS, findings_here, rows_of, study_of, write_study


def result(cost, objective=0.0):
    return Result(0.0, objective, objective, objective, cost - 1, 1.0, 1.0, 1.0)


def invented(study, cost):
    """Findings in which ``cost(method, replication)`` is what each method cost."""
    records = {
        task.name: Record(
            {m.label: result(cost(m, task.replication), 100.0) for m in task.methods}, {}, 0, "1"
        )
        for task in study.tasks
    }
    return findings_of(study, Saved(records))


def test_intervals_match_the_tables():
    mean = mean_of([1, 2, 3, 4, 5])  # t is 2.776 with four degrees of freedom.
    assert (mean.low, mean.high) == pytest.approx((1.037, 4.963), abs=1e-3)
    assert mean_of([7.0]).low is None
    share = share_of([1] * 8 + [0] * 2)
    assert (share.mean, share.low, share.high) == pytest.approx((80, 49.02, 94.33), abs=0.01)
    ratio = ratio_of([1, 3], [4, 4])  # t is 12.706 with one.
    assert (ratio.mean, ratio.high) == pytest.approx((50, 50 + 12.706 * 25), abs=0.01)
    paired = ratio_of([1, 2, 30], [4, 8, 120])
    assert (paired.low, paired.high) == pytest.approx((25, 25))


def test_measures_follow_the_papers_definitions():
    z1 = Method("z1", nu=0.1)
    results = {
        z1: result(100, objective=110),
        Method("saa"): result(125),
        Method("z0", nu=0.01): result(999),
        Method("z0", nu=0.1): result(104),
        Method("ccg", nu=0.1, budget=1): result(1, objective=1),
        Method("ccg", nu=0.1): result(99, objective=88),
        Method("robust", k=1): result(107),
        Method("robust", k=2): result(150),
        Method("oracle"): result(80),
    }
    assert measures_of(z1, results) == pytest.approx(
        {"cost": 100, "covered": 1, "over_saa_percent": 20, "over_z0_percent": 4}
        | {"over_best_nk_percent": 7, "excess_percent": 25, "gap_percent": 25}
    )
    assert measures_of(Method("ccg", nu=0.1), results)["covered"] == 0
    assert "over_best_nk_percent" not in measures_of(z1, results | {Method("robust", k=1): None})


def test_excess_is_compared_as_a_ratio_of_means(tmp_path):
    study = study_of(tmp_path, methods='[{name = "saa"}, {name = "z1"}, {name = "oracle"}]')
    costs = {"saa": [0, 101, 119], "z1": [0, 102, 103], "oracle": [100]}
    _, z1, oracle = invented(study, lambda method, n: costs[method.name][n]).summaries
    assert z1.estimates["excess_of_saa_percent"].mean == pytest.approx(25)
    assert (z1.estimates["cost"].count, oracle.estimates["cost"].count) == (2, 1)


def test_cost_is_the_expectation_over_every_state(tmp_path):
    laws = '[{kind = "equal", psi = 0.06}]'
    study = study_of(tmp_path, laws=laws, replications=1, methods='[{name = "robust", k = 0}]')
    case = read_case("case5")
    problem = build_model(Snapshot.of(case, default_penalty_per_mw(case, 100)), "soc").problem
    solver = Solver(problem)
    solution = solver.fit(Ambiguity.robust(0), "enumerate")
    states = [state for size in range(7) for state in combinations(range(6), size)]
    chances = [0.01 ** len(state) * 0.99 ** (6 - len(state)) for state in states]
    exact = solution.first_stage_cost + chances @ solver.recourse.costs(solution.decision, states)
    # The study samples the joint failures, which hold 0.15% of the probability.
    assert findings_here(study).rows[0].result.cost == pytest.approx(exact, rel=5e-3)


def test_a_design_study_obeys_the_order_of_the_bounds(tmp_path):
    methods = ", ".join(f'{{name = "{name}", nu = 0.1}}' for name in ("z0", "z1", "ccg"))
    study = study_of(
        tmp_path,
        cases=f"'{SCENARIOS / 'two_coasts.dow'}'",
        replications=1,
        laws='[{kind = "log-normal", psi = 0.2}]',
        methods=f'[{{name = "oracle"}}, {{name = "saa"}}, {methods}]',
    )
    oracle, saa, z0, z1, exact = findings_here(study).rows
    assert z1.result.radius == pytest.approx(0.1 * math.sqrt(math.log(11) / 10))
    assert -0.02 <= z1.measures["gap_percent"] <= z0.measures["gap_percent"] + 0.02
    assert saa.result.objective < exact.result.objective
    assert oracle.result.cost == pytest.approx(oracle.result.objective, rel=2e-4)
    assert min(row.measures["excess_percent"] for row in (saa, z0, z1, exact)) >= -0.02


@pytest.mark.parametrize("response", ["saturating", "redispatch"])
def test_a_study_costs_its_dispatches_under_its_physics_and_response(tmp_path, response):
    # Each failure is so rare that the single outages hold nearly all of the expected penalty.
    study = study_of(
        tmp_path,
        network=None,
        physics='"ac"',
        response=f'"{response}"',
        replications=1,
        laws='[{kind = "equal", psi = 6e-4}]',
        methods='[{name = "robust", k = 0}]',
    )
    (row,) = findings_here(study).rows
    singles = evaluate("case5", economic(), n_minus_1=True, response=response).expected_penalty
    assert row.result.first_stage_cost == pytest.approx(17552, rel=1e-4)  # PGLib's AC optimum.
    assert row.result.expected_loss == pytest.approx(6e-4 * singles, rel=5e-3)
    assert (row.result.upper_bound, row.result.lower_bound) == (None, None)


def test_listing_the_oracle_first_tells_the_other_methods_nothing(tmp_path):
    laws, fits = '[{kind = "log-normal", psi = 0.2}]', []
    for others in "", '{name = "oracle"}, ':
        methods = f'[{others}{{name = "z0", nu = 0.1}}]'
        study = study_of(tmp_path, replications=1, laws=laws, methods=methods)
        fits.append(findings_here(study).rows[-1].result)
    assert fits[0].objective == fits[1].objective
    assert fits[0].first_stage_cost == fits[1].first_stage_cost


def test_a_thinned_law_is_the_same_in_every_task(tmp_path, monkeypatch):
    monkeypatch.setattr("gridrisk.planning.solving.conic.MOST_SCORED", 12)
    study = study_of(tmp_path, methods='[{name = "saa"}, {name = "oracle"}]')
    with replication._planner(study.settings[0]) as planner:
        fixed, first, second = (replication._truth(planner, task) for task in study.tasks)
    assert len(fixed.states) <= 13 < len(study.settings[0].law.truth(1).states)
    assert fixed.states == first.states == second.states


def test_failed_fits_are_counted_shown_and_in_no_mean(tmp_path, gridrisk):
    # A budget of 0 cannot hold a log with an outage in it.
    methods = '[{name = "saa"}, {name = "ccg", nu = 0.1, budget = 0}]'
    path, out = write_study(tmp_path, periods=2, replications=6, methods=methods), tmp_path / "out"
    code, output, _ = gridrisk("study", path, "--out", out, "--jobs", 1)
    saa, exact = (rows_of((out / "results.csv").read_text())[start::2] for start in (0, 1))
    failed = sum(row["outages"] != "0" for row in saa)
    assert code == 0 < failed < 6
    assert {row["status"] for row in saa} == {"ok"}
    assert [row["cost"] for row in exact if row["status"] == "failed"] == [""] * failed
    assert f"{failed} of them with a failed fit" in output
    assert "--budget allows 0" in output
    assert "--budget allows 0" in (out / "report.html").read_text(encoding="utf-8")
    document = json.loads((out / "study.json").read_text())
    assert document["replications"] == {"planned": 6, "finished": 6, "failed": failed}
    assert document["summary"][1]["measures"]["cost"]["count"] == 6 - failed


def test_a_study_whose_every_fit_fails_gives_no_result(tmp_path, gridrisk):
    path, out = write_study(tmp_path, time_limit="1e-9"), tmp_path / "out"
    code, output, messages = gridrisk("study", path, "--out", out, "--jobs", 1)
    assert (code, output, (out / "results.csv").exists()) == (3, "", False)
    assert "Every fit failed. The fit did not finish within time_limit." in messages


def test_the_sweeps_and_methods_decide_the_charts(tmp_path):
    methods = ", ".join(f'{{name = "{name}", nu = [0.01, 0.1]}}' for name in ("z0", "z1", "ccg"))
    study = study_of(
        tmp_path,
        phi="[50, 100]",
        periods="[10, 100]",
        laws='[{kind = "equal", psi = [0.1, 0.2]}]',
        methods=f'[{{name = "saa"}}, {{name = "robust"}}, {{name = "oracle"}}, {methods}]',
    )
    findings = invented(study, lambda method, n: 100 + n * len(method.label))
    drawn = {chart.title: chart for chart in charts(findings)}
    assert {title: chart.x_label[0] for title, chart in drawn.items()} == {
        **dict.fromkeys(("Cost out of sample", "Excess cost", "Excess cost against SAA's"), "l"),
        **dict.fromkeys((f"Improvement over {x}" for x in ("SAA", "the best N-k", "Z⁰")), "l"),
        **{"Reliability": "l", "Gap to the exact optimum": "ν", "Time": "ν"},
        **{"Sensitivity to ψ": "ψ", "Sensitivity to φ": "φ"},
    }
    for chart in drawn.values():
        assert len({(p.panel, p.series, p.x) for p in chart.points}) == len(chart.points)


def test_names_stay_text_and_the_page_needs_no_other_file(tmp_path):
    name = "=1+1 <img src=x onerror=alert(1)> $a_$.m"
    try:
        shutil.copy(CASE5, tmp_path / name)
    except OSError:
        pytest.skip("This file snapshot does not allow such a name.")
    study = study_of(tmp_path, cases=f'"{name}"', title='"<script>alert(1)</script>"')
    findings = invented(study, lambda method, n: 100 + n)
    assert rows_of(results_table(findings))[0]["case"] == f"'{name}"
    page = study_page(findings)
    tags = re.findall(r"<[^>]*>", page)
    assert not any(tag.startswith(("<script", "<img")) or " src=" in tag for tag in tags)
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'href="(.*?)"', page))
    assert re.search(r"<text[^>]*>=1\+1 &lt;img src=x onerror=alert\(1\)&gt; \$a_\$\.m<", page)
    ids = re.findall(r' id="(.*?)"', page)
    assert len(ids) == len(set(ids))
