"""The `interventions` and `averted` sections."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.interventions.report import render
from hivsim.analyses.interventions.result import BASELINE, Comparison, compare
from hivsim.analyses.interventions.schema import InterventionKeys
from hivsim.analyses.sections import measures_of
from hivsim.dynamics.problem import variant
from hivsim.errors import InputError, suggest
from hivsim.language.functions import Cumulative
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part, headings


class Interventions(Analysis[Comparison]):
    def prepare(self) -> None:
        model, keys = self.model, InterventionKeys.of(self.scenario)
        totals = [name for name, output in model.outputs.items() if output.expression.has(Cumulative)]
        for name in keys.averted:
            if name in model.outputs and name not in totals:
                raise InputError(
                    f"'{name}' is not cumulative",
                    name.where,
                    "Define a total as cumulative(...) under `outputs`.",
                )
            if name not in totals and name not in model.states:
                raise InputError(f"'{name}' is not a cumulative output", name.where, suggest(name, totals))
        self.problems = [
            variant(self.scenario, s.parameters, s.initial, s.events) for s in keys.interventions.values()
        ]
        self.labels = headings([BASELINE], list(map(str, keys.interventions)))
        self.measures, self.averted = measures_of(self.scenario), list(map(str, keys.averted))

    def compute(self, workers: Workers) -> Comparison:
        problems = dict(zip(self.labels, [self.problem, *self.problems], strict=True))
        return compare(problems, self.measures, self.averted)

    def render(self, result: Comparison) -> Part:
        return render(self.scenario, result)
