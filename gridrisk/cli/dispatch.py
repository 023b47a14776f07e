"""``gridrisk dispatch``: the main job."""

from typing import Any

import typer

from gridrisk.cli.config import CaseName, Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import with_options
from gridrisk.cli.progress import main_steps, never_silent, reporter, warn
from gridrisk.options import DispatchOptions, Gating


@with_config
@with_import_options
@with_options(DispatchOptions, Gating)
def dispatch(
    options: DispatchOptions, output: Gating, case: CaseName, import_options: Any, config: Config
) -> None:
    """Find a dispatch that hedges the outages a log has not shown yet."""
    progress, out = reporter(output.quiet), output.out
    from gridrisk import api
    from gridrisk.io.files.bundle import require_writable
    from gridrisk.report.dispatch import files
    from gridrisk.report.dispatch.terminal import dispatch_summary
    from gridrisk.report.document import to_json

    if out is not None:
        require_writable(out, files.FILES)
    with never_silent(progress) as steps:
        more: Any = {"import_options": import_options, "frontier": bool(out)}
        more["progress"] = main_steps(steps, options.verbose)
        result = config.recorded_in(api.dispatch(case, **options.given, **more))
    if out is not None:
        files.save(result, out)
        progress(f"Wrote {out / 'report.html'} and its companions")
    warn(result.warnings)
    if output.json:
        typer.echo(to_json(result), nl=False)
    elif not output.quiet:
        typer.echo(dispatch_summary(result, options.verbose))
    holds = not options.is_secure or bool(result.security and result.security.secure)
    if output.strict and not (result.secure and holds and result.status != "incomplete"):
        raise typer.Exit(4)
