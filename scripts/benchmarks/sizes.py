"""Time the whole default command on grids of each size, and plot the times.

scripts/benchmark sizes [CASE ...] [--yardstick COMMAND] [--plot FILE]

Each case gets a synthetic realistic year, with seed 0. Memory is the peak of all the command's
processes together. The yardstick is any command to time in the same run, to measure the machine.
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

CASES = "case14", "case118", "case500_goc", "case2000_goc", "case10000_goc"
GRIDRISK = sys.executable, "-m", "gridrisk"
NO_OUTAGE = "--method", "robust", "--k", "0", "--compare", "none"


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.seconds:,.1f} s, {self.peak_gb:.2f} GB"


def timed(*command: object) -> Timing:
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([*map(str, command)], stdout=sys.stderr)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = process, *process.children(recursive=True)
            peak = max(peak, sum(each.memory_info().rss for each in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    if process.returncode:
        sys.exit(f"{command} failed")
    return Timing(time.perf_counter() - start, peak / 1e9)


def realistic_year(name: str, folder: Path) -> Path:
    log = folder / f"{name}.h5"
    year = "--periods", "8760", "--realistic", "--out", log
    subprocess.run((*GRIDRISK, "log", "simulate", name, *year), check=True, stdout=sys.stderr)
    return log


def dispatched(name: str, out: Path, *flags: object) -> tuple[int, Timing]:
    """Prints a line on the run, and returns the number of buses with the timing."""
    timing = timed(*GRIDRISK, "dispatch", name, *flags, "--out", out)
    result = json.loads((out / "result.json").read_bytes())
    facts = {key: result[key] for key in ("status", "generation_cost", "expected_cost", "coverage")}
    print(f"{name} {result['label']}: {timing}; AC check passed: {result['ac_check']['passed']}")
    print(f"  {facts}", flush=True)
    return len(result["buses"]), timing


def plot(seconds: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="Buses", ylabel="Seconds")
    for label, by_buses in seconds.items():
        axes.plot(*zip(*sorted(by_buses.items()), strict=True), "o-", label=label)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--no-outage-only", nargs="*", default=["case2853_sdet"], metavar="CASE")
    parser.add_argument("--yardstick", type=shlex.split, metavar="COMMAND")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the logs and results")
    options = parser.parse_args()
    seconds = {"Default command": {}, "Economic dispatch and its N-1 verdict": {}}
    default, economic = seconds.values()
    if options.yardstick:
        print(f"yardstick: {timed(*options.yardstick)}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        for name in *options.no_outage_only, *options.cases:
            buses, timing = dispatched(name, folder / f"{name}-economic", *NO_OUTAGE)
            economic[buses] = timing.seconds
            if name in options.cases:
                log = realistic_year(name, folder)
                default[buses] = dispatched(name, folder / name, "--outages", log)[1].seconds
    if options.yardstick:
        print(f"yardstick again: {timed(*options.yardstick)}")
    if options.plot:
        plot(seconds, options.plot)


if __name__ == "__main__":
    main()
