"""Means with their intervals, drawn as a grid of small panels."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gridrisk.report.page import COLOURS, drawing, inline_svg
from gridrisk.study.intervals import Estimate

WIDTH = 9.6
COLUMNS = 3
MARKERS = "osD^vPX"


@dataclass(frozen=True)
class Point:
    panel: str
    series: str
    x: float | None
    """None for a value that holds along the whole axis, or where there is no axis."""
    estimate: Estimate


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    points: Sequence[Point]
    value_label: str
    x_label: str | None = None
    """Without one, each series gets a row of its own."""
    reference: float | None = None
    """The value to compare with."""
    least: float | None = None
    """No value can be lower, so the axis stops here even if an interval does not."""

    @property
    def panels(self) -> list[str]:
        return list(dict.fromkeys(point.panel for point in self.points))


def draw(chart: Chart, order: Sequence[str]) -> Markup:
    """A series takes its colour from its place in ``order``, and so keeps it between charts."""
    series = list(dict.fromkeys(point.series for point in chart.points))
    order = order if set(series) <= set(order) else series
    styles = {name: _style(order.index(name)) for name in series}
    if chart.x_label:
        for name in {point.series for point in chart.points if point.x is None}:
            styles[name] |= {"linestyle": "--", "marker": ""}
    panels = chart.panels
    columns = 2 if len(panels) == 4 else min(len(panels), COLUMNS)
    rows = math.ceil(len(panels) / columns)
    if chart.x_label:
        height = 2.5 * rows + 0.25 * math.ceil(len(series) / 4)
    else:
        height = (0.95 + 0.24 * len(series)) * rows
    with drawing(WIDTH if columns > 1 else 0.7 * WIDTH, height) as figure:
        for place, panel in enumerate(panels):
            axes = figure.add_subplot(rows, columns, place + 1)
            axes.set_title(textwrap.fill(panel, 114 // max(columns, 2)), loc="left")
            points = [point for point in chart.points if point.panel == panel]
            (_lines if chart.x_label else _rows)(axes, chart, points, styles)
            if not chart.x_label and place % columns:
                axes.tick_params(labelleft=False)
        if chart.x_label:
            handles = [Line2D([], [], **style) for style in styles.values()]
            figure.legend(handles, series, loc="outside lower center", ncols=min(len(series), 4))
        return inline_svg(figure, f"{chart.title}. The tables below hold the same numbers.")


def _lines(axes: Axes, chart: Chart, points: list[Point], styles: Mapping[str, Any]) -> None:
    """Swept values are spaced evenly, as they often grow tenfold or include 0."""
    ticks = sorted({point.x for point in chart.points if point.x is not None})
    for index, (name, style) in enumerate(styles.items()):
        own = {point.x: point.estimate for point in points if point.series == name}
        if None in own:
            axes.axhline(own[None].mean, **style)
        elif shown := [(place, own[x]) for place, x in enumerate(ticks) if x in own]:
            dodge = (index - (len(styles) - 1) / 2) * min(0.04, 0.3 / len(styles))
            places, estimates = zip(*shown, strict=True)
            means, reach = [each.mean for each in estimates], _reach(estimates)
            axes.errorbar([place + dodge for place in places], means, yerr=reach, **style)
    if chart.reference is not None:
        axes.axhline(chart.reference, color="#8a939c", linewidth=0.8, zorder=1)
    if chart.least is not None:
        axes.set_ylim(bottom=chart.least)
    axes.set_xticks(range(len(ticks)), [f"{tick:,.10g}" for tick in ticks])
    axes.set(xlabel=chart.x_label, ylabel=chart.value_label, xlim=(-0.3, len(ticks) - 0.7))
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.grid(axis="y")


def _rows(axes: Axes, chart: Chart, points: list[Point], styles: Mapping[str, Any]) -> None:
    names = list(styles)
    for point in points:
        row, reach = names.index(point.series), _reach([point.estimate])
        axes.errorbar([point.estimate.mean], [row], xerr=reach, **styles[point.series])
    if chart.reference is not None:
        axes.axvline(chart.reference, color="#8a939c", linewidth=0.8, zorder=1)
    if chart.least is not None:
        axes.set_xlim(left=chart.least)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=chart.value_label, ylim=(len(names) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.grid(axis="x")


def _reach(estimates: Sequence[Estimate]) -> list[list[float]]:
    return [
        [0 if each.low is None else max(each.mean - each.low, 0) for each in estimates],
        [0 if each.high is None else max(each.high - each.mean, 0) for each in estimates],
    ]


def _style(place: int) -> dict[str, Any]:
    colour, marker = COLOURS[place % len(COLOURS)], MARKERS[place % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1.2}
