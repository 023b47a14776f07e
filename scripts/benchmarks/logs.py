"""Time the import and loading of ten years of 5-minute periods on 2,000 branches.

The events are synthetic. Each step is a fresh ``gridrisk`` process, start-up included.
Exits with 1 if a step takes 30 s or 1 GB. Needs Linux or macOS.
"""

import argparse
import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

BRANCHES = 2000
ZONE = ZoneInfo("America/Chicago")
START, END = (datetime(year, 1, 1, tzinfo=ZONE).astimezone(UTC) for year in (2015, 2025))
PERIOD = timedelta(minutes=5)
PERIODS = (END - START) // PERIOD
MOST_SECONDS, MOST_MEGABYTES = 30, 1000

Events = list[tuple[int, int, int]]
"""Each a 0-based branch, and the minutes from ``START`` at which it went out and came back."""


def draw_events(count: int) -> Events:
    chance = random.Random(0)
    starts = sorted(chance.randrange(5 * PERIODS) for _ in range(count))
    return [
        (chance.randrange(BRANCHES), at, at + 1 + int(chance.expovariate(1 / 600))) for at in starts
    ]


def write_ring(path: Path) -> None:
    """A case in which branch n joins bus n to the next."""
    numbers = range(1, BRANCHES + 1)
    tables = {
        "bus": [f"{n} {3 if n == 1 else 1} 1 0 0 0 1 1 0 230 1 1.1 0.9" for n in numbers],
        "gen": ["1 0 0 999 -999 1 100 1 9999 0"],
        "branch": [f"{n} {n % BRANCHES + 1} 0 0.001 0 9999 0 0 0 0 1 -30 30" for n in numbers],
        "gencost": ["2 0 0 3 0 10 0"],
    }
    body = "".join(
        f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in tables.items()
    )
    path.write_text(f"function mpc = ring\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}")


def write_event_lists(folder: Path, events: Events) -> None:
    import openpyxl

    def clock(minute: int) -> datetime:
        return (START + timedelta(minutes=minute)).astimezone(ZONE).replace(tzinfo=None)

    names = "".join(f"Line {n},{n + 1}\n" for n in range(BRANCHES))
    (folder / "names.csv").write_text(f"name,row\n{names}")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    with (folder / "events.csv").open("w", newline="") as file:
        header = ["Name", "Out Datetime", "In Datetime", "Duration (minutes)", "Outage Type"]
        writer = csv.writer(file)
        writer.writerow(header)
        sheet.append(header)
        for branch, out, back in events:
            row = [f"Line {branch}", clock(out), clock(back), back - out, "Auto"]
            writer.writerow(f"{c:%m/%d/%Y %H:%M}" if isinstance(c, datetime) else c for c in row)
            sheet.append(row)
    book.save(folder / "events.xlsx")


def write_matrix(path: Path, events: Events) -> None:
    import h5py
    import numpy as np

    spans = np.array([(branch, out // 5, -(-back // 5)) for branch, out, back in events])
    with h5py.File(path, "w") as file:
        matrix = file.create_dataset(
            "outages", (PERIODS, BRANCHES), "u1", chunks=(4096, 250), compression=1
        )
        for top in range(0, PERIODS, 4096):
            block = np.zeros((min(4096, PERIODS - top), BRANCHES), dtype="u1")
            for branch, first, stop in spans[(spans[:, 1] < top + 4096) & (spans[:, 2] > top)]:
                block[max(first - top, 0) : stop - top, branch] = 1
            matrix[top : top + 4096] = block


def measure(label: str, arguments: str, folder: Path) -> bool:
    """Run ``gridrisk log``, print what it used, and say whether that is within the limits."""
    command = [sys.executable, "-c", "from gridrisk.cli.log import app; app()", *arguments.split()]
    began = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit((folder / "output.txt").read_text())
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    cpu = usage.ru_utime + usage.ru_stime
    print(f"{label:<28}{seconds:>8.1f}{cpu:>8.1f}{megabytes:>8.0f}", flush=True)
    return seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES


def compare(folder: Path) -> None:
    """The forms may differ only where the clock times of the repeated autumn hour cannot tell."""
    from gridrisk.io.logs.reading import read_log

    text, workbook, matrix = (
        set(map(tuple, read_log(folder / f"{form}.h5").spans().tolist()))
        for form in ("csv", "xlsx", "matrix")
    )
    print(
        f"Of {len(matrix):,} outages, {len(matrix - text)} differ between matrix and CSV,", end=" "
    )
    print(f"and {len(text ^ workbook)} between CSV and XLSX.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=50_000)
    events = draw_events(parser.parse_args().events)
    flags = (
        f"--case ring.m --names names.csv --period 5min --timezone {ZONE} "
        "--start 2015-01-01 --end 2025-01-01"
    )
    steps = {
        "Import CSV": f"import events.csv --out csv.h5 {flags}",
        "Import XLSX": f"import events.xlsx --out xlsx.h5 {flags}",
        "Load the imported log": "show csv.h5 --case ring.m",
        "Load a plain 0/1 matrix": "show matrix.h5 --case ring.m",
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_ring(folder / "ring.m")
        write_event_lists(folder, events)
        write_matrix(folder / "matrix.h5", events)
        print(f"{len(events):,} events, {PERIODS:,} periods, {BRANCHES:,} branches")
        print(f"{'':<28}{'wall s':>8}{'CPU s':>8}{'MB':>8}")
        within = [measure(label, arguments, folder) for label, arguments in steps.items()]
        compare(folder)
    sys.exit(0 if all(within) else 1)


if __name__ == "__main__":
    main()
