"""The `sensitivity` section."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.sections import measures_of
from hivsim.analyses.sensitivity.report import render
from hivsim.analyses.sensitivity.result import Sensitivity
from hivsim.analyses.sensitivity.schema import Method, RangeSpec, SensitivityKeys, SensitivitySpec
from hivsim.analyses.sensitivity.study import SPARE_RUNS, Design, sensitivity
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
        default: list[Method] = ["local", "prcc"] if spec.ranges else ["local"]
        methods = tuple(dict.fromkeys(spec.methods or default))
        named = list(dict.fromkeys([*spec.ranges, *(spec.parameters or ())]))
        values = {name: current_value(model, name, scenario.problem.start) for name in named or model.free}
        for name, limits in spec.ranges.items():
            for value in (limits.start, limits.stop):
                model.adjustable(name).check(value, limits.where or name.where)
        for name in named:
            if name in model.parameters and model.expand(model.parameters[name].symbol).has(T):
                cause = f"'{name}' changes with time, so it has no one value to vary"
                raise InputError(cause, name.where, "Multiply it by a plain parameter, and vary that.")
        ranges, given = {}, {str(name): limits for name, limits in spec.ranges.items()}
        if set(methods) - {"local"}:
            ranges = {
                str(name): given.get(name) or _around(scenario, name, value, spec.spread)
                for name, value in values.items()
                if named or value
            }
        if not values or (not ranges and methods != ("local",)):
            raise InputError("there is no parameter to vary", spec.where, "Name some under `ranges`.")
        self.design = Design(
            methods, measures_of(scenario), tuple(map(str, values)), ranges, spec.samples, spec.seed
        )
        _check_size(spec, self.design)

    def compute(self, workers: Workers) -> Sensitivity:
        return sensitivity(self.problem, self.design, workers)

    def render(self, result: Sensitivity) -> Part:
        return render(self.scenario, result)


def _around(scenario: Scenario, name: str, value: float, spread: float) -> RangeSpec:
    quantity, width = scenario.model.adjustable(name), abs(value) * spread
    low, high = max(value - width, quantity.min), min(value + width, quantity.max)
    if low >= high:
        cause = f"'{name}' is {value:g}, and `spread` around that is no range"
        raise InputError(cause, where_of(name) or quantity.where, "Give it one under `ranges`.")
    return RangeSpec.model_validate({"from": float(f"{low:.15g}"), "to": float(f"{high:.15g}")})


def _check_size(spec: SensitivitySpec, design: Design) -> None:
    count = len(design.ranges)
    if design.samples < count + SPARE_RUNS:
        cause = f"{design.samples} samples are too few for {count} parameters"
        raise InputError(cause, spec.where, f"Raise `samples` to at least {10 * count}.")
    runs = design.sobol_samples * (count + 2) if "sobol" in design.methods else design.samples
    if count and runs * (count + len(design.measures)) > MAX_CELLS:
        cause = f"{runs:,} runs would hold more than the limit of {MAX_CELLS:,} numbers"
        raise InputError(cause, spec.where, "Lower `samples`, or vary fewer parameters.")
