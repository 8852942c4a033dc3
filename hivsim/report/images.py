"""Plots as PNG."""

import io
import textwrap
from typing import Any

import numpy as np

from hivsim.model.scenario import Scenario
from hivsim.parallel.warning_filters import warnings_ignored
from hivsim.report import style
from hivsim.report.parts import Plot

DPI = 150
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
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    # Matplotlib warns of glyphs that its font lacks, and of empty logarithmic axes.
    with matplotlib.rc_context(_SETTINGS), warnings_ignored():
        figure = Figure(figsize=(6.0, 4.0), dpi=DPI, layout="constrained")
        plot.draw(figure)
        for axes in figure.axes:
            style.widen_flat_limits(axes)
            style.thin_ticks(axes)
        strips = [figure]
        if scenario.spec.assumed:
            # A figure of its own, so that it can never overlap the plot's labels.
            width = figure.get_figwidth()
            lines = textwrap.wrap(style.plain(_note(scenario), 1000), int(width * NOTE_CHARACTERS_PER_INCH))
            strips.append(Figure(figsize=(width, NOTE_LINE_INCHES * (len(lines) + 0.5)), dpi=DPI))
            strips[1].text(0.1 / width, 0.5, "\n".join(lines), size=7.5, color="0.3", va="center")
        canvases = [FigureCanvasAgg(strip) for strip in strips]
        for canvas in canvases:
            canvas.draw()
    pixels = np.vstack([np.asarray(canvas.buffer_rgba())[:, :, :3] for canvas in canvases])
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "png", dpi=(DPI, DPI), compress_level=3)
    return buffer.getvalue()


def _note(scenario: Scenario) -> str:
    assumed = scenario.spec.assumed
    if set(scenario.written.free) <= set(assumed) and len(assumed) > 3:
        return "All parameter values are assumed."
    listed = ", ".join(assumed[:MAX_ASSUMED_NAMED]) + (", …" if assumed[MAX_ASSUMED_NAMED:] else "")
    return f"Assumed, not given by the source: {listed}."
