"""Transformers in per unit, as pypowsybl works them out from RAW's many choices of units.

pypowsybl is given the transformers alone, each between buses of its own. Its network keeps neither
the order of a file's records, nor voltage limits, nor any rating but the first, so the rest of a
case is taken from the records themselves.
"""

import cmath
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType

from gridrisk.errors import InputError
from gridrisk.io.cases.psse.raw_file import Item, RawFile

_WINDING_KV = 2
"""The value of CW with which ratios are given in kV."""
_FIXED_TAP = "0,0,0,0,0,1.1,0.9,1.1,0.9,1"
"""The rest of a winding's line: no ratings, no control, and one tap position."""


@dataclass(frozen=True)
class Leg:
    """An ideal transformer at a winding's bus, then an impedance, in pu on the system's base."""

    impedance: complex
    tap: float
    shift_deg: float
    magnetising: complex
    """The admittance seen from the winding's bus."""


def transformer_legs(raw: RawFile) -> list[tuple[Leg, ...]]:
    """For each transformer, one leg from bus I to bus J, or three from I, J and K to a star."""
    powsybl = _pypowsybl(raw.name)
    items = raw.items["transformer"]
    try:
        return _converted(powsybl, raw, items)
    except powsybl.PyPowsyblError as failure:
        for item in items:  # Its errors name no record.
            try:
                _converted(powsybl, raw, [item])
            except powsybl.PyPowsyblError as error:
                raise item[0].error(f"pypowsybl refuses it ({error}). Correct its data.") from None
        raise InputError(f"{raw.name}: pypowsybl refuses its transformers ({failure}).") from None


def _pypowsybl(name: str) -> ModuleType:
    logger = logging.getLogger("powsybl")
    level = logger.level
    logger.setLevel(logging.ERROR)  # On import it warns of its own extras, which are not needed.
    try:
        import pypowsybl
    except ImportError:
        raise InputError(
            f"{name}: reading PSS/E files needs pypowsybl. "
            "Install it with: pip install 'gridrisk[powsybl]'"
        ) from None
    finally:
        logger.setLevel(level)
    return pypowsybl


def _converted(powsybl: ModuleType, raw: RawFile, items: Sequence[Item]) -> list[tuple[Leg, ...]]:
    if not items:
        return []
    network = powsybl.network.load_from_string("transformers.raw", _text(raw, items))
    network.per_unit, network.nominal_apparent_power = True, raw.base_mva
    tables = network.get_2_windings_transformers, network.get_3_windings_transformers
    rows = {
        row["name"]: row for get in tables for row in get(all_attributes=True).to_dict("records")
    }

    converted = []
    for first, _, *windings in items:
        row = rows[str(first.line)]
        legs = tuple(_leg(row, side) for side in (("1", "2", "3") if len(windings) == 3 else ("",)))
        if not all(cmath.isfinite(leg.impedance + leg.magnetising + leg.tap) for leg in legs):
            raise first.error("has an impossible impedance or ratio. Check it against CZ and CM.")
        converted.append(legs)
    return converted


def _leg(row: Mapping[str, float], side: str) -> Leg:
    r, x, g, b = (row[f"{quantity}{side}_at_current_tap"] for quantity in "rxgb")
    rho, alpha = row[f"rho{side}"], row[f"alpha{side}"]
    return Leg(complex(r, x), 1 / rho, 0.0 - math.degrees(alpha), complex(g, b) * rho**2)


def _text(raw: RawFile, items: Sequence[Item]) -> str:
    """A RAW file of version 33 in which each transformer is named by its line in the original."""
    bus_kv = [bus.number("BASKV", 0) for bus in raw.records("bus")]
    buses: list[str] = []
    transformers: list[str] = []
    for item in items:
        first, _, *windings = item
        base_kv = [bus_kv[raw.bus(first, field)] for field in "IJK"[: len(windings)]]
        numbers = range(len(buses) + 1, len(buses) + 1 + len(windings))
        buses += [f"{number},'',{kv or 1},1" for number, kv in zip(numbers, base_kv, strict=True)]
        transformers += _lines(item, numbers, base_kv, raw.base_mva)
    header = f"0,{raw.base_mva},33,0,0,50", "", ""
    return "\n".join([*header, *buses, *["0"] * 5, *transformers, *["0"] * 14, "Q", ""])


def _lines(
    item: Item, buses: Sequence[int], base_kv: Sequence[float], base_mva: float
) -> Iterator[str]:
    """One transformer, with its values checked and its defaults filled in."""
    first, impedance, *windings = item
    cw, cz = (first.choice(code, (1, 2, 3), 1) for code in ("CW", "CZ"))
    cm = first.choice("CM", (1, 2), 1)
    i, j, k = (*buses, 0)[:3]
    magnetising = f"{first.number('MAG1', 0)},{first.number('MAG2', 0)}"
    yield f"{i},{j},{k},'1',{cw},{cz},{cm},{magnetising},2,'{first.line}',1"

    yield ",".join(
        f"{impedance.number(f'R{pair}', 0)},{impedance.number(f'X{pair}')},"
        f"{base_mva if cz == cm == 1 else impedance.positive(f'SBASE{pair}', base_mva)}"
        for pair in (("1-2", "2-3", "3-1") if k else ("1-2",))
    )

    for place, (winding, kv) in enumerate(zip(windings, base_kv, strict=True)):
        nominal_kv = winding.number("NOMV", 0)
        if not kv and (cw == _WINDING_KV or (nominal_kv and cw == 3)):
            raise winding.error("is given in kV, but its bus has no BASKV. Give the bus one.")
        ratio = winding.positive("WINDV", kv if cw == _WINDING_KV else 1)
        line = f"{ratio},{nominal_kv if kv else 0}"
        yield f"{line},{winding.number('ANG', 0)},{_FIXED_TAP}" if k or place == 0 else line
