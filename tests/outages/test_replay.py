"""The script that replays an event list on a case, here with a synthetic list."""

import argparse
import re

import numpy as np

from scripts.evidence import replay
from scripts.evidence.real_years import RealYears, split

STORM = [f"L{k},{year}-03-01 0{k}:00,200" for year in (2021, 2022) for k in range(6)]
OTHERS = ["L2,2021-07-01 00:00,0", "L3,2022-09-01 00:00,999999"]


def files(folder):
    events, lines = folder / "events.csv", folder / "lines.csv"
    events.write_text("\n".join(["line,start_utc,minutes", *STORM, *OTHERS]))
    lines.write_text("\n".join(["line,sub_a,sub_b", *(f"L{k},S{k},S{k + 1}" for k in range(6))]))
    return events, lines


def test_a_map_uses_every_line_before_it_takes_one_again(tmp_path):
    events, lines = files(tmp_path)
    real = RealYears.read(argparse.Namespace(events=events, lines=lines, include_momentary=False))
    ring = [(k, (k + 1) % 12) for k in range(12)]
    mapped = real.mapped(ring, np.ones(12, dtype=bool), np.random.default_rng(0))
    assert len(mapped.events) == 2 * len(real.events) == 26
    second, first = split(real.log(), 1)
    assert (len(first.spans()), len(second.spans())) == (6, 7)
    assert np.diff(second.spans()[:, 1:]).max() == 720


def test_a_replay_costs_storm_hours_above_the_others(tmp_path, capsys):
    replay.main([*map(str, files(tmp_path)), "case5", "--maps", "1", "--radii", "--jobs", "1"])
    row = capsys.readouterr().out.splitlines()[-1].replace(",", "")
    default, low, high, *_, in_storms = map(float, re.findall(r"[\d.]+", row))
    assert low < high
    assert default < in_storms
