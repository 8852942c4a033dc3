"""What a PDE model adds to the results: its equations, densities by age, profiles and characteristic roots."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hivsim.dynamics.age.collocation.equilibria import AgeEquilibria
from hivsim.dynamics.steady.equilibrium import Equilibria
from hivsim.dynamics.trajectory import ByAge, Trajectory
from hivsim.language.printing import name_to_latex
from hivsim.model.model import Model
from hivsim.report import style
from hivsim.report.formulas import as_latex, as_text, derivative
from hivsim.report.parts import Cell, Formula, Part, Plot, Table, brief, headings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SNAPSHOTS = 5
VISIBLE = 1e-3  # a figure ends at the last age where a density has this share of its largest value
WIDE_RANGE = 300  # a total that changes by more than this factor is drawn on a logarithmic scale


def equations(model: Model) -> list[Formula]:
    """The PDEs with their boundaries, and the ODEs."""
    assert model.age
    a, age = model.age.variable.name, name_to_latex(model.age.variable.name)
    last = model.age.max.expression
    formulas = []
    for name in model.states:
        rate, x = model.equations[name].expression, name_to_latex(name)
        if name not in model.densities:
            formulas.append(derivative(model, name, rate))
            continue
        inflow = model.age.boundaries[name].expression
        transport = rf"\frac{{\partial {x}}}{{\partial t}} + \frac{{\partial {x}}}{{\partial {age}}}"
        text = f"∂{name}/∂t + ∂{name}/∂{a} = {as_text(model, rate)}"
        formulas += [
            Formula(text, f"{transport} = {as_latex(model, rate)}"),
            Formula(f"{name}(t, 0) = {as_text(model, inflow)}", f"{x}(t, 0) = {as_latex(model, inflow)}"),
        ]
    ages = Formula(f"0 <= {a} <= {as_text(model, last)}", rf"0 \leq {age} \leq {as_latex(model, last)}")
    return [*formulas, ages]


def describe_run(part: Part, model: Model, trajectory: Trajectory) -> Part:
    """Adds each density by age and time, and the estimate of the error."""
    by_age = trajectory.by_age
    assert model.age and by_age
    times, ages = (grid.ravel() for grid in np.meshgrid(by_age.t, by_age.ages, indexing="ij"))
    tables, plots = [*part.tables], [*part.plots]
    for name, density in by_age.densities.items():
        columns = headings(["t", model.age.variable.name], [name])
        tables.append(Table(f"density_{name}", columns, np.column_stack([times, ages, density.ravel()])))
        caption = f"The density {name} by age and time, and its profiles at a few times."
        plots.append(Plot(f"density_{name}", caption, functools.partial(_draw_density, model, by_age, name)))
    method = ", extrapolated" if by_age.extrapolated else ""
    line = (
        f"A density is shown as its total. Age cells of {brief(by_age.step, 3)}{method}; "
        f"estimated relative error {by_age.error:.1g}."
    )
    added = {"age_step": by_age.step, "age_error": by_age.error, "leaving_by_max_age": by_age.leaving}
    lines, summary = [*part.lines, line], {**part.summary, **added}
    return replace(part, lines=lines, tables=tables, plots=plots, summary=summary)


def describe_equilibria(part: Part, model: Model, equilibria: Equilibria) -> Part:
    """Adds the age profiles and, for a linear population, its stable growth."""
    ages = equilibria.ages
    assert model.age and isinstance(equilibria, AgeEquilibria) and ages is not None
    a, lines, tables, plots = model.age.variable.name, [*part.lines], [*part.tables], [*part.plots]
    summary = dict(part.summary, age_nodes=equilibria.nodes, age_equilibria_change=equilibria.change)
    if equilibria.points:
        rows: list[list[Cell]] = [
            [point.id, *row]
            for point in equilibria
            for row in np.column_stack([ages, *point.profiles.values()]).tolist()
        ]
        tables.append(Table("equilibrium_profiles", headings(["id", a], model.densities), rows))
        curves = {point.label: point.profiles for point in equilibria.points[: style.LEGEND_LIMIT]}
        draw = functools.partial(_draw_profiles, model, ages, curves)
        plots.append(Plot("equilibrium_profiles", "The densities at each equilibrium.", draw))
    if growth := equilibria.growth:
        name, summary["lotka_rate"] = "stable_age_distribution", growth.rate
        lines.append(f"Lotka growth rate: {brief(growth.rate)}, with the ages in {name}.csv.")
        columns = headings([a], list(growth.profiles))
        tables.append(Table(name, columns, np.column_stack([ages, *growth.profiles.values()])))
        curves = {f"growing at {brief(growth.rate, 4)}": growth.profiles}
        draw = functools.partial(_draw_profiles, model, ages, curves)
        plots.append(Plot(name, "The stable age distribution without infection.", draw))
    detail = (
        f"Collocation on {equilibria.nodes} ages. From the mesh before it, the states and the rightmost roots "
        f"changed by {equilibria.change:.1g} (relative). Eigenvalues that move with the mesh are not listed."
    )
    details = [*part.details, detail]
    return replace(part, lines=lines, details=details, tables=tables, plots=plots, summary=summary)


def _ages_in_use(profiles: np.ndarray) -> int:
    """How many of the first ages to draw."""
    sizes = np.abs(profiles)
    seen = np.flatnonzero((sizes > VISIBLE * sizes.max(axis=1, keepdims=True)).any(axis=0))
    return max(round(1.05 * seen[-1]) + 1, 4) if seen.size else profiles.shape[1]


def _draw_density(model: Model, by_age: ByAge, name: str, figure: Figure) -> None:
    from matplotlib.colors import LogNorm

    count = _ages_in_use(by_age.densities[name])
    density, edges = by_age.densities[name][:, :count], by_age.edges[: count + 1]
    heights, top = density.max(axis=1), density.max()
    is_wide = top > WIDE_RANGE * np.median(heights) > 0 and density.min() >= 0
    floor = max(heights[heights > 0].min() * 1e-2, top * 1e-12) if is_wide else 0.0
    figure.set_size_inches(9.6, 3.8)
    heat, cuts = figure.subplots(1, 2, width_ratios=(1.2, 1))
    _label_profiles(model, cuts, name, edges[-1])
    halves = np.concatenate([by_age.t[:1], (by_age.t[:-1] + by_age.t[1:]) / 2, by_age.t[-1:]])
    shown = np.maximum(density, floor) if is_wide else density
    image = heat.pcolorfast(halves, edges, shown.T, norm=LogNorm(floor, top) if is_wide else None)
    figure.colorbar(image, ax=heat, label=cuts.get_ylabel())
    heat.set(xlabel=style.axis_label(model, "t"), ylabel=cuts.get_xlabel())
    heat.grid(False)
    for k, row in enumerate(np.unique(np.linspace(0, len(by_age.t) - 1, SNAPSHOTS).round().astype(int))):
        cuts.plot(
            by_age.ages[:count], density[row], label=style.value_label("t", by_age.t[row]), **style.line(k)
        )
    if is_wide:
        cuts.set(yscale="log", ylim=(floor, 3 * top))
    cuts.legend()


def _draw_profiles(
    model: Model, ages: np.ndarray, curves: Mapping[str, Mapping[str, np.ndarray]], figure: Figure
) -> None:
    names = list(next(iter(curves.values())))[: style.MAX_PANELS]
    panels = style.panels(figure, len(names))
    for axes, name in zip(panels, names, strict=True):
        count = _ages_in_use(np.array([profiles[name] for profiles in curves.values()]))
        for k, (label, profiles) in enumerate(curves.items()):
            axes.plot(ages[:count], profiles[name][:count], label=label, **style.line(k))
        _label_profiles(model, axes, name, ages[:count][-1] + ages[0])
    style.legend_below(figure, panels[0])


def _label_profiles(model: Model, axes: Axes, name: str, last: float) -> None:
    assert model.age
    unit = f" ({style.plain(model.time_unit, 40)})" if model.time_unit else ""
    age = f"age {style.symbol(model.age.variable.name)}{unit}"
    axes.set(xlabel=age, ylabel=f"{style.symbol(name)} per unit of age", xlim=(0, last))
