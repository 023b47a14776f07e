"""``gridrisk study``: compare methods over many logs."""

import json
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.options import with_options
from gridrisk.cli.progress import reporter, warn
from gridrisk.errors import InputError, SolverError
from gridrisk.options import StudyOptions
from gridrisk.revision import MODEL_REVISION

FILES = ("report.html", "results.csv", "summary.csv", "times.csv", "study.json")


@with_options(StudyOptions)
def study(
    options: StudyOptions,
    path: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="What to compare, on what.")],
) -> None:
    """Compare methods over many logs. Run it again to resume."""
    from gridrisk.io.files.bundle import publish, require_writable
    from gridrisk.report.study import tables as report
    from gridrisk.report.study.page import study_page
    from gridrisk.study.findings import findings_of
    from gridrisk.study.reading import read_study
    from gridrisk.study.running import run_study
    from gridrisk.study.store import Store, saved_stores

    out, jobs, scheduler = options.out, options.jobs, options.scheduler
    if out is None:
        raise InputError("A study needs a folder to save its work in. Add --out DIR.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local cores, and a cluster has its own. Leave it out.")
    if options.revision and not options.report_only:
        raise InputError("--revision opens saved work, and runs nothing. Add --report-only.")
    store = Store(out, read_study(path, options.revision or MODEL_REVISION))
    saved = saved_stores(out, path)
    if options.report_only and saved and not options.revision:
        store = saved[0]
    others = [each.study.model_revision for each in saved if each.folder != store.folder]
    notes = (
        f"{out} also holds this study at model revision {each}, which these tables leave out. "
        f"Open it with --report-only --revision {each}."
        for each in others
    )
    store = replace(store, study=replace(store.study, warnings=(*store.study.warnings, *notes)))
    require_writable(out, FILES)
    warn(store.study.warnings)
    if not options.report_only:
        if store.other_studies() > len(others) and not store.folder.exists():
            other = f"{out} holds a study of other settings, inputs or model revision, and none of"
            warn([f"{other} it is reused. Its tables and report stay until this one has its own."])
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
            # Ctrl-C must unwind, to end even a worker that is deep in a solver.
            signal.signal(signal.SIGINT, signal.default_int_handler)
        run_study(store, jobs, scheduler, reporter(options.quiet))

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
    if options.json:
        typer.echo(document)
    elif not options.quiet:
        summary = f"{report.study_summary(findings)}\n\nWrote {', '.join(FILES)} to {out}"
        encoding = sys.stdout.encoding or "utf-8"
        typer.echo(summary.encode(encoding, "replace").decode(encoding))
    if (options.json or options.quiet) and (report.failures(findings) or not findings.complete):
        warn([report.status(findings)])
