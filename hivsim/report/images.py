"""Plots as PNG."""

from __future__ import annotations

import io
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.model.scenario import Scenario
from hivsim.parallel.warning_filters import warnings_ignored
from hivsim.report import style
from hivsim.report.parts import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 150
NOTE_LINE_INCHES = 0.14
NOTE_CHARACTERS_PER_INCH = 16
MAX_ASSUMED_NAMED = 24

_SETTINGS: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.08,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 2.8,
    "lines.linewidth": 1.6,
    "agg.path.chunksize": 20_000,
    "text.usetex": False,
    "text.parse_math": True,
}


def to_png(plot: Plot, scenario: Scenario) -> bytes:
    """The plot, above a note of the values that the scenario marks as assumed."""
    import matplotlib
    from matplotlib.figure import Figure
    from PIL import Image

    # Matplotlib warns of glyphs that its font lacks, and of empty logarithmic axes.
    with matplotlib.rc_context(_SETTINGS), warnings_ignored():
        figure = Figure(figsize=(6.0, 4.0), dpi=DOTS_PER_INCH, layout="constrained")
        plot.draw(figure)
        for axes in figure.axes:
            style.settle_limits(axes)
            style.thin_ticks(axes)
        strips = [_pixels(figure)]
        if scenario.spec.assumed:
            strips.append(_pixels(_note(_assumed(scenario), figure.get_figwidth())))
    buffer = io.BytesIO()
    Image.fromarray(np.vstack(strips)).save(
        buffer, "png", dpi=(DOTS_PER_INCH, DOTS_PER_INCH), compress_level=3
    )
    return buffer.getvalue()


def _pixels(figure: Figure) -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[:, :, :3]


def _assumed(scenario: Scenario) -> str:
    assumed = scenario.spec.assumed
    if set(scenario.written.free) <= set(assumed) and len(assumed) > 3:
        return "All parameter values are assumed."
    listed = ", ".join(assumed[:MAX_ASSUMED_NAMED]) + (", …" if assumed[MAX_ASSUMED_NAMED:] else "")
    return f"Assumed, not given by the source: {listed}."


def _note(text: str, width: float) -> Figure:
    """A figure of its own, so that it can never overlap the plot's labels."""
    from matplotlib.figure import Figure

    lines = textwrap.wrap(style.plain(text, 1000), int(width * NOTE_CHARACTERS_PER_INCH))
    note = Figure(figsize=(width, NOTE_LINE_INCHES * (len(lines) + 0.5)), dpi=DOTS_PER_INCH)
    note.text(0.1 / width, 0.5, "\n".join(lines), size=7.5, color="0.3", va="center")
    return note
