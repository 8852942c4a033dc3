"""The figures that a scenario declares, each with its numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.analyses.figures.result import Case, Curve, Curves
from hivsim.analyses.figures.schema import FigureKeys, FigureSpec
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Part, Plot, Table, headings, labelled_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = {"stable": ("o", "black"), "unstable": ("o", "white"), "marginal": ("D", "0.7")}
_ARROW = {"arrowstyle": "-|>", "linewidth": 0, "mutation_scale": 14, "shrinkA": 0, "shrinkB": 0}
NEARBY = 1.5  # an equilibrium further from the curves than this many widths of them is not marked


def render(scenario: Scenario, figures: Mapping[str, Curves]) -> Part:
    tables, plots = [], []
    for name, curves in figures.items():
        spec = FigureKeys.of(scenario).figures[name]  # type: ignore[index]
        tables.append(_table(name, curves))
        plots.append(Plot.of(name, f"{name}: {spec.title}" if spec.title else name, _draw, spec, curves))
    notes = [f"{name}: {note}" for name, curves in figures.items() for note in curves.notes]
    return Part("Figures", tables=tables, plots=plots, summary={"figures": list(figures)}, warnings=notes)


def _table(name: str, curves: Curves) -> Table:
    rows = []
    for curve in curves.curves:
        times = [] if curve.t is None else [curve.t]
        rows += labelled_rows(curve.case.keys.values(), *times, curve.x, curve.y)
    names = [*curves.curves[0].case.keys, *(["t"] if curves.shape == "phase" else []), curves.x, *curves.y]
    return Table(name, headings([], names), rows)


def _draw(spec: FigureSpec, curves: Curves, figure: Figure) -> None:
    model, first = curves.curves[0].case.problem.model, curves.curves[0]
    together = len(curves.curves) == 1 and curves.shape == "time"
    groups = style.group_by_scale(curves.y, first.y) if together else [[name] for name in curves.y]
    panels, alone = style.panels(figure, len(groups)), len(groups) == 1
    lines = _lines(figure, spec, curves.curves)
    for axes, names in zip(panels, groups, strict=True):
        for curve, line in zip(curves.curves, lines, strict=True):
            for k, name in enumerate(names):
                own = {**style.line(k), "label": style.symbol(name)} if len(names) > 1 else line
                axes.plot(curve.x, curve.y[:, curves.y.index(name)], **own)
        xlabel = style.axis_label(model, curves.x, alone)
        axes.set(xlabel=xlabel, ylabel=_shared_label(model, names, alone), yscale=spec.scale)
        if curves.shape == "phase":
            _mark_phase_plane(axes, curves, names[0], lines)
        else:
            axes.set(xscale=spec.range.scale if spec.range else "linear", xmargin=0)
            style.mark_threshold(axes, names[0] if curves.shape == "response" else "")
        if len(names) > 1:
            style.legend_above(axes)
    if not together and panels[0].get_legend_handles_labels()[0]:
        style.legend_below(figure)
    if spec.title:
        style.title(figure, spec.title)


def _shared_label(model: Model, names: Sequence[str], described: bool) -> str:
    if len(names) == 1:
        return style.axis_label(model, names[0], described)
    if len({model.quantity(name).unit for name in names}) > 1:
        return ", ".join(style.axis_label(model, name) for name in names)
    return ", ".join([*map(style.symbol, names[:-1]), style.axis_label(model, names[-1])])


def _lines(figure: Figure, spec: FigureSpec, curves: Sequence[Curve]) -> list[dict[str, Any]]:
    """Curves that differ only in their start look alike when a parameter or the age groups vary too."""
    if not (spec.by or spec.groups):
        return [style.line(k) for k in range(len(curves))]
    keys: list[Any] = [_label(spec, c.case) if spec.groups else c.case.keys[str(spec.by)] for c in curves]
    distinct = list(dict.fromkeys(keys))
    if spec.groups:
        lines = [{**style.line(k), "label": label} for k, label in enumerate(distinct)]
    else:
        lines = style.lines_by(figure, str(spec.by), distinct)
    # Only the first of the curves that look alike is in the legend.
    line_of = dict(zip(distinct, lines, strict=True))
    return [line_of[key] | {"label": ""} if key in keys[:k] else line_of[key] for k, key in enumerate(keys)]


def _label(spec: FigureSpec, case: Case) -> str:
    label = str(case.keys["groups"])
    if label != "PDE":
        label = style.plain(f"{label} groups" if label.isdigit() else f"edges {label}")
    return f"{style.value_label(spec.by, float(case.keys[spec.by]))}, {label}" if spec.by else label


def _mark_phase_plane(axes: Axes, curves: Curves, name: str, lines: list[dict[str, Any]]) -> None:
    """An arrow on each curve, and the equilibria that are in or near the view."""
    column = curves.y.index(name)
    corner, size = axes.dataLim.min, np.maximum(axes.dataLim.size, 1e-300)
    for curve, line in zip(curves.curves, lines, strict=True):
        path = np.column_stack([curve.x, curve.y[:, column]])
        travelled = np.cumsum(np.nan_to_num(np.hypot(*(np.diff(path, axis=0) / size).T)))
        k = int(np.searchsorted(travelled, 0.4 * travelled[-1]))
        axes.annotate("", tuple(path[k + 1]), tuple(path[k]), arrowprops={**_ARROW, "color": line["color"]})
        axes.plot(*path[0], "s", markersize=3.5, color=line["color"])
    marked = {
        (point.values.get(curves.x, np.nan), point.values.get(name, np.nan)): point.stability
        for curve in curves.curves
        for point in curve.equilibria
    }
    near = [place for place in marked if (abs(np.subtract(place, corner) / size - 0.5) <= NEARBY).all()]
    for stability, (marker, fill) in _MARKERS.items():
        if places := [place for place in near if marked[place] == stability]:
            label = f"{stability} equilibrium"
            axes.plot(*np.transpose(places), marker, ms=7, mfc=fill, mec="black", zorder=5, label=label)
