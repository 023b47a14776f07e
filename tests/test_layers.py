"""Imports point one way: each part of the package uses only the layers below its own."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "gridrisk"
LAYERS = (
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"api"},
    {"report"},
    {"study"},
    {"netdesign"},
    {"planning"},
    {"io"},
    {"grid", "outages"},
    {"twostage"},
    {"options", "processes"},
    {"errors", "arrays", "lazy", "progress", "revision", "threads"},
)
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imported_names(source, package):
    """Every dotted name that the source imports, at any depth of nesting, with its line."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node.lineno) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{module}.{alias.name}", node.lineno) for alias in node.names)


def faults(root):
    found = []
    for path in sorted(root.rglob("*.py")):
        place = path.relative_to(root)
        part = place.parts[0].removesuffix(".py")
        if part not in DEPTH:
            found.append(f"{place.as_posix()}: {part} has no layer")
            continue
        package = ".".join(("gridrisk", *place.parent.parts))
        for name, line in imported_names(path.read_bytes(), package):
            top, below, *_ = *name.split("."), None
            used = below if below in DEPTH else "__init__"
            if top == "gridrisk" and used != part and DEPTH[used] <= DEPTH[part]:
                found.append(f"{place.as_posix()}:{line}: {part} imports {used}")
    return found


def faults_of(root, place, source):
    (root / place).parent.mkdir(exist_ok=True)
    (root / place).write_text(source)
    return faults(root)


def test_imports_point_one_way():
    assert (PACKAGE / "twostage" / "__init__.py").is_file()
    assert faults(PACKAGE) == []


@pytest.mark.parametrize(
    ("place", "source", "fault"),
    [
        ("twostage/a.py", "import gridrisk.grid.case", ":1: twostage imports grid"),
        (
            "grid/a.py",
            "def f():\n    from gridrisk.io.cases import x",
            ":2: grid imports io",
        ),
        ("grid/a.py", "from gridrisk import outages", ":1: grid imports outages"),
        ("io/__init__.py", "from ..planning import radius", ":1: io imports planning"),
        ("report/a.py", "from .. import api", ":1: report imports api"),
        ("report/a.py", "from gridrisk import dispatch", ":1: report imports __init__"),
        ("planning/a.py", "import gridrisk", ":1: planning imports __init__"),
        ("api.py", "from .cli import main", ":1: api imports cli"),
        ("errors.py", "from gridrisk.arrays import State", ":1: errors imports arrays"),
        ("helpers.py", "", ": helpers has no layer"),
    ],
)
def test_a_wrong_import_is_found(tmp_path, place, source, fault):
    assert faults_of(tmp_path, place, source) == [place + fault]


def test_imports_downward_and_within_a_part_are_allowed(tmp_path):
    source = "import io\nfrom . import case\nfrom gridrisk.twostage import problem"
    assert faults_of(tmp_path, "grid/a.py", source) == []
