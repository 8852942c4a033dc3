"""A kind of equation and an analysis that the package does not know, written against its two interfaces."""

import numpy as np
from pydantic import Field

from hivsim.analyses.analysis import Analysis, Keys
from hivsim.analyses.registry import AnalysisEntry, Command
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.at_rest import reproduction_number
from hivsim.dynamics.kind import Kind
from hivsim.dynamics.peaks import PeakFinder
from hivsim.dynamics.registry import KindEntry
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.dynamics.trajectory import Trajectory
from hivsim.language.fields import Number, Section
from hivsim.model.values import initial_state, parameter_vector
from hivsim.report.parts import Formula, Part, Table


class StepKeys(Section):
    step: Number | None = Field(None, gt=0)


class MapField(SymbolicField):
    def modes(self, jacobian):
        """A disturbance is multiplied by 1 + step*eigenvalue in each step."""
        step = self.model.kind_keys["step"]
        exponents = np.log(1 + step * super().modes(jacobian)) / step
        return exponents[np.argsort(-exponents.real, kind="stable")]


class DifferenceKind(Kind):
    """x(t + step) = x(t) + step*rates, with straight lines between the steps."""

    name, field_type = "difference equations", MapField

    def simulate(self, problem, values, extra, peaks):
        model, step = problem.model, problem.model.kind_keys["step"]
        symbols, parameters = [*model.state_symbols, *model.free_symbols], parameter_vector(model, values)
        rates, path = Function.of(symbols, model.rates), [initial_state(model, values, problem.start)]
        times = np.arange(problem.start, problem.end + step, step)
        for _ in times[1:]:
            path.append(path[-1] + step * np.array(rates([*path[-1], *parameters])))
        states = np.transpose(path)
        finder = PeakFinder(list(model.states))
        finder.take(times, states)
        table = np.column_stack([np.interp(problem.times, times, series) for series in states])
        found = {name: finder.peaks[name] for name in peaks}
        return Trajectory(problem.times, tuple(model.states), table, len(states), found)

    def equations(self, model):
        return [Formula(f"{name} changes by steps", rf"\Delta {name}") for name in model.states]


class HerdKeys(Keys):
    herd: Number | None = Field(None, gt=0, le=1, description="The efficacy of the vaccine.")


class HerdImmunity(Analysis):
    """The share that a vaccine has to reach."""

    def compute(self, workers):
        return (1 - 1 / reproduction_number(self.problem).value) / HerdKeys.of(self.scenario).herd

    def render(self, result):
        table = Table("herd", ["coverage"], [[result]], shown=True)
        return Part("Herd immunity", tables=[table], summary={"coverage": result}, is_adverse=result > 1)


DIFFERENCE = DifferenceKind()
KIND = KindEntry(lambda model: "step" in model.kind_keys, f"{__name__}:DIFFERENCE", StepKeys)
ANALYSIS = AnalysisEntry(
    f"{__name__}:HerdImmunity",
    f"{__name__}:HerdKeys",
    Command("herd", "Find the coverage that ends an epidemic.", "0.9", "no coverage is enough"),
)
