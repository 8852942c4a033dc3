"""Checks of what varies with age: the age range, the ranges of parameters, and poles."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.profiles import Profiles, panel_rule
from hivsim.errors import InputError
from hivsim.language.expressions import T
from hivsim.language.functions import Less
from hivsim.model.age import varies_with_age
from hivsim.model.model import Model

SAMPLES = 200
# A pole is told by its growth between two distances from it, as shares of the age range.
FAR, NEAR, POLE_GROWTH = 1e-6, 1e-10, 1e3


def check_profiles(model: Model, constants: Sequence[float]) -> None:
    """Refuses an empty age range, and parameters and initial densities that leave their ranges at some age.

    `constants` are the start and the free parameters.
    """
    assert model.age
    symbols = [T, *model.free_symbols]
    end = Function.of(symbols, [model.expand(model.age.max.expression)])(constants)[0]
    if not 0 < end < math.inf:
        raise InputError(f"the maximum age is {end:g}", model.age.max.where, "It must be a positive number.")
    initial = dict(zip(model.states, model.initial, strict=True))
    checked = [
        (p, model.expand(p.symbol)) for p in model.parameters.values() if varies_with_age(model, p.symbol)
    ]
    checked += [(model.states[name], initial[name]) for name in model.densities]
    for quantity, expression in checked:
        profile = Profiles(model.age.variable, symbols, [expression])
        edges = np.union1d(np.linspace(0, end, SAMPLES + 1), profile.breaks(constants, end))
        ages = panel_rule(edges, 1)[0]
        found = profile(constants, end, ages, ages.T if expression.has(model.age.other) else 0.0)[0]
        outside = ~((quantity.min <= found) & (found <= quantity.max) & np.isfinite(found))
        for row, column in np.argwhere(outside)[:1]:
            try:
                quantity.check(float(found[row, column]))
            except InputError as error:
                raise InputError(
                    f"at age {ages[row, 0]:.4g}, {error.cause}", error.where, error.remedy
                ) from None


def has_pole(profiles: Profiles, constants: Sequence[float], end: float, age: float) -> np.ndarray:
    """Whether each profile grows without bound on the way up to `age`."""
    far, near = np.abs(profiles(constants, end, age - end * np.array([FAR, NEAR]))).T
    return (near > POLE_GROWTH * far) & (far > 0)


def pole_candidates(expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Conditions that switch wherever a denominator, or the cosine under a tangent, changes its sign."""
    whole = sp.Tuple(*expressions)
    below = [power.base for power in whole.atoms(sp.Pow) if power.exp.is_negative]
    below += [sp.cos(tangent.args[0]) for tangent in whole.atoms(sp.tan)]
    return [Less(part, 0) for part in sorted(below, key=sp.default_sort_key)]
