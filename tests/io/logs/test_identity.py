"""Which records are reports of one event. case24's generator row 1 is element 39."""

import random
from datetime import datetime, timedelta

import pytest

from gridrisk.errors import InputError

YEARS = {"start": "2022-01-01", "end": "2024-01-01"}


@pytest.fixture
def lengths(hours):
    return lambda *texts, **options: sorted(
        (element, stop - first) for element, first, stop in hours(*texts, **YEARS | options)
    )


@pytest.mark.parametrize("rank", ["Rev", "Revision Code", "Last Updated"])
@pytest.mark.parametrize("form", ["{n}", "{n:04}", "{year}-{n:03}"])
def test_numbers_that_restart_for_each_unit_and_year_lose_no_trip(hours, rank, form):
    chance, rows, truth = random.Random(rank + form), [], []
    for unit, year, n in ((u, y, n) for u in (1, 2, 3) for y in (2022, 2023) for n in (1, 2, 3)):
        start = datetime(year, 3 * n, 20, chance.randrange(3))  # The units' trips overlap.
        revisions = range(chance.randint(0, 1), chance.randint(2, 3))
        for revision in revisions:
            end = start + timedelta(hours=9 - revision)
            mark = end + timedelta(days=1 + revision) if rank == "Last Updated" else revision
            rows.append(f"{unit};{form.format(n=n, year=year)};{mark};{start};{end}")
        first = (start - datetime(2022, 1, 1)) // timedelta(hours=1)
        truth.append((38 + unit, first, first + 9 - revisions[-1]))
    chance.shuffle(rows)
    files = [f"Generator;Event No;{rank};Out;In\n" + "\n".join(rows[n::2]) for n in (0, 1)]
    assert sorted(hours(*files, **YEARS)) == sorted(truth)


@pytest.mark.parametrize(
    ("outage_id", "first", "second", "is_revised"),
    [
        ("4", "1-2,2022-03-14", "2-1,2022-03-16", True),
        ("4", "1-2,2022-03-14", "1-2,2022-04-13", False),
        ("4", "1-2,2022-12-30", "1-2,2023-01-02", False),
        ("4", "1-3,2022-03-14", "1-2,2022-03-14", False),
        ("T-4", "1-3,2022-03-14", "1-2,2022-03-14", True),
        ("T-4", "1-3,2022-03-14", "1-2,2022-03-15", False),
        ("T-4", "1-2,2022-03-14", "1-2,2022-06-14", True),
        ("T-4", "1-2,2022-03-14", "1-2,2023-03-14", False),
        ("Xq7-Lw09aZkP31vb_TT4", "1-3,2022-03-14", "1-2,2023-06-14", True),
    ],
)
def test_how_far_a_revision_may_move(lengths, said, outage_id, first, second, is_revised):
    text = f"ID,Rev,Line,Out,Hours\n{outage_id},1,{first},7\n{outage_id},2,{second},2"
    assert [length for _, length in lengths(text)].count(7) == (not is_revised)
    assert (1, 2) in lengths(text)
    assert ("events of their own" in said(text, **YEARS)) == (not is_revised)


def test_a_withdrawal_with_no_times_must_fit_one_event(lengths):
    text = "ID,Rev,Line,Out,Hours,Status\n1,0,1-2,2022-03-14,2,\n1,0,1-3,2022-03-14,5,\n1,1,"
    assert lengths(text + "1-3,,,Withdrawn") == [(1, 2)]
    with pytest.raises(InputError, match="row 4: several events have its ID"):
        lengths(text + ",,,Withdrawn")


def test_dates_that_decide_whether_it_is_one_event_are_not_guessed(lengths):
    text = "ID,Rev,Line,Out,Hours\n1,0,1-2,02/03/2022 01:00,7\n1,1,1-2,02/04/2022 01:00,2"
    with pytest.raises(InputError, match="--date-order"):
        lengths(text)
    assert lengths(text, date_order="mdy") == [(1, 2)]
    assert lengths(text, date_order="dmy") == [(1, 2), (1, 7)]


def test_an_open_record_is_not_closed_by_next_years_event_of_its_number(said):
    text = "Event No,Line,Out,In\n1,1-2,2022-02-01 10:00,\n1,1-2,2023-02-01 10:00,2023-02-01 12:00"
    assert "2 used" in said(text, **YEARS)


def test_a_trip_that_is_later_called_maintenance(hours, said):
    text = "Event No,Line,Out,In,Type,{}\n1,1-2,@3,@5,U2,1\n1,1-2,@3,@5,PO,2\n2,1-3,@3,@5,U1,1"
    assert hours(text.format("Amendment Code")) == [(2, 3, 5)]
    with pytest.raises(InputError, match=r"another type.*revision=Pass"):
        hours(text.format("Pass"))
    assert "is of a type that does not" in said(text.format("Pass").replace("PO,2", "PO,1"))
