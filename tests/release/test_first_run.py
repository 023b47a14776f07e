"""The dispatch that `scripts/run` makes, solved in full."""

import pytest

from tests.release.commands import SCENARIOS, run

RELEASED_COST = 131_312.55  # $/h: `expected_cost.estimate` in release 0.2.0.


def test_the_first_run_passes_its_ac_check_and_costs_what_it_did():
    """The comparison is left out: it takes most of the time, and does not change the dispatch."""
    case, log = SCENARIOS.parent / "casefiles" / "case118.m", SCENARIOS / "case118_year.h5"
    result = run("dispatch", case, "--outages", log, "--compare", "none", "--jobs", 1)
    assert result["status"] == "ok"
    assert result["ac_check"]["passed"]
    assert result["expected_cost"]["estimate"] == pytest.approx(RELEASED_COST, rel=0.003)
