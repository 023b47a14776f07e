"""What a program can rely on: public names, arguments, attributes, flags and JSON keys.

Each `surface.json` under `stored/` is `surface()` as that release gave it.
"""

import dataclasses
import inspect
from importlib import import_module

import typer

from gridrisk.cli.main import app

DOCUMENTED = {"gridrisk.io.logs": ["read_log", "ImportOptions"]}


def surface():
    exported = {name: import_module(name).__all__ for name in ("gridrisk", "gridrisk.twostage")}
    objects = {
        f"{module}.{name}": getattr(import_module(module), name)
        for module, names in (exported | DOCUMENTED).items()
        for name in names
    }
    return {
        "python": {name: describe(each) for name, each in objects.items()},
        "commands": dict(commands(typer.main.get_command(app), "gridrisk")),
    }


def describe(thing):
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    arguments = [] if is_error else inspect.signature(thing).parameters.values()
    public = [each for each in arguments if not each.name.startswith("_")]
    members = []
    if inspect.isclass(thing) and not is_error:
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        members = sorted({*dir(thing), *(field.name for field in fields)})
    return {
        "positional": [p.name for p in public if p.kind == p.POSITIONAL_OR_KEYWORD],
        "arguments": [p.name for p in public],
        "required": [p.name for p in public if p.default is p.empty],
        "members": [name for name in members if not name.startswith("_")],
        "bases": [base.__name__ for base in thing.__mro__] if is_error else [],
    }


def commands(command, name):
    flags = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
    yield name, sorted(flags)
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def keys(document, path=""):
    """The path of every key in a JSON document, with all the entries of a list taken as one."""
    if isinstance(document, list):
        return set().union(*(keys(each, f"{path}[]") for each in document))
    if not isinstance(document, dict):
        return set()
    inner = (keys(value, f"{path}.{key}") for key, value in document.items())
    return {f"{path}.{key}" for key in document}.union(*inner)
