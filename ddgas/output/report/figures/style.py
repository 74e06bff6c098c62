"""The figures' shared look, and turning one into bytes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ddgas.output.report.plain import printable
from ddgas.runtime.signatures import FIGURE_METADATA

WIDTH = 10.0  # inches
COLOURS = ("#1f63b5", "#d9730d", "#1d8a5b", "#9147b8", "#b8324a", "#6b6b2a")
ALERT, MUTED = "#c62839", "#6a7380"
_LONGEST_NAME = 28

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.formatter.limits": (-3, 5),
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.edgecolor": "none",
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",  # the viewer's fonts cover more scripts than matplotlib's
    "svg.hashsalt": "ddgas",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this; it also sets aside the user's own matplotlibrc."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rendered(figure: Figure, kind: str) -> bytes:
    """The figure as a png, svg or pdf file, the same on every run."""
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=150, metadata=FIGURE_METADATA[kind])
    return stream.getvalue()


def label(name: str) -> str:
    """A name from the spec, short enough for a figure; its end may hold a member's number."""
    text, half = printable(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def plain_ticks(axes: Axes, count: int) -> None:
    """About `count` ticks on each axis, with no common factor in the corner, where the title is."""
    axes.locator_params(nbins=count)
    for name in ("xaxis", "yaxis", "zaxis"):
        if (axis := getattr(axes, name, None)) is not None:
            axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def _tick(value: float) -> str:
    text = f"{value:.5g}" if 1e-3 <= abs(value) < 1e5 or not value else f"{value:.2e}"
    digits, _, power = text.partition("e")
    return (f"{float(digits):g}e{int(power)}" if power else text).replace("-", "−")
