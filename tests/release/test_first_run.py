"""The dispatch that `scripts/run` makes, solved in full."""

import pytest

from tests.release.commands import SCENARIOS, run

PINNED_COST = 137_502  # $/h at model revision 3. A change that moves it needs a new revision.


def test_the_first_run_passes_its_ac_check_and_costs_what_it_did():
    """The comparison is left out: it takes most of the time, and does not change the dispatch."""
    case, log = SCENARIOS.parent / "casefiles" / "case118.m", SCENARIOS / "case118_storms.h5"
    result = run("dispatch", case, "--outages", log, "--compare", "none", "--jobs", 1)
    assert result["status"] == "ok"
    assert result["ac_check"]["passed"]
    assert result["expected_cost"]["estimate"] == pytest.approx(PINNED_COST, rel=0.003)
