"""The files that ``evaluate --out`` writes."""

import os
from collections.abc import Callable
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.io.files.bundle import publish, require_writable
from gridrisk.planning.evaluate.result import EvaluatedState, EvaluationResult, Violation
from gridrisk.report.dispatch import csv_files
from gridrisk.report.dispatch.csv_files import cells_of, columns_of
from gridrisk.report.document import to_json
from gridrisk.report.evaluation import findings
from gridrisk.report.evaluation.page import evaluation_page
from gridrisk.report.spreadsheet import csv_text


def _contingencies(result: EvaluationResult) -> str:
    left_out = "name", "buses", "corrective_moves", "remedy", "violations"
    columns = ["name", *columns_of(EvaluatedState, *left_out)]
    return csv_text(columns, (cells_of(each, columns) for each in result.states))


def _violations(result: EvaluationResult) -> str:
    out, columns = ["branches_out", "generators_out"], columns_of(Violation)
    rows = (
        [state.name, *cells_of(state, out), *cells_of(each, columns)]
        for state, each in findings.violations(result)
    )
    return csv_text(["contingency", *out, *columns], rows)


FILES: dict[str, Callable[[EvaluationResult], str]] = {
    "result.json": to_json,
    "report.html": evaluation_page,
    "contingencies.csv": _contingencies,
    "violations.csv": _violations,
    "security.csv": csv_files.security,
    "elements.csv": csv_files.elements,
}


def require_folder(directory: Path) -> None:
    """A new set replaces the old, and that must not be the dispatch that is being judged."""
    if (directory / "generators.csv").exists() and (directory / "result.json").exists():
        raise InputError(
            f"{directory}: holds a dispatch, which this evaluation would replace. "
            "Give --out another folder."
        )
    require_writable(directory, FILES)


def save(result: EvaluationResult, directory: str | os.PathLike[str]) -> None:
    require_folder(Path(directory))
    contents = {name: text(result).encode(errors="replace") for name, text in FILES.items()}
    publish(Path(directory), contents)
