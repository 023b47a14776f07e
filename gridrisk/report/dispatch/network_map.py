"""The shapes of the network drawing. ``templates/network.html`` turns them into SVG."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridrisk.planning.result import Branch, DispatchResult, Group
from gridrisk.report.dispatch.layout import place
from gridrisk.report.dispatch.names import members
from gridrisk.report.dispatch.words import LEAST_RISK, money

WIDTH = 960
MARGIN = 24
MOST_NUMBERED = 150
"""With more buses than this, each is a dot, and only the costly branches have a tooltip."""
MOST_SHEDDING = 10
GRADES = "high", "middle", "low"
LOADINGS_PERCENT = 100.0, 90.0, 70.0
TAG_RADIUS = 7.5


@dataclass(frozen=True)
class Stroke:
    grade: str
    path: str
    title: str


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    text: str
    title: str = ""
    generates: bool = False
    sheds: bool = False
    grade: str = "none"
    """Of the risk from losing a bus's units."""


@dataclass(frozen=True)
class NetworkMap:
    height: int
    radius: float
    numbered: bool
    by_risk: bool
    """Otherwise no outage was costed, and the colours show loading."""
    legend: tuple[tuple[str, str], ...]
    strokes: tuple[Stroke, ...]
    buses: tuple[Mark, ...]
    tags: tuple[Mark, ...]
    width: int = WIDTH
    tag_radius: float = TAG_RADIUS


def network_map(result: DispatchResult, lettered: Mapping[str, Group]) -> NetworkMap:
    """A branch or a unit is tagged with the first letter whose outage holds it."""
    last_first = list(lettered.items())[::-1]
    letters = {row: letter for letter, out in last_first for row in out.branches}
    unit_letters = {row: letter for letter, out in last_first for row in out.generators}
    count, index = len(result.buses), {bus.bus: k for k, bus in enumerate(result.buses)}
    numbered, height = count <= MOST_NUMBERED, int(np.clip(240 + 45 * math.sqrt(count), 0, 740))
    radius = (14 if count <= 40 else 10) if numbered else round(min(4, 80 / math.sqrt(count)), 1)
    ends = np.array([(index[b.from_bus], index[b.to_bus]) for b in result.branches], dtype=np.int64)
    ends = np.sort(ends.reshape(-1, 2))
    room = WIDTH - 2 * MARGIN, height - 2 * MARGIN
    points = (MARGIN + place(count, ends, *room, gap=3.8 * radius)) @ np.array([1, 1j])

    risks, unit_risks = _risks(result)
    by_risk, highest = bool(result.elements), max((e.risk for e in result.elements), default=0)
    floors, legend = _risk_scale(highest) if by_risk else _loading_scale()
    circuits = Counter(map(tuple, ends.tolist()))
    strokes, tags, plain = [], [], defaultdict(list)
    for branch, (first, second) in zip(result.branches, ends.tolist(), strict=True):
        bow = (branch.circuit - (circuits[first, second] + 1) / 2) * max(1.3 * radius, 3)
        path, middle = _curve(points[first], points[second], bow)
        value = risks.get(branch.row, 0) if by_risk else branch.loading_percent
        grade = _grade(value, floors) if branch.in_service else "off"
        if numbered or grade in GRADES[:2]:
            strokes.append(Stroke(grade, path, _tooltip(branch, risks.get(branch.row))))
        else:
            plain[grade].append(path)
        if branch.row in letters:
            tags.append(Mark(round(middle.real), round(middle.imag), letters[branch.row]))
    strokes += [Stroke(grade, "".join(paths), "") for grade, paths in plain.items()]
    order = [grade for grade, _ in legend]
    strokes.sort(key=lambda stroke: -order.index(stroke.grade))
    buses = _buses(result, points, unit_risks, floors)
    used = {stroke.grade for stroke in strokes} | ({bus.grade for bus in buses} - {"none"})
    tagged = Counter[int]()
    for row, letter in sorted(unit_letters.items(), key=lambda pair: pair[1]):
        bus = result.generators[row - 1].bus
        # Each of a bus's units takes the next place on a ring around it.
        turn = np.exp(1j * np.pi * (tagged[bus] / 3 - 1 / 4))
        at = points[index[bus]] + (radius + 1.6 * TAG_RADIUS) * turn
        tags.append(Mark(round(at.real), round(at.imag), letter))
        tagged[bus] += 1
    return NetworkMap(
        height=height,
        radius=radius,
        numbered=numbered,
        by_risk=by_risk,
        legend=tuple(entry for entry in legend if entry[0] in used),
        strokes=tuple(strokes),
        buses=buses,
        tags=tuple(tags),
    )


Scale = tuple[tuple[float, ...], list[tuple[str, str]]]
"""The least value of each of `GRADES`, and the words for every grade, boldest first."""


def _risks(result: DispatchResult) -> tuple[dict[int, float], dict[int, float]]:
    """Of branches and of units, by row. Each member of a group has the group's."""
    pairs = list(zip(result.elements, members(result), strict=True))
    return (
        {row: each.risk for each, out in pairs for row in out.branches},
        {row: each.risk for each, out in pairs for row in out.generators},
    )


def _risk_scale(highest: float) -> Scale:
    """Powers of ten, down from the riskiest element."""
    top = 10.0 ** math.floor(math.log10(max(highest, 1)))
    floors = top, top / 10, top / 100
    high, middle, low = (money(floor).replace(".00", "") for floor in floors)
    return floors, _legend((f"{high} or more", f"{middle} to {high}", f"{low} to {middle}"))


def _loading_scale() -> Scale:
    words = [f"{floor:.0f}% or more" for floor in LOADINGS_PERCENT]
    return LOADINGS_PERCENT, _legend(tuple(words))


def _legend(graded: tuple[str, ...]) -> list[tuple[str, str]]:
    rest = ("none", "less"), ("unknown", "no loading figure"), ("off", "out of service")
    return [*zip(GRADES, graded, strict=True), *rest]


def _grade(value: float | None, floors: tuple[float, ...]) -> str:
    if value is None:
        return "unknown"
    return next((g for g, floor in zip(GRADES, floors, strict=True) if value >= floor), "none")


def _curve(start: complex, end: complex, bow: float) -> tuple[str, complex]:
    """A path whose middle lies ``bow`` to one side of the straight line, and that middle."""
    aside = 1j * bow * (end - start) / (abs(end - start) or 1)
    middle = (start + end) / 2 + aside
    a, control, b = (f"{point.real:.0f} {point.imag:.0f}" for point in (start, middle + aside, end))
    return f"M{a}Q{control} {b}" if bow else f"M{a}L{b}", middle


def _tooltip(branch: Branch, risk: float | None) -> str:
    parts = [f"Branch {branch.label} {branch.name or ''}".strip()]
    if risk is not None:
        parts.append(f"risk {money(risk)}")
    if branch.in_service and branch.loading_percent is not None:
        parts.append(f"loaded to {branch.loading_percent:.0f}%")
    return ", ".join(parts)


def _buses(
    result: DispatchResult,
    points: np.ndarray,
    unit_risks: Mapping[int, float],
    floors: tuple[float, ...],
) -> tuple[Mark, ...]:
    """A bus is graded by its riskiest unit."""
    at_risk, notes = defaultdict[int, float](float), defaultdict[int, str](str)
    for row, risk in unit_risks.items():
        if risk >= LEAST_RISK:
            number = result.generators[row - 1].bus
            at_risk[number] = max(at_risk[number], risk)
            notes[number] += f"; generator {row}, risk {money(risk)}"
    generating = {unit.bus for unit in result.generators if unit.in_service}
    worst = (result.reliability or result.intact).buses[:MOST_SHEDDING]
    shedding = {bus.bus for bus in worst if bus.lost_load_mw > worst[0].lost_load_mw / 100}
    return tuple(
        Mark(
            x=round(point.real),
            y=round(point.imag),
            text=str(bus.bus),
            title=f"Bus {bus.bus} {bus.name or ''}".strip()
            + f", load {bus.load_mw:,.1f} MW{notes[bus.bus]}",
            generates=bus.bus in generating,
            sheds=bus.bus in shedding,
            grade=_grade(at_risk[bus.bus], floors),
        )
        for bus, point in zip(result.buses, points.tolist(), strict=True)
    )
