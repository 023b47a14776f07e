"""``gridrisk evaluate``: what given set-points cost under given outages."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridrisk.cli import grid_options as grid
from gridrisk.cli import options as flags
from gridrisk.cli.config import Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import option
from gridrisk.cli.progress import reporter, warn

Dispatch = Annotated[
    Path | None,
    option("--dispatch", "RESULT", "A result.json. [default: the set-points in the case]"),
]
BranchesOut = Annotated[str | None, option("--branches-out", "ROWS", "One state, as 3,7.")]
EachOutage = Annotated[bool, option("--n-1", None, "Every single outage.")]
Ac = Annotated[bool, option("--ac", None, "Also run each state through an AC power flow.")]


@with_config
@with_import_options
def evaluate(
    case: grid.CaseName,
    dispatch: Dispatch = None,
    outages: grid.Outages = None,
    branches_out: BranchesOut = None,
    n_minus_1: EachOutage = False,
    ac: Ac = False,
    network: grid.Network = None,
    phi: grid.Phi = None,
    voll: grid.Voll = None,
    emergency_rating: grid.EmergencyRating = None,
    unavailable: grid.Unavailable = None,
    loads: grid.Loads = None,
    participation: grid.Participation = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    jobs: flags.Jobs = None,
    *,
    import_options: Any,
    config: Config,
) -> None:
    """Cost a dispatch over a log, one outage or each single outage.

    The network, penalty and conditions are those of the result, unless given here.
    """
    progress = reporter(quiet)
    from gridrisk import api
    from gridrisk.report.dispatch.terminal import evaluation_summary
    from gridrisk.report.document import to_json

    words: dict[str, Any] = {
        "network": network,
        "emergency_rating": grid.parse_rating(emergency_rating),
    }
    result = api.evaluate(
        case,
        dispatch,
        **words,
        outages=outages or None,
        branches_out=grid.parse_rows(branches_out, "--branches-out"),
        n_minus_1=n_minus_1,
        ac=ac,
        phi=phi,
        voll=voll,
        unavailable=grid.parse_rows(unavailable, "--unavailable"),
        loads=loads,
        participation=participation,
        import_options=import_options,
        jobs=jobs,
        progress=progress,
    )
    result = config.recorded_in(result)
    warn(result.warnings)
    if as_json:
        typer.echo(to_json(result), nl=False)
    elif not quiet:
        typer.echo(evaluation_summary(result))
