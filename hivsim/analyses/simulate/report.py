"""One trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.trajectory import Trajectory
from hivsim.language.printing import condition_text
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Part, Plot, Table, brief, headings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SHOWN, TIMES_SHOWN = 24, 5


def render(scenario: Scenario, trajectory: Trajectory) -> Part:
    t, names, peaks, events = trajectory.t, trajectory.names, trajectory.peaks, scenario.problem.events
    rows = [[name, *trajectory[name][[0, -1]], *peaks[name][::-1]] for name in names if name in peaks]
    caption = f"From t = {brief(t[0])} to {brief(t[-1])}"
    tables = [
        Table("trajectory", headings(["t"], names), np.column_stack([t, trajectory.values])),
        Table("", ("", "initial", "final", "peak", "at t"), rows[:MAX_SHOWN], caption, shown=True),
    ]
    plots = [Plot.of("trajectory", "States and outputs over time.", _draw, scenario.model, trajectory)]
    summary: dict[str, Any] = {
        "final": {name: trajectory[name][-1] for name in names},
        "peak": {name: peak.value for name, peak in peaks.items()},
        "peak_time": {name: peak.time for name, peak in peaks.items()},
    }
    triggered = [(condition_text(events[k].when), times) for k, times in trajectory.triggered.items()]
    if triggered:
        summary["triggered"] = [{"when": when, "times": list(times)} for when, times in triggered]
    lines = [_happened(when, times) for when, times in triggered if times][:MAX_SHOWN]
    warnings = trajectory.warnings
    part = Part("Simulation", lines, tables=tables, plots=plots, summary=summary, warnings=warnings)
    return kind_of(scenario.model).describe_run(part, scenario.model, trajectory)


def _happened(condition: str, times: Sequence[float]) -> str:
    shown = ", ".join(f"{time:.7g}" for time in times[:TIMES_SHOWN])
    more = f" and {len(times) - TIMES_SHOWN:,} more times" if len(times) > TIMES_SHOWN else ""
    return f"The event for {condition[:80]} happened at t = {shown}{more}."


def _state_groups(model: Model, states: Sequence[str], trajectory: Trajectory) -> list[list[str]]:
    """States that do not fit one panel are parted into uninfected and infected, and then by size."""

    def grouped(names: Sequence[str]) -> list[list[str]]:
        return style.group_by_scale(names, np.column_stack([trajectory[name] for name in names]))

    kinds = [[name for name in states if (name in model.infected) == infected] for infected in (False, True)]
    groups = grouped(states)
    return groups if len(groups) == 1 or not all(kinds) else [*grouped(kinds[0]), *grouped(kinds[1])]


def _draw(model: Model, trajectory: Trajectory, figure: Figure) -> None:
    states, outputs = trajectory.names[: trajectory.state_count], trajectory.names[trajectory.state_count :]
    groups = [*_state_groups(model, states, trajectory), *([name] for name in outputs)]
    for axes, names in zip(style.panels(figure, min(len(groups), style.MAX_PANELS)), groups, strict=False):
        units = {model.quantity(name).unit for name in names}
        for k, name in enumerate(names):
            label = style.symbol(name) if len(units) == 1 else style.axis_label(model, name)
            axes.plot(trajectory.t, trajectory[name], label=label, **style.line(k))
        is_short = len(names) == 1 or sum(map(len, names)) < 25
        shown = ", ".join(map(style.symbol, names)) if is_short else "states"
        unit = f" ({style.plain(min(units), 40)})" if len(units) == 1 and all(units) else ""
        axes.set(xlabel=style.axis_label(model, "t"), ylabel=shown + unit, xmargin=0)
        if len(names) > 1:
            style.legend_above(axes)
    if len(groups) > style.MAX_PANELS:
        first = f"The first {style.MAX_PANELS} of {len(groups)} panels"
        style.title(figure, f"{first}; trajectory.csv has every column")
