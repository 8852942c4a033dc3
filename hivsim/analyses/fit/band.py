"""The fitted curves with their bands, by the delta method."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from hivsim.analyses.fit.likelihood import Likelihood, Point, slopes
from hivsim.analyses.fit.plan import Observed
from hivsim.analyses.fit.predict import Predictor
from hivsim.analyses.fit.result import LEVEL, Band, SeriesFit

CURVE_POINTS = 201


def series_fits(likelihood: Likelihood, best: Point, cutoff: float) -> tuple[SeriesFit, ...]:
    """Each series beside the model at the optimum."""
    plan = likelihood.plan
    curves = tuple(_as_curve(series) for series in plan.series)
    predict = Predictor(plan, curves)
    gradients = slopes(predict, best.u)
    variance = np.einsum("ij,jk,ik->i", gradients, likelihood.covariance(best), gradients)
    margins, means = math.sqrt(cutoff) * np.sqrt(np.maximum(variance, 0.0)), predict(best.u[None])[0]
    fitted, residuals = likelihood.predict(best.u[None])[0], likelihood.residuals(best.u[None], best.sizes)[0]
    return tuple(
        SeriesFit(
            series, fitted[part], residuals[part], size, _band(curve, means[along], margins[along], size)
        )
        for series, part, curve, along, size in zip(
            plan.series, likelihood.predict.parts, curves, predict.parts, best.sizes, strict=True
        )
    )


def _as_curve(series: Observed) -> Observed:
    """The series at the times of a smooth curve; totals over periods exist only for those periods."""
    if series.since is not None:
        return series
    return dataclasses.replace(series, t=np.linspace(series.t[0], series.t[-1], CURVE_POINTS))


def _band(curve: Observed, mean: np.ndarray, margin: np.ndarray, size: float) -> Band:
    if curve.noise.name == "lognormal":
        low, high = mean * np.exp(-margin / mean), mean * np.exp(margin / mean)
    else:
        low, high = np.where(mean >= 0, np.maximum(mean - margin, 0.0), mean - margin), mean + margin
    scatter = (curve.noise.quantile((1 + side * LEVEL) / 2, mean, size) for side in (-1, 1))
    return Band(curve.middle, mean, low, high, *scatter)
