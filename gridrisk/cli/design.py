"""``gridrisk design``: choose arc capacities against node failures."""

from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.options import with_options
from gridrisk.cli.progress import reporter, warn
from gridrisk.options import DesignOptions, Saving


@with_options(DesignOptions, Saving)
def design(
    options: DesignOptions,
    output: Saving,
    path: Annotated[Path, typer.Argument(metavar="INSTANCE", help="A .dow file.")],
) -> None:
    """Design a multi-commodity network whose nodes may fail."""
    from gridrisk.io.files.bundle import publish, require_writable
    from gridrisk.netdesign.designing import design_network
    from gridrisk.report.design import FILES, design_files, design_summary
    from gridrisk.report.document import to_json

    if (out := output.out) is not None:
        require_writable(out, FILES)
    with options.logging():
        result = design_network(path, options, reporter(output.quiet))
    warn(result.warnings)
    if out is not None:
        publish(out, design_files(result))
    if output.json:
        typer.echo(to_json(result), nl=False)
    elif not output.quiet:
        written = "" if out is None else f"\n\nWrote {', '.join(FILES)} to {out}"
        typer.echo(design_summary(result) + written)
