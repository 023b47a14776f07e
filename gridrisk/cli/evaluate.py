"""``gridrisk evaluate``: what given set-points cost under given outages."""

from typing import Any

import typer

from gridrisk.cli.config import CaseName, Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import with_options
from gridrisk.cli.progress import never_silent, reporter, warn
from gridrisk.options import EvaluateOptions, Saving


@with_config
@with_import_options
@with_options(EvaluateOptions, Saving)
def evaluate(
    options: EvaluateOptions, output: Saving, case: CaseName, import_options: Any, config: Config
) -> None:
    """Judge any dispatch: its expected cost, its N-1 security and its violations.

    The network, penalty, conditions and weather are those of the result, unless given here.
    """
    progress, out = reporter(output.quiet), output.out
    from gridrisk import api
    from gridrisk.report.document import to_json
    from gridrisk.report.evaluation import files
    from gridrisk.report.evaluation.terminal import evaluation_summary

    if out is not None:
        files.require_folder(out)
    with never_silent(progress) as steps:
        more: Any = {"import_options": import_options, "progress": steps}
        result = config.recorded_in(api.evaluate(case, **options.given, **more))
    if out is not None:
        files.save(result, out)
        progress(f"Wrote {out / 'report.html'} and its companions")
    warn(result.warnings)
    if output.json:
        typer.echo(to_json(result), nl=False)
    elif not output.quiet:
        typer.echo(evaluation_summary(result))
