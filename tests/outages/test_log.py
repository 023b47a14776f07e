from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.outages.join import joined
from gridrisk.outages.log import OutageLog


def dense(log):
    states = np.zeros((len(log.runs), log.elements), dtype=bool)
    for row, (state, _) in zip(states, log.runs, strict=True):
        row[list(state)] = True
    return np.repeat(states, [length for _, length in log.runs], axis=0)


@pytest.mark.parametrize("seed", range(20))
def test_overlapping_spans_give_the_matrix_that_they_paint(seed):
    random = np.random.default_rng(seed)
    times = np.sort(random.integers(0, 31, (12, 2)))
    spans = np.column_stack([random.integers(0, 4, 12), times])
    matrix = np.zeros((30, 4), dtype=bool)
    for component, first, stop in spans:
        matrix[first:stop, component] = True
    log = OutageLog.from_spans(4, 30, spans)
    assert np.array_equal(dense(log), matrix)
    assert all(one[0] != other[0] for one, other in pairwise(log.runs))
    assert OutageLog.from_spans(4, 30, log.spans()) == log
    onsets = np.diff(matrix.astype(int), axis=0, prepend=0) == 1
    assert log.outages_per_component().tolist() == onsets.sum(axis=0).tolist()


def two_branches(*states, generators=2, day=None, **fields):
    """Elements 0 and 1 are branches, and generators follow."""
    log = OutageLog.from_states(2, states, generators)
    dates = {"start": datetime(2024, 1, day), "period": timedelta(days=1)} if day else {}
    return replace(log, **dates, **fields)


def history(log):
    return [state for state, length in log.runs for _ in range(length)]


def test_a_unit_counts_when_it_trips_and_a_branch_while_it_is_out():
    log = two_branches((2,), (0, 2, 3), (0, 3), (3,), (2, 3))
    assert (log.elements, log.outages_per_component().tolist()) == (4, [1, 0, 2, 1])
    assert history(log.as_contingencies()) == [(2,), (0, 3), (0,), (), (2,)]
    assert history(replace(log, carried_over=(2,)).as_contingencies())[::4] == [(), (2,)]
    assert log.as_contingencies().as_contingencies() == log.as_contingencies()


def test_a_log_of_onsets_is_its_own_contingencies():
    log = two_branches((2,), (2,), onsets_only=True)
    assert history(log.as_contingencies()) == [(2,), (2,)]


@pytest.mark.parametrize("seed", range(10))
def test_cutting_a_log_makes_no_new_trips(seed):
    random = np.random.default_rng(seed)
    matrix = random.random((12, 4)) < 0.6
    states = [tuple(np.flatnonzero(row).tolist()) for row in matrix]
    log = two_branches(*states, day=1, carried_over=tuple(n for n in states[0] if n == 3))
    expected = matrix.copy()
    expected[1:, 2:] &= ~matrix[:-1, 2:]
    expected[0, 3] = False
    cut = int(random.integers(1, 12))
    early, late = log.between(0, cut), log.between(cut, 12)
    assert np.array_equal(dense(early.as_contingencies()), expected[:cut])
    assert np.array_equal(dense(late.as_contingencies()), expected[cut:])
    assert np.array_equal(dense(joined(late, early).as_contingencies()), expected)


def test_a_log_of_units_joins_one_of_branches():
    branches = two_branches((0,), (), generators=0, day=1)
    units = two_branches((3,), (2, 3), day=1, carried_over=(3,))
    for whole in joined(branches, units), joined(units, branches):
        assert (history(whole), whole.generators) == ([(0, 3), (2, 3)], 2)
        assert (whole.carried_over, whole.warnings) == ((3,), ())
    [warning] = joined(branches, two_branches((2,), day=3)).warnings
    assert "2 periods have no record of generators" in warning
    with pytest.raises(InputError, match="different networks"):
        joined(units, two_branches((), generators=3, day=1))
