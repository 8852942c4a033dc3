"""The `sweep` section."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.sections import measures_of, values_of
from hivsim.analyses.sweep.report import render
from hivsim.analyses.sweep.result import Sweep, sweep
from hivsim.analyses.sweep.schema import SweepKeys
from hivsim.dynamics.problem import MAX_CELLS
from hivsim.errors import InputError
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class Sweeps(Analysis[dict[str, Sweep]]):
    def prepare(self) -> None:
        model, self.values = self.model, {}
        cells = len(self.problem.times) * (len(model.states) + len(model.outputs))
        for name, spec in SweepKeys.of(self.scenario).sweep.items():
            if (len(spec.values) if spec.values else spec.points) * cells > MAX_CELLS:
                cause = f"the sweep of '{name}' would hold more than the limit of {MAX_CELLS:,} numbers"
                raise InputError(
                    cause,
                    name.where,
                    "Use fewer values or output times, or `grid`, which keeps measures only.",
                )
            self.values[str(name)] = values_of(model, name, spec)
        self.measures = measures_of(self.scenario)

    def compute(self, workers: Workers) -> dict[str, Sweep]:
        return {
            name: sweep(self.problem, name, values, self.measures, workers)
            for name, values in self.values.items()
        }

    def render(self, result: dict[str, Sweep]) -> Part:
        return render(self.scenario, result)
