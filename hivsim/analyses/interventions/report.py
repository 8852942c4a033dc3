"""Interventions beside the baseline."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from hivsim.analyses.equilibria.report import events_note
from hivsim.analyses.interventions.result import BASELINE, Comparison
from hivsim.analyses.interventions.schema import InterventionKeys
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Cell, Part, Plot, Table, headings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(scenario: Scenario, comparison: Comparison) -> Part:
    keys = InterventionKeys.of(scenario)
    model, runs = scenario.model, comparison.runs
    names = [*model.states, *model.outputs]
    rows = [
        [label, t, *values]
        for label, run in runs.items()
        for t, values in zip(run.t.tolist(), run.values[:, : len(names)].tolist(), strict=True)
    ]
    measured = [[label, *row] for label, row in zip(runs, comparison.measured.tolist(), strict=True)]
    tables = [
        Table("interventions", headings(("intervention", "t"), names), rows),
        Table(
            "interventions_measures", headings(["intervention"], comparison.measures), measured, shown=True
        ),
    ]
    plots = [
        Plot(
            "interventions",
            "Each intervention beside the baseline.",
            functools.partial(_draw, model, comparison),
        )
    ]
    if keys.averted:
        columns = ("intervention", "output", "baseline", "total", "averted", "percent")
        tables.append(
            Table("averted", columns, _averted(comparison), "Averted by the end of the run", shown=True)
        )
        plots.append(
            Plot(
                "averted",
                "What each intervention averts.",
                functools.partial(_draw_averted, model, comparison),
            )
        )
    summary = {
        "interventions": {row[0]: dict(zip(comparison.measures, row[1:], strict=True)) for row in measured},
        "averted": comparison.averted if keys.averted else {},
    }
    about = [f"{name}: {spec.description}" for name, spec in keys.interventions.items() if spec.description]
    has_events = scenario.problem.events or any(spec.events for spec in keys.interventions.values())
    lines = events_note(comparison.measures) if has_events else []
    return Part("Interventions", lines, about, (), tables, plots, summary, comparison.notes)


def _averted(comparison: Comparison) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for label, saved in comparison.averted.items():
        for output, number in saved.items():
            before, after = (comparison.runs[name][output][-1] for name in (BASELINE, label))
            rows.append([label, output, before, after, number, 100 * number / before if before else None])
    return rows


def _draw(model: Model, comparison: Comparison, figure: Figure) -> None:
    names = style.worth_a_panel(model)
    panels = style.panels(figure, len(names))
    for axes, name in zip(panels, names, strict=True):
        for k, (label, run) in enumerate(comparison.runs.items()):
            axes.plot(run.t, run[name], label=style.plain(label, 60), **style.line(k))
        axes.set(xlabel=style.axis_label(model, "t"), ylabel=style.axis_label(model, name), xmargin=0)
    style.legend_below(figure, panels[0])


def _draw_averted(model: Model, comparison: Comparison, figure: Figure) -> None:
    baseline, outputs = comparison.runs[BASELINE], list(next(iter(comparison.averted.values())))
    panels = style.panels(figure, min(len(outputs), style.MAX_PANELS))
    for axes, name in zip(panels, outputs, strict=False):
        for k, label in enumerate(comparison.averted, 1):
            axes.plot(
                baseline.t,
                baseline[name] - comparison.runs[label][name],
                label=style.plain(label, 60),
                **style.line(k),
            )
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        axes.set(
            xlabel=style.axis_label(model, "t"), ylabel=f"averted {style.axis_label(model, name)}", xmargin=0
        )
    style.legend_below(figure, panels[0])
