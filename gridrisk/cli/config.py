"""``--config FILE``: a command's flags, read from TOML.

Put ``@with_config`` above a command that has a ``case`` and a keyword-only ``config: Config``.
The keys and their types come from the command's signature, so a new flag is a key at once.
"""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from gridrisk.cli.options import option
from gridrisk.errors import InputError

ConfigFile = Annotated[
    Path | None, option("--config", "FILE", "Read flags, and the case, from a TOML file.")
]

RIVALS = {"radius", "nu"}, {"phi", "voll"}, {"outages", "branches-out", "n-1"}
"""Keys that say the same thing: one on the command line overrides them all in the file."""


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


def with_config(command: Callable[..., None]) -> Callable[..., None]:
    """Add ``--config``, and a hidden ``--no-X`` that turns off a switch which the file turns on."""
    own = inspect.signature(command).parameters
    flags = {_key(each): each for each in own.values() if each.name != "config"}
    types = {key: get_args(each.annotation)[0] for key, each in flags.items()}
    switches = [key for key in flags if types[key] is bool]

    @wraps(command)
    def run(context: typer.Context, config: Path | None, **arguments: Any) -> None:
        given = {key for key, each in flags.items() if _was_typed(context, each.name)}
        given |= {key for key in switches if arguments.pop(f"no_{flags[key].name}")}
        values, source = dict[str, Any](), Config()
        if config is not None:
            from gridrisk.io.config.options_file import read_config

            values, sha256 = read_config(config, types)
            source = Config(config.name, sha256)
        overridden = given.union(*(keys for keys in RIVALS if keys & given))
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
        _keyword("context", typer.Context),
        _keyword("case", own["case"].annotation, None),
        _keyword("config", ConfigFile, None),
        *(_keyword(p.name, p.annotation, p.default) for p in flags.values() if p.name != "case"),
        *(_keyword(f"no_{flags[key].name}", _negation(key), False) for key in switches),
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _key(parameter: inspect.Parameter) -> str:
    """Within ``Annotated``, Typer keeps an option's flag as its ``default``."""
    flag = get_args(parameter.annotation)[1].default
    return flag.removeprefix("--") if isinstance(flag, str) else parameter.name


def _keyword(name: str, kind: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)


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
