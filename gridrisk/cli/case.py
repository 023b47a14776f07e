"""``gridrisk case``: look at a case, or download one."""

import typer

app = typer.Typer(help="Look at a case, or download one from PGLib.", no_args_is_help=True)
