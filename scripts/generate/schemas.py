"""Write the JSON Schemas of the results to docs/, from their dataclasses.

python -m scripts.generate.schemas
"""

import json
from pathlib import Path

from pydantic import ConfigDict, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from gridrisk.io.results import SCHEMA_VERSION
from gridrisk.planning.day.result import ScheduleResult
from gridrisk.planning.day.windows_result import WindowsResult
from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import DispatchResult

DOCS = Path(__file__).parents[2] / "docs"
RESULTS = {
    "result.schema.json": DispatchResult,
    "evaluation.schema.json": EvaluationResult,
    "schedule.schema.json": ScheduleResult,
    "windows.schema.json": WindowsResult,
}
CONFIG = ConfigDict(use_attribute_docstrings=True, arbitrary_types_allowed=True)


class Public(GenerateJsonSchema):
    """As `to_json` writes a result: every public field, always."""

    def field_is_present(self, field) -> bool:
        return not field["name"].startswith("_")

    def field_is_required(self, field, total) -> bool:
        return True

    def field_title_should_be_set(self, schema) -> bool:
        return False

    def dataclass_schema(self, schema):
        """Older versions of pydantic leave out a plain dataclass's docstring."""
        record, cls = super().dataclass_schema(schema), schema["cls"]
        is_written = not cls.__doc__.startswith(f"{cls.__name__}(")
        return record | {"description": cls.__doc__} if is_written else record

    def default_schema(self, schema):
        return self.generate_inner(schema["schema"])

    def sort(self, value, parent_key=None):
        return value


def schema_text(result: type) -> str:
    """No object is closed, so that a reader's schema still accepts the keys added later."""
    # pydantic takes a config for a list of dataclasses, but not for one.
    adapter = TypeAdapter(list[result], config=CONFIG)
    definitions = adapter.json_schema(schema_generator=Public)["$defs"]
    for record in definitions.values():
        for part in record, *record["properties"].values():
            if "description" in part:
                part["description"] = plain(part["description"])
    schema = {"$schema": Public.schema_dialect, **definitions.pop(result.__name__)}
    schema |= {"title": f"gridrisk {result.__name__}", "$defs": definitions}
    schema["properties"]["schema_version"] = {"const": SCHEMA_VERSION}
    schema["required"].remove("model_revision")  # The first release's results lack it.
    return json.dumps(schema, indent=1) + "\n"


def plain(docstring: str) -> str:
    return " ".join(docstring.split()).replace("``", "`").replace("None", "Null")


if __name__ == "__main__":
    for name, result in RESULTS.items():
        (DOCS / name).write_text(schema_text(result), encoding="utf-8")
