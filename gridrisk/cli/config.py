"""``--config FILE``: a command's flags, read from TOML.

Put ``@with_config`` above a command that has a ``case`` and a keyword-only ``config: Config``.
The keys and their types come from the command's signature, so a new flag is a key at once.
"""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from gridrisk.cli.options import Command, keyword, option, showing
from gridrisk.errors import InputError
from gridrisk.io.config.options_file import kind_of, read_config
from gridrisk.options import RUNNING
from gridrisk.options.base import Options, flag
from gridrisk.options.kinds import SWITCH

CaseName = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A .m, .mat, .json or .raw file, a CGMES folder or .zip, or a PGLib name.",
    ),
]
ConfigFile = Annotated[
    Path | None, option("--config", "FILE", "Read flags, and the case, from a TOML file.", RUNNING)
]


@dataclass(frozen=True)
class Config:
    """The file that a run took its flags from, if any."""

    name: str | None = None
    sha256: str | None = None

    def recorded_in(self, result: Any) -> Any:
        from gridrisk.planning.result import Input

        if self.name is None:
            return result
        inputs = *result.provenance.inputs, Input(role="config", name=self.name, sha256=self.sha256)
        return replace(result, provenance=replace(result.provenance, inputs=inputs))


def with_config(command: Command) -> Command:
    """Add ``--config``, and a hidden ``--no-X`` that turns off a switch which the file turns on."""
    own = inspect.signature(command).parameters
    flags = {_key(each): each for each in own.values() if each.name != "config"}
    kinds = {key: kind_of(key, *get_args(each.annotation)) for key, each in flags.items()}
    switches = [key for key in flags if kinds[key] is SWITCH]
    rivals = [{flag(name)[2:] for name in names} for names in Options.RIVALS]

    @wraps(command)
    def run(context: typer.Context, config: Path | None, **arguments: Any) -> None:
        given = {key for key, each in flags.items() if _was_typed(context, each.name)}
        given |= {key for key in switches if arguments.pop(f"no_{flags[key].name}")}
        values, source = dict[str, Any](), Config()
        if config is not None:
            values, sha256 = read_config(config, kinds)
            source = Config(config.name, sha256)
        overridden = given.union(*(keys for keys in rivals if keys & given))
        values = {key: value for key, value in values.items() if key not in overridden}
        arguments |= {flags[key].name: value for key, value in values.items()}
        if arguments["case"] is None:
            raise InputError('No case was given. Add CASE, or case = "..." in a --config file.')
        try:
            command(**arguments, config=source)
        except InputError as error:
            if (key := _blamed(str(error), values)) is None:
                raise
            raise InputError(f"{source.name}: {key}: {error}") from None

    parameters = [
        keyword("context", typer.Context),
        keyword("case", own["case"].annotation, None),
        keyword("config", ConfigFile, None),
        *(keyword(p.name, p.annotation, p.default) for p in flags.values() if p.name != "case"),
        *(keyword(f"no_{flags[key].name}", _negation(key), False) for key in switches),
    ]
    return showing(run, parameters)


def _key(parameter: inspect.Parameter) -> str:
    """Within ``Annotated``, Typer keeps an option's flag as its ``default``."""
    written = get_args(parameter.annotation)[1].default
    return written.removeprefix("--") if isinstance(written, str) else parameter.name


def _negation(key: str) -> Any:
    return Annotated[bool, typer.Option(f"--no-{key}", hidden=True)]


def _was_typed(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def _blamed(message: str, values: Mapping[str, Any]) -> str | None:
    """The key whose flag or file an error message begins with."""
    for key, value in values.items():
        files = [f"{each}:" for each in (value if isinstance(value, list) else [value])]
        if re.match(rf"--{key}[ :]", message) or message.startswith(tuple(files)):
            return key
    return None
