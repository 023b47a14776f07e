"""What pandapower's converter gets wrong in the branches of a CGMES model."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrisk.grid.case import Case
from gridrisk.grid.validation import some_of
from gridrisk.io.cases.cgmes.converter import Model
from gridrisk.io.cases.limits import rating

_LINE_FIELDS = {
    "r_ohm_per_km": "r",
    "x_ohm_per_km": "x",
    "c_nf_per_km": "bch",
    "g_us_per_km": "gch",
}
_LIMITS = ("CurrentLimit", "ApparentPowerLimit", "ActivePowerLimit")
_SIDES = {"line": ("from", "to"), "impedance": ("from", "to"), "trafo": ("hv", "lv")}
_WINDINGS = ("hv", "mv", "lv")


def restore_signs(model: Model) -> None:
    """The converter drops them, which makes a series capacitor a reactor."""
    line = model.net.line
    given = model.table("eq", "ACLineSegment", "rdfId", *_LINE_FIELDS.values())
    given = given.drop_duplicates("rdfId").set_index("rdfId").reindex(line.origin_id)
    for column, field in _LINE_FIELDS.items():
        line[column] *= np.where(pd.to_numeric(given[field], errors="coerce") < 0, -1, 1)


def with_lines_in_ohms(case: Case) -> Case:
    """A tie line may join buses of 380 and 400 kV, which pandapower takes for a transformer."""
    old, kv = case.branches, case.buses.base_kv
    is_line = np.array([table == "line" for table, _ in old.element or ()], dtype=bool)
    ratio = np.where(is_line, kv[old.to_bus] / kv[old.from_bus], 1.0)
    new = replace(old, r_pu=old.r_pu / ratio**2, x_pu=old.x_pu / ratio**2, b_pu=old.b_pu * ratio**2)
    if (shunts := old.end_shunts_pu) is not None:
        new = replace(new, end_shunts_pu=np.array([shunts[0], shunts[1] * ratio**2]))
    return replace(case, branches=replace(new, tap=old.tap * ratio))


def with_ratings(case: Case, model: Model) -> Case:
    """The lower of both ends' limits. The converter reads one end of a line, and no transformer's.

    Rating A is the permanent limit (PATL), and B the lowest temporary one (TATL).
    """
    limits = _limits_by_terminal(model)
    rate_a, rate_b = case.branches.rate_a_mva.copy(), case.branches.rate_b_mva.copy()
    for row, ends in enumerate(_terminals(case, model)):
        permanent, temporary = [], []
        for terminal, kv in ends:
            lowest: dict[str, float] = defaultdict(lambda: np.inf)
            for kind, is_current, value in limits.get(terminal, ()):
                mva = value * np.sqrt(3) * kv / 1000 if is_current else value
                lowest[kind] = min(lowest[kind], mva)
            permanent.append(lowest.get("patl", min(lowest.values(), default=np.inf)))
            temporary.append(lowest.get("tatl", permanent[-1]))
        if np.isfinite(least := min(permanent, default=np.inf)):
            rate_a[row], rate_b[row] = least, min(temporary)
    branches = replace(case.branches, rate_a_mva=rating(rate_a), rate_b_mva=rating(rate_b))
    return replace(case, branches=branches)


def lost_tap_changers(model: Model) -> list[str]:
    """The converter keeps one for a three-winding transformer, and one if either has a table."""
    tables = model.net.trafo, model.net.trafo3w
    kept = {
        key for t in tables for c in ("tapchanger_id", "tapchanger2_id") for key in t.get(c, ())
    }
    ends = model.table("eq", "PowerTransformerEnd", "rdfId", "PowerTransformer")
    owner = dict(ends.to_numpy())
    name = {
        key: text for t in tables if len(t) for key, text in zip(t.origin_id, t.name, strict=True)
    }
    lost = {
        str(name[owner[end]])
        for kind in model.profiles["eq"]
        if "TapChanger" in kind
        for key, end in model.table("eq", kind, "rdfId", "TransformerEnd").dropna().to_numpy()
        if key not in kept and owner.get(end) in name
    }
    if not lost:
        return []
    return [
        "pandapower's converter leaves out a second tap changer, so the ratio or the shift of "
        f"these transformers may be wrong: {some_of(sorted(lost))}."
    ]


def _terminals(case: Case, model: Model) -> Iterator[list[tuple[str, float]]]:
    """Each row's terminals, with the nominal voltage of each."""
    net = model.net
    windings = {index: iter(_WINDINGS) for index in net.trafo3w.index}
    for table, index in case.branches.element or ():
        sides = (next(windings[index]),) if table == "trafo3w" else _SIDES.get(table, ())
        yield [
            (net[table].at[index, f"terminal_{s}"], net.bus.vn_kv[net[table].at[index, f"{s}_bus"]])
            for s in sides
        ]


def _limits_by_terminal(model: Model) -> dict[str, list[tuple[str, bool, float]]]:
    """Each limit's kind, whether it is a current, and its value. SSH's value replaces EQ's."""
    terminal = dict(model.table("eq", "OperationalLimitSet", "rdfId", "Terminal").to_numpy())
    types = model.table("eq", "OperationalLimitType", "rdfId", "limitType", "kind")
    kinds = {key: old if isinstance(old, str) else str(new) for key, old, new in types.to_numpy()}
    found = defaultdict(list)
    for name in _LIMITS:
        now = dict(model.table("ssh", name, "rdfId", "value").to_numpy())
        columns = "rdfId", "OperationalLimitSet", "OperationalLimitType", "value", "normalValue"
        for key, group, kind, *values in model.table("eq", name, *columns).to_numpy():
            given = pd.to_numeric([now.get(key), *values], errors="coerce")
            if len(given := given[given > 0]):
                limit = kinds.get(kind, ""), name == "CurrentLimit", float(given[0])
                found[terminal.get(group, "")].append(limit)
    return found
