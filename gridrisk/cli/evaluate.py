"""``gridrisk evaluate``: what given set-points cost under given outages."""

from typing import Any

import typer

from gridrisk.cli.config import CaseName, Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import with_options
from gridrisk.cli.progress import never_silent, reporter, warn
from gridrisk.options import EvaluateOptions, Printing


@with_config
@with_import_options
@with_options(EvaluateOptions, Printing)
def evaluate(
    options: EvaluateOptions, output: Printing, case: CaseName, import_options: Any, config: Config
) -> None:
    """Cost a dispatch over a log, one outage or each single outage.

    The network, penalty and conditions are those of the result, unless given here.
    """
    progress = reporter(output.quiet)
    from gridrisk import api
    from gridrisk.report.dispatch.terminal import evaluation_summary
    from gridrisk.report.document import to_json

    with never_silent(progress) as steps:
        more: Any = {"import_options": import_options, "progress": steps}
        result = config.recorded_in(api.evaluate(case, **options.given, **more))
    warn(result.warnings)
    if output.json:
        typer.echo(to_json(result), nl=False)
    elif not output.quiet:
        typer.echo(evaluation_summary(result))
