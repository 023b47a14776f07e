"""The layout of each version of the RAW format: its sections, and the fields of each line.

Each version is the one before with its changes. A line is listed as far as the last value that
is used, and a field has one name in all versions.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    sections: tuple[str, ...]
    fields: Mapping[str, str]


def _numbered(pattern: str, count: int) -> str:
    return " ".join(pattern.replace("#", str(n)) for n in range(1, count + 1))


HEADER = "IC SBASE REV XFRRAT NXFRAT"
LAST_SECTIONS = ("GNE device", "induction machine", "substation")
"""Writers may leave these out."""

_OWNERS, _RATINGS = _numbered("O# F#", 4), _numbered("RATE#", 12)
_BLOCKS, _DUMMIES = _numbered("N# B#", 8), _numbered("DUM#", 9)
_MACHINE = "MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
_CONTROL = "RMA RMI VMA VMI NTP TAB"

_FIELDS_30 = {
    "bus": "I NAME BASKV IDE GL BL AREA ZONE VM VA",
    "load": "I ID STAT AREA ZONE PL QL IP IQ YP YQ",
    "generator": f"I ID PG QG QT QB VS IREG {_MACHINE}",
    "branch": "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT",
    "transformer": "I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT",
    "transformer impedance": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 "
    "VMSTAR ANSTAR",
    "transformer winding": f"WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT {_CONTROL}",
    "area": "I ISW PDES",
    "two-terminal DC": "NAME MDC RDC SETVL VSCHD VCMOD RCOMP",
    "DC converter": "I NB ANMX ANMN RC XC",
    "VSC DC": "NAME MDC RDC",
    "VSC converter": "I TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS",
    "switched shunt": f"I MODSW VSWHI VSWLO SWREG RMPCT RMIDNT BINIT {_BLOCKS}",
    "impedance correction": "I " + _numbered("T# F#", 11),
    "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC",
    "multi-section line": f"I J ID {_DUMMIES}",
    "FACTS": "NAME I J MODE",
    "induction machine": "I ID STAT",
}
_FIELDS_31 = _FIELDS_30 | {
    "bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA",
    "fixed shunt": "I ID STAT GL BL",
    "generator": f"I ID PG QG QT QB VS IREG {_MACHINE} {_OWNERS} WMOD",
    "multi-section line": f"I J ID MET {_DUMMIES}",
}
_FIELDS_32 = _FIELDS_31 | {
    "switched shunt": f"I MODSW ADJM STAT VSWHI VSWLO SWREG RMPCT RMIDNT BINIT {_BLOCKS}",
}
_FIELDS_33 = _FIELDS_32 | {"bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO"}
_FIELDS_34 = _FIELDS_33 | {
    "load": _FIELDS_33["load"] + " OWNER SCALE INTRPT DGENP DGENQ DGENM",
    "branch": f"I J CKT R X B NAME {_RATINGS} GI BI GJ BJ STAT",
    "switching device": f"I J CKT X {_RATINGS} STAT NSTAT MET STYPE NAME",
    "transformer": f"{_FIELDS_33['transformer']} {_OWNERS} VECGRP ZCOD",
    "transformer winding": f"WINDV NOMV ANG {_RATINGS} COD CONT {_CONTROL}",
    "impedance correction": "I " + _numbered("T# F# IMF#", 99),
    "further correction": _numbered("T# F# IMF#", 99),
}
_FIELDS_35 = _FIELDS_34 | {
    "generator": f"I ID PG QG QT QB VS IREG NREG {_MACHINE} BASLOD {_OWNERS} WMOD",
    "transformer winding": f"WINDV NOMV ANG {_RATINGS} COD CONT NODE {_CONTROL}",
    "switched shunt": "I ID MODSW ADJM STAT VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT "
    + _numbered("S# N# B#", 8),
}

_LINKS = "transformer", "area", "two-terminal DC", "VSC DC"
_TABLES = (
    *("impedance correction", "multi-terminal DC", "multi-section line"),
    *("zone", "inter-area transfer", "owner", "FACTS"),
)
_SECTIONS_30 = "bus", "load", "generator", "branch", *_LINKS, "switched shunt", *_TABLES
_START = "bus", "load", "fixed shunt", "generator", "branch"
_END = *_LINKS, *_TABLES, "switched shunt", "GNE device", "induction machine"
_SECTIONS_31 = *_START, *_END
_SECTIONS_34 = "system-wide", *_START, "switching device", *_END, "substation"

LAYOUTS = {
    30: Layout(_SECTIONS_30, _FIELDS_30),
    31: Layout(_SECTIONS_31, _FIELDS_31),
    32: Layout(_SECTIONS_31, _FIELDS_32),
    33: Layout(_SECTIONS_31, _FIELDS_33),
    34: Layout(_SECTIONS_34, _FIELDS_34),
    35: Layout(_SECTIONS_34, _FIELDS_35),
}
