"""A fit as tables and sentences."""

from __future__ import annotations

import functools
from typing import Any

from hivsim.analyses.fit import figures as fit_figures
from hivsim.analyses.fit.result import Estimate, Fit, SeriesFit
from hivsim.model.scenario import Scenario
from hivsim.report.parts import Cell, Part, Plot, Table, brief


def fit_part(scenario: Scenario, fit: Fit) -> Part:
    model, profiled = scenario.model, [estimate for estimate in fit.estimates if estimate.profile]
    rows: list[list[Cell]] = [[e.name, e.value, e.low, e.high] for e in fit.estimates]
    columns = ("parameter", "estimate", "low", "high")
    caption = "Estimates" + (" with 95% profile-likelihood intervals" if profiled else "")
    remarks = [_remark(estimate) for estimate in fit.estimates]
    tables = [Table("fit", columns, rows, caption, shown=not any(remarks))]
    if any(remarks):
        remarked = [[*row, remark] for row, remark in zip(rows, remarks, strict=True)]
        tables.append(Table("", (*columns, "note"), remarked, caption, shown=True))
    tables += [
        Table(
            "fit_residuals", ("series", "t", "data", "fitted", "residual", "censored"), _residual_rows(fit)
        ),
        Table("fit_band", ("series", "t", "fitted", "low", "high", "data_low", "data_high"), _band_rows(fit)),
    ]
    plots = [
        Plot("fit", "The data against the fit.", functools.partial(fit_figures.draw_fit, model, fit)),
        Plot(
            "fit_residuals",
            "Data minus fit, in units of the noise; 95% of them should lie in the shaded strip.",
            functools.partial(fit_figures.draw_residuals, model, fit),
        ),
    ]
    if profiled:
        points = [
            [e.name, value, deviance]
            for e in profiled
            if e.profile
            for value, deviance in zip(e.profile.values.tolist(), e.profile.deviance.tolist(), strict=True)
        ]
        tables.append(Table("fit_profiles", ("parameter", "value", "deviance"), points))
        about = (
            "Profile likelihoods. An interval holds the values at which its curve is below the dashed line."
        )
        plots.append(Plot("fit_profiles", about, functools.partial(fit_figures.draw_profiles, model, fit)))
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


def _residual_rows(fit: Fit) -> list[list[Cell]]:
    words = {-1: "below", 0: None, 1: "above"}
    return [
        [s.observed.name, *numbers, words[side]]
        for s in fit.series
        for *numbers, side in zip(
            *(a.tolist() for a in (s.observed.middle, s.observed.y, s.fitted, s.residuals, s.observed.side)),
            strict=True,
        )
    ]


def _band_rows(fit: Fit) -> list[list[Cell]]:
    return [
        [s.observed.name, *numbers]
        for s, b in ((s, s.band) for s in fit.series)
        for numbers in zip(
            *(a.tolist() for a in (b.t, b.fitted, b.low, b.high, b.data_low, b.data_high)), strict=True
        )
    ]


def _summary(fit: Fit) -> dict[str, Any]:
    return {
        "estimates": {
            e.name: {
                "estimate": e.value,
                "low": e.low,
                "high": e.high,
                "identifiable": e.identifiable,
                "on_bound": e.on_bound,
            }
            for e in fit.estimates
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
