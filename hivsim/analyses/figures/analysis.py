"""The `figures` section."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.figures.report import render
from hivsim.analyses.figures.result import Case, Curve, Curves
from hivsim.analyses.figures.schema import MAX_CURVES, FigureKeys, FigureSpec
from hivsim.analyses.measures.single import evaluate
from hivsim.analyses.sections import gathered, naming, values_of
from hivsim.analyses.sweep.schema import values_around
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.problem import MAX_CELLS, variant
from hivsim.dynamics.simulate import simulate
from hivsim.errors import InputError
from hivsim.language.syntax import is_name
from hivsim.language.text import Text
from hivsim.model.measures import Measure, read_measure
from hivsim.model.scenario import Problem, Scenario
from hivsim.model.schema import OutputSpec
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part, headings
from hivsim.report.style import MAX_PANELS

MAX_RESPONSE_POINTS = 20_000


class Figures(Analysis[dict[str, Curves]]):
    def prepare(self) -> None:
        specs = FigureKeys.of(self.scenario).figures
        self.figures = {str(name): _prepare(self.scenario, spec) for name, spec in specs.items()}

    def compute(self, workers: Workers) -> dict[str, Curves]:
        figures = {}
        for done, (name, compute) in enumerate(self.figures.items(), 1):
            figures[name] = compute()
            workers.progress("figures", done, len(self.figures))
        return figures

    def render(self, result: dict[str, Curves]) -> Part:
        return render(self.scenario, result)


def _prepare(scenario: Scenario, spec: FigureSpec) -> Callable[[], Curves]:
    model, y = scenario.model, list(dict.fromkeys(spec.y))
    if len(y) > MAX_PANELS:
        raise InputError(f"a figure has at most {MAX_PANELS} quantities", y[-1].where, "Split it in two.")
    if spec.range is not None or spec.x in model.free or (spec.x in model.parameters and "(" in y[0]):
        values = values_of(model, spec.x, spec.range or values_around(scenario, spec.x, 41))
        cases = _cases(scenario, spec, {})
        if len(cases) * len(values) > MAX_RESPONSE_POINTS:
            cause = f"a figure has at most {MAX_RESPONSE_POINTS:,} points"
            raise InputError(cause, spec.where, "Use `grid` for more.")
        return functools.partial(_responses, cases, str(spec.x), values, [read_measure(model, t) for t in y])
    named = [text for text in (spec.x, *y) if is_name(text) and text != "t"]
    for name in named:
        model.quantity(name)
    cases = _cases(scenario, spec, {text: OutputSpec(value=text) for text in y if text not in named})
    if len(cases) * len(cases[0].problem.times) * len(y) > MAX_CELLS:
        cause = f"the figure would hold more than {MAX_CELLS:,} numbers"
        raise InputError(cause, spec.where, "Lower `time.points`.")
    return functools.partial(_trajectories, cases, str(spec.x), tuple(map(str, y)))


def _cases(scenario: Scenario, spec: FigureSpec, outputs: dict[Text, OutputSpec]) -> list[Case]:
    def problem(edges: list[Text] | None = None) -> Problem:
        if not (spec.parameters or spec.time or outputs or edges):
            return scenario.problem
        return variant(scenario, spec.parameters, time=spec.time, outputs=outputs, age_groups=edges)

    model = scenario.model
    problems = [({"groups": "PDE"} if spec.groups else {}, problem())]
    if spec.groups and not model.densities:
        cause = "`groups` needs a model with densities, and no `age_groups`"
        raise InputError(cause, spec.where, "Remove it.")
    problems += [({"groups": " ".join(entry)}, problem(entry)) for entry in spec.groups]
    by = values_of(model, spec.by, spec.values or values_around(scenario, spec.by, 3)) if spec.by else ()
    for name, value in (item for start in spec.starts for item in start.items()):
        model.adjustable(name).check(value, name.where)
    counter = headings([str(spec.by)], ["start"])[1]  # a parameter may be named start
    varied = [{str(spec.by): value} for value in by] or [{}]
    starts = [({counter: k}, start) for k, start in enumerate(spec.starts, 1)] or [({}, {})]
    if len(varied) * len(starts) * len(problems) > MAX_CURVES:
        cause = f"a figure has at most {MAX_CURVES} curves"
        raise InputError(cause, spec.where, "Use fewer values or starts.")
    return [
        Case(own, {str(name): x for name, x in start.items()} | values, {**values, **number, **groups})
        for values, (number, start), (groups, own) in itertools.product(varied, starts, problems)
    ]


def _trajectories(cases: Sequence[Case], x: str, y: tuple[str, ...]) -> Curves:
    """Time series if `x` is t, else a phase plane."""
    curves, notes = [], []
    for case in cases:
        with naming(f"in a figure of {y[0]} {case.label}".strip()):
            run = simulate(case.problem, case.values, [name for name in (x, *y) if name != "t"])
            columns = np.transpose([run[name] for name in y])
            if x == "t":
                curves.append(Curve(case, run.t, columns))
            else:
                at_rest = find_equilibria(case.problem, case.values).points
                curves.append(Curve(case, run[x], columns, run.t, at_rest))
        notes.append(run.warnings)
    labels = [case.label for case in cases]
    return Curves("time" if x == "t" else "phase", x, y, tuple(curves), gathered(labels, notes))


def _responses(cases: Sequence[Case], x: str, values: Sequence[float], measures: Sequence[Measure]) -> Curves:
    """Measures against the parameter `x`."""
    curves, labels, found = [], [], []
    for case in cases:
        for value in values:
            labels.append(f"{x} = {value:g} {case.label}".strip())
            with naming(f"with {labels[-1]}"):
                found.append(evaluate(case.problem, measures, {**case.values, x: value}))
        curves.append(Curve(case, np.array(values), np.array([row.values for row in found[-len(values) :]])))
    notes = gathered(labels, [row.notes for row in found])
    return Curves("response", x, tuple(measure.label for measure in measures), tuple(curves), notes)
