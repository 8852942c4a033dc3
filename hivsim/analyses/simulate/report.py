"""One trajectory."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.trajectory import Trajectory
from hivsim.language.printing import condition_text
from hivsim.model.events import Event
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.parts import Part, Plot, Table, brief, headings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SHOWN, TIMES_SHOWN = 24, 5


def render(scenario: Scenario, trajectory: Trajectory) -> Part:
    t, names, peaks = trajectory.t, trajectory.names, trajectory.peaks
    rows = [
        [name, trajectory[name][0], trajectory[name][-1], *peaks[name][::-1]]
        for name in names
        if name in peaks
    ]
    events = scenario.problem.events
    triggered = [
        {"when": condition_text(events[k].when), "times": list(times)}
        for k, times in trajectory.triggered.items()
    ]
    caption = f"From t = {brief(t[0])} to {brief(t[-1])}"
    part = Part(
        "Simulation",
        [_happened(events[k], times) for k, times in trajectory.triggered.items() if times][:MAX_SHOWN],
        tables=[
            Table("trajectory", headings(["t"], names), np.column_stack([t, trajectory.values])),
            Table("", ("", "initial", "final", "peak", "at t"), rows[:MAX_SHOWN], caption, shown=True),
        ],
        plots=[
            Plot(
                "trajectory",
                "States and outputs over time.",
                functools.partial(_draw, scenario.model, trajectory),
            )
        ],
        summary={
            "final": {name: trajectory[name][-1] for name in names},
            "peak": {name: peak.value for name, peak in peaks.items()},
            "peak_time": {name: peak.time for name, peak in peaks.items()},
        }
        | ({"triggered": triggered} if triggered else {}),
        warnings=trajectory.warnings,
    )
    return kind_of(scenario.model).describe_run(part, scenario.model, trajectory)


def _happened(event: Event, times: Sequence[float]) -> str:
    shown = ", ".join(f"{time:.7g}" for time in times[:TIMES_SHOWN])
    more = f" and {len(times) - TIMES_SHOWN:,} more times" if len(times) > TIMES_SHOWN else ""
    return f"The event for {condition_text(event.when)[:80]} happened at t = {shown}{more}."


def _state_groups(model: Model, states: Sequence[str], trajectory: Trajectory) -> list[list[str]]:
    """States that do not fit one panel are parted into uninfected and infected, and then by size."""
    groups = style.by_scale(states, trajectory.states)
    kinds = [[name for name in states if (name in model.infected) == infected] for infected in (False, True)]
    if len(groups) == 1 or not all(kinds):
        return groups
    return [
        g for names in kinds for g in style.by_scale(names, np.column_stack([trajectory[n] for n in names]))
    ]


def _draw(model: Model, trajectory: Trajectory, figure: Figure) -> None:
    states, outputs = trajectory.names[: trajectory.state_count], trajectory.names[trajectory.state_count :]
    groups = [*_state_groups(model, states, trajectory), *([name] for name in outputs)]
    for axes, names in zip(style.panels(figure, min(len(groups), style.MAX_PANELS)), groups, strict=False):
        units = {model.quantity(name).unit for name in names}
        for k, name in enumerate(names):
            label = style.symbol(name) if len(units) == 1 else style.axis_label(model, name)
            axes.plot(trajectory.t, trajectory[name], label=label, **style.line(k))
        together = ", ".join(map(style.symbol, names)) if sum(map(len, names)) < 25 else "states"
        unit = f" ({style.plain(min(units), 40)})" if len(units) == 1 and all(units) else ""
        axes.set(
            xlabel=style.axis_label(model, "t"),
            ylabel=(style.symbol(*names) if len(names) == 1 else together) + unit,
        )
        axes.margins(x=0)
        if len(names) > 1:
            style.legend_above(axes)
    if len(groups) > style.MAX_PANELS:
        style.title(
            figure, f"The first {style.MAX_PANELS} of {len(groups)} panels; trajectory.csv has every column"
        )
