"""``gridrisk study``: compare methods over many logs."""

import json
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.options import Jobs, Json, Quiet, option
from gridrisk.cli.progress import reporter, warn
from gridrisk.errors import InputError, SolverError

FILES = ("report.html", "results.csv", "summary.csv", "times.csv", "study.json")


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
    from gridrisk.io.files.bundle import publish, require_writable
    from gridrisk.report.study import tables as report
    from gridrisk.report.study.page import study_page
    from gridrisk.study.findings import findings_of
    from gridrisk.study.reading import read_study
    from gridrisk.study.running import run_study
    from gridrisk.study.store import Store
    from gridrisk.twostage.engine.oracle import cores

    cores(jobs)
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local cores, and a cluster has its own. Leave it out.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty. Give the address that 'dask scheduler' prints.")
    store = Store(out, read_study(path))
    require_writable(out, FILES)
    warn(store.study.warnings)
    if not report_only:
        if store.other_studies() and not store.folder.exists():
            other = f"{out} holds a study with other settings or inputs, and none of it is reused."
            warn([f"{other} Its tables and report stay until this one has its own."])
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
            # Ctrl-C must unwind, to end even a worker that is deep in a solver.
            signal.signal(signal.SIGINT, signal.default_int_handler)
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
        study_page(findings),
        report.results_table(findings),
        report.summary_table(findings),
        report.times_table(findings),
        f"{document}\n",
    )
    publish(out, {name: text.encode() for name, text in zip(FILES, texts, strict=True)})
    if as_json:
        typer.echo(document)
    elif not quiet:
        summary = f"{report.study_summary(findings)}\n\nWrote {', '.join(FILES)} to {out}"
        encoding = sys.stdout.encoding or "utf-8"
        typer.echo(summary.encode(encoding, "replace").decode(encoding))
    if (as_json or quiet) and (report.failures(findings) or not findings.complete):
        warn([report.status(findings)])
