"""Synthetic lists, in the forms that utilities and markets publish. Branch 1 is 1-2."""

from dataclasses import replace

import pytest

from gridrisk.errors import InputError

TRUE = [(1, 3, 5)]


@pytest.mark.parametrize("kind", ["ir", "MB", "RU", "IU", "Mothballed", "IR - Inactive Reserve"])
def test_an_inactive_unit_has_not_tripped(hours, said, kind):
    text = f"Generator;Type;Out;In\n1;SF;@3;@5\n2;{kind};@1;"
    assert hours(text, include_planned=True) == [(39, 3, 5)]
    assert "1 inactive or retired" in said(text)


@pytest.mark.parametrize(
    "cell", ["Scheduled (Planned)", "Opportunistic Maintenance (Planned)", "PLANNED WORK"]
)
@pytest.mark.parametrize("heading", ["Reason", "Cause", "Why"])
def test_planned_under_another_heading_stops_the_import(hours, heading, cell):
    text = f"Line,Out,In,Status,{heading}\n1-2,@3,@5,Approved,Forced\n1-3,@1,@9,Approved,{cell}"
    with pytest.raises(InputError, match=f"row 3: .*outage_type={heading}"):
        hours(text)
    assert hours(text, columns={"outage_type": heading}) == TRUE


def test_a_cause_that_only_mentions_maintenance_is_no_type(hours):
    assert hours("Line,Out,In,Cause\n1-2,@3,@5,Tripped during planned work") == TRUE


def test_emergency_switching_is_counted_apart_and_can_be_taken_in(hours, said):
    text = (
        "Line|Out|In|Category|Outage Reason\n1-2|@3|@5|Automatic|Ice\n"
        "1-3|@6|@7|Scheduled|EMERGENCY repair\n1-5|@8|@9|Scheduled|Non-emergency repair"
    )
    assert hours(text) == TRUE
    assert "(1 switched out in an emergency, 1 planned)" in said(text)
    assert "--include-emergency" in said(text)
    assert hours(text, include_emergency=True) == [*TRUE, (2, 6, 7)]
    assert len(hours(text, include_planned=True)) == 3


def test_taps_do_not_pass_for_their_line(hours, said):
    text = "Name,Out,In,Crew,Class of Asset\nFir-Gum,@3,@5,N,Main\nYew tap on Fir-Gum,@3,@20,N,Tap"
    whole, pattern = "name,row\nFir-Gum,1", "name,row\n*Fir-Gum,1"
    for names in whole, None:
        with pytest.raises(InputError, match='--where "Class of Asset=Main"'):
            hours(text, names=names)
    assert hours(text, names=pattern, where=("Class of Asset=Main",)) == TRUE
    assert "a pattern in the name map joins" in said(text, names=pattern)
    assert "pattern" not in said(text.replace("@20", "@5"), names=pattern)


def test_a_column_that_only_happens_to_differ_is_not_offered_as_a_filter(hours):
    with pytest.raises(InputError, match="'Fir-Gum'") as caught:
        hours("Name,Out,In,Cause\n1-2,@3,@5,Ice\nFir-Gum,@3,@5,Wind")
    assert "--where" not in str(caught.value)


def test_an_end_that_names_the_last_interval(hours, said):
    text = (
        "Resource Code;Out;In;Status\n1-2;@3;@3;Approved\n1-3;@6;@8;Approved\n"
        "1-5;@1;@2;NOT ACCEPTED"
    )
    assert hours(text) == [(2, 6, 8)]
    assert "--time-step" in said(text)
    assert hours(text, time_step="1h") == [(1, 3, 4), (2, 6, 9)]
    with pytest.raises(InputError, match="--time-step: 'often'"):
        hours(text, time_step="often")


@pytest.mark.parametrize("heading", ["Timestamp", "As of", "Report Time", "Snapshot Date"])
def test_snapshots_of_what_is_out(hours, heading):
    text = f"{heading},Line\n@2,1-2\n@4,1-2\n@4,1-3\n@10,1-2"
    with pytest.raises(InputError, match=r"snapshots.*--time-step"):
        hours(text)
    assert hours(text, time_step="2h") == [(1, 2, 6), (2, 4, 6), (1, 10, 12)]
    assert hours(f"{heading},Line\n", time_step="2h") == []


def test_snapshots_that_say_since_when(hours):
    text = "{},Line,Outage Start\n@2,1-2,@1\n@4,1-2,@1"
    assert hours(text.format("Published"), time_step="2h") == [(1, 1, 6)]
    with pytest.raises(InputError, match="could both be the time of the snapshot"):
        hours(text.format("Date"), time_step="2h")


def test_daily_snapshots_leave_no_gap_when_the_clocks_go_back(hours):
    window = {"start": "2023-10-29", "end": "2023-11-01", "timezone": "Europe/Paris"}
    text = "Date,Line\n2023-10-29,1-2\n2023-10-30,1-2"
    assert hours(text, time_step="1d", **window) == [(1, 0, 49)]


@pytest.fixture
def grouped(case14):
    """Rows 8, 14 and 15 join buses 4, 8 and 9, as does row 9 buses 4 and 9. 6-11-10 is a line."""
    return replace(
        case14,
        branches=replace(case14.branches, circuit_id=("1",) * 20),
        groups=((10, 17), (7, 13, 14)),
        group_ids=("&2", "T1"),
    )


@pytest.mark.parametrize(
    ("heading", "cells", "rows"),
    [
        ("From,To,Ckt", "10,6,&2", [11, 18]),
        ("From,To,Ckt", "6,10,2", [11, 18]),
        ("Line", "6-10 ckt &2", [11, 18]),
        ("Line", "6-10", [11, 18]),
        ("From,To,Ckt", "6,11,1", [11]),
        ("From,To,Ckt", "9,4,t1", [8, 14, 15]),
        ("From,To,Ckt", "9,4,1", [9]),
        ("From,To,Tertiary Bus", "9,4,8", [8, 14, 15]),
        ("From,To,Tertiary Bus,Ckt", "9,4,0,1", [9]),
        ("Line", "4-8-9 ckt T1", [8, 14, 15]),
        ("Line", "Main bank", [8, 14, 15]),
    ],
)
def test_whole_equipment_by_its_outer_buses(hours, grouped, heading, cells, rows):
    names = "name,from_bus,to_bus\nMain bank,8,4"
    found = hours(f"{heading},Out,In\n{cells},@3,@5", case=grouped, names=names)
    assert found == [(row, 3, 5) for row in rows]


@pytest.mark.parametrize("cells", ["4,9,,", "4,9,5,1", "6,10,,3"])
def test_whole_equipment_is_never_guessed(hours, grouped, cells):
    with pytest.raises(InputError, match="do not identify one branch"):
        hours(f"From,To,Bus K,Ckt,Out,In\n{cells},@3,@5", case=grouped)
