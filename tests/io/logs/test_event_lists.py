import csv
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from gridrisk.errors import InputError
from gridrisk.io.logs.reading import ImportOptions, read_log

SCENARIOS = Path(__file__).parents[3] / "scenarios"
DAY = {"start": "2024-03-14", "end": "2024-03-15"}
HOURS = "2024-03-14 03:10,2024-03-14 05:00"
OUT = [(1, 3, 4)]
YEARLY_FILE = """Interruptions (synthetic; the clocks go back on the 7th),,,,,,
Out Datetime,In Datetime,Name,Line Type,Duration (minutes),Outage Type,Outage ID
05/04/2011 09:00,,Teak 1,L,still out,Plan,51
11/06/2021 03:30,11/06/2021 05:30,Fir 1,L,120,Auto,52
11/06/2021 03:30,11/06/2021 05:30,Spur of Fir 1,T,120,Auto,52
11/06/2021 04:15,11/06/2021 05:00,Gum 1,L,45,Auto,53
11/06/2021 10:00,11/06/2021 12:00,Oak 1,L,120,Plan,54
11/06/2021 20:05,11/06/2021 20:05,Yew 1,L,0,Auto,55
11/07/2021 01:50,11/07/2021 01:20,Oak 1,L,30,Auto,56
11/08/2021 21:05,,Yew 1,L,still out,Auto,57
"""


def outages(log):
    """Each outage as its branch row, first period and last period."""
    return [(branch + 1, first, stop - 1) for branch, first, stop in log.spans().tolist()]


@pytest.fixture
def load(write, case24):
    def load(*texts, **options):
        paths = [write(text, f"events{n}.csv") for n, text in enumerate(texts)]
        return read_log(paths, case24, ImportOptions(**options))

    return load


def as_workbook(source, target, date_format):
    def typed(cell):
        try:
            return datetime.strptime(cell, date_format)
        except ValueError:
            return int(cell) if cell.isdigit() else cell or None

    book = openpyxl.Workbook()
    for row in csv.reader(source.read_text(encoding="utf-8").splitlines()):
        book.active.append([typed(cell) for cell in row])
    book.save(target)
    return target


@pytest.mark.parametrize("form", ["csv", "xlsx with dates", "xlsx with text"])
@pytest.mark.parametrize("window", [{}, {"start": "2021-11-06 00:00", "end": "2021-11-09 00:00"}])
def test_the_utility_sample(write, case14, tmp_path, form, window):
    events = write(YEARLY_FILE)
    if form != "csv":
        date_format = "%m/%d/%Y %H:%M" if "dates" in form else "never"
        events = as_workbook(events, tmp_path / "events.xlsx", date_format)
    names = write("name,row\nFir*,1\nSpur of Fir*,1\nGum*,4\nOak*,2\nYew*,3\n", "names.csv")
    log = read_log(events, case14, ImportOptions(names, timezone="America/Los_Angeles", **window))
    assert (log.periods, outages(log)) == (73, [(1, 3, 5), (4, 4, 4), (2, 25, 26), (3, 70, 72)])
    assert "8 records read, 4 used, 4 left out (2 planned, 1 momentary, 1 repeat" in log.warnings[0]
    assert any("WINDOW INFERRED" in warning for warning in log.warnings) == (not window)


@pytest.mark.parametrize(
    ("encoding", "change"),
    [
        ("utf-8", str),
        ("utf-8-sig", str.upper),
        ("utf-16", lambda text: text.replace(",", "\t")),
        ("cp1252", lambda text: text.replace(",", ";").replace("\n", "\r\n;;\r\n")),
    ],
)
@pytest.mark.parametrize("resaved", ["events", "names"])
def test_the_shipped_example_however_it_is_saved(case14, write, resaved, encoding, change):
    files = {kind: SCENARIOS / f"case14_{kind}.csv" for kind in ("events", "names")}
    files[resaved] = write(change(files[resaved].read_text(encoding="utf-8")).encode(encoding))
    options = ImportOptions(files["names"], "1h", "2024-01-01", "2025-01-01", "Europe/Berlin")
    log = read_log(files["events"], case14, options)
    assert log.periods == 366 * 24
    assert outages(log)[:3] == [(1, 502, 513), (2, 503, 506), (19, 2161, 2163)]
    assert log.outages_per_component().sum() == 8


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M:%S.000", "%Y%m%d %H%M", "%Y%m%dT%H%M%S"),
        *("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H.%M", "%d-%m-%Y, %H:%M"),
        *("%d-%b-%y %H:%M", "%d%b%Y:%H:%M:%S", "%A, %B %dth, %Y at %I:%M%p", "%Y-%b-%d %H:%M"),
        *("%Y-%m-%d %H:%MZ", "%Y-%m-%d %H:%M +00:00", "%a, %d %b %Y %H:%M:%S GMT"),
    ],
)
def test_date_spellings(load, spelling):
    start, end = (datetime(2024, 3, 14, *at).strftime(spelling) for at in ((0, 10), (12, 30)))
    assert outages(load(f"row;start;end\n1;{start};{end}\n", **DAY)) == [(1, 0, 12)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("branch,start,end\n1,45365.131944,45365.208333", {}),
        ("branch,start,end\n1,1710385800,1710392400", {}),
        (f"Branch,From,To\n2-1,{HOURS}", {}),
        (f"From,To,Start Time,End Time\n2,1,{HOURS}", {}),
        (f"Line,Out,In\n1 (1-2 ckt 1),{HOURS}", {}),
        (f"from_bus,to_bus,ckt,start,end\n2.0,1E+00,'1 ',{HOURS}", {}),
        (f"Row,Name,Start,End\n1,A line,{HOURS}", {}),
        (f"No,Aus,Ein\n1,{HOURS}", {"columns": {"row": "No", "start": "aus", "end": "Ein"}}),
        ("row,Start Date,Start Time,End Date,End Time\n1,3/14/2024,310,3/14/2024,5:00 AM", {}),
        ("row,date,start time,end time\n1,2024-03-14,03:10,05:00", {}),
        ("row,start,Duration (minutes)\n1,2024-03-14 03:10,110", {}),
        ("row;start;duration_h\n1;2024-03-14 03:10;1,5", {}),
        ("row,start,duration\n1,2024-03-14 03:10,1:50", {}),
        ("row,start,duration\n1,2024-03-14 03:10,1h 50m", {}),
        ("row,start,duration\n1,2024-03-14 03:10,110", {"duration_unit": "min"}),
        ("row,Start (UTC),End (UTC)\n1,2024-03-14 02:10,2024-03-14 04:00", {"timezone": "CET"}),
        ("row,start,end,tz\n1,2024-03-14 11:10,2024-03-14 13:00,Asia/Tokyo", {"timezone": "CET"}),
        ("row,start,end\n1,2024-03-14 05:10+03:00,2024-03-14 05:00 CET", {"timezone": "CET"}),
    ],
)
def test_layouts(load, text, options):
    assert outages(load(text, **DAY, **options)) == OUT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("row,start,end\n1,01/02/2024 03:00,01/02/2024 05:00", "row 2.*--date-order mdy or dmy"),
        ("row,date,start time,hours\n1,2024-03-14,01/02/2024 03:00,1", "--date-order"),
        ("row,start,end\n1,13/02/2024 03:00,\n1,02/13/2024 03:00,", "not a valid date"),
        ("row,start,end\n1,2024-03-14 03:00,2024-03-14 02:00", "row 2: the outage ends"),
        ("row,start,end\n1,2024-03-14 03:00,soon", "'end' 'soon' is not a date"),
        ("row,start,end\n1,,2024-03-14 03:00", "'start' is empty"),
        ("row,start,end\n1,2024-03-14 03:00 PST,", "is in PST"),
        ("row,start,duration\n1,2024-03-14 03:00,5", "--duration-unit"),
        ("row,start,hours\n1,2024-03-14 03:00,-5", "no outage can last"),
        ("row,start\n1,2024-03-14 03:00", "no header row fits"),
        ("row,start,end\n", "no records.*--start and --end"),
        (f"row,start,end\n,{HOURS}", "names no branch"),
        (f"row,start,end\n39,{HOURS}", "rows 1 to 38"),
        (f"from_bus,to_bus,start,end\n21,15,{HOURS}", r"parallel circuits.*\(rows 25, 26\)"),
        (f"from_bus,to_bus,ckt,start,end\n21,15,3,{HOURS}", "no circuit '3'"),
        (f"row,from_bus,to_bus,start,end\n2,1,2,{HOURS}", "not those of branch 2"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_what_settles_the_order_of_day_and_month(load):
    doubtful = "row,start,end\n1,01/02/2024 03:00,01/02/2024 05:00\n"
    assert load(doubtful, date_order="dmy").start == datetime(2024, 2, 1)
    assert load(doubtful.replace("/", ".")).start == datetime(2024, 2, 1)
    beside_another = load(doubtful, "row,start,end\n2,01/13/2024 03:00,01/13/2024 05:00\n")
    assert beside_another.start == datetime(2024, 1, 2)
    assert any("month first, as in the other files" in w for w in beside_another.warnings)
    assert outages(load(doubtful, start="2024-02-01", end="2024-02-02")) == OUT
    overnight = load("row,start,end,hours\n1,01/02/2024 23:00,02/02/2024 01:00,2\n")
    assert overnight.start == datetime(2024, 2, 1)
    assert any("day first, the only way" in warning for warning in overnight.warnings)


def test_a_workbook_with_swapped_days_and_months_is_refused(write, tmp_path, case24):
    text = write("row,start,hours\n1,05/03/2024 01:00,2\n2,14/03/2024 01:00,2\n")
    with pytest.raises(InputError, match="swapped days and months"):
        read_log(as_workbook(text, tmp_path / "events.xlsx", "%m/%d/%Y %H:%M"), case24)


@pytest.mark.parametrize(
    ("times", "periods", "doubted"),
    [
        ("02:40,2024-10-27 02:25,", (2, 3), False),
        ("02:10,2024-10-27 02:25,", (2, 2), True),
        ("02:10,2024-10-27 02:25,75", (2, 3), False),
        ("02:10,2024-10-27 04:00,110", (3, 4), False),
        ("02:10 CET,2024-10-27 04:00,", (3, 4), False),
    ],
)
def test_the_repeated_autumn_hour(load, times, periods, doubted):
    log = load(f"row,start,end,minutes\n1,2024-10-27 {times}", timezone="Europe/Berlin")
    assert (log.periods, outages(log)) == (25, [(1, *periods)])
    assert any("clocks repeat" in warning for warning in log.warnings) == doubted


def test_the_missing_spring_hour(load):
    with pytest.raises(InputError, match="never happened in Europe/Berlin"):
        load("row,start,hours\n1,2024-03-31 02:30,1", timezone="Europe/Berlin")


def test_planned_and_momentary_outages_are_left_out_unless_asked_for(load):
    kinds = ["Unplanned", "Planned", "Non-Scheduled", "Auto momentary", "Revision"]
    text = "branch,start,end,type\n" + "".join(f"{n},{HOURS},{k}\n" for n, k in enumerate(kinds, 1))
    text += "6,2024-03-14 03:10,2024-03-14 03:10,Forced\n"

    def rows(**options):
        return [row for row, _, _ in outages(load(text, **options))]

    assert rows() == [1, 3, 5]
    assert rows(planned_types=("revision",)) == [1, 3]
    assert rows(include_planned=True) == [1, 2, 3, 5]
    assert rows(include_momentary=True) == [1, 3, 4, 5, 6]
    assert any("taken as forced: 'Revision' (1)" in warning for warning in load(text).warnings)


def test_rows_of_one_outage_count_once_as_new(load):
    text = (
        "row,start,hours\n1,2024-03-14 03:30,1\n1,2024-03-14 04:30,2\n1,2024-03-14 05:00,3\n"
        "2,2024-03-13 22:00,4\n"
    )
    assert outages(load(text, **DAY)) == [(2, 0, 1), (1, 3, 7)]
    assert outages(load(text, **DAY, new_only=True)) == [(1, 3, 3)]


@pytest.mark.parametrize("start_as_repeated", ["2023-12-31 22:00", "2024-01-01 00:00"])
def test_next_years_file_ends_an_open_outage(load, start_as_repeated):
    header = "row,start,end,outage id\n"
    files = (
        f"{header}1,2023-12-31 22:00,still out,7",
        f"{header}1,{start_as_repeated},2024-01-01 03:00,7",
    )
    for order in (files, files[::-1]):
        assert outages(load(*order, start="2023-12-31", end="2024-01-03")) == [(1, 22, 26)]


def test_carried_over_rows_do_not_stretch_an_inferred_window(load):
    log = load(
        "branch,start,end\n2,1998-05-01 00:00,\n3,2009-01-01 00:00,2024-03-14 02:00\n"
        f"1,{HOURS}\n4,2024-03-14 20:00,2026-01-01 00:00\n"
    )
    assert (log.start, log.periods) == (datetime(2024, 3, 14), 24)
    assert outages(log) == [(2, 0, 23), (3, 0, 1), (1, 3, 4), (4, 20, 23)]
    assert "INFERRED as 2024-03-14 00:00 to 2024-03-15 00:00" in log.warnings[1]


def test_a_missing_year_is_pointed_out(load):
    def year(number):
        return "row,start,hours\n" + "".join(f"1,{number}-{m}-15 01:00,2\n" for m in range(1, 13))

    assert any(
        "no record begins between 2021-12-15" in w for w in load(year(2021), year(2023)).warnings
    )
    assert not any("no record begins" in w for w in load(year(2021), year(2022)).warnings)


def test_dates_without_times_cover_whole_days(load):
    log = load("row,start,end\n1,2024-03-14,2024-03-14\n2,2024-03-14,2024-03-15", period="1d")
    assert (log.period, outages(log)) == (timedelta(days=1), [(1, 0, 0), (2, 0, 1)])
    assert any("whole of that day" in warning for warning in log.warnings)


def test_a_list_with_no_events_is_valid_for_a_given_window(load):
    assert load("row,start,end\n", **DAY).runs == (((), 24),)


def test_circuits_are_told_apart_and_a_record_counter_is_not_a_branch_row(load):
    text = f"row,from bus,to bus,circuit,start,end\n1,21,15,2,{HOURS}\n2,1,2,,{HOURS}\n"
    assert outages(load(text)) == [(1, 3, 4), (26, 3, 4)]


def test_unknown_names_get_a_map_to_fill_in(load, write, tmp_path):
    text = f"line,start,end\nKnown,{HOURS}\n=1+1,{HOURS}\n15-21,{HOURS}\n"
    names = write("name,row\nKNOWN ,1\n", "names.csv")
    with pytest.raises(InputError, match=r"(?s)2 name.*'=1\+1'.*'15-21'.*names-2\.csv"):
        load(text, names=names, write_names=names)
    assert names.read_text() == "name,row\nKNOWN ,1\n"
    template = (tmp_path / "names-2.csv").read_text(encoding="utf-8-sig")
    assert template.splitlines()[1:] == ["'=1+1,,,,", "'15-21,,,,", "KNOWN,,,,1"]

    skipping = load(text, names=tmp_path / "names-2.csv", skip_unknown=True)
    assert outages(skipping) == OUT
    assert "1 used, 2 left out (2 of unknown branches)" in skipping.warnings[0]
    filled = template.replace("+1,,,,", "+1,,,,skip").replace("21,,,,", "21,15,21,2,")
    log = load(text, names=write(filled, "filled.csv"))
    assert outages(log) == [(1, 3, 4), (26, 3, 4)]
    assert "1 marked skip" in log.warnings[0]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("name,row\nA,1\na,skip\n", "row 3: 'a' is marked skip in only one of rows 2 and 3"),
        ("name,from_bus,to_bus\nA,15,21\n", "row 2: parallel circuits"),
        ("name,row\nA,nan\n", "row 2: 'nan' is not a branch row"),
        ("name,voltage\nA,1\n", "A name map needs"),
    ],
)
def test_bad_name_maps(load, write, names, message):
    with pytest.raises(InputError, match=message):
        load(f"line,start,end\nA,{HOURS}", names=write(names, "names.csv"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "5"}, "--period"),
        ({"period": "0h"}, "--period"),
        ({"timezone": "Pacific"}, "--timezone"),
        ({"start": "01/02/2024"}, "--start.*two ways"),
        ({"start": "2025-01-01"}, "holds no time"),
        ({"start": "1950-01-01", "period": "1s"}, "100,000,000 periods"),
        ({"columns": {"begin": "x"}}, "no column 'begin'"),
        ({"columns": {"duration": "Length"}}, "--column asks for 'Length'"),
        ({"encoding": "klingon"}, "no text encoding"),
    ],
)
def test_bad_options(load, options, message):
    with pytest.raises(InputError, match=message):
        load(f"row,start,end\n1,{HOURS}", **options)


def test_a_utilitys_line_number_is_not_taken_for_a_row(load, write):
    names = write("name,row\n7,1\n", "names.csv")
    assert outages(load(f"branch,start,end\n7,{HOURS}", names=names)) == OUT
    with pytest.raises(InputError, match=r"'8'.*not in a name map"):
        load(f"branch,start,end\n8,{HOURS}", names=names)
