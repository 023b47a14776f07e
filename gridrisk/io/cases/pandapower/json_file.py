"""Read the tables of a pandapower JSON file as plain data.

pandapower's own ``from_json`` imports the modules and builds the classes that a file names. Here
only data frames and plain values are understood, and any other object stays a dictionary.
"""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridrisk.errors import InputError


def tables_from_json(text: str, name: str) -> dict[str, Any]:
    content = _parsed(text, name)
    if isinstance(content, dict) and content.get("_class") == "pandapowerNet":
        content = content.get("_object")
    if isinstance(content, str):
        content = _parsed(content, name)
    if isinstance(content, dict) and "bus" in content:
        refuse_version_1(content, name)
    if not isinstance(content, dict) or not _is_frame(content.get("bus")):
        raise InputError(
            f"{name}: is not a pandapower network, as it has no bus table. "
            "Save one with pandapower's to_json."
        )
    return {
        key: _frame(value, f"{name}: table {key}") if _is_frame(value) else plain(value)
        for key, value in content.items()
        if not key.startswith("res_")
    }


def refuse_version_1(net: Mapping[str, Any], name: str) -> None:
    """Until 1.6 a file kept its version and its base in a table called ``parameters``."""
    is_old = str(plain(net.get("version"))).startswith(("0.", "1."))
    if is_old or ("sn_mva" not in net and net.keys() & {"sn_kva", "parameters"}):
        raise InputError(
            f"{name}: is from pandapower 1, in kW. Load it with a later pandapower's from_json, "
            "and save it again with to_json."
        )


def plain(value: Any, depth: int = 4) -> Any:
    """A value without the wrappers in which NumPy's values and tuples are saved."""
    if isinstance(value, dict) and value.get("_module") in ("numpy", "builtins"):
        kind, value = str(value.get("_class")), value.get("_object")
        if kind.startswith("bool"):
            return value in ("true", True)
    if depth and isinstance(value, dict):
        return {key: plain(item, depth - 1) for key, item in value.items()}
    if depth and isinstance(value, list):
        return [plain(item, depth - 1) for item in value]
    return value


def _parsed(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError(
            f"{place}: is nested far too deeply. Check that it is a network."
        ) from None
    except ValueError as error:
        raise InputError(
            f"{place}: is not valid JSON ({error}). Save it again, or copy it again if cut short."
        ) from None


def _is_frame(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


def _frame(saved: dict[str, Any], place: str) -> pd.DataFrame:
    text = saved.get("_object")
    content: Any = _parsed(text, place) if isinstance(text, str) else text
    try:
        if saved["_class"] == "GeoDataFrame":
            features = content["features"]
            index = [int(feature["id"]) for feature in features]
            return pd.DataFrame([feature["properties"] for feature in features], index=index)
        if saved.get("orient", "split") != "split":
            frame = pd.DataFrame(content)
            return frame.rename(index=lambda label: int(label) if label.isdigit() else label)
        columns, rows = content["columns"], content["data"]
        if any(len(row) != len(columns) for row in rows):
            raise ValueError("a row has too few or too many values")
        return pd.DataFrame(rows, index=content["index"], columns=columns)
    except (TypeError, LookupError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{place}: is damaged ({error}). Save the network again.") from None
