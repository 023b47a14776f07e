"""Transformers in per unit, from RAW's many choices of units.

PSS/E's model is an ideal transformer at each winding's bus, with the impedance between them, and
the magnetising admittance at bus I. CW, CZ and CM give the units of those three.
"""

import cmath
import math
from dataclasses import dataclass

from gridrisk.io.cases.psse.corrections import correction_factor
from gridrisk.io.cases.psse.raw_file import Item, RawFile
from gridrisk.io.cases.psse.records import Record

_KV, _OF_WINDING_KV = 2, 3
"""Values of CW. With 1, a ratio is in pu of its bus's BASKV."""
_OWN_BASE, _LOAD_LOSS = 2, 3
"""Values of CZ. With 1, an impedance is in pu on the system's base."""
_NO_LOAD_LOSS = 2
"""A value of CM. With 1, the admittance is in pu on the system's base."""
_CODES = {"CW": (0, 1, 2, 3), "CZ": (0, 1, 2, 3), "CM": (0, 1, 2)}
"""Some programs write 0 for the default."""


@dataclass(frozen=True)
class Leg:
    """An ideal transformer at a winding's bus, then an impedance, in pu on the system's base."""

    impedance: complex
    tap: float
    shift_deg: float
    magnetising: complex
    """The admittance seen from the winding's bus."""


def transformer_legs(raw: RawFile, item: Item) -> tuple[Leg, ...]:
    """One leg from bus I to bus J, or three from I, J and K to a star point."""
    try:
        legs = _legs(raw, item)
        if all(cmath.isfinite(leg.impedance + leg.magnetising + leg.tap) for leg in legs):
            return legs
    except ArithmeticError:
        pass
    raise item[0].error("has an impossible impedance or ratio. Check it against CW, CZ and CM.")


def unit_code(first: Record, field: str) -> int:
    return first.choice(field, _CODES[field], 1) or 1


def nominal_ratios(raw: RawFile, item: Item) -> list[float]:
    """Each winding's NOMV over its bus's BASKV, or 1 if either is not given."""
    _, _, *windings = item
    pairs = zip((each.number("NOMV", 0) for each in windings), _base_kv(raw, item), strict=True)
    return [nominal / base if nominal and base else 1.0 for nominal, base in pairs]


def _legs(raw: RawFile, item: Item) -> tuple[Leg, ...]:
    first, _, *windings = item
    ratios = [
        _ratio(winding, unit_code(first, "CW"), base_kv)
        for winding, base_kv in zip(windings, _base_kv(raw, item), strict=True)
    ]
    if len(windings) == 2:
        # A branch row has one ratio, so the second moves across the impedance to join the first.
        impedances = [_impedance(raw, item, "1-2") * ratios[1] ** 2]
        taps = [ratios[0] / ratios[1]]
    else:
        z12, z23, z31 = (_impedance(raw, item, pair) for pair in ("1-2", "2-3", "3-1"))
        impedances = [(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2]
        taps = ratios
    return tuple(
        Leg(
            impedance * correction_factor(raw, windings[n], ratios[n]),
            taps[n],
            windings[n].number("ANG", 0),
            _magnetising(raw, item) if n == 0 else 0j,
        )
        for n, impedance in enumerate(impedances)
    )


def _base_kv(raw: RawFile, item: Item) -> list[float]:
    buses = (raw.items["bus"][raw.bus(item[0], field)][0] for field in "IJK"[: len(item) - 2])
    return [bus.number("BASKV", 0) for bus in buses]


def _ratio(winding: Record, cw: int, base_kv: float) -> float:
    """In pu of the bus's base voltage. A WINDV of 0 is nominal, as a ratio of 0 is in MATPOWER."""
    nominal_kv = winding.number("NOMV", 0)
    given = winding.positive("WINDV") if winding.number("WINDV", 0) else None
    if cw == _KV:
        kv = given or base_kv
    elif cw == _OF_WINDING_KV and nominal_kv:
        kv = (given or 1) * nominal_kv
    else:
        return given or 1.0
    if not base_kv:
        raise winding.error("is given in kV, but its bus has no BASKV. Give the bus one.")
    return kv / base_kv


def _impedance(raw: RawFile, item: Item, pair: str) -> complex:
    cz, line = unit_code(item[0], "CZ"), item[1]
    r, x = line.number(f"R{pair}", 0), line.number(f"X{pair}")
    if cz not in (_OWN_BASE, _LOAD_LOSS):
        return complex(r, x)
    own_mva = line.positive(f"SBASE{pair}", raw.base_mva)
    if cz == _LOAD_LOSS:
        r /= 1e6 * own_mva
        if abs(r) > abs(x):
            raise line.error(
                f"with CZ = 3, R{pair} is a loss in watts, here {r:.3g} pu, and X{pair} is the "
                f"whole impedance, which cannot be less. Correct one, or CZ."
            )
        x = math.copysign(math.sqrt(x**2 - r**2), x)
    return complex(r, x) * raw.base_mva / own_mva


def _magnetising(raw: RawFile, item: Item) -> complex:
    first, line, *_ = item
    given = first.pair("MAG1", "MAG2")
    if unit_code(first, "CM") != _NO_LOAD_LOSS or not given:
        return given
    conductance = given.real / (1e6 * raw.base_mva)
    admittance = given.imag * line.positive("SBASE1-2", raw.base_mva) / raw.base_mva
    # Writers that know only the loss leave the exciting current at 0.
    susceptance = -math.sqrt(max(admittance**2 - conductance**2, 0))
    return complex(conductance, susceptance) / nominal_ratios(raw, item)[0] ** 2
