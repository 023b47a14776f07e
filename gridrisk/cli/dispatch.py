"""``gridrisk dispatch``: the main job."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridrisk.cli import grid_options as grid
from gridrisk.cli import options as flags
from gridrisk.cli.config import Config, with_config
from gridrisk.cli.event_options import with_import_options
from gridrisk.cli.options import option
from gridrisk.cli.progress import reporter, warn

Prior = Annotated[
    str | None,
    option("--prior", "pooled|FILE", "Blend the log with pooled rates, or with published ones."),
]
Previous = Annotated[Path | None, option("--previous", "RESULT", "The result to ramp from.")]
Ramp = Annotated[
    str | None, option("--ramp", "MW|P%", "How far a unit may move: MW, or a share of Pmax.")
]
Strict = Annotated[
    bool, option("--strict", None, "Exit with 4 on unserved load or a failed AC check.")
]


@with_config
@with_import_options
def dispatch(
    case: grid.CaseName,
    outages: grid.Outages = None,
    method: flags.Method = "z1",
    radius: flags.Radius = "auto",
    nu: flags.Nu = None,
    k: flags.K = 1,
    budget: flags.Budget = None,
    cvar: flags.Cvar = None,
    prior: Prior = None,
    compare: flags.Compare = "saa,robust",
    test_outages: flags.TestOutages = None,
    network: grid.Network = None,
    phi: grid.Phi = None,
    voll: grid.Voll = None,
    emergency_rating: grid.EmergencyRating = None,
    unavailable: grid.Unavailable = None,
    loads: grid.Loads = None,
    participation: grid.Participation = None,
    previous: Previous = None,
    ramp: Ramp = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    strict: Strict = False,
    jobs: flags.Jobs = None,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = 0,
    *,
    import_options: Any,
    config: Config,
) -> None:
    """Find a dispatch that hedges the outages a log has not shown yet."""
    progress = reporter(quiet)
    from gridrisk import api
    from gridrisk.io.files.bundle import require_writable
    from gridrisk.report.dispatch import files
    from gridrisk.report.dispatch.terminal import dispatch_summary
    from gridrisk.report.document import to_json

    if out is not None:
        require_writable(out, files.FILES)
    fixed = flags.parse_radius(radius)
    # The API checks these words, and names the flag if one is wrong.
    words: dict[str, Any] = {
        "method": method,
        "network": network or "soc-loops",
        "emergency_rating": grid.parse_rating(emergency_rating) or "A",
    }
    result = api.dispatch(
        case,
        outages or None,
        **words,
        radius="auto" if fixed is None else fixed,
        nu=nu,
        k=k,
        budget=budget,
        cvar=cvar,
        prior=prior,
        compare=flags.parse_baselines(compare),
        test_outages=test_outages or None,
        phi=phi,
        voll=voll,
        unavailable=grid.parse_rows(unavailable, "--unavailable") or (),
        loads=loads,
        participation=participation,
        previous=previous,
        ramp=ramp,
        import_options=import_options,
        frontier=out is not None,
        seed=seed,
        jobs=jobs,
        time_limit=time_limit,
        progress=progress,
    )
    result = config.recorded_in(result)
    if out is not None:
        files.save(result, out)
        progress(f"Wrote {out / 'report.html'} and its companions")
    warn(result.warnings)
    if as_json:
        typer.echo(to_json(result), nl=False)
    elif not quiet:
        typer.echo(dispatch_summary(result))
    if strict and not result.secure:
        raise typer.Exit(4)
