"""A result as JSON."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def to_document(value: Any) -> Any:
    """Dataclasses become objects, without their private fields, and tuples become lists."""
    if is_dataclass(value):
        public = (field.name for field in fields(value) if not field.name.startswith("_"))
        return {name: to_document(getattr(value, name)) for name in public}
    if isinstance(value, Mapping):
        return {key: to_document(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [to_document(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def to_json(result: Any) -> str:
    """The document that ``--json`` prints."""
    return json.dumps(to_document(result), indent=1, allow_nan=False) + "\n"
