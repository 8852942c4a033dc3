"""The `figures` section."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.figures.curves import Case, Curves, respond, trace
from hivsim.analyses.figures.report import render
from hivsim.analyses.figures.schema import MAX_CURVES, FigureKeys, FigureSpec
from hivsim.analyses.sections import values_of
from hivsim.analyses.sweep.schema import values_around
from hivsim.dynamics.problem import MAX_CELLS, variant
from hivsim.errors import InputError
from hivsim.language.syntax import is_name
from hivsim.language.text import Text
from hivsim.model.measures import read_measure
from hivsim.model.scenario import Problem, Scenario
from hivsim.model.schema import OutputSpec
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part
from hivsim.report.style import MAX_PANELS

MAX_RESPONSE_POINTS = 20_000


class Figures(Analysis[dict[str, Curves]]):
    def prepare(self) -> None:
        specs = FigureKeys.of(self.scenario).figures
        self.figures = {str(name): _prepare(self.scenario, spec) for name, spec in specs.items()}

    def compute(self, workers: Workers) -> dict[str, Curves]:
        figures = {}
        for done, (name, draw) in enumerate(self.figures.items(), 1):
            figures[name] = draw()
            workers.progress("figures", done, len(self.figures))
        return figures

    def render(self, result: dict[str, Curves]) -> Part:
        return render(self.scenario, result)


def _prepare(scenario: Scenario, spec: FigureSpec) -> Callable[[], Curves]:
    model, y = scenario.model, list(dict.fromkeys(spec.y))
    if len(y) > MAX_PANELS:
        raise InputError(f"a figure has at most {MAX_PANELS} quantities", y[-1].where, "Split it in two.")
    is_response = (
        spec.range is not None or spec.x in model.free or (spec.x in model.parameters and "(" in y[0])
    )
    if is_response:
        values = values_of(model, spec.x, spec.range or values_around(scenario, spec.x, 41))
        cases = _cases(scenario, spec, {})
        if len(cases) * len(values) > MAX_RESPONSE_POINTS:
            raise InputError(
                f"a figure has at most {MAX_RESPONSE_POINTS:,} points", spec.where, "Use `grid` for more."
            )
        return functools.partial(
            respond, cases, str(spec.x), values, [read_measure(model, text) for text in y]
        )
    for name in (text for text in (spec.x, *y) if is_name(text) and text != "t"):
        model.quantity(name)
    cases = _cases(
        scenario, spec, {text: OutputSpec(value=text) for text in y if not is_name(text) or text == "t"}
    )
    if len(cases) * len(cases[0].problem.times) * len(y) > MAX_CELLS:
        raise InputError(
            f"the figure would hold more than {MAX_CELLS:,} numbers", spec.where, "Lower `time.points`."
        )
    return functools.partial(trace, cases, str(spec.x), list(map(str, y)))


def _cases(scenario: Scenario, spec: FigureSpec, outputs: dict[Text, OutputSpec]) -> list[Case]:
    def problem(edges: list[Text] | None = None) -> Problem:
        if not (spec.parameters or spec.time or outputs or edges):
            return scenario.problem
        return variant(scenario, spec.parameters, time=spec.time, outputs=outputs, age_groups=edges)

    model = scenario.model
    problems: list[tuple[dict[str, float | str], Problem]] = [({}, problem())]
    if spec.groups:
        if not model.densities:
            raise InputError(
                "`groups` needs a model with densities, and no `age_groups`", spec.where, "Remove it."
            )
        problems = [({"groups": "PDE"}, problem())]
        problems += [({"groups": " ".join(entry)}, problem(entry)) for entry in spec.groups]
    by = values_of(model, spec.by, spec.values or values_around(scenario, spec.by, 3)) if spec.by else ()
    for name, value in (item for start in spec.starts for item in start.items()):
        model.adjustable(name).check(value, name.where)
    if len(problems) * max(len(by), 1) * max(len(spec.starts), 1) > MAX_CURVES:
        raise InputError(
            f"a figure has at most {MAX_CURVES} curves", spec.where, "Use fewer values or starts."
        )
    settings = [{str(spec.by): value} for value in by] or [{}]
    starts = [({"start": k}, start) for k, start in enumerate(spec.starts, 1)] or [({}, {})]
    return [
        Case(
            own,
            {**{str(name): value for name, value in start.items()}, **setting},
            {**setting, **number, **keys},
        )
        for setting, (number, start), (keys, own) in itertools.product(settings, starts, problems)
    ]
