"""Series, storage and planned outages become a case for each period."""

import csv
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.span import Storage
from gridrisk.grid.validation import require_costs, require_solvable
from gridrisk.io.cases.reading import read_case
from gridrisk.io.span.reading import read_span

DAY = Path(__file__).parents[3] / "scenarios" / "day"
RTS = Path(__file__).parents[4] / "shared" / "data" / "rts_gmlc"
STORAGE = "generator,energy_mwh,initial_mwh,final_mwh,charge_mw,discharge_mw,efficiency\n"
CASE = read_case(DAY / "case14_day.m")
COAL, GAS, CONDENSER, PEAKER, SOLAR, BATTERY = 0, 1, 2, 5, 6, 7


def series(headings, *rows, minutes=60, start=datetime(2025, 6, 17)):
    lines = (f"{start + timedelta(minutes=minutes * n)},{row}\n" for n, row in enumerate(rows))
    return f"time,{headings}\n" + "".join(lines)


@pytest.fixture
def span(write):
    def span(loads=None, case=CASE, start=None, end=None, timezone=None, **texts):
        files = {role: write(text, f"{role}.csv") for role, text in texts.items()}
        loads = write(loads or series("area 1", 200, 220), "loads.csv")
        return read_span(case, loads, start=start, end=end, timezone=timezone, **files)

    return span


def totals(span):
    return pytest.approx([period.case.buses.load_mw.sum() for period in span.periods])


def of_unit(span, column, row):
    return [getattr(period.case.generators, column)[row] for period in span.periods]


def test_the_shipped_day():
    files = {role: DAY / f"{role}.csv" for role in ("loads", "available", "storage", "planned")}
    day = read_span(CASE, **files)
    assert [(p.time.hour, p.hours) for p in day.periods] == [(hour, 1) for hour in range(24)]
    out = [p.time.hour for p in day.periods if not p.case.branches.in_service[3]]
    assert out == [8, 9, 10, 11, 12, 13]
    assert of_unit(day, "pmax_mw", SOLAR)[11:13] == [86, 88]
    assert day.storage == (Storage(BATTERY, 100, 30, 30, 25, 25, 0.93),)
    assert {*of_unit(day, "pmin_mw", BATTERY), *of_unit(day, "pmax_mw", BATTERY)} == {-25, 25}
    assert ([file.role for file in day.files], day.profiled) == (list(files), (SOLAR,))


def test_an_area_is_shared_in_proportion_among_the_buses_with_no_column(span):
    buses = span(series("Area 1 (MW),3", "429.6,100")).periods[0].case.buses
    scale = np.where(buses.number == 3, 100 / 94.2, 2)
    assert buses.load_mw == pytest.approx(scale * CASE.buses.load_mw)
    assert buses.load_mvar == pytest.approx(scale * CASE.buses.load_mvar)


def test_a_series_may_have_a_column_for_each_of_many_buses(span):
    many = replace(
        CASE.buses,
        number=np.arange(1, 401),
        kind=np.ones(400, int),
        load_mw=np.ones(400),
        load_mvar=np.ones(400),
        area=None,
    )
    text = series(",".join(map(str, many.number)), ",".join(["2"] * 400))
    assert totals(span(text, replace(CASE, buses=many))) == [800]


def test_longer_steps_are_held_and_shorter_ones_averaged(span):
    read = span(
        series("load", 200, 210, 220, 230, minutes=30),
        available=series("Solar", 10, 20, 30, 40, 50, 60, minutes=20),
        fixed=series("Gas", 15, 25),
    )
    assert [period.hours for period in read.periods] == [0.5] * 4
    assert of_unit(read, "pmax_mw", SOLAR) == pytest.approx([40 / 3, 80 / 3, 130 / 3, 170 / 3])
    assert of_unit(read, "pmin_mw", GAS) == of_unit(read, "pmax_mw", GAS) == [15, 15, 25, 25]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,Period,area 1\n2025,6,17,2,220\n2025,6,17,1,200\n",
        "Date;Time;Area_1\n17.06.2025;00:00;200,0\n17.06.2025;01:00;220,0\n",
        "date,hour ending,total\n6/17/2025,1,200\n6/17/2025,2,220\n",
        "time,area 1,Remarks\n-,MW,-\n2025-06-17 00:00,200,dry\n2025-06-17 01:00,220,\n",
        ",timestamp,area 1\n0,45825,200\n1,45825.0417,220\n",
    ],
)
def test_ways_to_give_the_times(span, text):
    read = span(text)
    assert [p.time for p in read.periods] == [datetime(2025, 6, 17, hour) for hour in (0, 1)]
    assert totals(read) == [200, 220]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["time", "area 1"], *([datetime(2025, 6, 17, n), 200.5 + n] for n in range(3)):
        book.active.append(row)
    book.save(tmp_path / "loads.xlsx")
    read = read_span(CASE, tmp_path / "loads.xlsx", start="2025-06-17 01:00")
    assert totals(read) == [201.5, 202.5]


@pytest.mark.parametrize(
    ("day", "hours", "fault"),
    [
        ("2025-03-30", [0, 1, *range(3, 24)], "gap"),
        ("2025-10-26", [0, 1, 2, *range(2, 24)], "repeats"),
    ],
)
def test_a_day_on_which_the_clocks_change(span, day, hours, fault):
    text = "time,load\n" + "".join(f"{day} {h:02}:00,{100 + n}\n" for n, h in enumerate(hours))
    with pytest.raises(InputError, match=f"{fault}.*--timezone"):
        span(text)
    counted = "".join(f"{day},{n + 1},{n}\n" for n in range(len(hours)))
    read = span(
        text,
        timezone="Europe/Berlin",
        available=f"date,period,Solar\n{counted}",
        planned=f"branch,start,end\n2-4,{day} 04:00,{day} 06:00\n",
    )
    assert [period.time.hour for period in read.periods] == hours
    assert totals(read) == [100 + n for n in range(len(hours))]
    assert of_unit(read, "pmax_mw", SOLAR) == list(range(len(hours)))
    assert [p.time.hour for p in read.periods if not p.case.live_branches.all()] == [4, 5]

    with_offsets = "time,load\n" + "".join(f"{p.time.isoformat()},1\n" for p in read.periods)
    again = span(with_offsets, start=day, end=f"{day} 12:00")
    assert [period.time.hour for period in again.periods] == hours[:-12]


def test_status_comes_from_series_commitment_and_planned_outages(span):
    units = CASE.generators
    off, pmin = np.isin(np.arange(8), [PEAKER, SOLAR, BATTERY]), units.pmin_mw.copy()
    pmin[GAS] = 30
    read = span(
        series("load", 200, 200, 200),
        replace(CASE, generators=replace(units, in_service=~off, pmin_mw=pmin)),
        available=series("Solar,Gas", "5,0", "500,20", "5,50"),
        commitment=series("Peaker,Condenser_3,Condenser_6", "0,0,1", "1,0,0", "1,0,1"),
        planned="generator,start,end\nCoal,2025-06-17 01:30,2025-06-17 02:00\n",
    )
    status = np.array([period.case.generators.in_service for period in read.periods])
    assert status.T.tolist() == [
        *([1, 0, 1], [0, 1, 1], [1, 1, 1], [1, 0, 1]),
        *([1, 1, 1], [0, 1, 1], [1, 1, 1], [0, 0, 0]),
    ]
    assert of_unit(read, "pmin_mw", GAS)[1:] == [20, 30]
    assert of_unit(read, "pmax_mw", SOLAR) == [5, 90, 5]
    named = [warning.rpartition(": ")[2] for warning in read.warnings[-3:]]
    assert named == ["Condenser_3.", "Solar.", "Gas."]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"loads": series("1", 200)}, "both a bus 1 and an area 1"),
        ({"loads": series("area 2", 200)}, "has no area 2"),
        ({"loads": series("bus 3,3", "1,1")}, "means the same as column 'bus 3'"),
        ({"loads": series("bus 3 (kW)", 1)}, "is not in MW"),
        ({"loads": series("area 1", -5)}, "leaves -5 MW"),
        ({"loads": series("bus 2,bus 3", "1,1", "1,")}, "row 3: 'bus 3' is empty"),
        ({"loads": series("load", 1, 2, 3).replace("02:", "03:")}, "row 4: there is a gap"),
        ({"loads": series("load", 1, 2, 3).replace("02:", "01:")}, "row 4: .* repeats"),
        ({"loads": "time,load\n01/02/2025 00:00,1\n"}, "day or the month first"),
        ({"available": series("Solar", 1, 2, 3)}, "available.csv: covers .* 03:00, but"),
        ({"available": series("Solar", 1), "end": "2025-06-17 02:00"}, "available.csv: covers"),
        ({"available": series("Sollar", 1, 2)}, "no generator 'Sollar'.*closest is 'Solar'"),
        ({"available": series("Solar", 1, -2)}, "row 3: the availability of 'Solar' is -2"),
        ({"available": series("7", 1, 2), "fixed": series("Solar", 1, 2)}, "in available.csv too"),
        ({"available": series("7", 1, 2).replace(":00,", ":00Z,")}, "Pass --timezone"),
        ({"commitment": series("Gas", 1, 0.5)}, "row 3: 'Gas' is '0.5'. Write 1 or 0"),
        ({"commitment": series("Gas", 1, 0, 0, 0, minutes=30)}, "changes within the period"),
        ({"start": "2025-06-18"}, "--from: no period of loads.csv begins or ends"),
        ({"start": "2025-06-17", "end": "2025-06-17"}, "leave no period"),
        ({"storage": STORAGE + "Battery,100,0,46,25,25,0.9\n"}, "final_mwh from 0 to 45"),
        ({"storage": STORAGE + "Battery,100,90,0,25,9,90%\n"}, "final_mwh from 70 to 100"),
        ({"storage": STORAGE + "Battery,100,101,0,25,25,0.9\n"}, "more than energy_mwh"),
        ({"storage": STORAGE + "Battery,100,0,0,25,25,90\n"}, "the efficiency is 90"),
        (
            {"storage": STORAGE + "8,100,10,,25,25,1\n", "fixed": series("Battery", 6, 6)},
            "is empty before .* 01:00",
        ),
    ],
)
def test_bad_input_gets_one_clear_error(span, given, message):
    with pytest.raises(InputError, match=message):
        span(**given)


@pytest.mark.skipif(not RTS.is_dir(), reason="RTS-GMLC's files are not shipped")
def test_the_published_schedule_of_rts_gmlc_fits_every_period():
    july, case = RTS / "july", read_case(RTS / "RTS_GMLC.m")
    read = read_span(
        case,
        july / "DAY_AHEAD_regional_Load.csv",
        [july / f"DAY_AHEAD_{kind}.csv" for kind in ("wind", "pv")],
        [july / f"DAY_AHEAD_{kind}.csv" for kind in ("hydro", "rtpv")],
        july / "PLEXOS_DA_solution_commitment.csv",
    )
    with (july / "PLEXOS_DA_solution_generation.csv").open() as file:
        published = list(csv.DictReader(file))
    for period, row in zip(read.periods, published, strict=True):
        require_solvable(period.case)
        require_costs(period.case)
        units = period.case.generators
        p_mw = np.array([float(row.get(name, 0)) for name in units.name])
        assert str(period.time) == row["time"]
        assert p_mw.sum() == pytest.approx(period.case.buses.load_mw.sum(), abs=0.01)
        assert p_mw == pytest.approx(p_mw.clip(units.pmin_mw, units.pmax_mw) * units.in_service)
