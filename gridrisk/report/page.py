"""What the HTML reports share: templates that escape their values, and figures as inline SVG."""

import hashlib
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version

import matplotlib.style
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#444444"
"""Mostly Okabe and Ito's, which colour-blind readers can tell apart."""

_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#8a939c",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "font.size": 9,
    "grid.color": "#e3e7eb",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gridrisk",
    "text.parse_math": False,
}


def render(template: str, **values: object) -> str:
    """Fill a file of ``templates/``. Every value but a figure's SVG is escaped."""
    return _environment().get_template(template).render(version=version("gridrisk"), **values)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("gridrisk.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in inches. Draw it, and call `inline_svg`, within the block.

    Text is never read as mathematics, so a logarithmic axis needs a plain tick formatter.
    """
    colours = {"axes.prop_cycle": f"cycler(color={list(COLOURS)})"}
    with matplotlib.style.context(["default", _STYLE, colours]), warnings.catch_warnings():
        # The browser draws the text, with fonts that Matplotlib does not have.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield Figure(figsize=(width, height), layout="constrained")


def inline_svg(figure: Figure, description: str) -> Markup:
    """The same figure always gives the same markup. ``description`` is for screen readers."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = text.getvalue().partition("<svg ")[2]
    # Matplotlib's ids repeat from figure to figure, and its style sheet would apply page-wide.
    prefix = f"f{hashlib.sha256((description + svg).encode()).hexdigest()[:8]}-"
    svg = re.sub(r"<style.*?</style>", "", svg, flags=re.DOTALL)
    svg = re.sub(
        r"<[^>]*>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", tag[0]), svg
    )
    return Markup(f'<svg role="img" aria-label="{escape(description)}" {svg}')
