"""The grid model against PGLib's published optima, reference values and a literal statement."""

from dataclasses import fields, replace

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.convex.model import build_model
from gridrisk.grid.convex.voltages import checked_voltages
from gridrisk.grid.snapshot import Snapshot
from gridrisk.io.cases.reading import read_case
from gridrisk.twostage.engine.recourse import Recourse
from scripts.benchmarks import literal_model
from tests import newton
from tests.grid.reference import RECOURSE, model_of

# PGLib v23.07's BASELINE.md: the AC optimum in $/h, and the SOC gap in percent.
PUBLISHED = {
    "case5": (1.7552e4, 14.55),
    "case14": (2.1781e3, 0.11),
    "case24": (6.3352e4, 0.02),
    "case30": (8.2085e3, 18.84),
    "case73": (1.8976e5, 0.04),
    "case118": (9.7214e4, 0.91),
}


def economic_cost(model):
    intact = model.plan(model.economic).intact
    return model.snapshot.generation_cost(intact.p, intact.q)


def economic_mw(model):
    return model.plan(model.economic).p * model.snapshot.case.base_mva


def imbalances_mw(model, p_mw, states):
    z = model.snapshot.units.linking(np.asarray(p_mw) / model.snapshot.case.base_mva)
    losses = Recourse(model.problem, 1).evaluate(z, states)
    return [loss.value * model.snapshot.case.base_mva for loss in losses]


def with_rows(table, rows):
    columns = {f.name: getattr(table, f.name) for f in fields(table)}
    arrays = {name: v[rows] for name, v in columns.items() if isinstance(v, np.ndarray)}
    tuples = {
        name: tuple(v[k] for k in rows) for name, v in columns.items() if isinstance(v, tuple) and v
    }
    return replace(table, **arrays, **tuples)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_plain_relaxation_has_pglibs_soc_gap(name):
    model, (optimum, gap) = model_of(name), PUBLISHED[name]
    cost = model.problem.first_stage.objective(model.economic)
    assert 100 * (1 - cost / optimum) == pytest.approx(gap, abs=0.02)


@pytest.mark.parametrize("name", PUBLISHED)
def test_loop_rows_reach_the_ac_optimum_and_overload_nothing(name):
    model = model_of(name, "soc-loops")
    assert economic_cost(model) == pytest.approx(PUBLISHED[name][0], rel=1e-3)
    dispatched, check = checked_voltages(model, model.economic)
    assert check.max_loading_percent <= 101
    flow = newton.solve(dispatched)
    apparent = np.maximum(np.abs(flow.from_mva), np.abs(flow.to_mva))
    assert (apparent / dispatched.branches.rate_a_mva).max() <= 1.01


@pytest.mark.parametrize("name", RECOURSE)
def test_recourse_matches_the_reference(name):
    model, (running, expected) = model_of(name), RECOURSE[name]
    p_mw = [running.get(row + 1, 0.0) for row in range(len(model.snapshot.case.generators))]
    every = range(1, len(model.snapshot.case.branches) + 1)
    states = [tuple(row - 1 for row in (every if rows is None else rows)) for rows in expected]
    assert imbalances_mw(model, p_mw, states) == pytest.approx(list(expected.values()), abs=0.02)


@pytest.mark.parametrize("name", ["case5", "case24"])
def test_recourse_with_loops_matches_the_literal_statement(name):
    model, grid = model_of(name, "soc-loops"), literal_model.Grid(read_case(name), loops=True)
    p_mw, last = economic_mw(model), len(model.snapshot.case.branches) - 1
    states = [(0,), (1, 3), (last,), (4, last - 1, last)]
    literal = [100 * literal_model.solve(*grid.loss(p_mw / 100, state)).value for state in states]
    assert max(literal) > 10
    assert imbalances_mw(model, p_mw, states) == pytest.approx(literal, abs=0.02)


def test_a_second_outage_can_lower_the_loss():
    model = model_of("case5", "soc-loops")
    alone, both = imbalances_mw(model, economic_mw(model), [(1,), (1, 3)])
    assert both < 0.9 * alone


def test_reordering_rows_and_reversing_lines_changes_nothing():
    model, random = model_of("case24", "soc-loops"), np.random.default_rng(0)
    case = model.snapshot.case
    rows, units = random.permutation(len(case.branches)), random.permutation(len(case.generators))
    branches = with_rows(case.branches, rows)
    turned = (branches.tap == 1) & (random.random(len(rows)) < 0.5)
    branches = replace(
        branches,
        from_bus=np.where(turned, branches.to_bus, branches.from_bus),
        to_bus=np.where(turned, branches.from_bus, branches.to_bus),
    )
    shuffled = replace(case, branches=branches, generators=with_rows(case.generators, units))
    other = build_model(Snapshot.of(shuffled, model.snapshot.penalty_per_mw), "soc-loops")
    cost = economic_cost(model)
    assert economic_cost(other) == pytest.approx(cost, rel=1e-6)
    states, place = [(9,), (10,), (24, 25), (24,)], np.argsort(rows)
    moved = [tuple(sorted(place[list(state)].tolist())) for state in states]
    p_mw = economic_mw(model)
    expected = imbalances_mw(model, p_mw, states)
    assert imbalances_mw(other, p_mw[units], moved) == pytest.approx(expected, abs=0.02)


def test_an_islanded_load_is_shed_whole_and_a_unit_at_its_limit_blocks_the_droop():
    model = model_of("case118")
    case, (radial,) = model.snapshot.case, np.flatnonzero(model.snapshot.case.buses.number == 117)
    (row,) = np.flatnonzero(case.branches.to_bus == radial)
    z = model.economic[model.problem.linking]
    (loss,) = Recourse(model.problem, 1).evaluate(z, [(int(row),)])
    assert 100 * loss.readout[radial] == pytest.approx(20 + 8j, abs=0.01)
    assert z[-2:] == pytest.approx([0, 0], abs=1e-4)


def test_two_islands_each_balance_on_their_own():
    single = model_of("case5", "soc-loops")
    case, count = single.snapshot.case, len(single.snapshot.case.buses)
    twice = [
        with_rows(t, np.tile(np.arange(len(t)), 2))
        for t in (case.buses, case.generators, case.branches)
    ]
    buses, units, branches = twice
    offset = count * (np.arange(len(branches)) >= len(case.branches))
    double = replace(
        case,
        buses=replace(buses, number=np.arange(1, 2 * count + 1)),
        generators=replace(
            units, bus=units.bus + count * (np.arange(len(units)) >= len(case.generators))
        ),
        branches=replace(
            branches, from_bus=branches.from_bus + offset, to_bus=branches.to_bus + offset
        ),
    )
    model = build_model(Snapshot.of(double, single.snapshot.penalty_per_mw), "soc-loops")
    assert economic_cost(model) == pytest.approx(2 * 17552, rel=1e-3)
    p_mw = np.array([20, 100, 300, 150, 435.0])
    alone = imbalances_mw(single, p_mw, [(0,), (2,)])
    together = imbalances_mw(model, np.tile(p_mw, 2), [(0, 8)])
    assert together == pytest.approx([sum(alone)], abs=0.02)


def test_the_mva_base_changes_nothing():
    model = model_of("case14", "soc-loops")
    other = build_model(
        Snapshot.of(model.snapshot.case.rebased(1e6), model.snapshot.penalty_per_mw), "soc-loops"
    )
    assert economic_cost(other) == pytest.approx(2178.1, rel=1e-4)
    p_mw, states = economic_mw(model), [(0,), (2, 5)]
    expected = imbalances_mw(model, p_mw, states)
    assert imbalances_mw(other, p_mw, states) == pytest.approx(expected, abs=0.02)


def test_limits_that_no_voltages_meet_are_explained():
    case = read_case("case5")
    choked = replace(case, branches=replace(case.branches, rate_a_mva=np.full(6, 1e-3)))
    with pytest.raises(InputError, match="rating below a branch's charging"):
        build_model(Snapshot.of(choked, 1000), "soc-loops")
