"""What a dispatch says of its expected cost and its risks, on usual logs and on thin ones."""

from dataclasses import replace
from datetime import timedelta

import h5py
import numpy as np
import pytest

from gridrisk.outages.log import OutageLog
from tests.grid.ac.reference import BEST_COST
from tests.planning.runs import dispatch, evaluate, log_of, table

HOURLY = {"period": timedelta(hours=1)}


def test_the_expected_cost_is_the_sum_over_the_outages_and_ranks_units_with_branches():
    log = replace(log_of("case5", 4000, (2,), (8,), (8,), (10,)), **HOURLY)
    result = dispatch("case5", log, budget=1)
    states = evaluate("case5", result, n_minus_1=True).states
    penalties = {(s.branches_out, s.generators_out): s.penalty for s in states}
    listed = result.reliability.outages
    risk = sum(s.probability * penalties[s.branches_out, s.generators_out] for s in listed)
    cost = result.expected_cost
    assert result.generation_cost < cost.low < cost.estimate < cost.high
    assert cost.estimate == pytest.approx(result.generation_cost + risk, rel=1e-4)
    risks = [each.risk for each in result.elements]
    assert (len(risks), risks) == (11, sorted(risks, reverse=True))
    assert sum(risks) == pytest.approx(risk, rel=1e-3)
    events = {(each.kind, each.row): each.events for each in result.elements if each.events}
    assert events == {("branch", 3): 1, ("generator", 3): 2, ("generator", 5): 1}
    assert all(each.rate_low < each.rate < each.rate_high for each in result.elements)


@pytest.mark.parametrize(
    ("runs", "warning"),
    [
        ([((), 500)], "has no outage"),
        ([((), 1)], "one period cannot show"),
        ([((2,), 1)], "one period cannot show"),
        ([((2,), 500)], "branch 3 (1-5) is out from start to end"),
        ([((), 400), ((2,), 90), ((), 9), ((0,), 1)], "one outage of branch 3 (1-5) lasts 90"),
    ],
    ids=["no outage", "one period", "one period out", "always out", "one long outage"],
)
def test_a_thin_log_gives_a_cost_and_a_warning(runs, warning):
    result = dispatch("case5", OutageLog(6, tuple(runs), **HOURLY), budget=1, method="z0")
    cost = result.expected_cost
    assert result.generation_cost - 1 < cost.low <= cost.estimate <= cost.high < np.inf
    assert warning in " ".join(result.warnings)
    assert {each.rate_unit for each in result.elements} == {"year"}
    assert result.secure


def test_a_plain_matrix_with_no_times_gives_rates_by_the_period(tmp_path):
    with h5py.File(path := tmp_path / "log.h5", "w") as file:
        file["outages"] = np.eye(6)[np.arange(120) // 10 % 6] * (np.arange(120) % 10 == 5)[:, None]
    result = dispatch("case5", path, budget=1, method="z0")
    for each in result.elements:
        assert (each.events, each.rate_unit) == (2, "period")
        assert each.rate == pytest.approx(2 / 120, rel=0.15)
    assert result.expected_cost.low < result.expected_cost.estimate < result.expected_cost.high


def test_saa_on_the_true_law_comes_within_a_hundredth_of_the_best_known_ac_cost():
    # 190 quiet periods and each of 20 outages once is within 0.1% of the reference's law.
    log = OutageLog.from_states(20, [()] * 190 + [(k,) for k in range(20)])
    result = dispatch("case14", log, method="saa", budget=1, prior="none")
    mean = evaluate("case14", result, n_minus_1=True).expected_penalty
    cost = result.generation_cost + (1 - (1 - 0.1 / 20) ** 20) * mean
    assert cost == pytest.approx(BEST_COST["case14"], rel=0.01)
    assert result.intact.imbalance_mw < 0.01
    assert result.ac_check.passed


@pytest.mark.parametrize(("response", "warned"), [("droop", True), ("saturating", False)])
def test_a_blocked_droop_is_traced_to_its_unit(tmp_path, response, warned):
    # The economic dispatch has unit 1 at its Pmax, and unit 3 with room to make up for unit 2.
    factors = table(tmp_path, "generator,factor\n1,1\n3,9\n")
    options = {"method": "robust", "k": 0, "budget": 1, "participation": factors}
    rows = "".join(f"{row},{9 * (row == 2)},50\n" for row in range(1, 6))
    rates = table(tmp_path, "generator,outages_per_year,repair_hours\n" + rows, "rates.csv")
    result = dispatch("case5", prior=rates, response=response, **options)
    found = [text for text in result.warnings if "blocked droop" in text]
    assert len(found) == warned
    assert all("generator 1 (bus 1) meets its Pmax and so holds" in text for text in found)
    assert (result.reliability.worst_penalty / result.penalty_per_mw > 160) == warned
