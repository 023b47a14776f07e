"""Small studies, and ways to run them."""

import csv
import io
from pathlib import Path

from gridrisk.study.findings import findings_of
from gridrisk.study.reading import read_study
from gridrisk.study.replication import replicate
from gridrisk.study.store import Saved

ROOT = Path(__file__).parents[2]
SCENARIOS = ROOT / "scenarios"
CASE5 = ROOT / "casefiles" / "case5.m"

SMALL = {
    "cases": '"case5"',
    "network": '"soc"',
    "periods": "10",
    "replications": "2",
    "laws": '[{kind = "equal", psi = 0.3}]',
    "methods": '[{name = "saa"}]',
}


def write_study(folder, **changes):
    """A study file. Each value is TOML text, or None to leave the key out."""
    path = folder / "study.toml"
    lines = [f"{key} = {text}\n" for key, text in (SMALL | changes).items() if text is not None]
    path.write_text("".join(lines), encoding="utf-8")
    return path


def study_of(folder, **changes):
    return read_study(write_study(folder, **changes))


def findings_here(study):
    """Every task in this process, and last first, which no runner does."""
    return findings_of(study, Saved({task.name: replicate(task) for task in study.tasks[::-1]}))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))
