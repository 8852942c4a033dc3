"""The curves of a figure that a scenario declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hivsim.analyses.measures.messages import gathered, naming
from hivsim.analyses.measures.single import evaluate
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.simulate import simulate
from hivsim.dynamics.steady.equilibrium import Equilibrium
from hivsim.model.measures import Measure
from hivsim.model.model import Values
from hivsim.model.scenario import Problem

Shape = Literal["time", "phase", "response"]


@dataclass(frozen=True, eq=False)
class Case:
    """One run of a figure. `keys` tell it from the others: the value of `by`, a start's number, the age groups."""

    problem: Problem
    values: Values = field(default_factory=dict)
    keys: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.keys.items())


@dataclass(frozen=True, eq=False)
class Curve:
    """`y[k, j]` is the figure's j-th quantity at `x[k]`; a phase curve also has its times and equilibria."""

    case: Case
    x: np.ndarray
    y: np.ndarray
    t: np.ndarray | None = None
    equilibria: tuple[Equilibrium, ...] = ()


@dataclass(frozen=True, eq=False)
class Curves:
    """Quantities over time, against another quantity, or measures against a parameter."""

    shape: Shape
    x: str
    y: tuple[str, ...]
    curves: tuple[Curve, ...]
    notes: tuple[str, ...] = ()


def trace(cases: Sequence[Case], x: str, y: Sequence[str]) -> Curves:
    """Time series if `x` is t, else a phase plane."""
    curves, notes = [], []
    for case in cases:
        with naming(f"in a figure of {y[0]} {case.label}".strip()):
            run = simulate(case.problem, case.values, [name for name in (x, *y) if name != "t"])
            at_rest = () if x == "t" else find_equilibria(case.problem, case.values).points
        columns = np.transpose([run[name] for name in y])
        curves.append(
            Curve(case, run.t, columns) if x == "t" else Curve(case, run[x], columns, run.t, at_rest)
        )
        notes.append(run.warnings)
    shape: Shape = "time" if x == "t" else "phase"
    return Curves(shape, x, tuple(y), tuple(curves), gathered([case.label for case in cases], notes))


def respond(cases: Sequence[Case], x: str, values: Sequence[float], measures: Sequence[Measure]) -> Curves:
    """Measures against the parameter `x`."""
    curves, labels, notes = [], [], []
    for case in cases:
        rows = []
        for value in values:
            labels.append(f"{x} = {value:g} {case.label}".strip())
            with naming(f"with {labels[-1]}"):
                measured = evaluate(case.problem, measures, {**case.values, x: value})
            rows.append(measured.values)
            notes.append(measured.notes)
        curves.append(Curve(case, np.array(values), np.array(rows)))
    return Curves("response", x, tuple(m.label for m in measures), tuple(curves), gathered(labels, notes))
