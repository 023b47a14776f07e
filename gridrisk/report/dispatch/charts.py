"""The report's charts. Each is None where the result holds nothing to draw."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridrisk.planning.comparing.difference import CONFIDENCE
from gridrisk.planning.result import DispatchResult
from gridrisk.report.dispatch.words import risky, share
from gridrisk.report.page import COLOURS, drawing, inline_svg

WIDTH = 9.6
BLUE, ORANGE, GREEN = COLOURS[:3]
GREY = "#5b6672"
MOST_NAMED_BUSES = 30
MOST_ELEMENTS = 12
LONGEST_LABEL = 44
LABEL: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
}


@dataclass(frozen=True)
class Choice:
    """A dispatch as a point of cost against risk. The cost includes any intact penalty."""

    kind: Literal["economic", "trial", "chosen"]
    name: str
    cost: float
    risk: float
    exact: bool = True


def ranked_by_tail(result: DispatchResult) -> bool:
    """With ``--cvar`` the trials' risk is a CVaR, which the economic dispatch has no figure for."""
    return bool(result.radii and result.provenance.options.get("cvar"))


def choices(result: DispatchResult) -> list[Choice]:
    by_tail = ranked_by_tail(result)
    found = [
        Choice("trial", f"{trial.radius:g}", trial.first_stage_cost, trial.risk, trial.exact)
        for trial in sorted(result.radii, key=lambda trial: trial.radius)
    ]
    if result.economic_expected_penalty is not None and not by_tail:
        cost = result.economic_generation_cost + result.intact.penalty
        found.insert(0, Choice("economic", "economic", cost, result.economic_expected_penalty))
    if figures := result.reliability:
        risk = figures.cvar_penalty if by_tail else figures.expected_penalty
        cost = result.generation_cost + result.intact.penalty
        found.append(Choice("chosen", "this dispatch", cost, risk))
    return found


def cost_against_risk(points: list[Choice], risk_label: str) -> Markup | None:
    """Where the economic dispatch is far from the rest, a second panel leaves it out."""
    if len(points) < 2:
        return None
    near = [point for point in points if point.kind != "economic"]
    zoom = len(near) > 1 and np.ptp([p.risk for p in near]) < np.ptp([p.risk for p in points]) / 3
    with drawing(WIDTH, 3.3) as figure:
        panels = figure.subplots(1, 1 + zoom, squeeze=False)[0]
        _frontier(panels[0], points, name_trials=not zoom)
        panels[0].set_ylabel(f"{risk_label} ($/h)")
        if zoom:
            _frontier(panels[1], near, name_trials=True)
            panels[1].set_title("Close up, without the economic dispatch", loc="left", color=GREY)
        return inline_svg(figure, "Generation cost against risk")


def _frontier(axes: Axes, points: list[Choice], name_trials: bool) -> None:
    trials = [point for point in points if point.kind == "trial"]
    axes.plot([p.cost for p in trials], [p.risk for p in trials], color="#b9c2cb", linewidth=1)
    styles = {"economic": ("s", ORANGE, 7), "trial": ("o", GREY, 5), "chosen": ("o", BLUE, 11)}
    for point in reversed(points):
        marker, colour, size = styles[point.kind]
        face = colour if point.exact else "white"
        axes.plot(
            point.cost, point.risk, marker if point.exact else "^", c=colour, ms=size, mfc=face
        )

    # Differences within the solver's accuracy should not fill the panel.
    least = max(2e-4 * max(abs(point.cost) for point in points), 1.0)
    values = np.array([(point.cost, point.risk) for point in points])
    span, middle = np.maximum(np.ptp(values, axis=0), least), (values.min(0) + values.max(0)) / 2
    low, high = middle - 0.68 * span, middle + 0.68 * span
    axes.set(xlim=(low[0], high[0]), ylim=(max(low[1], -0.14 * span[1]), high[1]))
    axes.set_xlabel("Generation cost ($/h)")
    axes.grid()
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(_tick))

    def name(text: str, point: Choice, rise: int) -> None:
        at, colour = (point.cost, point.risk), styles[point.kind][1]
        axes.annotate(text, at, (0, rise), color=colour, **LABEL)

    for point in points:
        if point.kind == "chosen":
            axes.axline((point.cost, point.risk), slope=-1, color=BLUE, linestyle=":", linewidth=1)
        if point.kind != "trial":
            name(point.name, point, 8 if point.kind == "economic" else -16)
    for group in _coinciding(trials, span) if name_trials else ():
        runs = [list(run) for inside, run in groupby(trials, group.__contains__) if inside]
        text = ", ".join(run[0].name + f" to {run[-1].name}" * (len(run) > 1) for run in runs)
        name(f"radius {text}", max(group, key=lambda trial: trial.risk), 8)


def _coinciding(trials: list[Choice], span: np.ndarray) -> list[list[Choice]]:
    """Groups of radii whose labels would overlap."""
    groups: dict[Choice, list[Choice]] = {}
    for trial in trials:
        near = (
            first
            for first in groups
            if (np.abs([trial.cost - first.cost, trial.risk - first.risk]) < span / 7).all()
        )
        groups.setdefault(next(near, trial), []).append(trial)
    return list(groups.values())


def intervals(result: DispatchResult) -> Markup | None:
    """Each baseline has its own scale: N-k can cost a thousand times more than SAA does."""
    gaps = [(each.label, each.difference) for each in result.comparison if each.difference]
    gaps = [(label, gap) for label, gap in gaps if gap.verdict != "same"]
    if not gaps:
        return None
    chosen = result.comparison[0].label
    with drawing(WIDTH, 1.25) as figure:
        panels = figure.subplots(1, len(gaps), squeeze=False, gridspec_kw={"wspace": 0.08})[0]
        for axes, (label, gap) in zip(panels, gaps, strict=True):
            colour = {"cheaper": GREEN, "dearer": ORANGE}.get(gap.verdict, GREY)
            reach = 1.2 * max(abs(gap.low), abs(gap.high), abs(gap.mean), 1)
            axes.axvline(0, color=GREY, linewidth=1)
            axes.hlines(0, gap.low, gap.high, color=colour, linewidth=5, alpha=0.45)
            axes.plot(gap.mean, 0, "o", color=colour)
            for x, side, text in (
                (0, "left", f"← {chosen} cheaper"),
                (1, "right", f"{label} cheaper →"),
            ):
                axes.text(x, 1, text, ha=side, va="top", color=GREY, transform=axes.transAxes)
            axes.set(xlim=(-reach, reach), ylim=(-1, 1.6), yticks=[])
            axes.set_title(f"{chosen} minus {label} ($/h)")
            axes.spines["left"].set_visible(False)
            axes.xaxis.set_major_locator(MaxNLocator(6, symmetric=True))
            axes.xaxis.set_major_formatter(FuncFormatter(_tick))
        return inline_svg(figure, f"Differences in total cost, with {CONFIDENCE:.0%} intervals")


def elements(result: DispatchResult) -> Markup | None:
    """The riskiest branches and units: each one's share of the risk, beside its outage rate."""
    if not (shown := risky(result)[:MOST_ELEMENTS]):
        return None
    kinds = {"branch": BLUE, "generator": ORANGE}
    rows, colours = range(len(shown)), [kinds[each.kind] for each in shown]
    labels = [
        e.label if len(e.label) <= LONGEST_LABEL else f"{e.label[:LONGEST_LABEL]}…" for e in shown
    ]
    with drawing(WIDTH, 0.85 + 0.24 * len(shown)) as figure:
        shares, rates = figure.subplots(1, 2, sharey=True)
        bars = shares.barh(rows, [100 * each.risk_share for each in shown], 0.7, color=colours)
        shares.bar_label(bars, [share(each.risk_share) for each in shown], padding=3, color=GREY)
        shares.set_yticks(rows, labels)
        shares.set(xlabel="Share of the risk (%)", ylim=(len(shown) - 0.4, -0.6), xmargin=0.14)
        for row, each, colour in zip(rows, shown, colours, strict=True):
            if each.rate is not None and each.rate_low is not None and each.rate_high is not None:
                rates.hlines(row, each.rate_low, each.rate_high, colour, linewidth=4, alpha=0.4)
                rates.plot(each.rate, row, "o", color=colour, markersize=5)
        rates.set_xlabel(f"Estimated outages a {shown[0].rate_unit}, with 90% interval")
        rates.set_xlim(left=0)
        rates.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        rates.tick_params(left=False)
        rates.grid(axis="x")
        if len(set(colours)) > 1:
            handles = [Patch(color=colour, label=kind) for kind, colour in kinds.items()]
            figure.legend(handles=handles, loc="outside upper right", ncols=2)
        return inline_svg(figure, "The riskiest branches and units, and their outage rates")


def prices(result: DispatchResult) -> Markup | None:
    priced = [(bus.price_per_mwh, bus.bus) for bus in result.buses if bus.price_per_mwh is not None]
    if not priced:
        return None
    values, numbers = zip(*sorted(priced, reverse=True), strict=True)
    with drawing(WIDTH, 2.2) as figure:
        axes = figure.subplots()
        if len(values) <= MOST_NAMED_BUSES:
            axes.bar(range(len(values)), values, tick_label=list(map(str, numbers)), color=BLUE)
            axes.set_xlabel("Bus")
        else:
            ranks = np.unique(np.linspace(0, len(values) - 1, 400).round().astype(int))
            edges = np.append(ranks, len(values))
            axes.stairs(np.array(values)[ranks], edges, fill=True, color=BLUE)
            axes.set(xlabel="Number of buses, dearest first", xlim=(0, len(values)))
        axes.set_ylabel("$/MWh")
        axes.yaxis.set_major_formatter(FuncFormatter(_tick))
        axes.grid(axis="y")
        return inline_svg(figure, "Nodal prices, dearest first")


def _tick(value: float, position: int) -> str:
    return f"{value:z,.2f}".rstrip("0").rstrip(".")
