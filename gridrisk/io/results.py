"""Read back a stored ``result.json``: its set-points, and the model that they were made with."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case, Interfaces
from gridrisk.grid.elements import Contingency
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.options.kinds import POSITIVE, whole

SCHEMA_VERSION = 1
MAX_BYTES = 256 * 2**20
REMAKE = "Give the result.json that 'gridrisk dispatch --out' wrote."


@dataclass(frozen=True, eq=False)
class StoredDispatch:
    """Arrays have an entry for each generator row."""

    name: str
    sha256: str | None
    p_mw: Floats
    vm_pu: Floats
    in_service: Bools
    participation: Floats | None
    penalty_per_mw: float | None
    loads: dict[int, complex]
    """By bus number."""
    options: Mapping[str, Any]
    """As its provenance lists them, unchecked. A file goes by its name."""
    case_sha256: str | None
    model_revision: int
    groups: tuple[tuple[int, ...], ...] = ()
    """The elements of each: 0-based branch rows, and generator rows after all those."""
    reserve_mw: Floats | None = None
    voll_per_mw: dict[int, float] = field(default_factory=dict)
    shunt_ranges_mvar: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Both are by bus number, and empty unless a file gave them."""
    contingencies: tuple[Contingency, ...] = ()
    interfaces: Interfaces | None = None
    """These two are only those that a file gave."""
    q_mvar: Floats | None = None


def read_document(path: Path) -> tuple[Any, str, str]:
    """A result file's JSON, name and SHA-256. ``path`` may be the folder that holds it."""
    path = path / "result.json" if path.is_dir() else path
    data = read_bytes(path, MAX_BYTES)
    try:
        document = json.loads(decode(data, path.name))
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, line {error.lineno}: is not JSON. {REMAKE}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path.name}: is not a result. {REMAKE}") from None
    return document, path.name, hashlib.sha256(data).hexdigest()


def is_result(path: Path) -> bool:
    """Whether it is meant as a result, and not as a table of set-points."""
    if path.is_dir() or path.suffix.lower() == ".json":
        return True
    return read_bytes(path, MAX_BYTES).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"


def read_dispatch(path: Path, case: Case) -> StoredDispatch:
    document, name, sha256 = read_document(path)
    return stored_dispatch(document, case, name, sha256)


def require_readable(document: Any, name: str) -> None:
    if not isinstance(document, Mapping) or not isinstance(document.get("generators"), list):
        raise InputError(f"{name}: has no list of generators. {REMAKE}")
    version = document.get("schema_version", SCHEMA_VERSION)
    if version not in range(1, SCHEMA_VERSION + 1):
        newer = isinstance(version, int | float) and version > SCHEMA_VERSION
        raise InputError(
            f"{name}: has schema_version {version!r}, and this gridrisk reads up to "
            f"{SCHEMA_VERSION}. {'Upgrade gridrisk.' if newer else REMAKE}"
        )


def stored_dispatch(document: Any, case: Case, name: str, sha256: str | None) -> StoredDispatch:
    if isinstance(document, Mapping) and isinstance(document.get("periods"), list):
        raise InputError(
            f"{name}: is a schedule of several periods. To judge one, evaluate its own case, "
            "which periods.csv names, with no --dispatch."
        )
    require_readable(document, name)
    units = _units_in_order(document["generators"], case, name)
    try:
        origin, buses = document.get("provenance", {}), document.get("buses", ())
        options = {**origin.get("options", {}), "network": document.get("network")}
        options["penalty"] = document.get("penalty", "imbalance")
        voll = {
            b["bus"]: POSITIVE.read(b["voll_per_mwh"])
            for b in buses
            if b.get("voll_per_mwh") is not None
        }
        switched = [b for b in buses if options.get("shunts") and b["shunt_min_mvar"] is not None]
        shunts = {b["bus"]: _shunt_range(b) for b in switched}
        loads = {b["bus"]: complex(b["load_mw"], b["load_mvar"]) for b in buses if "load_mw" in b}
        hashes = {each["role"]: each["sha256"] for each in origin.get("inputs", ())}
        penalty, revision = document.get("penalty_per_mw"), document.get("model_revision", 1)
        penalty, revision = (
            None if penalty is None else POSITIVE.read(penalty),
            whole(1).read(revision),
        )
        groups = tuple(_elements(group, case) for group in document.get("groups", ()))
        listed = tuple(
            Contingency(_text(each["name"]), _elements(each, case))
            for each in document.get("contingencies", ())
        )
        limits = _interfaces(document["interfaces"], case) if options.get("interfaces") else None
        if options.get("contingencies") and not listed:
            raise KeyError("contingencies")
        if options.get("loads") and not loads:
            raise KeyError("buses")
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{name}: its provenance, penalty, contingencies, interfaces, groups or buses are "
            f"damaged. {REMAKE}"
        ) from None
    has_factors = options.get("participation") or any("participation" in unit for unit in units)
    return StoredDispatch(
        name,
        sha256,
        numbers_of(units, "p_mw", name),
        numbers_of(units, "vm_pu", name, case.generators.vm_pu),
        np.array([bool(unit.get("in_service", True)) for unit in units]),
        numbers_of(units, "participation", name) if has_factors else None,
        penalty,
        loads,
        options,
        hashes.get("case"),
        revision,
        groups,
        numbers_of(units, "reserve_mw", name) if options.get("response") == "redispatch" else None,
        voll,
        shunts,
        listed,
        limits,
        numbers_of(units, "q_mvar", name, case.generators.q_mvar),
    )


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return value


def _interfaces(listed: list[Mapping[str, Any]], case: Case) -> Interfaces:
    count = len(case.branches)
    matrix, limits = np.zeros((len(listed), count)), np.empty((2, len(listed)))
    for k, each in enumerate(listed):
        for row in each["branches"]:
            matrix[k, whole(1, count).read(abs(row)) - 1] += np.sign(row)
        limits[0, k] = -math.inf if each["min_mw"] is None else each["min_mw"]
        limits[1, k] = math.inf if each["max_mw"] is None else each["max_mw"]
    if not listed or not (limits[0] <= limits[1]).all():
        raise ValueError(limits)
    return Interfaces(tuple(_text(each["name"]) for each in listed), matrix, *limits)


def _shunt_range(bus: Mapping[str, Any]) -> tuple[float, float]:
    low, high = float(bus["shunt_min_mvar"]), float(bus["shunt_max_mvar"])
    if not -math.inf < low <= high < math.inf:
        raise ValueError(low, high)
    return low, high


def _elements(group: Mapping[str, Any], case: Case) -> tuple[int, ...]:
    branch, generator = whole(1, len(case.branches)), whole(1, len(case.generators))
    return (
        *(branch.read(row) - 1 for row in group["branches"]),
        *(len(case.branches) + generator.read(row) - 1 for row in group["generators"]),
    )


def _units_in_order(units: list[Any], case: Case, name: str) -> list[Mapping[str, Any]]:
    buses = case.buses.number[case.generators.bus].tolist()
    mend = "Give the case that the result was made for."
    if len(units) != len(buses):
        raise InputError(
            f"{name}: has {len(units)} generators and {case.name} {len(buses)}. {mend}"
        )
    rows = [unit.get("row") if isinstance(unit, Mapping) else None for unit in units]
    numbered = all(isinstance(row, int | float) for row in rows)
    if not numbered or set(rows) != set(range(1, len(buses) + 1)):
        raise InputError(f"{name}: its generators are not rows 1 to {len(buses)}. {REMAKE}")
    ordered = sorted(units, key=lambda unit: unit["row"])
    for unit, bus in zip(ordered, buses, strict=True):
        if unit.get("bus", bus) != bus:
            raise InputError(
                f"{name}, generator {unit['row']}: is at bus {unit['bus']}, and in {case.name} "
                f"at bus {bus}. {mend}"
            )
    return ordered


def numbers_of(
    units: list[Mapping[str, Any]], key: str, name: str, defaults: Floats | None = None
) -> Floats:
    values = []
    for index, unit in enumerate(units):
        value = unit.get(key, None if defaults is None else defaults[index])
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not abs(value) < math.inf
        ):
            raise InputError(f"{name}, generator {index + 1}: {key} is {value!r}. Give a number.")
        values.append(value)
    return np.array(values, dtype=float)
