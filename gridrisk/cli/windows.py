"""``gridrisk windows``: when a planned outage costs least."""

from functools import partial
from typing import Any

import typer

from gridrisk.cli.config import CaseName, Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import with_options
from gridrisk.cli.progress import never_silent, reporter, warn
from gridrisk.options import Printing
from gridrisk.options.windows import WindowOptions


@with_config
@with_import_options
@with_options(WindowOptions, Printing)
def windows(
    options: WindowOptions, output: Printing, case: CaseName, import_options: Any, config: Config
) -> None:
    """Rank the windows of a day for a planned outage, by what it adds to the cost."""
    from gridrisk.api import earlier_of
    from gridrisk.planning.day.scheduling import read_day
    from gridrisk.planning.day.windows import rank_windows
    from gridrisk.report.document import to_json
    from gridrisk.report.schedule.windows import windows_summary

    with never_silent(reporter(output.quiet)) as steps, options.logging():
        options = WindowOptions(
            case, **options.given, import_options=import_options, progress=steps
        )
        day = read_day(options, partial(earlier_of, options.previous))
        result = config.recorded_in(rank_windows(day, options))
    warn(result.warnings)
    if output.json:
        typer.echo(to_json(result), nl=False)
    elif not output.quiet:
        typer.echo(windows_summary(result))
