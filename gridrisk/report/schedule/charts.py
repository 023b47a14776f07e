"""A schedule's figures, which share one axis of time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from gridrisk.arrays import Floats
from gridrisk.planning.day.result import ScheduleResult
from gridrisk.report.page import COLOURS, drawing, inline_svg
from gridrisk.report.schedule import tables, words

NAMED_UNITS = 7
MOST_LETTERS = 18
LOGARITHMIC_RATIO = 30
"""With prices this many times the usual one, a linear axis would show only a spike."""
GREY = "#c3cad1"


def output(result: ScheduleResult) -> Markup:
    """The units whose output varies most are named. Charging is drawn below zero."""
    p_mw = np.array([[unit.p_mw for unit in each.generators] for each in result.periods]).T
    ranked = np.lexsort((-np.abs(p_mw).sum(axis=1), -p_mw.std(axis=1).round(1)))
    ranked = ranked[np.abs(p_mw[ranked]).max(axis=1) > 0.05]
    named, others = sorted(ranked[:NAMED_UNITS]), ranked[NAMED_UNITS:]
    layers = [(f"{len(others)} other units", p_mw[others], GREY)] * bool(len(others))
    layers += [
        (tables.unit_name(result.periods[0].generators[k]), p_mw[[k]], colour)
        for k, colour in zip(named, COLOURS, strict=False)
    ]

    def draw(axes: Axes) -> None:
        above, below = np.zeros((2, len(result.periods)))
        for label, mw, colour in layers:
            up, down = above + mw.clip(0).sum(axis=0), below + mw.clip(max=0).sum(axis=0)
            axes.stairs(up, baseline=above, fill=True, color=colour, label=label)
            axes.stairs(down, baseline=below, fill=True, color=colour)
            above, below = up, down
        _line(axes, [each.load_mw for each in result.periods], color="black", label="load")

    return _chart(result, draw, "MW", "Output by unit in each period", 3.2)


def stored(result: ScheduleResult) -> Markup | None:
    if not result.periods[0].storage:
        return None

    def draw(axes: Axes) -> None:
        for place, store in enumerate(result.periods[0].storage):
            ends = [each.storage[place].energy_mwh for each in result.periods]
            label = tables.unit_name(result.periods[0].generators[store.row - 1])
            (line,) = axes.plot([store.initial_mwh, *ends], label=label)
            axes.axhline(store.capacity_mwh, color=line.get_color(), linestyle=":", linewidth=1)
        axes.set_ylim(bottom=0)

    return _chart(result, draw, "MWh", "Stored energy through the span")


def prices(result: ScheduleResult) -> Markup | None:
    each_bus = np.array([[b.price_per_mwh for b in each.buses] for each in result.periods], float)
    if np.isnan(each_bus).all(axis=1).any():
        return None
    low, high = np.nanmin(each_bus, axis=1), np.nanmax(each_bus, axis=1)

    def draw(axes: Axes) -> None:
        axes.stairs(high, baseline=low, fill=True, color="#cfe5f3", label="range of buses")
        _line(
            axes, [*map(tables.mean_price, result.periods)], color=COLOURS[0], label="mean by load"
        )
        usual = max(float(np.nanmedian(np.abs(each_bus))), 1.0)
        if max(high.max(), -low.min()) > LOGARITHMIC_RATIO * usual:
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))

    return _chart(result, draw, "$/MWh", "Nodal prices in each period")


def risk(result: ScheduleResult) -> Markup | None:
    risks = np.array([*map(words.risk, result.periods)], float)
    if np.isnan(risks).all():
        return None
    secure = np.array([each.secure for each in result.periods])

    def draw(axes: Axes) -> None:
        kinds = (secure, "N-1 secure", COLOURS[0]), (~secure, "not N-1 secure", COLOURS[1])
        for chosen, label, colour in kinds:
            if chosen.any():
                axes.bar(np.flatnonzero(chosen) + 0.5, risks[chosen], color=colour, label=label)

    return _chart(result, draw, "$/h", "Expected penalty in each period")


def _line(axes: Axes, values: Sequence[float | None] | Floats, **style: Any) -> None:
    axes.stairs(np.array(values, float), baseline=None, linewidth=1.5, **style)


def _chart(
    result: ScheduleResult,
    draw: Callable[[Axes], None],
    unit: str,
    description: str,
    height: float = 2.0,
) -> Markup:
    times = words.times_of(result)
    with drawing(9.5, height) as figure:
        figure.set_layout_engine("none")  # Fixed margins line the charts' hours up.
        axes = figure.add_axes((0.095, 0.3 / height, 0.725, 1 - 0.4 / height))
        draw(axes)
        for count, place in enumerate(
            np.flatnonzero([bool(x.planned_out) for x in result.periods])
        ):
            label = None if count else "planned outage"
            axes.axvspan(
                int(place), int(place) + 1, color="#eceff2", linewidth=0, zorder=0, label=label
            )
        step = -(-len(times) * len(times[0]) // 60)
        axes.set_xticks(range(0, len(times), step), times[::step])
        axes.set(xlim=(0, len(times)), ylabel=unit)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:z,.6g}")
        axes.grid(axis="y")
        handles, labels = axes.get_legend_handles_labels()
        short = [x if len(x) <= MOST_LETTERS else x[: MOST_LETTERS - 1] + "…" for x in labels]
        axes.legend(handles[::-1], short[::-1], loc="upper left", bbox_to_anchor=(1, 1))
        return inline_svg(figure, description)
