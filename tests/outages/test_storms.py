"""Storms and bursts are learnt where a log has them, and the weather now follows from them."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from gridrisk.outages import simulate
from gridrisk.outages.at_once import OutAtOnce
from gridrisk.outages.bursts import REACHES
from gridrisk.outages.estimate import Estimate, Situation
from gridrisk.outages.events import Event, Window, period_spans
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, Rates
from gridrisk.outages.realistic import RealisticGrid
from gridrisk.outages.realistic_storms import StormyGrid
from gridrisk.outages.spans import as_spans
from gridrisk.outages.storms import USUAL_SHARE
from tests.outages.test_causes import chances_out
from tests.outages.test_estimate import EVERYDAY, TEN, year

MESH = tuple((k % 150, (k + 1 + 11 * (k // 150)) % 150) for k in range(300))
ALL = np.ones(300, dtype=bool)
NOW = Situation(after_log=timedelta())


def mesh_years(count, seed, storms=True):
    ends, periods = np.array(MESH), count * 8760
    log = RealisticGrid.drawn(ends, ALL, seed).history(periods, seed)
    if storms:
        log = simulate.overlaid(log, StormyGrid(ends, ALL).history(periods, seed + 100))
    return replace(log, branch_ends=MESH)


@pytest.fixture(scope="module")
def stormy():
    log = mesh_years(10, 1)
    return log, Estimate.of(ALL, log)


def test_storms_are_found_where_they_were_put_and_fill_the_tail(stormy):
    log, estimate = stormy
    calm = Estimate.of(ALL, mesh_years(10, 1, storms=False))
    added = 1 - calm.events.sum() / estimate.events.sum()
    assert estimate.history.storms.share == pytest.approx(added, abs=0.04)
    assert calm.history.storms.share < 0.04
    assert estimate.history.storms.delay > calm.history.storms.delay
    at_once = OutAtOnce.of(estimate, log)
    assert 0.4 < sum(at_once.estimated[5:]) / sum(at_once.logged[5:]) < 2.5
    assert estimate.out_at_once[5:].sum() > 5 * calm.out_at_once[5:].sum()


def test_a_short_log_leans_on_the_starting_values_and_one_with_no_times_has_no_storms():
    assert Estimate.of(TEN, year([], 24)).history.storms.share == USUAL_SHARE
    assert Estimate.of(TEN, year(EVERYDAY, period=None)).history.storms.share == 0


def test_calm_and_storm_average_to_the_long_run_and_the_ball_follows_them(stormy):
    _, average = stormy
    calm, storm = (average.under(Situation(name)) for name in ("calm", "storm"))
    share = average.history.storms.time_share
    assert (1 - share) * calm.rate + share * storm.rate == pytest.approx(average.rate)
    assert (calm.chance < average.chance).all() and (average.chance < storm.chance).all()
    assert calm.radius < average.radius < storm.radius / 20
    assert chances_out(storm.distribution(), 300).sum() == pytest.approx(
        storm.chance.sum(), rel=0.02
    )


def test_the_distribution_does_not_depend_on_the_seed(stormy):
    first, second = (replace(stormy[1], seed=seed).distribution() for seed in (1, 2))
    assert first.states == second.states
    assert (first.weights == second.weights).all()


def test_recent_trips_raise_the_rates_most_nearby_and_then_fade():
    log = mesh_years(1, 2, storms=False)
    quiet = log.with_spans([span for span in log.spans().tolist() if span[1] < 8600])
    struck = quiet.with_spans([*quiet.spans().tolist(), *((k, 8759, 8760) for k in (10, 40, 70))])
    before, after = Estimate.of(ALL, quiet), Estimate.of(ALL, struck)
    assert before.under(NOW).stress < 0.9
    assert after.under(NOW).stress > 3
    multiples = after.under(NOW).rate / after.rate
    assert multiples[10] > multiples[11] > 2 * multiples[120]
    later = after.under(Situation(after_log=timedelta(days=200)))
    assert later.rate == pytest.approx(after.rate)


def test_a_log_of_independent_outages_unlearns_the_bursts():
    log = simulate.until_repaired(Rates(np.full(300, 5.0), np.full(300, 2.0)), 5 * 8760)
    shares = Estimate.of(ALL, replace(log, branch_ends=MESH)).history.bursts.shares
    assert shares.sum() < sum(reach.usual for reach in REACHES) / 2


@pytest.mark.parametrize("situation", [Situation(), Situation("storm"), NOW])
def test_the_radius_does_not_depend_on_the_length_of_a_period(situation):
    random, seconds = np.random.default_rng(0), 8760 * 3600
    starts = [*random.integers(seconds, size=250), *(seconds - random.integers(1, 9000, 8))]
    events = [
        Event(int(random.integers(300)), t, t + int(random.integers(60, 9000))) for t in starts
    ]
    radii = []
    for period in 900, 3600:
        window = Window(0, seconds, period)
        log = OutageLog.from_spans(300, window.periods, period_spans(events, window))
        log = replace(log, period=timedelta(seconds=period), branch_ends=MESH)
        radii.append(Estimate.of(ALL, log).under(situation).radius)
    assert radii[0] == pytest.approx(radii[1], rel=0.05)


@pytest.mark.parametrize("hours", [0.25, 1])
def test_a_short_exposure_counts_branches_and_units_alike(hours):
    trips = [(10 + n % 2, 7 + 400 * n, 8 + 400 * n) for n in range(20)]
    estimate = Estimate.of(np.ones(12, dtype=bool), year(EVERYDAY + trips, generators=2))
    exposed = estimate.under(Situation(exposure=hours * HOUR))
    assert exposed.chance == pytest.approx(estimate.rate * hours / 8760, rel=1e-3)


def test_a_longer_exposure_rises_to_the_whole_repair(stormy):
    _, estimate = stormy
    totals = [estimate.under(Situation(exposure=h * HOUR)).chance.sum() for h in (2, 8, 99, 720)]
    assert totals == sorted(set(totals))
    assert totals[-1] == pytest.approx(estimate.chance.sum())


def test_the_interval_allows_for_the_sample_of_joint_states():
    """A long log leaves the rates sure. The exact mean comes from drawing the truth often."""
    random = np.random.default_rng(0)
    log = simulate.independent(np.full(20, 0.1), 20_000)
    estimate, harm = Estimate.of(np.ones(20, dtype=bool), log), random.gamma(0.3, size=(20, 20))
    law = estimate.distribution()
    penalties = [harm[np.ix_(state, state)].sum() for state in law.states]
    out = random.random((200_000, 20)) < estimate.chance
    exact = ((out @ harm) * out).sum(axis=1).mean()
    error = estimate.sampling_error(law.states, law.weights, penalties)
    assert 0 < error < 0.05 * exact
    assert law.weights @ penalties == pytest.approx(exact, abs=3 * error)
    low, high = estimate.interval(law.states, law.weights, penalties)
    assert high - low > 3.2 * error


@pytest.mark.parametrize("rate", [0, 1e-9, 1e-6, 500])
def test_a_log_overrules_a_published_rate_that_it_refutes(rate):
    published = Rates(np.array([rate] + [3.0] * 9), np.full(10, 3.0))
    estimate = Estimate.of(TEN, year(EVERYDAY), published)
    assert 1 < estimate.rate[0] < 4
    assert "refutes the published rates of 1 " in estimate.warnings[0]


def test_longer_lines_start_from_higher_rates():
    miles, none = np.array([0, 9, np.nan, *[4] * 7]), np.zeros(10)
    rate = Estimate.of(TEN, year([], 2), Rates(none, none, listed=none > 0, miles=miles)).rate
    assert rate[1] / rate[0] == pytest.approx(10**0.31, rel=0.01)
    assert rate[2] == pytest.approx(rate.mean(), rel=0.01)


def test_a_warning_says_when_the_log_had_far_more_out_at_once():
    pile_up = as_spans([(k, 1050 + 20 * k, 1500) for k in range(0, 10, 2)]).tolist()
    for spans, warned in (EVERYDAY, False), (EVERYDAY + pile_up, True):
        warnings = OutAtOnce.of(Estimate.of(TEN, year(spans)), year(spans)).warnings
        assert any("understated" in each for each in warnings) == bool(warnings) == warned
