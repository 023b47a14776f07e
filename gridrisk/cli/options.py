"""Declared options as flags, which ``--help`` lists by purpose."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gridrisk.options import GROUPS, LOGS
from gridrisk.options.base import Option, Options, flag
from gridrisk.options.kinds import SWITCH, Repeated

Command = Callable[..., None]


def option(flag: str, metavar: str | None, explanation: str, group: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=explanation, rich_help_panel=group)


def keyword(name: str, kind: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)


def showing(command: Command, parameters: list[inspect.Parameter]) -> Command:
    """Have Typer see these parameters."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def with_options(*sets: type[Options]) -> Callable[[Command], Command]:
    """Show Typer the flags of these sets, in place of the command's first parameters."""
    flags = [_flag(*pair) for each in sets for pair in each.declared().items()]
    flags.sort(key=lambda each: each.name not in ("dispatch", "outages", "out"))

    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[len(sets) :]

        @wraps(command)
        def run(**given: Any) -> None:
            parts = ({f.name: given[f.name] for f in fields(c) if f.name in given} for c in sets)
            built = [each(**part) for each, part in zip(sets, parts, strict=True)]
            command(*built, **{each.name: given[each.name] for each in own})

        return showing(run, [*(keyword(p.name, p.annotation, p.default) for p in own), *flags])

    return decorate


class Grouped(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {heading: [] for heading in ("Arguments", *GROUPS)}
        for each in self.params:
            unsorted = "Arguments" if each.param_type_name == "argument" else LOGS
            if record := each.get_help_record(ctx):
                sections[getattr(each, "rich_help_panel", None) or unsorted].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def _flag(name: str, declared: Option) -> inspect.Parameter:
    """Typer hands over the text, for the option's kind to read."""
    kind, default, text = declared.kind, declared.default, declared.help
    shown = ",".join(default) if isinstance(default, tuple) else default
    if shown not in (None, "") and kind is not SWITCH and not callable(default):
        text += f" [default: {shown}]"
    typed = bool if kind is SWITCH else list[str] if isinstance(kind, Repeated) else str
    details = option(flag(name), declared.metavar, text, declared.group)
    return keyword(name, Annotated[typed | None, details, kind], None)
