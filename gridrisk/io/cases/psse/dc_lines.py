"""A RAW file's DC links, as the power that they are scheduled to take and give."""

import math
from collections.abc import Iterator

from gridrisk.grid.case import DcLine
from gridrisk.io.cases.psse.raw_file import RawFile
from gridrisk.io.cases.psse.records import Record

_BLOCKED, _POWER, _CURRENT = 0, 1, 2
_HOLDS_VOLTAGE, _HOLDS_POWER = 1, 2


def dc_lines(raw: RawFile) -> Iterator[DcLine]:
    for link, rectifier, inverter in raw.items["two-terminal DC"]:
        if link.choice("MDC", (_BLOCKED, _POWER, _CURRENT), _BLOCKED) != _BLOCKED:
            yield _line_commutated(raw, link, rectifier, inverter)
    for link, *converters in raw.items["VSC DC"]:
        by_type = {each.choice("TYPE", (0, 1, 2), 0): each for each in converters}
        if link.is_on("MDC") and 0 not in by_type:
            if len(by_type) < 2:
                raise link.error("needs one converter of TYPE 1 and one of TYPE 2. Correct one.")
            yield _voltage_source(raw, link, by_type[_HOLDS_POWER], by_type[_HOLDS_VOLTAGE])


def _line_commutated(raw: RawFile, link: Record, rectifier: Record, inverter: Record) -> DcLine:
    """The inverter holds VSCHD. A positive SETVL in MW is sent, and a negative one arrives."""
    ohms, kv, setting = link.number("RDC"), link.positive("VSCHD"), link.number("SETVL")
    if link.integer("MDC") == _CURRENT:
        ka = abs(setting) / 1000
    else:
        ka = _current_ka(link, setting, kv, ohms) if setting > 0 else -setting / kv
    sending_kv = kv + ohms * ka
    return DcLine(
        raw.bus(rectifier),
        raw.bus(inverter),
        from_mw=-sending_kv * ka,
        to_mw=kv * ka,
        from_mvar=-_reactive_draw_mvar(rectifier, sending_kv, ka),
        to_mvar=-_reactive_draw_mvar(inverter, kv, ka),
    )


def _voltage_source(raw: RawFile, link: Record, power: Record, voltage: Record) -> DcLine:
    """One converter feeds DCSET MW into its bus, and the other holds DCSET kV."""
    fed_mw, kv = power.number("DCSET"), voltage.positive("DCSET")
    ka = _current_ka(link, -fed_mw, kv, link.number("RDC"))
    return DcLine(raw.bus(power), raw.bus(voltage), fed_mw, kv * ka, from_mvar=0.0, to_mvar=0.0)


def _current_ka(link: Record, sent_mw: float, far_kv: float, ohms: float) -> float:
    """The root of ``sent = (far + ohms·current)·current``."""
    if (discriminant := far_kv**2 + 4 * ohms * sent_mw) < 0:
        raise link.error("cannot carry its schedule through RDC at that voltage. Correct one.")
    return 2 * sent_mw / (far_kv + math.sqrt(discriminant))


def _reactive_draw_mvar(converter: Record, kv: float, ka: float) -> float:
    """At the least firing or extinction angle: the power factor is DC over no-load voltage."""
    commutation_kv = 3 / math.pi * converter.number("NB") * converter.number("XC") * ka
    no_load_kv = (kv + commutation_kv) / math.cos(math.radians(converter.number("ANMN")))
    return ka * math.sqrt(max(no_load_kv**2 - kv**2, 0))
