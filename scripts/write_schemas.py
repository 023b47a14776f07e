"""Write the JSON Schemas of the results to docs/, from their dataclasses.

python scripts/write_schemas.py
"""

import ast
import inspect
import json
from dataclasses import fields, is_dataclass
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from gridrisk.io.results import SCHEMA_VERSION
from gridrisk.planning.result import DispatchResult, EvaluationResult

DOCS = Path(__file__).parents[1] / "docs"
RESULTS = {"result.schema.json": DispatchResult, "evaluation.schema.json": EvaluationResult}
SCALARS = {bool: "boolean", int: "integer", float: "number", str: "string", NoneType: "null"}

Schema = dict[str, Any]


def schema_text(result: type) -> str:
    """No object is closed, so that a reader's schema still accepts the keys added later."""
    definitions: dict[str, Schema] = {}
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"gridrisk {result.__name__}",
        **of_record(result, definitions),
        "$defs": definitions,
    }
    schema["properties"]["schema_version"] = {"const": SCHEMA_VERSION}
    return json.dumps(schema, indent=1) + "\n"


def of_record(record: type, definitions: dict[str, Schema]) -> Schema:
    hints, notes = get_type_hints(record), descriptions(record)
    names = [field.name for field in fields(record) if not field.name.startswith("_")]
    properties = {name: notes.get(name, {}) | of_type(hints[name], definitions) for name in names}
    return notes.get("", {}) | {"type": "object", "properties": properties, "required": names}


def of_type(kind: Any, definitions: dict[str, Schema]) -> Schema:
    origin, parts = get_origin(kind), get_args(kind)
    if kind is object:
        return {}
    if kind in SCALARS:
        return {"type": SCALARS[kind]}
    if is_dataclass(kind):
        if kind.__name__ not in definitions:
            definitions[kind.__name__] = of_record(kind, definitions)
        return {"$ref": f"#/$defs/{kind.__name__}"}
    if origin is Literal:
        return {"enum": list(parts)}
    schemas = [of_type(part, definitions) for part in parts if part is not ...]
    if origin in (Union, UnionType):
        if all(part in SCALARS for part in parts):
            return {"type": [SCALARS[part] for part in parts]}
        return {"anyOf": schemas}
    if origin is tuple:
        items = {"items": schemas[0]} if parts[-1] is ... else {"prefixItems": schemas}
        return {"type": "array", **items}
    if origin is dict:
        return {"type": "object", "additionalProperties": schemas[1]}
    raise TypeError(f"no JSON form is known for {kind}")


def descriptions(record: type) -> dict[str, Schema]:
    """The docstring under each field, inherited ones included, and the class's own under ""."""
    (definition,) = ast.parse(inspect.getsource(record)).body
    texts = {"": ast.get_docstring(definition)}
    for field, following in pairwise(definition.body):
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
            texts[field.target.id] = following.value.value
    own = {name: {"description": plain(text)} for name, text in texts.items() if text}
    return (descriptions(record.__base__) if is_dataclass(record.__base__) else {}) | own


def plain(docstring: str) -> str:
    return " ".join(docstring.split()).replace("``", "`").replace("None", "Null")


if __name__ == "__main__":
    for name, result in RESULTS.items():
        (DOCS / name).write_text(schema_text(result), encoding="utf-8")
