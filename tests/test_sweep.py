"""A dozen of the seeded combinations of case, log and options, on the smallest cases."""

import pytest

from scripts.checks.sweep import combination, faults


@pytest.mark.parametrize("seed", range(12))
def test_a_run_ends_whole_and_evaluate_agrees(seed):
    case, log, options, _ = combination(seed, 5)
    assert list(faults(case, log, options)) == []
