"""Seeded: whatever a file holds, reading it ends in a log or in ``InputError``."""

import random
import re
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from gridrisk.errors import InputError
from gridrisk.io.logs.reading import ImportOptions, read_log
from gridrisk.io.tables.rates import read_element_rates

DATA = Path(__file__).parent / "data"
SCENARIOS = Path(__file__).parents[3] / "scenarios"
SEEDS = range(3)
SCRAPS = [
    *(b"", b",", b";", b'"', b"\n", b"\0", b"\xff", b"-", b"/", b".", b":", b" ", b"0", b"99"),
    *(b"1e999", b"nan", b"9" * 40, b"24:00", b"PM", b"+14:99", b"Z", b"skip", "²٣".encode()),
]


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice([0, 1, 1, 3, 20])] = chance.choice(SCRAPS)
    return bytes(data)


def outcomes(read, files):
    """What was read from each file, or None where it was refused in a message that names it."""
    results = []
    for path in files:
        try:
            results.append(read(path))
        except InputError as error:
            assert re.match(r"[\w.-]+\.(csv|xlsx|h5)", str(error)), error
            results.append(None)
    assert None in results and any(results)
    return results


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_event_lists_account_for_every_record(write, case14, seed):
    chance, data = random.Random(seed), (SCENARIOS / "case14_events.csv").read_bytes()
    names = SCENARIOS / "case14_names.csv"
    options = ImportOptions(names, timezone="Europe/Berlin", skip_unknown=True)
    files = (write(mutated(data, chance)) for _ in range(150))
    for log in filter(None, outcomes(lambda path: read_log(path, case14, options), files)):
        read, used, left_out, *reasons = map(int, re.findall(r"\d+", log.warnings[0]))
        assert (read, left_out) == (used + left_out, sum(reasons))
        assert len(log.spans()) <= used


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_name_maps_and_rates(write, case5, case14, seed):
    chance, names = random.Random(seed), (SCENARIOS / "case14_names.csv").read_bytes()

    def with_names(path):
        options = ImportOptions(path, timezone="Europe/Berlin")
        return read_log(SCENARIOS / "case14_events.csv", case14, options)

    outcomes(with_names, (write(mutated(names, chance)) for _ in range(100)))
    rates = b"row,lambda,mttr\n" + b"".join(b"%d,0.25,10.5\n" % row for row in range(1, 7))
    files = (write(mutated(rates, chance)) for _ in range(100))
    for read in filter(None, outcomes(lambda path: read_element_rates(case5, path), files)):
        assert ((read.unavailability >= 0) & (read.unavailability <= 1)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_workbooks(tmp_path, case14, seed):
    chance, book = random.Random(seed), openpyxl.Workbook()
    for row in ["row", "start", "duration"], [3, datetime(2024, 3, 14, 1), timedelta(hours=2)]:
        book.active.append(row)
    book.save(tmp_path / "whole.xlsx")

    def damaged():
        path = tmp_path / "events.xlsx"
        with zipfile.ZipFile(tmp_path / "whole.xlsx") as whole, zipfile.ZipFile(path, "w") as copy:
            victim = chance.choice(whole.namelist())
            for part in whole.namelist():
                data = whole.read(part)
                copy.writestr(part, mutated(data, chance) if part == victim else data)
        return path

    outcomes(lambda path: read_log(path, case14), (damaged() for _ in range(30)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_log_is_refused_or_unchanged(write, seed):
    chance, whole = random.Random(seed), DATA / "layout_version_1.h5"

    def damaged():
        data = bytearray(whole.read_bytes())
        data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        return write(bytes(data), "log.h5")

    results = outcomes(read_log, (damaged() for _ in range(100)))
    assert {log.runs for log in results if log} == {read_log(whole).runs}


@pytest.mark.parametrize("seed", range(10))
def test_random_events_match_a_check_of_every_period(write, case5, seed):
    chance, zone = random.Random(seed), ZoneInfo("America/New_York")
    origin, minutes = datetime(2024, 11, 2, 4, tzinfo=UTC), chance.choice([5, 20, 60])
    events = []
    for _ in range(25):
        start = chance.randrange(-300, 3200)
        events.append((chance.randrange(6), start, start + chance.randint(1, 400)))

    def clock(minute):
        return f"{(origin + timedelta(minutes=minute)).astimezone(zone):%d %b %Y %I:%M %p %Z}"

    text = "row,start,end\n" + "".join(f"{b + 1},{clock(s)},{clock(e)}\n" for b, s, e in events)
    options = ImportOptions(None, f"{minutes}min", "2024-11-02", "2024-11-04", zone.key)
    log = read_log(write(text), case5, options)
    assert [state for state, length in log.runs for _ in range(length)] == [
        tuple(sorted({b for b, start, end in events if start < begin + minutes and end > begin}))
        for begin in range(0, 49 * 60, minutes)
    ]
