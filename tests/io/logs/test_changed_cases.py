"""A stored log, read with a case whose rows have moved, come and gone."""

from dataclasses import fields, replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.io.logs.reading import ImportOptions, for_case, read_log, write_log
from gridrisk.outages.estimate import Estimate
from gridrisk.outages.log import OutageLog
from gridrisk.outages.onsets import Onsets

PERIODS = 400


def taken(table, rows):
    """These rows of a case's branches or generators."""

    def take(column):
        return tuple(column[n] for n in rows) if isinstance(column, tuple) else column[list(rows)]

    columns = {field.name: getattr(table, field.name) for field in fields(table)}
    return replace(table, **{key: take(each) for key, each in columns.items() if each is not None})


def with_branch(case, start, end):
    """A last row between these bus positions."""
    branches = taken(case.branches, [*range(len(case.branches)), 0])
    branches.from_bus[-1], branches.to_bus[-1] = start, end
    return replace(case, branches=branches)


def began(log):
    """By element. In the logs of ``stored``, element n fails once, in period 2n + 1."""
    return {element: first for element, first, _ in log.spans().tolist()}


@pytest.fixture
def stored(tmp_path):
    def stored(case, name="log.h5", **changes):
        branches, units = len(case.branches), len(case.generators)
        spans = np.array([(n, 2 * n + 1, 2 * n + 2) for n in range(branches + units)])
        log = for_case(OutageLog.from_spans(branches, PERIODS, spans, units), case)
        dated = {"start": datetime(2023, 1, 1), "period": timedelta(hours=1)}
        write_log(tmp_path / name, replace(log, **dated, **changes))
        return tmp_path / name

    return stored


def with_ids(case, field):
    branches = replace(case.branches, **{field[0]: tuple(f"c{n}" for n in range(38))})
    units = replace(case.generators, **{field[1]: tuple(f"u{n}" for n in range(33))})
    return replace(case, branches=branches, generators=units)


def with_unlike_twins(case):
    branches = replace(case.branches, x_pu=case.branches.x_pu * (1 + np.arange(38) / 100))
    units = replace(case.generators, pmax_mw=case.generators.pmax_mw + np.arange(33))
    return replace(case, branches=branches, generators=units)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("told_by", [("circuit_id", "unit_id"), ("mrid", "mrid"), None])
def test_every_other_element_keeps_its_events(stored, case24, told_by, seed):
    """Row 25 is the first of two parallel circuits, and generator 1 the first of four at a bus."""
    old = with_ids(case24, told_by) if told_by else with_unlike_twins(case24)
    random = np.random.default_rng(seed)
    rows, units = random.permutation(np.delete(np.arange(38), 24)), 1 + random.permutation(32)
    new = replace(old, branches=taken(old.branches, rows), generators=taken(old.generators, units))
    new = with_branch(new, 0, 23)
    if told_by:
        ids = (*getattr(new.branches, told_by[0])[:-1], "new")
        new = replace(new, branches=replace(new.branches, **{told_by[0]: ids}))
    if told_by == ("mrid", "mrid"):
        new = replace(new, buses=replace(new.buses, number=new.buses.number + 100))

    log = read_log(stored(old), new)
    expected = {n: 2 * row + 1 for n, row in enumerate(rows)}
    assert began(log) == expected | {38 + n: 2 * (38 + unit) + 1 for n, unit in enumerate(units)}
    assert log.unobserved == ((37, 0, PERIODS),)
    _, gone, added = log.warnings
    assert "2 outage(s) are left out: branch 25 (15-21" in gone
    assert "generator 1 (bus 1)" in gone
    assert "pooled rate: branch 38" in added
    assert read_log(log, new) == log


def test_the_same_rows_with_other_limits_change_nothing(stored, case5):
    """Unit 1 now has the Pmax that unit 2, at the same bus, had."""
    units = replace(case5.generators, qmax_mvar=np.ones(5), qmin_mvar=np.zeros(5))
    path = stored(replace(case5, generators=units))
    units = replace(units, pmax_mw=np.array([170.0, 0, 1, 1, 1]))
    log = read_log(path, replace(case5, generators=units))
    assert (log.runs, log.warnings) == (read_log(path).runs, ())


def test_twins_that_nothing_tells_apart_are_named(stored, case24):
    fewer = replace(case24, branches=taken(case24.branches, np.delete(np.arange(38), 25)))
    assert "row order: branch 25 (15-21 ckt 1)" in read_log(stored(case24), fewer).warnings[-1]


def test_a_winding_keeps_its_events_when_its_star_point_is_renumbered(stored, case14):
    """Bus 7 joins buses 4, 8 and 9 by rows 8, 14 and 15."""
    old = replace(case14, groups=((7, 13, 14),))
    numbers = np.where(old.buses.number == 7, 99, old.buses.number)
    log = read_log(path := stored(old), replace(old, buses=replace(old.buses, number=numbers)))
    assert (log.runs, log.warnings) == (read_log(path).runs, ())


def test_a_new_branch_gets_the_pooled_rate_and_not_that_of_a_calm_one(case14):
    spans = np.array([(n, t, t + 1) for n in range(19) for t in range(n + 1, 2000, 40 + 20 * n)])
    log = for_case(OutageLog.from_spans(20, 2000, spans), case14)
    log = read_log(log, with_branch(case14, 0, 13))
    rate = Estimate.of(np.ones(21, dtype=bool), log).rate
    assert rate[20] == pytest.approx(len(spans) / 20 / 2000, rel=0.1)
    assert rate[19] < rate[20] / 3


def test_only_the_periods_added_count_for_a_new_branch(stored, case5, write, tmp_path):
    new = with_branch(case5, 1, 4)
    events = write("Line,Out,In\n2-5,2023-01-20 03:00,2023-01-20 05:00")
    options = ImportOptions(start="2023-01-17 16:00", end="2023-01-21 20:00")
    write_log(tmp_path / "all.h5", read_log([stored(case5), events], new, options))
    log = read_log(tmp_path / "all.h5", new)
    assert (log.periods, log.unobserved) == (500, ((6, 0, 400),))
    assert log.between(350, 450).unobserved == ((6, 0, 50),)
    assert log.between(400, 500).unobserved == ()
    assert Onsets.of(log, np.ones(7, dtype=bool)).exposure[6] == 100 - 1 - 2


def test_a_carried_over_unit_moves_with_its_row(case5):
    log = for_case(OutageLog.from_states(6, [(8,), ()], 5), case5)
    new = replace(case5, generators=taken(case5.generators, [2, 0, 1, 3, 4]))
    assert read_log(replace(log, carried_over=(8,)), new).carried_over == (6,)


@pytest.mark.parametrize("changes", [{}, {"branch_marks": None, "generator_marks": None}])
def test_another_grid_is_refused_though_small_grids_share_bus_pairs(stored, case5, case14, changes):
    lookalike = replace(case14, branches=taken(case14.branches, [0, 1, 2, 5, 3, 4, 7]))
    for old, new in (case5, case14), (case14, case5), (case5, lookalike):
        with pytest.raises(InputError, match="different network"):
            read_log(stored(old, **changes), new)
    grown = with_branch(replace(case5, branches=taken(case5.branches, range(1, 6))), 1, 4)
    assert began(read_log(stored(case5, **changes), grown))[0] == 3


def test_a_grid_that_has_changed_much_is_known_by_its_reactances(stored, case14):
    smaller = replace(case14, branches=taken(case14.branches, range(7, 20))).rebased(10)
    assert began(read_log(stored(case14), smaller))[0] == 15


def test_logs_of_two_versions_are_joined_only_through_a_case(stored, case5):
    turned = replace(case5, branches=taken(case5.branches, range(5, -1, -1)))
    both = [stored(case5), stored(turned, "turned.h5")]
    with pytest.raises(InputError, match="Give the case"):
        read_log(both)
    assert read_log(both, case5).spans()[:2].tolist() == [[0, 1, 2], [5, 1, 2]]
