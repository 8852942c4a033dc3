"""The initial densities of a PDE model as functions of age."""

from __future__ import annotations

import sympy as sp

from hivsim.compiler.profiles import Profiles
from hivsim.language.expressions import T
from hivsim.model.model import Model, Values
from hivsim.model.values import parameter_vector


def initial_profiles(model: Model, values: Values, start: float) -> tuple[Profiles, list[float]]:
    """The initial densities, and the constants that they take."""
    fixed = tuple(name for name in model.states if name in values)
    return model.derive(_initial_profiles, fixed), [
        start,
        *parameter_vector(model, values),
        *(values[n] for n in fixed),
    ]


def _initial_profiles(model: Model, fixed: tuple[str, ...]) -> Profiles:
    assert model.age
    inputs = [sp.Dummy() for _ in fixed]
    initial = dict(zip(model.states, model.initial_given(dict(zip(fixed, inputs, strict=True))), strict=True))
    return Profiles(
        model.age.variable, [T, *model.free_symbols, *inputs], [initial[name] for name in model.densities]
    )
