"""Sweeps of one parameter."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hivsim.analyses.equilibria.report import events_note
from hivsim.analyses.sweep.result import Sweep
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Part, Plot, Table, headings
from hivsim.report.style import mark_threshold

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SHOWN = 15  # rows in the terminal
MAX_DRAWN = 60  # curves in a panel


def render(scenario: Scenario, sweeps: Mapping[str, Sweep]) -> Part:
    tables, plots, summary = [], [], {}
    for name, sweep in sweeps.items():
        count, times = sweep.runs.shape[:2]
        rows = np.column_stack(
            [np.repeat(sweep.values, times), np.tile(sweep.t, count), sweep.runs.reshape(count * times, -1)]
        )
        measured = np.column_stack([sweep.values, sweep.measured])
        columns = headings([name], sweep.measures)
        # A swept initial value gives way to its state's column.
        swept = headings([], [name], sweep.names)[0] if name in scenario.model.states else name
        some = "" if count <= MAX_SHOWN else f", {MAX_SHOWN} of {count} values"
        tables += [
            Table(f"sweep_{name}", headings([swept, "t"], sweep.names), rows),
            Table(f"sweep_{name}_measures", columns, measured),
            Table("", columns, measured[_spread(count, MAX_SHOWN)], f"By {name}{some}", shown=True),
        ]
        plots.append(
            Plot(f"sweep_{name}", f"Runs by {name}.", functools.partial(_draw_runs, scenario.model, sweep))
        )
        if np.isfinite(sweep.measured).any():
            draw = functools.partial(_draw_measures, scenario.model, sweep)
            plots.append(Plot(f"sweep_{name}_measures", f"Measures by {name}.", draw))
        summary[name] = {
            "values": sweep.values,
            "measures": dict(zip(sweep.measures, sweep.measured.T, strict=True)),
        }
    notes = [note for sweep in sweeps.values() for note in sweep.notes]
    lines = [
        f"Each value takes the place of the expression or table that defines {name}."
        for name in sweeps
        if name in scenario.model.parameters and scenario.model.parameters[name].expression.free_symbols
    ]
    if scenario.problem.events:
        lines += events_note(label for sweep in sweeps.values() for label in sweep.measures)
    return Part("Sweeps", lines, tables=tables, plots=plots, summary={"sweep": summary}, warnings=notes)


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _draw_runs(model: Model, sweep: Sweep, figure: Figure) -> None:
    drawn = _spread(len(sweep.values), MAX_DRAWN)
    names = style.worth_a_panel(model)
    panels = style.panels(figure, len(names))
    styles = style.family(figure, panels, sweep.parameter, [sweep.values[k] for k in drawn])
    for name, axes in zip(names, panels, strict=True):
        for k, look in zip(drawn, styles, strict=True):
            axes.plot(sweep.t, sweep.runs[k, :, sweep.names.index(name)], **look)
        axes.set(xlabel=style.axis_label(model, "t"), ylabel=style.axis_label(model, name), xmargin=0)
    if "label" in styles[0]:
        style.legend_below(figure, panels[0])


def _draw_measures(model: Model, sweep: Sweep, figure: Figure) -> None:
    columns = np.flatnonzero(np.isfinite(sweep.measured).any(axis=0))[: style.MAX_PANELS]
    order = np.argsort(sweep.values)
    x = np.array(sweep.values)[order]
    for axes, column in zip(style.panels(figure, len(columns)), columns, strict=True):
        axes.plot(
            x,
            sweep.measured[order, column],
            marker="o" if len(x) <= 25 else None,
            markersize=4,
            **style.line(0),
        )
        axes.set(
            xlabel=style.axis_label(model, sweep.parameter),
            ylabel=style.axis_label(model, sweep.measures[column]),
        )
        axes.set_xscale("log" if style.is_logarithmic(x) else "linear")
        mark_threshold(axes, sweep.measures[column])
