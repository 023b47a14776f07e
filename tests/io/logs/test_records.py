"""Which records count. The true outage is branch 1 (1-2), from 03:00 to 05:00."""

import pytest

from gridrisk.errors import InputError

TRUE = [(1, 3, 5)]
REPORT = "Event No,Line,Out,In\n"


@pytest.mark.parametrize(
    ("heading", "rows", "counted"),
    [
        ("State", "1-2;@3;@5;Closed\n1-3;@1;@2;CANCELED", "1 cancelled"),
        ("docStatus", "1-2;@3;@5;A05\n1-3;;;A13", "1 cancelled"),
        ("Withdrawn?", "1-2;@3;@5;\n1-3;@1;@2;Y", "1 cancelled"),
        ("Status", "1-2;@3;@5;\n1-2;@3;@9;Superseded", "1 replaced"),
        ("mRID;Rev", "1-2;@3;@5;a;v10\n1-3;@1;@9;a;v9", "1 replaced"),
        ("Ticket No;Revision", "1-2;@1;@9;07;A\n1-2;@3;@5;7;B", "1 replaced"),
        ("ID;Version", "1-2;@3;@4;a;2\n1-2;@4;@5;a;2\n1-2;@1;@9;a;1", "2 used"),
        ("ID;Rev;Status", "1-2;@3;@5;a;1;\n1-3;@1;@2;b;2;Void\n1-3;@1;@2;b;1;", "1 cancelled"),
        ("ID;Version", "1-2;@3;@5;0;1\n1-2;@1;@9;0;0", "1 replaced"),
        ("ID;Last Updated", "1-2;@3;@5;a;@9\n1-2;@1;@9;a;@2", "1 replaced"),
        ("ID;Issued", "1-2;@3;@5;a;02/06/2023\n1-2;@1;@9;a;20/05/2023", "1 replaced"),
        ("Publication Time", "1-2;@3;@9;@4\n1-2;@3;@5;@6", "1 replaced"),
        ("Available (MVA);Rated MVA", "1-2;@3;@5;0;90\n1-3;@1;@2;90;90", "1 with all their"),
        ("unavailableCapacity", "1-2;@3;@5;90 MW\n1-3;@1;@2;0 MW", "1 with all their"),
        ("Available %", "1-2;@3;@5;\n1-3;@1;@2;40,5", "1 record(s) leave part of the capacity"),
    ],
)
def test_records_that_stand_for_nothing_are_counted(hours, said, heading, rows, counted):
    text = f"Line;Out;In;{heading}\n{rows}\n"
    assert hours(text) == TRUE
    assert counted in said(text)


@pytest.mark.parametrize(
    ("heading", "rows", "message"),
    [
        ("Key;Version", "1-2;@3;@5;a;2\n1-2;@1;@9;a;1", "--column outage_id=HEADER"),
        ("Key;Updated", "1-2;@3;@5;K1;@9\n1-2;@1;@9;K1;@2", "outage_id=Key"),
        ("ID;Pass", "1-2;@3;@5;a;2\n1-2;@1;@9;a;1", "revision=Pass"),
        ("ID;Version", "1-2;@3;@5;a;final\n1-2;@1;@9;a;1", "'final' is not a number"),
        ("ID;Updated", "1-2;@3;@5;a;@9\n1-3;@3;@5;a;@8", "but another element"),
        ("ID;Updated", "1-2;@3;@5;a;01/06/2023\n1-2;@3;@9;a;06/01/2023", "--date-order"),
        ("ID;Updated;Issued", "1-2;@3;@5;a;@1;@2\n1-2;@3;@9;a;@2;@1", "'Updated' and 'Issued'"),
        ("ID;Status", "1-2;@3;@5;a;Active\n1-2;@3;@5;a;Cancelled", "which is the later"),
        ("Event ID;Message ID;Rev", "1-2;@3;@5;a;x;2\n1-2;@3;@9;a;y;1", "'Event ID' and 'Message"),
    ],
)
def test_revisions_that_cannot_be_ranked_stop_the_import(read, heading, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"Line;Out;In;{heading}\n{rows}\n")


def test_a_status_that_is_not_known_is_announced_and_can_be_named(hours, said):
    text = "Line,Out,In,Status\n1-2,@3,@5,Active\n1-3,@1,@2,Storniert"
    assert "taken as real: 'Storniert' (1)" in said(text)
    assert hours(text, cancelled_statuses=("storniert",)) == TRUE


@pytest.mark.parametrize("first_thought", [1, 3, 4])
def test_a_record_with_an_end_closes_an_open_one(hours, first_thought):
    files = f"{REPORT}9,1-2,@{first_thought},", f"{REPORT}9,1-2,@3,@5"
    assert hours(*files) == hours(*files[::-1]) == TRUE
    assert hours(f"{REPORT}9,1-2,@3,@5\n9,1-2,@20,") == [*TRUE, (1, 20, 24)]


@pytest.mark.parametrize(
    "where", [["zone=east"], ["Zone!=W*"], ["kV=220", "Zone=East", "Zone=Far*"], ["kV = 220.0"]]
)
def test_the_row_filter(hours, said, where):
    text = "Zone;kV;Line;Out;In\nEast;220;1-2;@3;@5\nWest;110;Theirs;soon;\n"
    assert hours(text, where=tuple(where)) == TRUE
    assert "1 filtered out" in said(text, where=tuple(where))


def test_a_slip_in_the_filter_is_pointed_out(read, said):
    text = "Zone;Line;Out;In\nEast;1-2;@3;@5"
    assert "no row passes --where. 'Zone' holds 'East'" in said(text, where=("Zone=Est",))
    for where, message in ("Area=East", "called 'Area'"), ("East", "not HEADER=TEXT"):
        with pytest.raises(InputError, match=message):
            read(text, where=(where,))


def test_leaving_out_the_last_revision_does_not_bring_back_the_one_before(hours):
    text = "ID,Rev,Zone,Line,Out,In\na,1,E,1-2,@3,@5\nb,1,E,1-3,@1,@2\nb,2,W,1-3,soon,@2"
    assert hours(text, where=("Zone=E",)) == hours(text, skip_bad_rows=True) == TRUE


def test_bad_rows_are_all_named_and_can_be_set_aside(read, hours, said):
    text = "Line|Out|In\n1-3|@9|@8\n1-2|@3|@5\n|@1|@2\n1-3|@1|@2|x\n" + "1-3|ask Jo|@2\n" * 9
    with pytest.raises(InputError, match=r"(?s)row 2: .*row 4: .*row 5: .*13–14.*--skip-bad-rows"):
        read(text)
    assert hours(text, skip_bad_rows=True) == TRUE
    for words in "12 set aside as bad", "row 4: names no branch", "more bad rows: 13–14":
        assert words in said(text, skip_bad_rows=True)
    with pytest.raises(InputError, match="--duration-unit"):
        read("Line,Out,Duration\n1-2,@3,2\n1-3,@3,2", skip_bad_rows=True)
