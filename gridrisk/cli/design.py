"""``gridrisk design``: choose arc capacities against node failures."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from gridrisk.cli import options
from gridrisk.cli.options import option, parse_baselines, parse_radius
from gridrisk.cli.progress import reporter, warn


def design(
    path: Annotated[Path, typer.Argument(metavar="INSTANCE", help="A .dow file.")],
    outages: Annotated[list[Path], option("--outages", "LOG", "The history of node failures.")],
    method: options.Method = "z1",
    radius: options.Radius = "auto",
    nu: options.Nu = None,
    k: options.K = 1,
    budget: options.Budget = None,
    cvar: options.Cvar = None,
    phi: Annotated[
        float, option("--phi", "PHI", "Unmet demand costs PHI times the highest unit cost.")
    ] = 1000,
    compare: options.Compare = "saa,robust",
    test_outages: options.TestOutages = None,
    out: options.Out = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
) -> None:
    """Design a multi-commodity network whose nodes may fail."""
    from gridrisk.io.files.bundle import publish, require_writable
    from gridrisk.io.logs.reading import read_log
    from gridrisk.netdesign.designing import design_network
    from gridrisk.netdesign.dow import read_dow
    from gridrisk.planning.recipe import Recipe
    from gridrisk.report.design import FILES, design_files, design_summary
    from gridrisk.report.document import to_json
    from gridrisk.twostage.conic.solver import Deadline

    deadline, baselines = Deadline.after(time_limit), parse_baselines(compare)
    recipe = Recipe(
        method=cast(Any, method),
        radius=parse_radius(radius),
        nu=nu,
        k=k,
        budget=budget,
        cvar=cvar,
        repairs=True,
        seed=seed,
    )
    if out is not None:
        require_writable(out, FILES)
    instance = read_dow(path)
    result = design_network(
        instance,
        read_log(outages, components=instance.nodes),
        recipe,
        phi=phi,
        baselines=baselines,
        test=read_log(test_outages, components=instance.nodes) if test_outages else None,
        jobs=jobs,
        deadline=deadline,
        progress=reporter(quiet),
    )

    warn(result.warnings)
    if out is not None:
        publish(out, design_files(result))
    if as_json:
        typer.echo(to_json(result), nl=False)
    elif not quiet:
        written = "" if out is None else f"\n\nWrote {', '.join(FILES)} to {out}"
        typer.echo(design_summary(result) + written)
