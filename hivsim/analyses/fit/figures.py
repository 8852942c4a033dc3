"""The figures of a fit: data against the fit, residuals and profiles."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.analyses.fit.result import Fit, SeriesFit
from hivsim.model.model import Model
from hivsim.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABEL_WIDTH = 32
NORMAL_95 = 1.96
DECADE_AXIS = 30  # values that differ by more than this factor get a logarithmic axis
_MARKS = ((0, "o", "data"), (-1, "v", "data below this limit"), (1, "^", "data above this limit"))


def draw_fit(model: Model, fit: Fit, figure: Figure) -> None:
    panels, colour = style.panels(figure, len(fit.series)), style.COLOURS[0]
    for axes, series in zip(panels, fit.series, strict=True):
        band, observed = series.band, series.observed
        _mark(axes, series, observed.y)
        axes.plot(band.t, band.fitted, color=colour, label="fit")
        shade: dict[str, Any] = {"color": colour, "linewidth": 0}
        axes.fill_between(band.t, band.low, band.high, alpha=0.4, label="95% band of the fit", **shade)
        axes.fill_between(
            band.t, band.data_low, band.data_high, alpha=0.13, label="95% range of data", **shade
        )
        label = textwrap.fill(style.plain(observed.label, 2 * LABEL_WIDTH), LABEL_WIDTH)
        axes.set(xlabel=style.axis_label(model, "t"), ylabel=label)
        if observed.name.casefold() != observed.label.casefold():
            axes.set_title(style.plain(observed.name, LABEL_WIDTH))
        axes.set_yscale("log" if observed.noise.name == "lognormal" else "linear")
    style.legend_below(figure, max(panels, key=lambda axes: len(axes.lines)))


def draw_residuals(model: Model, fit: Fit, figure: Figure) -> None:
    for axes, series in zip(style.panels(figure, len(fit.series)), fit.series, strict=True):
        axes.axhspan(-NORMAL_95, NORMAL_95, color=style.COLOURS[0], alpha=0.13, linewidth=0)
        axes.axhline(0, color=style.COLOURS[0], linewidth=0.8)
        _mark(axes, series, series.residuals)
        title = style.plain(series.observed.name, LABEL_WIDTH)
        axes.set(xlabel=style.axis_label(model, "t"), ylabel="residual / noise", title=title)


def draw_profiles(model: Model, fit: Fit, figure: Figure) -> None:
    # Noise sizes come last and are of least interest, so they give way in a crowded figure.
    profiled = [(e, e.profile) for e in sorted(fit.estimates, key=lambda e: e.kind == "noise") if e.profile]
    count = max(min(len(profiled), style.MAX_PANELS), sum(e.kind != "noise" for e, _ in profiled))
    for axes, (estimate, profile) in zip(style.panels(figure, count), profiled, strict=False):
        values = profile.values
        axes.plot(values, profile.deviance, marker=".", color=style.COLOURS[0])
        axes.axhline(fit.cutoff, color="0.4", linestyle="--", linewidth=1)
        axes.axvspan(
            profile.ends[0].value, profile.ends[1].value, color=style.COLOURS[0], alpha=0.1, linewidth=0
        )
        axes.plot(estimate.value, 0, "o", color=style.COLOURS[1], clip_on=False, zorder=3)
        is_unknown = estimate.kind == "unknown"
        label = style.axis_label(model, estimate.name) if is_unknown else style.symbol(estimate.name)
        axes.set(xlabel=label, ylabel="deviance", ylim=(0, 1.6 * fit.cutoff))
        if values[0] > 0 and values[-1] > DECADE_AXIS * values[0]:
            axes.set_xscale("log")
        else:
            axes.locator_params(axis="x", nbins=5)
        if not profile.is_closed:
            axes.set_title("not closed by the data")


def _mark(axes: Axes, series: SeriesFit, heights: np.ndarray) -> None:
    for side, marker, label in _MARKS:
        if (chosen := series.observed.side == side).any():
            times, face = series.observed.middle[chosen], "white" if side else "black"
            axes.plot(
                times,
                heights[chosen],
                marker,
                color="black",
                mfc=face,
                markersize=3.5 + 2 * abs(side),
                label=label,
                zorder=3,
            )
