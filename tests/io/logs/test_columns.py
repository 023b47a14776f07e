"""Which column fills which role. The true outage is branch 1 (1-2), from 03:00 to 05:00."""

import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, to_excel

from gridrisk.errors import InputError

TRUE = [(1, 3, 5)]
BEGAN, ENDED = datetime(2023, 5, 14, 3), datetime(2023, 5, 14, 5)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Asset;Time Out;Opened;Finish\n1-2;@1;@3;@5", {"start": "opened"}),
        ("Asset|Begin|Time In|Live Again\n1-2|@3|@9|@5", {"end": "Live Again"}),
        ("Asset,Begin,Finish,Lasted (h)\n1-2,@3,@9,2", {"duration": "Lasted"}),
        ("Asset,Begin,Actual Start,Finish\n1-2,@3,@1,@5", {"start": "Begin"}),
        ("Asset,Day Off,Time Out,Finish\n1-2,14 May 2023,0300,@5", {"start": "Day Off"}),
        ("Asset,Day Off,Time Out,Finish\n1-2,14 May 2023,@3,@5", {"start": "Day Off"}),
        ("Asset,Opened,Time Out,Finish\n1-2,@3,01:00,@5", {"start": "Opened"}),
        ("Line,Path,Begin,Finish\n1-3,1-2,@3,@5", {"name": "Path"}),
        ("Line,A,B,Begin,Finish\n1-3,1,2,@3,@5", {"from_bus": "A", "to_bus": "B"}),
        ("Line,Begin,Finish,Type,Sort\n1-2,@3,@5,Planned,Forced", {"outage_type": "Sort"}),
        ("Line,Begin,Finish,Status\n1-2,@3,@5,Void", {"status": ""}),
        ("TIME_STAMP\tFacility\tOut\tIn\n@4\t1-2\t@3\t@5", {}),
        ("Date;Element;Event Date/Time;Minutes Out\n@20;1-2;@3;120", {}),
        ("Timestamp;Element;From;To\n@4;1-2;@3;@5", {}),
        ("Date,Element,From,To\n2023-05-14,1-2,03:00,05:00", {}),
        ("Element,Time,Begin,Finish\n1-2,04:30,@3,@5", {}),
        ("Element,Start Date,Start,End\n1-2,2023-05-14,@3,@5", {}),
        ("Element,Begin,Start,End\n1-2,14 May 2023 3:00 AM,@3,@5", {}),
        ("Element,SCHED_START,SCHED_END,ACTUAL_START,ACTUAL_END\n1-2,@1,@9,@3,@5", {}),
        ("Element;Out [actual];In [actual];Out;In\n1-2;@3;@5;@1;@9", {}),
        ("Element,Start,End,Actual Start,Actual End\n1-2,@3,@5,,", {}),
        ("Element,Start,Expected End,Duration (h)\n1-2,@3,@9,2", {}),
        ("resourceName,intervalStartTime,intervalEndTime\n1-2,@3,@5", {}),
        ("Asset,Outage Started,Outage Stopped\n1-2,@3,@5", {}),
        ("Asset,Valid From,Valid To\n1-2,@3,@5", {}),
        ("Asset ID,Asset Name,Start,End\n1-2,Fir to Gum,@3,@5", {}),
        ("Row,Branch,Start,End,Type\n1,4,@3,@5,Plan\n2,1,@3,@5,Auto", {}),
        ("Line,Bus,Unit,Start,End\n1-2,Fir,MW,@3,@5", {}),
        (
            "Line;Kind;Nature;Start;End\n1-2;Cable;Fault;@3;@5\n1-3;Autotransformer;Planned;@1;@2",
            {},
        ),
        ("Line,Status,Start,End\n1-2,Active - Forced,@3,@5\n1-3,Active - Planned,@1,@2", {}),
        ("Line,Outage window\n1-2,@3 to @5", {}),
        ("Line;Start - End\n1-2;14/05/2023 03:00–05:00", {}),
        ("Line,timeInterval\n1-2,2023-05-14T03:00Z/2023-05-14T05:00Z", {}),
        ("Line,Zeitraum\n1-2,@3 bis @5", {"start": "Zeitraum"}),
        ("Line,Zeitraum,End\n1-2,@3 - @5,@9", {"start": "Zeitraum", "end": "Zeitraum"}),
        ("# made by hand, in May\nLine,Start,End\n// first, 1\n1-2,@3,@5\n#no more", {}),
        ("Ref,Line,Start,End\n#501,1-2,@3,@5", {}),
        ("H;Line;Start;End\nC;note;1\nD;1-2;@3;@5\nH;Town;A;B\nD;1-3;@1;@2\nT;5", {}),
    ],
)
def test_the_right_columns_are_read(hours, text, columns):
    assert hours(text, columns=columns) == TRUE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Line,Begin,Time Out,End\n1-2,@3,@1,@5", "'Begin' and 'Time Out' could both be the start"),
        ("Line,Start,Restored,Finish\n1-2,@3,@5,@6", "'Restored' and 'Finish'"),
        ("Line,Timestamp,Went Dead,End\n1-2,@4,@3,@5", "'Timestamp' and 'Went Dead'"),
        ("Line,Date,Timestamp,Hours\n1-2,2023-05-14,@3,2", "'Date' and 'Timestamp'"),
        ("Line,Planned Start,Went Dead,End\n1-2,@1,@3,@5", "'Planned Start' and 'Went Dead'"),
        ("Line,Start,Actually Dead,End\n1-2,@1,@3,@5", "'Start' and 'Actually Dead'"),
        ("Line,Start,Actual Start Time,End\n1-2,@1,03:00,@5", "'Start' and 'Actual Start Time'"),
        ("Line,Start,Hours,Minutes\n1-2,@3,1,55", "'Hours' and 'Minutes'"),
        ("Line,Element,Start,End\n1-2,1-3,@3,@5", "'Line' and 'Element'"),
        ("Line,From,To,Start,End\n1-2,1,3,@3,@5", "name means branch 1 .* branch 2"),
        ("Line,Type,Category,Start,End\n1-2,Forced,Planned,@3,@5", "'Type' and 'Category'"),
        ("Line,Type,Forced,Start,End\n1-2,Fault,no,@3,@5", "'Type' and 'Forced'"),
        ("Line,Stage,Start,End\n1-2,Withdrawn,@3,@5", "'Stage' says 'Withdrawn'"),
        ("Line,Sort,Start,End\n1-2,Planned,@3,@5", "'Sort' says 'Planned'"),
        ("Asset;Begin;Live Again\n1-2;@3;@5", "Live Again'. The end or duration is missing"),
        ("Asset;Went Dead;End\n1-2;@3;@5", r"End'\. The start is missing[^.]*\.$"),
        ("Thing;Begin;End\n1-2;@3;@5", "The branch or generator is missing"),
    ],
)
def test_a_doubt_about_columns_stops_the_import(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_only_the_named_column_that_is_absent_is_blamed(read):
    with pytest.raises(InputError, match="asks for 'Finnish', which"):
        read("Line,Begin,Finish\n1-2,@3,@5", columns={"start": "Begin", "end": "Finnish"})


def test_a_true_midnight_keeps_its_time(hours):
    text = "Line,Out,In,Time Out\n1-2,@0,@5,02:00\n1-3,@7,@8,"
    assert hours(text) == [(1, 0, 5), (2, 7, 8)]


def test_the_reading_is_told_and_kept_with_the_log(read, said):
    log = read("Asset,Crew,Out,In,Actual Out,Actual In\n1-2,B,@1,@9,@3,@5")
    reading = (
        "list0.csv: read with start = 'Actual Out', end = 'Actual In', name = 'Asset'. "
        "Columns not used: 'Crew', 'Out', 'In'."
    )
    assert reading in log.warnings and reading in log.origin
    assert any("the actual times in" in warning for warning in log.warnings)
    assert "'Timestamp' was taken as the start" in said("Line,Timestamp,End\n1-2,@3,@5")
    assert "the plan was used" in said("Line,Planned Start,Planned End\n1-2,@3,@5")
    assert "has a header and no rows" in said("Asset;From;To\n")


@pytest.mark.parametrize("zone", ["(CEST)", "[CET/CEST]", "(UTC+02:00)", "CEST"])
def test_a_zone_after_two_times_belongs_to_both(hours, zone):
    text = f"Line,Period\n1-2,14.05.2023 03:00 - 14.05.2023 05:00 {zone}\n1-3,@22 - open"
    assert hours(text, timezone="Europe/Paris") == [*TRUE, (2, 22, 24)]


@pytest.fixture
def book(write):
    def book(*rows, result=b"", calculated=False, mac=False, last_format=None):
        workbook = openpyxl.Workbook()
        workbook.calculation.fullCalcOnLoad = not calculated
        if mac:
            workbook.epoch = CALENDAR_MAC_1904
        for row in rows:
            workbook.active.append(row)
        if last_format:
            workbook.active.cell(2, len(rows[1])).number_format = last_format
        workbook.save(saved := io.BytesIO())
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
            for part in old.namelist():
                new.writestr(part, re.sub(rb"</f><v ?(/|></v)>", b"</f>" + result, old.read(part)))
        return write(data.getvalue(), "list.xlsx")

    return book


@pytest.mark.parametrize("result", [b"", b"<v>0</v>"])
@pytest.mark.parametrize("heading", ["Scheduled", "Category", "Status", "Actual End"])
def test_an_uncalculated_formula_stops_the_import(read, book, heading, result):
    rows = ["Line", "Out", "In", heading], ["1-2", BEGAN, ENDED, '=IF(A2="x","Planned",0)']
    with pytest.raises(InputError, match=f"row 2: '{heading}' is a formula.*save it"):
        read(book(*rows, result=result), skip_bad_rows=True)


def test_formulas_that_do_no_harm(hours, book):
    rows = ["Line", "Out", "In", "Scheduled"], ["1-2", BEGAN, ENDED, "=1-1"]
    assert hours(book(*rows, result=b"<v>0</v>", calculated=True)) == TRUE
    rows = ["Line", "Out", "In", "Hours", "Cost"], ["1-2", BEGAN, ENDED, "=C2-B2", "=1"]
    assert hours(book(*rows)) == TRUE


@pytest.mark.parametrize("cell", [lambda at: at, lambda at: to_excel(at, CALENDAR_MAC_1904)])
def test_the_1904_epoch(hours, book, cell):
    assert hours(book(["Line", "Out", "In"], ["1-2", cell(BEGAN), cell(ENDED)], mac=True)) == TRUE


@pytest.mark.parametrize("mac", [False, True])
@pytest.mark.parametrize("shown_as", ["h:mm", "hh:mm:ss", "[h]:mm", "d h:mm"])
@pytest.mark.parametrize("length", [24, 49, 2000])
def test_durations_over_a_day(hours, book, mac, shown_as, length):
    rows = ["Line", "Out", "Duration"], ["1-2", BEGAN, length / 24]
    assert hours(book(*rows, mac=mac, last_format=shown_as), end="2024-01-01") == [
        (1, 3, 3 + length)
    ]
