"""What the estimate makes of events, lengths, joint trips and published rates."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from gridrisk.outages import simulate
from gridrisk.outages.estimate import Estimate
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, Rates
from gridrisk.outages.spans import as_spans
from tests.outages.test_causes import chances_out

TEN = np.ones(10, dtype=bool)
RING = tuple((k, (k + 1) % 10) for k in range(10))
EVERYDAY = [(k % 10, 100 + 200 * k, 103 + 200 * k) for k in range(30)]


def year(spans, periods=8760, generators=0, period=HOUR):
    log = OutageLog.from_spans(10, periods, as_spans(spans), generators)
    return replace(log, period=period, branch_ends=RING)


def weight_of(law, *elements):
    return sum(w for s, w in zip(law.states, law.weights, strict=True) if set(elements) <= set(s))


def test_a_long_log_gives_back_its_rates_with_intervals_that_hold_them():
    rates = Rates(np.geomspace(0.5, 8, 10), np.full(10, 10.0))
    estimate = Estimate.of(TEN, simulate.until_repaired(rates, 100 * 8760))
    assert estimate.rate == pytest.approx(rates.outages_per_year, rel=0.3)
    assert estimate.chance.sum() == pytest.approx(rates.unavailability.sum(), rel=0.05)
    seen = rates.transitions(HOUR)[0] * 8760
    assert ((estimate.low < seen) & (seen < estimate.high)).sum() >= 8
    assert chances_out(estimate.distribution(), 10) == pytest.approx(estimate.chance)


def test_one_long_repair_is_one_event_and_is_pointed_out():
    estimate = Estimate.of(TEN, year([*EVERYDAY, (4, 6500, 8500)]))
    assert estimate.events[4] == 4
    assert estimate.chance[4] < 2.5 * estimate.chance[5]  # By hours out, it would be 223 times.
    assert "one outage of branch 5 (4-5) lasts 2,000 periods" in estimate.warnings[0]
    assert Estimate.of(TEN, year(EVERYDAY)).warnings == ()


def test_repairs_that_differ_by_branch_are_told_apart_given_enough_events():
    rates = Rates(np.full(10, 3.0), np.array([3.0, 30.0] * 5))
    chance = Estimate.of(TEN, simulate.until_repaired(rates, 30 * 8760)).chance
    assert 5 < chance[1::2].mean() / chance[::2].mean() < 15


def test_an_outage_that_spans_a_split_is_an_event_on_one_side_only():
    log = year([(3, 4000, 5000)])
    before, after = (Estimate.of(TEN, log.between(*ends)) for ends in ((0, 4500), (4500, 8760)))
    assert (before.events.sum(), after.events.sum()) == (1, 0)


def test_a_pair_that_fails_together_keeps_that_mass():
    trips = [(k, 50 + 200 * n, 53 + 200 * n) for n in range(40) for k in (2, 7)]
    law = Estimate.of(TEN, year(EVERYDAY + trips)).distribution()
    assert weight_of(law, 2, 7) == pytest.approx(40 * 3 / 8760, rel=0.25)


def test_neighbours_never_seen_together_get_the_share_that_others_had():
    with_next = [(k + 1, first, stop) for k, first, stop in EVERYDAY if k in (0, 2, 4)]
    later = [(k, first + 50, stop + 50) for k, first, stop in with_next]
    together, apart = (
        Estimate.of(TEN, year(EVERYDAY + more)).distribution() for more in (with_next, later)
    )
    assert weight_of(together, 7, 8) > 5 * weight_of(apart, 7, 8) > 0


def test_chance_meetings_in_a_long_log_are_not_counted_twice():
    log = simulate.independent(np.full(10, 0.03), 50_000)
    law = Estimate.of(TEN, replace(log, branch_ends=RING)).distribution()
    several = sum(w for s, w in zip(law.states, law.weights, strict=True) if len(s) > 1)
    assert several == pytest.approx(1 - 0.97**10 - 0.3 * 0.97**9, rel=0.2)


def test_units_are_pooled_apart_and_count_for_one_period():
    trips = [(10 + n % 2, 7 + 40 * n, 8 + 40 * n) for n in range(200)]
    can_fail = np.array([True] * 12 + [False])
    both = Estimate.of(can_fail, year(EVERYDAY + trips, generators=3))
    assert both.chance[:10] == pytest.approx(Estimate.of(TEN, year(EVERYDAY)).chance)
    assert both.chance[10:] == pytest.approx([100 / 8760, 100 / 8760, 0], rel=0.03)
    unrecorded = Estimate.of(can_fail, year(EVERYDAY))
    assert not unrecorded.chance[10:].any()
    assert "generators" in unrecorded.warnings[0]


def test_published_rates_stand_alone_and_give_way_to_a_long_log():
    published = Rates(np.linspace(0.1, 1, 10), np.linspace(5, 50, 10))
    alone = Estimate.of(TEN, None, published)
    assert alone.chance == pytest.approx(published.unavailability, rel=1e-3)
    assert alone.radius == 0
    truth = Rates(published.outages_per_year[::-1] * 3, published.repair_hours)
    log = simulate.until_repaired(truth, 200 * 8760)
    day, ages = (Estimate.of(TEN, part, published) for part in (log.between(0, 24), log))
    assert day.rate == pytest.approx(published.outages_per_year, rel=0.05)
    assert ages.rate == pytest.approx(truth.outages_per_year, rel=0.3)


def test_a_branch_published_as_never_failing_fails_only_if_the_log_says_so():
    published = Rates(np.array([0, 0] + [1.0] * 8), np.full(10, 5.0))
    estimate = Estimate.of(TEN, year([(0, 10, 12)]), published)
    assert estimate.chance[0] > estimate.chance[1] == 0
    assert "published rate of 0" in estimate.warnings[0]


@pytest.mark.parametrize("period", [None, HOUR, timedelta(days=365)])
@pytest.mark.parametrize(
    ("spans", "periods", "message"),
    [
        ([], 100, "has no outage"),
        ([(1, 0, 1)], 1, "one period"),
        ([(1, 0, 50)], 50, "start to end"),
    ],
)
def test_a_log_that_shows_no_event_gives_a_law_and_a_warning(spans, periods, message, period):
    estimate = Estimate.of(TEN, year(spans, periods, period=period))
    assert message in estimate.warnings[0]
    assert ((estimate.chance > 0) & (estimate.chance < 0.35)).all()
    assert 0 < estimate.radius <= 0.1
    assert estimate.per_year == (period is not None)


def test_the_interval_of_a_loss_is_that_of_the_chance_behind_it():
    estimate = Estimate.of(TEN, replace(year(EVERYDAY, period=None), onsets_only=True))
    law = estimate.distribution()
    losses = [5 + 1000 * (3 in state) for state in law.states]
    low, high = estimate.interval(law.states, law.weights, losses)
    assert (low, high) == pytest.approx(
        5 + 1000 * np.array([estimate.low[3], estimate.high[3]]), rel=0.01
    )
    assert estimate.risks(law.states, law.weights, losses) == pytest.approx(
        1000 * estimate.chance * (np.arange(10) == 3)
    )


def test_a_burst_counts_for_less_than_as_many_separate_events():
    usual = [(k, 400 * k + n, 400 * k + n + 3) for k in range(2, 20) for n in [0, 900][: k % 3]]
    burst, apart = (
        [(k, 50 + gap * n, 52 + gap * n) for n in range(6)] for k, gap in enumerate((9, 1500))
    )
    log = replace(OutageLog.from_spans(40, 8760, as_spans(usual + burst + apart)), period=HOUR)
    rate = Estimate.of(np.ones(40, dtype=bool), log).rate
    assert rate[0] < rate[1] / 2
    assert rate.sum() == pytest.approx(len(usual) + 12, rel=0.1)


def test_a_branch_that_fails_all_year_is_no_burst():
    rates = Rates(np.array([70.0] + [2.0] * 9), np.full(10, 3.0))
    estimate = Estimate.of(TEN, simulate.until_repaired(rates, 3 * 8760))
    assert estimate.rate[0] == pytest.approx(estimate.events[0] / 3, rel=0.1)


@pytest.mark.parametrize("hours", [(10.0, 10.0), (2.0, 20.0), (200.0, 200.0)])
def test_repairs_with_no_long_tail_keep_their_mean(hours):
    log = simulate.until_repaired(Rates(np.full(10, 3.0), np.array(hours * 5)), 50 * 8760)
    _, first, stop = log.spans().T
    mean = np.minimum(stop - first, 720).mean()
    assert Estimate.of(TEN, log).mean_length == pytest.approx(mean, rel=0.05)


def test_the_radius_is_a_tenth_of_one_hour_however_long_the_outages():
    slow = [(k, first, first + 150) for k, first, _ in EVERYDAY]
    assert [Estimate.of(TEN, year(spans)).radius for spans in (EVERYDAY, slow)] == [0.1 / 8760] * 2
