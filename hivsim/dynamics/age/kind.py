"""Age-structured models: densities that obey McKendrick's equation, beside plain states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hivsim.dynamics.age import report
from hivsim.dynamics.age.coefficients import check_coefficients
from hivsim.dynamics.age.collocation.equilibria import age_equilibria, converged
from hivsim.dynamics.age.collocation.field import Collocated
from hivsim.dynamics.age.collocation.r0 import age_reproduction
from hivsim.dynamics.kind import Kind
from hivsim.dynamics.steady.equilibrium import Equilibrium
from hivsim.dynamics.steady.field import Field
from hivsim.dynamics.trajectory import Trajectory
from hivsim.language import functions as fn
from hivsim.language.arithmetic import exact
from hivsim.model.last_age import SURVIVORS, last_age
from hivsim.model.model import Model, Values
from hivsim.model.scenario import Problem


class Ages:
    """The `Domain` of a model with densities."""

    name, negligible = "age", SURVIVORS
    remedy = (
        "Give the age `max: inf` if the paper has no maximum; "
        "if it has one, make it a parameter that the claim names."
    )

    def __init__(self, model: Model) -> None:
        assert model.age
        self._model, self.variable, self.is_infinite = model, model.age.variable, model.age.is_unbounded
        self.end = model.expand(model.age.max.expression)

    def needed_end(self, values: Values) -> float | None:
        whole = self._model if self.is_infinite else self._model.derive(_with_oldest, None)
        return last_age(whole.with_values(values))

    def infinite(self, cut: float) -> Model:
        return self._model.derive(_with_oldest, cut)


def _with_oldest(model: Model, end: float | None) -> Model:
    """With unbounded ages, for which `end` stands, and nobody beyond the old maximum at the start."""
    age = model.age
    assert age
    young = fn.Less(age.variable, age.max.expression)
    states = dict(model.states)
    for name in model.densities:
        states[name] = replace(states[name], expression=fn.If(young, states[name].expression, 0))
    oldest = age.max if end is None else replace(age.max, expression=exact(end))
    return replace(model, states=states, age=replace(age, max=oldest, is_unbounded=True))


class AgeKind(Kind):
    name = "age-structured models"
    is_algebraic, is_discretised = False, True

    check = staticmethod(check_coefficients)
    equilibria = staticmethod(age_equilibria)
    reproduction = staticmethod(age_reproduction)
    equations = staticmethod(report.equations)
    describe_run = staticmethod(report.describe_run)
    describe_equilibria = staticmethod(report.describe_equilibria)

    def domain(self, model: Model) -> Ages:
        return model.derive(Ages)

    def simulate(
        self, problem: Problem, values: Values, extra: tuple[str, ...], peaks: tuple[str, ...]
    ) -> Trajectory:
        from hivsim.dynamics.age.characteristics.simulate import simulate_pde

        return simulate_pde(problem, values, extra, peaks)

    def field(self, problem: Problem, values: Values) -> Field:
        """On the mesh at which the equilibria converge; the mesh follows the breaks and the maximum age."""
        return converged(problem, tuple(values.items()))[1]

    def common_field(
        self, problem: Problem, points: Sequence[tuple[Values, Equilibrium]]
    ) -> tuple[Field, list[np.ndarray]]:
        """Each has converged on a mesh of its own, and the finest serves them all."""
        fields = [point.field for _, point in points if isinstance(point, Collocated)]
        field = max(fields, key=lambda field: len(field.names))
        return field, [field.at(values).adopt(point) for values, point in points]


AGE = AgeKind()
