"""The chart of outages at once, as the estimate gives them and as the log had them."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import FuncFormatter, NullFormatter

from gridrisk.report.estimate import binned
from gridrisk.report.page import drawing, inline_svg


def out_at_once_chart(estimated: Sequence[float], logged: Sequence[float]) -> Markup:
    """Entry k of each is the share of periods with k elements out."""
    labels, shares = binned(estimated, logged)
    places = np.arange(len(labels))
    with drawing(9.6, 2.8) as figure:
        axes = figure.subplots()
        axes.set_yscale("log")
        names = "Estimated, for average weather", "In the log"
        for name, each, shift in zip(names, shares, (-0.2, 0.2), strict=True):
            bars = axes.bar(places + shift, each, 0.4, label=name)
            axes.bar_label(bars, [_percent(share) if share else "" for share in each], fontsize=8)
        axes.set_ylim(shares[shares > 0].min() / 3, 3)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: _percent(share)))
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.set_xticks(places, labels)
        axes.set(xlabel="Elements out at once", ylabel="Share of periods")
        figure.legend(loc="outside upper right", ncols=2)
        return inline_svg(figure, "The share of periods by outages at once, estimated and logged")


def _percent(share: float) -> str:
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"
