"""Write docs/commands.md and docs/api.md from the flags, signatures and docstrings in the code.

python -m scripts.generate.reference
"""

import ast
import dataclasses
import inspect
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from textwrap import fill

import typer

import gridrisk
from gridrisk import twostage
from gridrisk.cli.main import app
from gridrisk.cli.options import Grouped
from gridrisk.options import GROUPS, LOGS

DOCS = Path(__file__).parents[2] / "docs"
NOTICE = "<!-- Written by scripts/generate/reference.py. Change the code, and run that. -->"


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(c.split()).replace("|", "\\|") for c in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def prose(docstring):
    return inspect.cleandoc(docstring or "").replace("``", "`")


def flag_row(option):
    usage = [max(option.opts, key=len), "" if option.is_flag else option.metavar or "VALUE"]
    text = re.sub(r"\[default: (.*)\]", r"Default: \1.", option.help or "").replace("*", "\\*")
    if option.required:
        text += " Required."
    elif option.default is not None and not option.is_flag:
        text += f" Default: {option.default}."
    return f"`{' '.join(usage).strip()}`", text


def command_parts(path, command, first_seen):
    """The Markdown of a command, and then of those below it. A flag is described only once."""
    below = getattr(command, "commands", {})
    arguments, sections, repeated = [], defaultdict(list), defaultdict(list)
    for each in command.params:
        if each.param_type_name == "argument":
            arguments.append((each.metavar or each.name.upper(), each.help or ""))
        elif each.hidden:
            continue
        elif (first := first_seen.setdefault(row := flag_row(each), path)) != path:
            repeated[first].append(f"`{max(each.opts, key=len)}`")
        else:
            usual = LOGS if isinstance(command, Grouped) else "Flag"
            sections[each.rich_help_panel or usual].append(row)
    if sections or not below:
        yield f"## {path}"
        yield prose(command.help)
    if arguments:
        yield f"    {path} {' '.join(name for name, _ in arguments)}"
        yield table(("Argument", "Meaning"), [(f"`{name}`", text) for name, text in arguments])
    for heading in filter(sections.__contains__, ("Flag", *GROUPS)):
        yield table((heading, "Meaning"), sections[heading])
    for first, flags in repeated.items():
        text = f"As for [{first}](#{first.replace(' ', '-')}): {', '.join(flags)}."
        yield fill(text, 100, break_on_hyphens=False)
    for name, each in below.items():
        yield from command_parts(f"{path} {name}", each, first_seen)


def commands_page():
    yield "# Commands"
    yield (
        "Every command and flag, as `--help` gives them. The [glossary](glossary.md) defines the "
        "terms, and\n[Scheduled runs](scheduling.md#exit-codes) has the exit codes."
    )
    yield from command_parts("gridrisk", typer.main.get_command(app), {})


def call(name, function):
    """Its signature without the annotations, whose spelling changes with Python's version."""
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    text = f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"
    return fill(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)


def field_rows(kind):
    (definition,) = ast.parse(inspect.getsource(kind)).body
    for node, after in pairwise([*definition.body, None]):
        if isinstance(node, ast.AnnAssign) and not node.target.id.startswith("_"):
            declared = f"{node.target.id}: {ast.unparse(node.annotation)}"
            yield f"`{declared}`", prose(after.value.value if isinstance(after, ast.Expr) else "")


def name_parts(name, value):
    yield f"### {name}"
    if not inspect.isclass(value):
        yield from (call(name, value), prose(value.__doc__))
        return
    yield prose(ast.get_docstring(ast.parse(inspect.getsource(value)).body[0]))
    if dataclasses.is_dataclass(value):
        yield table(("Field", "Notes"), field_rows(value))
    for member, method in vars(value).items():
        if isinstance(method, classmethod) and not member.startswith("_"):
            yield from (call(f"{name}.{member}", getattr(value, member)), prose(method.__doc__))


def api_page():
    yield "# Python API"
    yield (
        "These names are the public API, which later releases keep working. Other modules may "
        "change.\n[From Python](python.md) and [Your own two-stage problem](library.md) show them "
        "in use."
    )
    for module in gridrisk, twostage:
        yield f"## {module.__name__}"
        for name in sorted(module.__all__, key=lambda name: name[0].isupper()):
            if module is gridrisk or getattr(gridrisk, name, None) is not getattr(module, name):
                yield from name_parts(name, getattr(module, name))


def pages():
    parts = {"commands.md": commands_page(), "api.md": api_page()}
    return {name: "\n\n".join([*filter(None, each), NOTICE]) + "\n" for name, each in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
