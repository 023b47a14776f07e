"""``gridrisk study``: compare methods over many logs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.options import Jobs, Json, Quiet, option
from gridrisk.cli.progress import reporter, warn
from gridrisk.errors import InputError, SolverError

FILES = ("results.csv", "summary.csv", "times.csv", "study.json")


def study(
    path: Annotated[
        Path, typer.Argument(metavar="STUDY.toml", help="What to compare, and on what.")
    ],
    out: Annotated[Path, option("--out", "DIR", "Save the work and the results in this folder.")],
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")
    ] = None,
    jobs: Jobs = None,
    report_only: Annotated[
        bool, option("--report-only", None, "Report what is saved so far, and run nothing.")
    ] = False,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Compare methods over many logs. Run it again to resume."""
    from gridrisk.assess.study.findings import findings_of
    from gridrisk.assess.study.reading import read_study
    from gridrisk.assess.study.running import run_study
    from gridrisk.assess.study.store import Store
    from gridrisk.io.bundle import publish, require_writable
    from gridrisk.report import study as report

    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give a whole number of 1 or more.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local cores, and a cluster has its own. Leave it out.")
    store = Store(out, read_study(path))
    require_writable(out, FILES)
    warn(store.study.warnings)
    if not report_only:
        if store.other_studies() and not store.folder.exists():
            warn([f"{out} holds a study with other settings or inputs. None of it is reused."])
        run_study(store, jobs, scheduler, reporter(quiet))

    findings = findings_of(store.study, store.load())
    if not findings.finished:
        raise InputError(
            f"{out}: holds nothing of {path.name} as it is now. Run it without --report-only."
        )
    warn(report.study_warnings(findings)[len(store.study.warnings) :])
    if not any(record.results for _, record in findings.finished):
        first = report.failures(findings)[:1]
        raise SolverError(" ".join(["Every fit failed.", *(each["reason"] for each in first)]))
    document = json.dumps(report.study_document(findings), indent=2)
    texts = (
        report.results_table(findings),
        report.summary_table(findings),
        report.times_table(findings),
        f"{document}\n",
    )
    publish(out, {name: text.encode() for name, text in zip(FILES, texts, strict=True)})
    if as_json:
        typer.echo(document)
    elif not quiet:
        typer.echo(f"{report.study_summary(findings)}\n\nWrote {', '.join(FILES)} to {out}")
    if (as_json or quiet) and (report.failures(findings) or not findings.complete):
        warn([report.status(findings)])
