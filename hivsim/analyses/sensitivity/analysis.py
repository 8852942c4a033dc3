"""The `sensitivity` section."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.sections import measures_of
from hivsim.analyses.sensitivity.report import render
from hivsim.analyses.sensitivity.result import Sensitivity
from hivsim.analyses.sensitivity.schema import RangeSpec, SensitivityKeys
from hivsim.analyses.sensitivity.study import SPARE_RUNS, Study
from hivsim.errors import InputError
from hivsim.language.expressions import T
from hivsim.language.text import where_of
from hivsim.model.scenario import Scenario
from hivsim.model.values import current_value
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part

MAX_CELLS = 200_000_000  # runs times parameters and measures, which are all in memory


class SensitivityAnalysis(Analysis[Sensitivity]):
    def prepare(self) -> None:
        scenario, model, spec = self.scenario, self.model, SensitivityKeys.of(self.scenario).sensitivity
        assert spec
        self.methods = set(spec.methods or (["local", "prcc"] if spec.ranges else ["local"]))
        named = list(dict.fromkeys([*spec.ranges, *(spec.parameters or ())]))
        values = {name: current_value(model, name, scenario.problem.start) for name in named or model.free}
        for name, limits in spec.ranges.items():
            for value in (limits.start, limits.stop):
                model.adjustable(name).check(value, limits.where or name.where)
        for name in named:
            if name in model.parameters and model.expand(model.parameters[name].symbol).has(T):
                cause = f"'{name}' changes with time, so it has no one value to vary"
                raise InputError(cause, name.where, "Multiply it by a plain parameter, and vary that.")
        self.spec, self.names, is_sampled = spec, list(map(str, values)), self.methods != {"local"}
        given = {str(name): limits for name, limits in spec.ranges.items()}
        self.ranges = {
            str(name): given.get(name) or _around(scenario, name, value, spec.spread)
            for name, value in values.items()
            if is_sampled and (named or value)
        }
        if not (self.ranges if is_sampled else values):
            raise InputError("there is no parameter to vary", spec.where, "Name some under `ranges`.")
        self.measures, count = measures_of(scenario), len(self.ranges)
        if spec.samples < count + SPARE_RUNS:
            cause = f"{spec.samples} samples are too few for {count} parameters"
            raise InputError(cause, spec.where, f"Raise `samples` to at least {10 * count}.")
        self.sobol_samples = 1 << (spec.samples - 1).bit_length()  # a power of 2 balances the sequence
        runs = self.sobol_samples * (count + 2) if "sobol" in self.methods else spec.samples
        if count and runs * (count + len(self.measures)) > MAX_CELLS:
            cause = f"{runs:,} runs would hold more than the limit of {MAX_CELLS:,} numbers"
            raise InputError(cause, spec.where, "Lower `samples`, or vary fewer parameters.")

    def compute(self, workers: Workers) -> Sensitivity:
        study = Study(self.problem, self.measures, self.ranges, workers)
        if "local" in self.methods:
            study.local(self.names)
        if self.ranges:
            study.hypercube(self.spec.samples, self.spec.seed, "prcc" in self.methods)
        if "sobol" in self.methods:
            study.sobol(self.sobol_samples, self.spec.seed)
        return study.result()

    def render(self, result: Sensitivity) -> Part:
        return render(self.scenario, result)


def _around(scenario: Scenario, name: str, value: float, spread: float) -> RangeSpec:
    quantity, width = scenario.model.adjustable(name), abs(value) * spread
    low, high = max(value - width, quantity.min), min(value + width, quantity.max)
    if low >= high:
        cause = f"'{name}' is {value:g}, and `spread` around that is no range"
        raise InputError(cause, where_of(name) or quantity.where, "Give it one under `ranges`.")
    return RangeSpec.model_validate({"from": float(f"{low:.15g}"), "to": float(f"{high:.15g}")})
