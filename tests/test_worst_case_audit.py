"""The audit that judges the planner's worst case must itself be right."""

import pytest

from gridrisk import read_case
from scripts.checks.worst_case.audit import Audit, quiet_log, worst_mean
from scripts.checks.worst_case.cuts import Transport, search


def test_the_transport_lp_spends_the_radius_on_the_best_gain_for_each_outage():
    values = {(): 0.0, (0,): 1.0, (1,): 3.0, (0, 2): 6.0, (1, 2, 3): 12.0}
    mean, price, reached = worst_mean({(): 0.9, (0,): 0.1}, values, 0.4)
    # All of (0,) moves one step for 5. The other 0.3 of radius gains 12 for three steps.
    assert (mean, price) == pytest.approx((0.1 * 6 + 0.1 * 12, 4))
    assert set(reached) == {(0, 2), (1, 2, 3)}


def test_the_transport_lp_repairs_nothing():
    assert worst_mean({(0,): 1.0}, {(0,): 1.0, (1,): 9.0}, 2.0)[0] == pytest.approx(1)


def test_the_search_reaches_what_enumeration_does():
    case = read_case("case5")
    audit = Audit(case, quiet_log(case), radius=0.05, jobs=1)
    searched, solved = search(audit).cost, len(audit.points)
    assert searched == pytest.approx(audit.enumerated(6).cost, rel=1e-6)
    assert solved < len(audit.points) == 64


def test_the_cuts_include_the_pair_that_is_worst_in_ac():
    case = read_case("case24_ieee_rts")
    audit = Audit(case, quiet_log(case), radius=0, jobs=1)
    audit.enumerated(2)
    worst = max(audit.points, key=lambda state: audit.points[state].imbalance)
    assert len(worst) == 2
    assert worst in set(Transport(audit).cuts())
