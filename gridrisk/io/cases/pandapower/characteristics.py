"""Transformer impedances that follow the tap, in pandapower 2's form: a curve for each figure."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator, interp1d

from gridrisk.errors import InputError
from gridrisk.io.cases.pandapower.json_file import plain
from gridrisk.io.cases.pandapower.tables import Net, flags, numbers

_FIGURES = {
    "trafo": ("vk_percent", "vkr_percent"),
    "trafo3w": tuple(f"{vk}_{side}_percent" for vk in ("vk", "vkr") for side in ("hv", "mv", "lv")),
}


def apply_characteristics(net: Net, source: Mapping[str, Any], name: str) -> list[str]:
    """Write each curve's value at the present tap into ``net``. Return notes on what is not."""
    notes = []
    for key, figures in _FIGURES.items():
        table = net[key]
        follows_tap = flags(table, "tap_dependent_impedance", False)
        net[key] = table = table.drop(columns="tap_dependent_impedance", errors="ignore")
        if follows_tap.any() and "tap_dependency_table" in source[key]:
            notes.append(
                f"As in runpp, {key}'s tap_dependent_impedance is not applied, because the table "
                "has the newer tap_dependency_table."
            )
            continue
        for figure in figures:
            curves = numbers(table, f"{figure}_characteristic", np.nan)
            for row in np.flatnonzero(follows_tap & ~np.isnan(curves)):
                index = table.index[row]
                try:
                    curve = source["characteristic"].at[int(curves[row]), "object"]
                    table.loc[index, figure] = _value(curve, float(table.tap_pos[index]))
                except (LookupError, TypeError, ValueError, NotImplementedError):
                    raise InputError(
                        f"{name}: {key} {index} has tap_dependent_impedance, but characteristic "
                        f"{curves[row]:g} is missing, or is no line or spline through points. "
                        "Give its impedances in trafo_characteristic_table."
                    ) from None
    return notes


def _value(curve: Any, tap: float) -> float:
    """A curve is an object in memory, or in a file the name of a class and its attributes."""
    if isinstance(curve, dict):
        kind, saved = curve["_class"], curve["_object"]
        attributes = plain(json.loads(saved) if isinstance(saved, str) else saved)
    else:
        kind, attributes = type(curve).__name__, vars(curve)
    x, y = (np.array(attributes[axis], dtype=np.float64) for axis in ("x_vals", "y_vals"))
    if kind == "Characteristic":
        return float(np.interp(tap, x, y))
    if kind != "SplineCharacteristic":
        raise TypeError(kind)
    settings = attributes.get("kwargs", attributes)  # Early versions kept them as attributes.
    if attributes.get("interpolator_kind") == "Pchip":
        return float(PchipInterpolator(x, y, extrapolate=settings.get("extrapolate"))(tap))
    beyond = settings.get("fill_value", "extrapolate")
    beyond = tuple(beyond) if isinstance(beyond, list) else beyond
    spline = interp1d(
        x, y, settings.get("kind", "quadratic"), bounds_error=False, fill_value=beyond
    )
    return float(spline(tap))
