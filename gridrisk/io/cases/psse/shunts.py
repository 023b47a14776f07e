"""What a RAW file connects from its buses to ground: loads, and fixed and switched shunts."""

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.io.cases.psse.raw_file import RawFile
from gridrisk.io.cases.psse.records import Record


def loads_and_shunts(raw: RawFile, count: int) -> tuple[np.ndarray, np.ndarray]:
    """MVA drawn by loads, and MW drawn and Mvar injected by shunts, at 1 pu at each bus."""
    loads, shunts = np.zeros((2, count), dtype=complex)
    for load in raw.records("load"):
        at, is_on = raw.bus(load), load.is_on()
        embedded = load.pair("DGENP", "DGENQ") * load.choice("DGENM", (0, 1), 0)
        loads[at] += is_on * (load.pair("PL", "QL") + load.pair("IP", "IQ") - embedded)
        shunts[at] += is_on * load.pair("YP", "YQ")
    for shunt in (*raw.records("fixed shunt"), *raw.records("bus")):  # Version 30's are in buses.
        shunts[raw.bus(shunt)] += shunt.is_on() * shunt.pair("GL", "BL")
    for shunt in raw.records("switched shunt"):
        shunts[raw.bus(shunt)] += shunt.is_on() * 1j * shunt.number("BINIT", 0)
    return loads, shunts


def switched_shunts(raw: RawFile) -> list[Record]:
    """Those in service that are not locked."""
    shunts = raw.records("switched shunt")
    return [shunt for shunt in shunts if shunt.is_on() and shunt.integer("MODSW", 1)]


def shunt_range_mvar(raw: RawFile, shunt_mvar: Floats) -> tuple[Floats, Floats] | tuple[None, None]:
    """Each bus's shunts with all of its reactors switched in, and with all of its capacitors."""
    low, high = shunt_mvar.copy(), shunt_mvar.copy()
    for shunt in switched_shunts(raw):
        at, now, blocks = raw.bus(shunt), shunt.number("BINIT", 0), _blocks_mvar(shunt)
        if blocks:
            low[at] += min(sum(mvar for mvar in blocks if mvar < 0) - now, 0)
            high[at] += max(sum(mvar for mvar in blocks if mvar > 0) - now, 0)
    return (low, high) if (low < high).any() else (None, None)


def _blocks_mvar(shunt: Record) -> list[float]:
    """The blocks in service. The first with no steps, or steps of 0, ends the list."""
    blocks = []
    for n in range(1, 9):
        if not (mvar := shunt.number(f"N{n}", 0) * shunt.number(f"B{n}", 0)):
            break
        if shunt.is_on(f"S{n}"):
            blocks.append(mvar)
    return blocks
