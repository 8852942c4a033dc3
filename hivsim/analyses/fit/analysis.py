"""The `fit` section."""

import dataclasses

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.fit.estimate import fit
from hivsim.analyses.fit.observations import SeriesReader
from hivsim.analyses.fit.plan import FitPlan, Unknown
from hivsim.analyses.fit.report import render
from hivsim.analyses.fit.result import Fit
from hivsim.analyses.fit.schema import EstimateSpec, FitKeys
from hivsim.errors import InputError
from hivsim.language.expressions import T
from hivsim.language.text import Text
from hivsim.model.measures import read_measure
from hivsim.model.scenario import Scenario
from hivsim.model.values import current_value
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class FitAnalysis(Analysis[Fit]):
    def prepare(self) -> None:
        self.plan = prepare(self.scenario)

    def compute(self, workers: Workers) -> Fit:
        return fit(self.plan, workers.progress)

    def render(self, result: Fit) -> Part:
        return render(self.scenario, result)


def prepare(scenario: Scenario) -> FitPlan:
    """Reads the section and its data."""
    spec, problem, warnings = FitKeys.of(scenario).fit, scenario.problem, list[str]()
    assert spec is not None
    unknowns = tuple(_unknown(scenario, name, bounds) for name, bounds in spec.estimate.items())
    readers = [SeriesReader(problem, spec, name, warnings) for name in spec.observe]
    series = tuple(reader.observed for reader in readers)
    outputs = {reader.output.name: reader.output for reader in readers}
    observing = problem.with_model(dataclasses.replace(problem.model, outputs=outputs))
    measures = []
    for label, text in (item for item in spec.intervals.items() if item[1] != "R0"):
        measures.append(dataclasses.replace(read_measure(problem.model, text), label=str(label)))
        if label in ("R0", *spec.estimate):
            raise InputError(f"'{label}' has an interval already", label.where, "Remove it, or rename it.")
    plan = FitPlan(spec, problem, observing, series, unknowns, measures, tuple(dict.fromkeys(warnings)))
    if plan.noise_count and plan.count < len(unknowns) + plan.noise_count:
        cause = f"{plan.count} value(s) are too few for {len(unknowns)} unknown(s) and the size of the noise"
        raise InputError(cause, spec.where, "Add data, estimate less, or give each series its `sd`.")
    return plan


def _unknown(scenario: Scenario, name: Text, bounds: EstimateSpec) -> Unknown:
    model, quantity = scenario.model, scenario.written.adjustable(name)
    given = current_value(model, name, scenario.problem.start)
    if name in model.parameters and model.expand(quantity.symbol).has(T):
        remedy = "Write it with a parameter, such as a factor in front, and estimate that."
        raise InputError(f"'{name}' varies with time, so it is not one number", name.where, remedy)
    for bound in (bounds.low, bounds.high):
        quantity.check(bound, name.where)
    is_log = bounds.scale == "log" or (bounds.scale is None and bounds.low >= 0)
    firm = (bounds.low == quantity.min, bounds.high == quantity.max)
    return Unknown(str(name), bounds.low, bounds.high, is_log, given, firm)
