"""The form in which numeric analyses see a model, whether it is an ODE or a collocated PDE."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from hivsim.analysis.piecewise.guards import unguarded
from hivsim.analysis.piecewise.switches import Kink
from hivsim.model.expressions import T
from hivsim.model.model import Model, Values
from hivsim.model.scenario import Problem


class Field(Protocol):
    """An autonomous system x' = f(x) at fixed parameter values.

    `laws` has a row for each linear conservation law, and an equilibrium has `laws @ x == totals`.
    `infected` and `signed` mark the coordinates that hold infection and those that may be negative.
    The rates of a field that `is_piecewise` switch on its states.
    """

    names: tuple[str, ...]
    infected: np.ndarray
    signed: np.ndarray
    laws: np.ndarray
    totals: np.ndarray
    is_piecewise: bool

    def rates(self, x: np.ndarray) -> np.ndarray: ...

    def jacobian(self, x: np.ndarray) -> np.ndarray: ...

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        """Those that decide stability, rightmost first: none of a conservation law, and no spurious ones."""

    def kink(self, x: np.ndarray) -> Kink | None:
        """Where there is one, `jacobian` and `eigenvalues` are those of one side, and decide nothing."""

    def observe(self, x: np.ndarray) -> Mapping[str, float]:
        """The model's states, definitions and outputs at `x`, as in `Equilibrium.values`."""

    def at(self, values: Values) -> Field:
        """The field in the same coordinates, with some of the `values` that it was made with changed."""


def field_of(problem: Problem, values: Values | None = None) -> Field:
    """The field of a problem whose rates do not depend on time, before any event."""
    if problem.model.age:
        from hivsim.analysis.age.field import age_field

        return age_field(problem, values or {})
    from hivsim.analysis.ode_field import OdeField

    return OdeField.of(problem, values or {})


def analysed_model(problem: Problem) -> Model:
    """The model without its guards, as its field has it."""
    from hivsim.analysis.ode_field import OdeField

    model = unguarded(problem.model)
    if model is problem.model or model.age or model.depends_on_time:
        return model
    return OdeField.of(problem, {}).model


def time_dependence(model: Model) -> str:
    """Why a model whose rates change with time has no field, with the remedy."""
    varying = [name for name, parameter in model.parameters.items() if parameter.expression.has(T)]
    if not varying:
        return "the rates change with time. Replace t in them to see the analysis for constant rates."
    verb = "changes" if len(varying) == 1 else "change"
    return f"{', '.join(varying[:5])} {verb} with time. Give a constant, as in --set {varying[0]}=1."
