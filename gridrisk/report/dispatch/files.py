"""The files that ``--out`` writes."""

import os
from collections.abc import Callable
from pathlib import Path

from gridrisk.io.files.bundle import publish
from gridrisk.planning.result import DispatchResult
from gridrisk.report.dispatch import csv_files as dispatch_csv
from gridrisk.report.dispatch.matpower import dispatch_case_text
from gridrisk.report.dispatch.page import dispatch_page
from gridrisk.report.document import to_json

FILES: dict[str, Callable[[DispatchResult], str]] = {
    "result.json": to_json,
    "report.html": dispatch_page,
    "dispatch.m": dispatch_case_text,
    "generators.csv": dispatch_csv.generators,
    "buses.csv": dispatch_csv.buses,
    "branches.csv": dispatch_csv.branches,
    "comparison.csv": dispatch_csv.comparison,
    "outages.csv": dispatch_csv.outages,
    "bus_reliability.csv": dispatch_csv.bus_reliability,
    "elements.csv": dispatch_csv.elements,
    "moves.csv": dispatch_csv.moves,
    "security.csv": dispatch_csv.security,
}


def save(result: DispatchResult, directory: str | os.PathLike[str]) -> None:
    """Write the result's files as one set: all of them, or none."""
    # An input's file name need not be valid Unicode.
    contents = {name: text(result).encode(errors="replace") for name, text in FILES.items()}
    publish(Path(directory), contents)
