"""``gridrisk schedule``: plan a span of periods."""

from typing import Any

import typer

from gridrisk.cli.config import CaseName, Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import with_options
from gridrisk.cli.progress import main_steps, never_silent, reporter, warn
from gridrisk.options import Gating, ScheduleOptions


@with_config
@with_import_options
@with_options(ScheduleOptions, Gating)
def schedule(
    options: ScheduleOptions, output: Gating, case: CaseName, import_options: Any, config: Config
) -> None:
    """Plan each period of a day, with ramps and storage. Commitment is an input."""
    progress, out = reporter(output.quiet), output.out
    from gridrisk import api
    from gridrisk.io.files.bundle import require_writable
    from gridrisk.report.document import to_json
    from gridrisk.report.schedule import files
    from gridrisk.report.schedule.terminal import schedule_summary

    if out is not None:
        require_writable(out, files.FILES)
    with never_silent(progress) as steps:
        more: Any = {
            "import_options": import_options,
            "progress": main_steps(steps, options.verbose),
        }
        result = config.recorded_in(api.schedule(case, **options.given, **more))
    if out is not None:
        files.save(result, out)
        progress(f"Wrote {out / 'report.html'} and its companions")
    warn(result.warnings)
    if output.json:
        typer.echo(to_json(result), nl=False)
    elif not output.quiet:
        typer.echo(schedule_summary(result))
    holds = all(
        each.served and each.ac_check.passed and (each.secure or not options.is_secure)
        for each in result.periods
    )
    if output.strict and not (holds and result.status != "incomplete"):
        raise typer.Exit(4)
