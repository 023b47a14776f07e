"""A RAW file's DC links, as the power that they are scheduled to take and give."""

import math
from collections.abc import Iterator

from gridrisk.grid.case import DcLine
from gridrisk.io.cases.psse.raw_file import Item, RawFile
from gridrisk.io.cases.psse.records import Record

_BLOCKED, _POWER, _CURRENT = 0, 1, 2
_HOLDS_VOLTAGE, _HOLDS_POWER = 1, 2
_LOSS_STEPS = 6
"""A converter's loss and its current depend on each other, and each step gains two digits."""


def dc_lines(raw: RawFile) -> Iterator[DcLine]:
    for link, rectifier, inverter in raw.items["two-terminal DC"]:
        if link.choice("MDC", (_BLOCKED, _POWER, _CURRENT), _BLOCKED) != _BLOCKED:
            yield _line_commutated(raw, link, rectifier, inverter)
    for item in raw.items["VSC DC"]:
        link, *converters = item
        by_type = {each.choice("TYPE", (0, 1, 2), 0): each for each in converters}
        if not link.is_on("MDC") or 0 in by_type:
            continue
        if sets_both_powers(item):
            yield _as_scheduled(raw, link, *converters)
        elif _HOLDS_POWER in by_type:
            yield _voltage_source(raw, link, by_type[_HOLDS_POWER], by_type[_HOLDS_VOLTAGE])
        else:
            raise link.error("has no schedule. Make one converter of TYPE 2, with DCSET in MW.")


def sets_both_powers(link: Item) -> bool:
    return all(converter.integer("TYPE", 0) == _HOLDS_POWER for converter in link[1:])


def _line_commutated(raw: RawFile, link: Record, rectifier: Record, inverter: Record) -> DcLine:
    """VSCHD is held RCOMP ohms from the inverter. SETVL MW are sent, or if negative arrive."""
    kv, setting = link.positive("VSCHD"), link.number("SETVL")
    downstream = link.number("RCOMP", 0)
    upstream = link.number("RDC") - downstream
    if link.integer("MDC") == _CURRENT:
        ka = abs(setting) / 1000
    else:
        ka = _current_ka(link, abs(setting), kv, upstream if setting > 0 else -downstream)
    if (receiving_kv := kv - downstream * ka) <= 0:
        raise link.error("RCOMP leaves the inverter no voltage at that schedule. Correct one.")
    sent = _drawn_mva(rectifier, kv + upstream * ka, ka)
    received = _drawn_mva(inverter, -receiving_kv, ka)
    ends = raw.bus(rectifier), raw.bus(inverter)
    return DcLine(*ends, -sent.real, -received.real, -sent.imag, -received.imag)


def _drawn_mva(converter: Record, dc_kv: float, ka: float) -> complex:
    """At the least firing or extinction angle. An inverter's ``dc_kv`` is negative.

    The power factor is the voltage behind the transformer's resistance over that at no load.
    """
    bridges = converter.number("NB")
    kv = dc_kv + 2 * bridges * converter.number("RC", 0) * ka
    commutation_kv = 3 / math.pi * bridges * converter.number("XC") * ka
    no_load_kv = (abs(kv) + commutation_kv) / math.cos(math.radians(converter.number("ANMN")))
    return complex(kv * ka, ka * math.sqrt(max(no_load_kv**2 - kv**2, 0)))


def _voltage_source(raw: RawFile, link: Record, power: Record, voltage: Record) -> DcLine:
    """One converter feeds DCSET MW into its bus, and the other holds DCSET kV."""
    fed_mw, kv, ka = power.number("DCSET"), voltage.positive("DCSET"), 0.0
    for _ in range(_LOSS_STEPS):
        ka = _current_ka(link, -fed_mw - _loss_mw(power, ka), kv, link.number("RDC"))
    other_mw = kv * ka - _loss_mw(voltage, ka)
    return DcLine(raw.bus(power), raw.bus(voltage), fed_mw, other_mw, from_mvar=0.0, to_mvar=0.0)


def _as_scheduled(raw: RawFile, link: Record, first: Record, second: Record) -> DcLine:
    first_mw, second_mw = first.number("DCSET"), second.number("DCSET")
    if first_mw * second_mw > 0:
        raise link.error(
            "both converters' DCSET have one sign. Make it negative where power enters the line."
        )
    return DcLine(raw.bus(first), raw.bus(second), first_mw, second_mw, from_mvar=0.0, to_mvar=0.0)


def _loss_mw(converter: Record, ka: float) -> float:
    """ALOSS and MINLOSS are in kW, and BLOSS in kW for each ampere."""
    kw = converter.number("ALOSS", 0) + converter.number("BLOSS", 0) * 1000 * abs(ka)
    return max(kw, converter.number("MINLOSS", 0)) / 1000


def _current_ka(link: Record, sent_mw: float, far_kv: float, ohms: float) -> float:
    """The root of ``sent = (far + ohms·current)·current``."""
    if (discriminant := far_kv**2 + 4 * ohms * sent_mw) < 0:
        raise link.error("cannot carry its schedule through RDC at that voltage. Correct one.")
    return 2 * sent_mw / (far_kv + math.sqrt(discriminant))
