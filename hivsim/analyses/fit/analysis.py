"""The `fit` section."""

from __future__ import annotations

import dataclasses

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.fit.estimate import fit
from hivsim.analyses.fit.observations import read_observed
from hivsim.analyses.fit.plan import FitPlan, Unknown
from hivsim.analyses.fit.report import fit_part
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
        spec, problem, warnings = FitKeys.of(self.scenario).fit, self.problem, list[str]()
        assert spec is not None
        unknowns = tuple(_unknown(self.scenario, name, bounds) for name, bounds in spec.estimate.items())
        # The space keeps these outputs apart from every name of the user's.
        read = [read_observed(problem, spec, name, f"observed {name}", warnings) for name in spec.observe]
        observing = dataclasses.replace(problem.model, outputs={output.name: output for _, output in read})
        self.plan = plan = FitPlan(
            problem,
            problem.with_model(observing),
            tuple(series for series, _ in read),
            unknowns,
            tuple(
                dataclasses.replace(read_measure(problem.model, text), label=str(label))
                for label, text in spec.intervals.items()
                if text != "R0"
            ),
            spec.profiles,
            spec.starts,
            problem.seed if spec.seed is None else spec.seed,
            tuple(dict.fromkeys(warnings)),
        )
        for label, text in spec.intervals.items():
            if label in ("R0", *spec.estimate) and text != "R0":
                raise InputError(
                    f"'{label}' has an interval already", label.where, "Remove it, or rename it."
                )
        if plan.noise_count and plan.count < len(unknowns) + plan.noise_count:
            cause = (
                f"{plan.count} value(s) are too few for {len(unknowns)} unknown(s) and the size of the noise"
            )
            raise InputError(cause, spec.where, "Add data, estimate less, or give each series its `sd`.")

    def compute(self, workers: Workers) -> Fit:
        return fit(self.plan, workers.progress)

    def render(self, result: Fit) -> Part:
        return fit_part(self.scenario, result)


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
