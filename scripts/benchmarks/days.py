"""Time `gridrisk schedule` on spans of several lengths.

scripts/benchmark days [CASE] [--hours 24 48] [--ramp 20%]

The log is a synthetic realistic year. The load follows the shipped synthetic day, and peaks at the
case's own.
"""

import argparse
import csv
import json
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import gridrisk
from scripts.benchmarks.sizes import GRIDRISK, realistic_year, timed

SHAPE = Path(__file__).parents[2] / "scenarios" / "day" / "loads.csv"


def write_loads(path: Path, peak_mw: float, hours: int) -> None:
    _, *rows = csv.reader(SHAPE.read_text().splitlines())
    start, shape = datetime.fromisoformat(rows[0][0]), [float(mw) for _, mw in rows]
    lines = (
        f"{start + timedelta(hours=hour)},{peak_mw * shape[hour % 24] / max(shape):.1f}\n"
        for hour in range(hours)
    )
    path.write_text("time,total\n" + "".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="case500_goc")
    parser.add_argument("--hours", type=int, nargs="+", default=[24, 48])
    parser.add_argument("--ramp", help="without it, nothing ties the periods")
    given = parser.parse_args()
    peak_mw = gridrisk.read_case(given.case).buses.load_mw.sum()
    with tempfile.TemporaryDirectory() as scratch:
        loads, out = Path(scratch) / "loads.csv", Path(scratch) / "out"
        flags = ["--outages", realistic_year(given.case, Path(scratch)), "--loads", loads]
        flags += ["--ramp", given.ramp] if given.ramp else []
        for hours in given.hours:
            write_loads(loads, peak_mw, hours)
            timing = timed(*GRIDRISK, "schedule", given.case, *flags, "--out", out)
            status = json.loads((out / "result.json").read_bytes())["status"]
            print(f"{hours} hours of {given.case}: {timing}; status {status}", flush=True)


if __name__ == "__main__":
    main()
