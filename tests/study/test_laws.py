"""Each law's logs come from the law that its decisions are costed on."""

import numpy as np
import pytest

from gridrisk.io.logs.reading import read_log
from gridrisk.outages.distributions import empirical
from tests.study.studies import CASE5, SCENARIOS, study_of

LOG = SCENARIOS / "case5.h5"


def law_of(folder, table, **changes):
    return study_of(folder, laws=f"[{{{table}}}]", **changes).settings[0].law


def chances_out(law):
    chances = np.zeros(6)
    for state, weight in zip(law.states, law.weights, strict=True):
        chances[list(state)] += weight
    return chances


def test_equal_rates_share_psi_among_the_branches(tmp_path):
    law = law_of(tmp_path, 'kind = "equal", psi = 0.12')
    assert chances_out(law.truth(1)) == pytest.approx([0.02] * 6, rel=0.03)
    assert law.truth(1).weights[0] == pytest.approx(0.98**6)
    assert chances_out(empirical(law.history(100_000, 1))) == pytest.approx([0.02] * 6, rel=0.1)
    assert law.history(200, 1) == law.history(200, 1) != law.history(200, 2)


def test_log_normal_rates_are_drawn_anew_and_add_up_to_psi(tmp_path):
    law = law_of(tmp_path, 'kind = "log-normal", psi = 0.12')
    first, second = chances_out(law.truth(1)), chances_out(law.truth(2))
    assert [first.sum(), second.sum()] == pytest.approx([0.12, 0.12], rel=1e-3)
    assert np.abs(first - second).max() > 0.01
    assert chances_out(empirical(law.history(100_000, 2))) == pytest.approx(second, abs=0.003)


def test_published_rates_last_until_repaired(tmp_path):
    rows = "".join(f"{row},{87.6 if row == 3 else 0},25\n" for row in range(1, 7))
    (tmp_path / "rates.csv").write_text(f"row,outages_per_year,repair_hours\n{rows}")
    law = law_of(tmp_path, 'kind = "published", file = "rates.csv"')
    # In service for 100 hours at a time, and then out for 25.
    assert chances_out(law.truth(1)) == pytest.approx([0, 0, 0.2, 0, 0, 0])
    spans = law.history(200_000, 1).spans()
    assert (spans[:, 2] - spans[:, 1]).mean() == pytest.approx(25, rel=0.1)


def test_storms_that_always_spread_take_the_whole_network(tmp_path):
    law = law_of(tmp_path, 'kind = "storms", probability = 0.05, spread = 1')
    for each in law.truth(1), empirical(law.history(50_000, 1)):
        assert each.states == ((), (0, 1, 2, 3, 4, 5))
        assert each.weights[1] == pytest.approx(0.05, rel=0.08)


def test_a_backtest_fits_only_to_what_precedes_its_window(tmp_path):
    table = f"kind = 'backtest', file = '{LOG}', test_periods = 300"
    law = law_of(tmp_path, table, periods="[50, 100]", replications=3)
    states = [state for state, length in read_log(LOG).runs for _ in range(length)]
    assert law.history(50, 2).runs == law.log.from_states(6, states[350:400]).runs
    assert law.history(100, 1).runs == law.log.from_states(6, states[:100]).runs
    last = [sum(branch in state for state in states[700:]) / 300 for branch in range(6)]
    assert chances_out(law.truth(3)) == pytest.approx(last)


def test_a_backtest_counts_the_outages_of_a_branch_out_of_service(tmp_path):
    (tmp_path / "grid.m").write_text(CASE5.read_text() + "mpc.branch(2, 11) = 0;\n")
    laws = f"[{{kind = 'backtest', file = '{LOG}', test_periods = 300}}]"
    study = study_of(tmp_path, cases='"grid.m"', laws=laws)
    dropped = read_log(LOG).outages_per_component()[1]
    assert any(f"case5.h5: {dropped} outage(s)" in warning for warning in study.warnings)
    assert chances_out(study.settings[0].law.truth(1))[1] == 0


def test_published_generators_count_in_the_period_in_which_they_fail(tmp_path):
    rows = "".join(f"{row},0,0\n" for row in range(1, 7))
    (tmp_path / "lines.csv").write_text(f"row,outages_per_year,repair_hours\n{rows}")
    rows = "".join(f"{row},{450 if row == 2 else 0},50\n" for row in range(1, 6))
    (tmp_path / "units.csv").write_text(f"generator,MTTF,MTTR\n{rows}")
    law = law_of(tmp_path, 'kind = "published", file = "lines.csv", generator_file = "units.csv"')
    assert law.fails_generators
    for each in law.truth(1), empirical(law.history(500_000, 1)):
        assert each.states == ((), (7,))
        assert each.weights[1] == pytest.approx(1 / 500, rel=0.1)


@pytest.mark.parametrize("kind", ["realistic", "weak-branches", "slow-repairs"])
def test_uneven_laws_are_drawn_anew_and_their_logs_follow_them(tmp_path, kind):
    law = law_of(tmp_path, f'kind = "{kind}"')
    log, truth = law.history(20_000_000 if kind != "weak-branches" else 500_000, 1), law.truth(1)
    assert chances_out(empirical(log)) == pytest.approx(chances_out(truth), rel=0.3, abs=2e-4)
    assert chances_out(law.truth(2)) != pytest.approx(chances_out(truth), rel=0.3)
    assert log.branch_ends[0] == (1, 2)


def test_the_estimate_is_the_default_prior_only_where_the_radius_is_chosen(tmp_path):
    tables = [
        'name = "z1"',
        'name = "z1", prior = "none"',
        'name = "z1", nu = 0.1, prior = "none"',
        'name = "saa"',
        'name = "saa", prior = "auto"',
    ]
    study = study_of(tmp_path, methods=f"[{', '.join(f'{{{table}}}' for table in tables)}]")
    assert [(method.label, method.prior) for method in study.methods] == [
        ("z1", "auto"),
        ("z1 prior=none", "none"),
        ("z1 nu=0.1", None),
        ("saa", None),
        ("saa prior=auto", "auto"),
    ]
