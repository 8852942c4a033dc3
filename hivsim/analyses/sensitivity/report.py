"""Sensitivity as tables, tornado plots and uncertainty bands."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.analyses.sensitivity.result import LEVELS, Bands, Index, Kind, Sensitivity
from hivsim.analyses.sensitivity.schema import RangeSpec
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Cell, Part, Plot, Table, headings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_BARS = 20  # the largest, in a panel
MAX_SHOWN = 12  # parameters in the terminal, for each table
SHOWN_DECIMALS = 4
_PERCENTS = [f"{100 * level:g}%" for level in LEVELS]
_TITLES: dict[Kind, str] = {
    "local": "Local indices, p/y · dy/dp",
    "prcc": "Partial rank correlation coefficients",
    "sobol-first": "First-order Sobol indices",
    "sobol-total": "Total Sobol indices",
}
# The axis and the caption of each figure, by the indices that order its bars.
_FIGURES: dict[Kind, tuple[str, str]] = {
    "local": ("normalised index", "Local indices: the percentage change for one percent of a parameter."),
    "prcc": ("PRCC", "Partial rank correlation coefficients, with 95% intervals."),
    "sobol-total": ("share of variance", "Sobol indices, with 95% intervals."),
}


def render(scenario: Scenario, result: Sensitivity) -> Part:
    columns = [field.name for field in dataclasses.fields(Index)]
    tables = [Table("sensitivity", columns, [dataclasses.astuple(index) for index in result.indices])]
    tables += [_overview(result, kind) for kind in _TITLES if _measures(result, kind)]
    plots = [
        Plot.of(f"sensitivity_{kind.removesuffix('-total')}", caption, _draw_tornadoes, result, kind, label)
        for kind, (label, caption) in _FIGURES.items()
        if _measures(result, kind)
    ]
    lines = []
    if result.ranges:
        listed = "; ".join(f"{name} {_range(spec)}" for name, spec in result.ranges.items())
        runs = " and ".join(
            f"{count:,} runs {'for Sobol indices' if method == 'sobol' else 'in a Latin hypercube'}"
            for method, count in result.runs.items()
            if method != "local"
        )
        lines = [f"{runs}, with {listed}."]
    if result.quantiles:
        rows: list[list[Cell]] = [[measure, *values.tolist()] for measure, values in result.quantiles.items()]
        tables.append(Table("uncertainty_measures", ["measure", *_PERCENTS], rows, "Quantiles", shown=True))
    if bands := result.bands:
        levels = np.repeat(LEVELS, len(bands.t))
        values = np.column_stack([levels, np.tile(bands.t, len(LEVELS)), np.concatenate(bands.values)])
        tables.append(Table("uncertainty", headings(["quantile", "t"], bands.names), values))
        caption = f"The median and the central 50% and 95% of {bands.runs:,} runs, at each time."
        plots.append(Plot.of("uncertainty", caption, _draw_bands, scenario.model, bands))
    summary: dict[str, Any] = {"runs": result.runs, "failed": result.failed}
    for index in result.indices:
        summary.setdefault(index.method, {}).setdefault(index.measure, {})[index.parameter] = index.index
    warnings = [f"sensitivity: {warning}" for warning in result.warnings]
    return Part(
        "Sensitivity", lines, tables=tables, plots=plots, summary={"sensitivity": summary}, warnings=warnings
    )


def _range(spec: RangeSpec) -> str:
    shape = ("log-" if spec.scale == "log" else "") + spec.distribution
    shape += " with 95%" if spec.distribution == "normal" else ""
    return f"{shape} from {spec.start:g} to {spec.stop:g}"


def _measures(result: Sensitivity, kind: Kind) -> list[str]:
    return list(dict.fromkeys(index.measure for index in result.indices if index.method == kind))


def _overview(result: Sensitivity, kind: Kind) -> Table:
    """Parameters by measures, the most influential parameter first."""
    columns = {measure: result.of(kind, measure) for measure in _measures(result, kind)}
    largest = sorted((i for i in result.indices if i.method == kind), key=lambda index: -abs(index.index))
    names = list(dict.fromkeys(index.parameter for index in largest))
    rows: list[list[Cell]] = [
        [name, *(round(c[name].index, SHOWN_DECIMALS) if name in c else None for c in columns.values())]
        for name in names[:MAX_SHOWN]
    ]
    some = f" ({MAX_SHOWN} of {len(names)} parameters)" if len(names) > MAX_SHOWN else ""
    return Table("", headings(["parameter"], list(columns)), rows, _TITLES[kind] + some, shown=True)


def _draw_tornadoes(result: Sensitivity, kind: Kind, label: str, figure: Figure) -> None:
    measures = _measures(result, kind)[: style.MAX_PANELS]
    panels = style.panels(figure, len(measures))
    most = min(max(len(result.of(kind, measure)) for measure in measures), MAX_BARS)
    rows = style.grid_shape(len(panels))[0]
    figure.set_figheight(0.3 + rows * (1.2 + most * (0.3 if kind == "sobol-total" else 0.22)))
    for axes, measure in zip(panels, measures, strict=True):
        indices = sorted(result.of(kind, measure).values(), key=lambda index: -abs(index.index))[:MAX_BARS]
        if kind == "sobol-total":
            by_name = result.of("sobol-first", measure)
            first = [by_name[index.parameter] for index in indices]
            _bars(axes, first, -0.2, 0.4, color=style.COLOURS[6], label="first-order")
            _bars(axes, indices, 0.2, 0.4, color=style.COLOURS[0], label="total")
        else:
            _bars(axes, indices, 0.0, 0.7, color=[style.COLOURS[index.index < 0] for index in indices])
        axes.set_yticks(range(len(indices)), [style.symbol(index.parameter) for index in indices])
        axes.set(title=style.symbol(measure), xlabel=label, ylim=(most - 0.4, -0.6))
        axes.axvline(0, color="0.3", linewidth=0.8)
        if kind == "prcc":
            axes.set_xlim(-1.05, 1.05)
        elif kind == "local":
            reach = 1.05 * max(abs(indices[0].index), 0.01)
            axes.set_xlim(-reach, reach)
    if kind == "sobol-total":
        style.legend_below(figure)


def _bars(axes: Axes, indices: list[Index], shift: float, height: float, **options: Any) -> None:
    value, low, high = np.array([(index.index, index.low, index.high) for index in indices]).T
    errors = None if indices[0].method == "local" else np.abs([value - low, high - value])
    axes.barh(
        np.arange(len(indices)) + shift, value, height, xerr=errors, error_kw={"linewidth": 1}, **options
    )


def _draw_bands(model: Model, bands: Bands, figure: Figure) -> None:
    for k, (_, axes) in enumerate(style.time_panels(figure, model, bands.names)):
        lowest, lower, median, upper, highest = bands.values[:, :, k]
        ranges = {"central 50%": (lower, upper, 0.3), "central 95%": (lowest, highest, 0.15)}
        style.plot_bands(axes, bands.t, median, "median", ranges)
    style.legend_below(figure)
