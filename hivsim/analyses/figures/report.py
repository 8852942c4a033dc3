"""The figures that a scenario declares, each with its numbers."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.analyses.figures.curves import Curve, Curves
from hivsim.analyses.figures.schema import FigureKeys, FigureSpec
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Part, Plot, Table, headings
from hivsim.report.style import mark_threshold

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = {"stable": ("o", "black"), "unstable": ("o", "white"), "marginal": ("D", "0.7")}
NEARBY = 1.5  # an equilibrium further from the curves than this many widths of them is not marked


def render(scenario: Scenario, figures: Mapping[str, Curves]) -> Part:
    tables, plots = [], []
    for name, curves in figures.items():
        spec = FigureKeys.of(scenario).figures[name]  # type: ignore[index]
        tables.append(_table(name, curves))
        plots.append(
            Plot(
                name, f"{name}: {spec.title}" if spec.title else name, functools.partial(_draw, spec, curves)
            )
        )
    notes = [f"{name}: {note}" for name, curves in figures.items() for note in curves.notes]
    return Part("Figures", tables=tables, plots=plots, summary={"figures": list(figures)}, warnings=notes)


def _table(name: str, curves: Curves) -> Table:
    keys = list(curves.curves[0].case.keys)
    rows = [
        [*curve.case.keys.values(), *row]
        for curve in curves.curves
        for row in np.column_stack([*([] if curve.t is None else [curve.t]), curve.x, curve.y]).tolist()
    ]
    return Table(
        name, headings([], [*keys, *(["t"] if curves.shape == "phase" else []), curves.x, *curves.y]), rows
    )


def _draw(spec: FigureSpec, curves: Curves, figure: Figure) -> None:
    model, first = curves.curves[0].case.problem.model, curves.curves[0]
    together = len(curves.curves) == 1 and curves.shape == "time"
    groups = style.by_scale(curves.y, first.y) if together else [[name] for name in curves.y]
    panels, alone = style.panels(figure, len(groups)), len(groups) == 1
    looks = _looks(figure, panels, spec, curves.curves)
    for axes, names in zip(panels, groups, strict=True):
        for curve, look in zip(curves.curves, looks, strict=True):
            for k, name in enumerate(names):
                own = {**style.line(k), "label": style.symbol(name)} if len(names) > 1 else look
                axes.plot(curve.x, curve.y[:, curves.y.index(name)], **own)
        axes.set(
            xlabel=style.axis_label(model, curves.x, alone),
            ylabel=_shared_label(model, names, alone),
            yscale=spec.scale,
        )
        if curves.shape == "phase":
            _mark_phase_plane(axes, curves, names[0], looks)
        else:
            axes.set_xscale("log" if spec.range and spec.range.scale == "log" else "linear")
            axes.margins(x=0)
            mark_threshold(axes, names[0] if curves.shape == "response" else "")
        if len(names) > 1:
            style.legend_above(axes)
    if not together and panels[0].get_legend_handles_labels()[0]:
        style.legend_below(figure, panels[0])
    if spec.title:
        style.title(figure, spec.title)


def _shared_label(model: Model, names: Sequence[str], described: bool) -> str:
    if len(names) == 1:
        return style.axis_label(model, names[0], described)
    if len({model.quantity(name).unit for name in names}) > 1:
        return ", ".join(style.axis_label(model, name) for name in names)
    return ", ".join([*map(style.symbol, names[:-1]), style.axis_label(model, names[-1])])


def _looks(
    figure: Figure, panels: list[Axes], spec: FigureSpec, curves: Sequence[Curve]
) -> list[dict[str, Any]]:
    """Curves that differ only in their start look alike when a parameter or the age groups vary too."""
    if spec.by and not spec.groups:
        values = list(dict.fromkeys(float(curve.case.keys[spec.by]) for curve in curves))
        styles = dict(zip(values, style.family(figure, panels, spec.by, values), strict=True))
        looks = [dict(styles[float(curve.case.keys[spec.by])]) for curve in curves]
    elif spec.groups:
        labels = [
            ", ".join(_key(spec, *item) for item in c.case.keys.items() if item[0] != "start") for c in curves
        ]
        looks = [{**style.line(list(dict.fromkeys(labels)).index(label)), "label": label} for label in labels]
    else:
        return [style.line(k) for k in range(len(curves))]
    seen = set()
    for look in looks:
        if look.get("label") in seen:
            look.pop("label", None)
        seen.add(look.get("label"))
    return looks


def _key(spec: FigureSpec, name: str, value: float | str) -> str:
    if name == spec.by:
        return style.setting(name, float(value))
    return (
        str(value)
        if value == "PDE"
        else style.plain(f"{value} groups" if str(value).isdigit() else f"edges {value}")
    )


def _mark_phase_plane(axes: Axes, curves: Curves, name: str, looks: list[dict[str, Any]]) -> None:
    """An arrow on each curve, and the equilibria that are in or near the view."""
    column = curves.y.index(name)
    (left, bottom), size = axes.dataLim.min, np.maximum(axes.dataLim.size, 1e-300)
    for curve, look in zip(curves.curves, looks, strict=True):
        path = np.column_stack([curve.x, curve.y[:, column]])
        travelled = np.cumsum(np.nan_to_num(np.hypot(*(np.diff(path, axis=0) / size).T)))
        k = int(np.searchsorted(travelled, 0.4 * travelled[-1]))
        arrow = {
            "arrowstyle": "-|>",
            "color": look["color"],
            "linewidth": 0,
            "mutation_scale": 14,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        axes.annotate("", tuple(path[k + 1]), tuple(path[k]), arrowprops=arrow)
        axes.plot(*path[0], "s", markersize=3.5, color=look["color"])
    marked = {
        (point.values.get(curves.x, np.nan), point.values.get(name, np.nan)): point.stability
        for curve in curves.curves
        for point in curve.equilibria
    }
    for stability, (marker, fill) in _MARKERS.items():
        places = [
            p
            for p in marked
            if marked[p] == stability and (abs((p - np.array([left, bottom])) / size - 0.5) <= NEARBY).all()
        ]
        if places:
            options: dict[str, Any] = {
                "markerfacecolor": fill,
                "markeredgecolor": "black",
                "zorder": 5,
                "label": f"{stability} equilibrium",
            }
            axes.plot(*np.transpose(places), marker, markersize=7, **options)
