"""A fit as tables, sentences and figures."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.analyses.fit.result import Estimate, Fit, SeriesFit
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Cell, Part, Plot, Table, brief, labelled_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABEL_WIDTH = 32
NORMAL_95 = 1.96
DECADE_AXIS = 30  # values that differ by more than this factor get a logarithmic axis
_BAND_COLUMNS = ("t", "fitted", "low", "high", "data_low", "data_high")
_PROFILES = "Profile likelihoods. An interval holds the values at which its curve is below the dashed line."
_CENSORED = {-1: "below", 1: "above"}
_MARKS = ((0, "o", "data"), (-1, "v", "data below this limit"), (1, "^", "data above this limit"))


def render(scenario: Scenario, fit: Fit) -> Part:
    model, profiled = scenario.model, [(e, e.profile) for e in fit.estimates if e.profile]
    rows: list[list[Cell]] = [[e.name, e.value, e.low, e.high] for e in fit.estimates]
    columns = ("parameter", "estimate", "low", "high")
    caption = "Estimates" + (" with 95% profile-likelihood intervals" if profiled else "")
    remarks = [_remark(estimate) for estimate in fit.estimates]
    tables = [Table("fit", columns, rows, caption, shown=not any(remarks))]
    if any(remarks):
        remarked = [[*row, remark] for row, remark in zip(rows, remarks, strict=True)]
        tables.append(Table("", (*columns, "note"), remarked, caption, shown=True))
    residuals, bands = [], []
    for series in fit.series:
        data = series.observed
        numbers = labelled_rows([data.name], data.middle, data.y, series.fitted, series.residuals)
        residuals += [[*row, _CENSORED.get(side)] for row, side in zip(numbers, data.side, strict=True)]
        bands += labelled_rows([data.name], *(getattr(series.band, column) for column in _BAND_COLUMNS))
    tables += [
        Table("fit_residuals", ("series", "t", "data", "fitted", "residual", "censored"), residuals),
        Table("fit_band", ("series", *_BAND_COLUMNS), bands),
    ]
    about = "Data minus fit, in units of the noise; 95% of them should lie in the shaded strip."
    plots = [
        Plot.of("fit", "The data against the fit.", _draw_fit, model, fit),
        Plot.of("fit_residuals", about, _draw_residuals, model, fit),
    ]
    if profiled:
        points = [row for e, p in profiled for row in labelled_rows([e.name], p.values, p.deviance)]
        tables.append(Table("fit_profiles", ("parameter", "value", "deviance"), points))
        plots.append(Plot.of("fit_profiles", _PROFILES, _draw_profiles, model, fit))
    lines = [
        *map(_sentence, fit.series),
        f"Log likelihood {brief(fit.log_likelihood)}, AIC {brief(fit.aic)}."
        f" {fit.agreeing} of {fit.starts} starts reached this optimum.",
    ]
    details = [f"The starts have the seed {fit.seed}. The other sections use the fitted values."]
    details += [f"An interval ends where the deviance reaches {fit.cutoff:.3g}."] if profiled else []
    details += [fit.R0_note] if fit.R0_note else []
    return Part("Fit", lines, details, (), tables, plots, {"fit": _summary(fit)}, fit.warnings)


def _remark(estimate: Estimate) -> str:
    loose = estimate.identifiable is False and estimate.kind != "noise"
    return "on a bound" if estimate.on_bound else "not identifiable" if loose else ""


def _sentence(fit: SeriesFit) -> str:
    series = fit.observed
    limits = f" ({count} censored)" if (count := int((series.side != 0).sum())) else ""
    return (
        f"{series.y.size} values{limits} of '{series.label}' in {series.path.name}, as {series.meaning}"
        f" with {series.noise.name} noise: root mean square error {brief(fit.rmse, 4) or 'unknown'}."
    )


def _summary(fit: Fit) -> dict[str, Any]:
    keys = ("low", "high", "identifiable", "on_bound")
    return {
        "estimates": {
            e.name: {"estimate": e.value} | {k: getattr(e, k) for k in keys} for e in fit.estimates
        },
        "log_likelihood": fit.log_likelihood,
        "AIC": fit.aic,
        "rmse": {series.observed.name: series.rmse for series in fit.series},
        "points": {series.observed.name: series.observed.y.size for series in fit.series},
        "starts": fit.starts,
        "starts_at_optimum": fit.agreeing,
        "seed": fit.seed,
        "R0_note": fit.R0_note,
    }


def _draw_fit(model: Model, fit: Fit, figure: Figure) -> None:
    panels = style.panels(figure, len(fit.series))
    for axes, series in zip(panels, fit.series, strict=True):
        band, observed = series.band, series.observed
        _mark(axes, series, observed.y)
        ranges = {
            "95% band of the fit": (band.low, band.high, 0.4),
            "95% range of data": (band.data_low, band.data_high, 0.13),
        }
        style.plot_bands(axes, band.t, band.fitted, "fit", ranges)
        label = textwrap.fill(style.plain(observed.label, 2 * LABEL_WIDTH), LABEL_WIDTH)
        axes.set(xlabel=style.axis_label(model, "t"), ylabel=label)
        if observed.name.casefold() != observed.label.casefold():
            axes.set_title(style.plain(observed.name, LABEL_WIDTH))
        axes.set_yscale("log" if observed.noise.name == "lognormal" else "linear")
    style.legend_below(figure, max(panels, key=lambda axes: len(axes.lines)))


def _draw_residuals(model: Model, fit: Fit, figure: Figure) -> None:
    for axes, series in zip(style.panels(figure, len(fit.series)), fit.series, strict=True):
        axes.axhspan(-NORMAL_95, NORMAL_95, color=style.COLOURS[0], alpha=0.13, linewidth=0)
        axes.axhline(0, color=style.COLOURS[0], linewidth=0.8)
        _mark(axes, series, series.residuals)
        title = style.plain(series.observed.name, LABEL_WIDTH)
        axes.set(xlabel=style.axis_label(model, "t"), ylabel="residual / noise", title=title)


def _draw_profiles(model: Model, fit: Fit, figure: Figure) -> None:
    # Noise sizes come last and are of least interest, so they give way in a crowded figure.
    profiled = [(e, e.profile) for e in sorted(fit.estimates, key=lambda e: e.kind == "noise") if e.profile]
    count = max(min(len(profiled), style.MAX_PANELS), sum(e.kind != "noise" for e, _ in profiled))
    for axes, (estimate, profile) in zip(style.panels(figure, count), profiled, strict=False):
        values = profile.values
        axes.plot(values, profile.deviance, marker=".", color=style.COLOURS[0])
        axes.axhline(fit.cutoff, color="0.4", linestyle="--", linewidth=1)
        axes.axvspan(*(end.value for end in profile.ends), color=style.COLOURS[0], alpha=0.1, linewidth=0)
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
            t, (face, size) = series.observed.middle[chosen], ("white", 5.5) if side else ("black", 3.5)
            axes.plot(
                t, heights[chosen], marker, color="black", mfc=face, markersize=size, label=label, zorder=3
            )
