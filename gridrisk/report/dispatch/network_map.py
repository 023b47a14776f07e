"""The shapes of the network drawing. ``templates/network.html`` turns them into SVG."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridrisk.planning.result import Branch, DispatchResult
from gridrisk.report.dispatch.layout import place
from gridrisk.report.dispatch.words import money

WIDTH = 960
MARGIN = 24
MOST_NUMBERED = 150
"""With more buses than this, each is a dot, and only the costly branches have a tooltip."""
MOST_SHEDDING = 10
GRADES = "high", "middle", "low"
LOADINGS_PERCENT = 100.0, 90.0, 70.0
LEAST_RISK = 0.01
"""In $/h. Below this is the solver's rounding."""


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


def network_map(result: DispatchResult, letters: Mapping[int, str]) -> NetworkMap:
    """``letters`` tags some branch rows."""
    count, index = len(result.buses), {bus.bus: k for k, bus in enumerate(result.buses)}
    numbered, height = count <= MOST_NUMBERED, int(np.clip(240 + 45 * math.sqrt(count), 0, 740))
    radius = (14 if count <= 40 else 10) if numbered else round(min(4, 80 / math.sqrt(count)), 1)
    ends = np.array([(index[b.from_bus], index[b.to_bus]) for b in result.branches], dtype=np.int64)
    ends = np.sort(ends.reshape(-1, 2))
    room = WIDTH - 2 * MARGIN, height - 2 * MARGIN
    points = (MARGIN + place(count, ends, *room, gap=3.8 * radius)) @ np.array([1, 1j])

    risks = _risks(result)
    floors, legend = _risk_scale(max(risks.values())) if risks else _loading_scale()
    circuits = Counter(map(tuple, ends.tolist()))
    strokes, tags, plain = [], [], defaultdict(list)
    for branch, (first, second) in zip(result.branches, ends.tolist(), strict=True):
        bow = (branch.circuit - (circuits[first, second] + 1) / 2) * max(1.3 * radius, 3)
        path, middle = _curve(points[first], points[second], bow)
        grade = _grade(branch, risks.get(branch.row) if risks else branch.loading_percent, floors)
        if numbered or grade in GRADES[:2]:
            strokes.append(Stroke(grade, path, _tooltip(branch, risks.get(branch.row))))
        else:
            plain[grade].append(path)
        if branch.row in letters:
            tags.append(Mark(round(middle.real), round(middle.imag), letters[branch.row]))
    strokes += [Stroke(grade, "".join(paths), "") for grade, paths in plain.items()]
    order = [grade for grade, _ in legend]
    strokes.sort(key=lambda stroke: -order.index(stroke.grade))
    used = {stroke.grade for stroke in strokes}
    return NetworkMap(
        height=height,
        radius=radius,
        numbered=numbered,
        by_risk=bool(risks),
        legend=tuple(entry for entry in legend if entry[0] in used),
        strokes=tuple(strokes),
        buses=_buses(result, points),
        tags=tuple(tags),
    )


Scale = tuple[tuple[float, ...], list[tuple[str, str]]]
"""The least value of each of `GRADES`, and the words for every grade, boldest first."""


def _risks(result: DispatchResult) -> dict[int, float]:
    """By row: the risk of a branch's own outage, and of the logged joint ones that it is in.

    A joint outage counts for what it costs beyond the worst of its branches alone.
    """
    risks = {branch.row: branch.risk for branch in result.branches if branch.risk is not None}
    for each in result.reliability.outages if result.reliability else ():
        if len(rows := each.branches_out) > 1:
            alone = max(result.branches[row - 1].outage_penalty or 0 for row in rows)
            extra = (each.probability or 0) * max(each.penalty - alone, 0)
            risks |= {row: risks.get(row, 0) + extra for row in rows}
    return risks


def _risk_scale(highest: float) -> Scale:
    """Powers of ten, down from the riskiest branch."""
    top = 10.0 ** math.floor(math.log10(max(highest, 1)))
    high, middle = (money(floor).replace(".00", "") for floor in (top, top / 10))
    words = f"{high} or more", f"{middle} to {high}", f"under {middle}"
    return (top, top / 10, LEAST_RISK), _legend(words, "none", "outage not solved")


def _loading_scale() -> Scale:
    words = [f"{floor:.0f}% or more" for floor in LOADINGS_PERCENT]
    return LOADINGS_PERCENT, _legend(tuple(words), "less", "no loading figure")


def _legend(graded: tuple[str, ...], none: str, unknown: str) -> list[tuple[str, str]]:
    rest = ("none", none), ("unknown", unknown), ("off", "out of service")
    return [*zip(GRADES, graded, strict=True), *rest]


def _grade(branch: Branch, value: float | None, floors: tuple[float, ...]) -> str:
    if not branch.in_service:
        return "off"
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


def _buses(result: DispatchResult, points: np.ndarray) -> tuple[Mark, ...]:
    generating = {unit.bus for unit in result.generators if unit.in_service}
    worst = (result.reliability or result.intact).buses[:MOST_SHEDDING]
    shedding = {bus.bus for bus in worst if bus.shed_mw > worst[0].shed_mw / 100}
    return tuple(
        Mark(
            x=round(point.real),
            y=round(point.imag),
            text=str(bus.bus),
            title=f"Bus {bus.bus} {bus.name or ''}".strip() + f", load {bus.load_mw:,.1f} MW",
            generates=bus.bus in generating,
            sheds=bus.bus in shedding,
        )
        for bus, point in zip(result.buses, points.tolist(), strict=True)
    )
