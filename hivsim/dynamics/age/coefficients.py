"""Functions of age as numbers: the rates with their jumps and poles, and the initial densities."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.profiles import Profiles, panel_rule
from hivsim.dynamics.age.lowering import Lowering
from hivsim.errors import InputError
from hivsim.language.expressions import T
from hivsim.language.functions import Less
from hivsim.model.age import varies_with_age
from hivsim.model.model import Model, Values
from hivsim.model.values import parameter_vector

SAMPLES = 200
# A pole is told by its growth between two distances from it, as shares of the age range.
FAR, NEAR, POLE_GROWTH = 1e-6, 1e-10, 1e3


class Coefficients:
    """The numbers behind a finished `Lowering`. Every method takes the free parameters first."""

    def __init__(self, lowering: Lowering) -> None:
        a, self._where = lowering.age.variable, lowering.age.max.where
        # A constant integral may stand inside a function of age; there it is written out again.
        back = {symbol: integral for integral, symbol in lowering.derived.items()}
        rates = sp.Tuple(*lowering.coefficients).xreplace(back)
        self.profiles = Profiles(a, lowering.constants, rates)
        self.kernels = Profiles(a, lowering.constants, sp.Tuple(*lowering.kernels).xreplace(back))
        self._derived = Profiles(a, lowering.constants, lowering.derived)
        self._last_derived: tuple[list[float], np.ndarray] = [], np.zeros(0)
        # A pole may lie wherever a denominator, or the cosine under a tangent, changes its sign.
        below = [power.base for power in rates.atoms(sp.Pow) if power.exp.is_negative]
        below += [sp.cos(tangent.args[0]) for tangent in rates.atoms(sp.tan)]
        signs = [Less(part, 0) for part in sorted(below, key=sp.default_sort_key)]
        self._poles = Profiles(a, lowering.constants, signs)
        end = lowering.model.expand(lowering.age.max.expression)
        self._end = Function.of(lowering.constants, [end])
        self.may_have_pole = any(e.has(a) and e.has(*end.free_symbols) for e in self._poles.expressions)
        """Whether a parameter moves both the maximum age and a possible pole."""

    def max_age(self, parameters: Sequence[float]) -> float:
        end = self._end(parameters)[0]
        if not 0 < end < math.inf:
            raise InputError(f"the maximum age is {end:g}", self._where, "It must be a positive number.")
        return end

    def last_age(self, parameters: Sequence[float]) -> float:
        """The maximum age, before which no rate may have a pole."""
        end = self.max_age(parameters)
        for age in self._poles.breaks(parameters, end):
            if age < end * (1 - 1e-9) and has_pole(self.profiles, parameters, end, age).any():
                cause = f"a rate is infinite at age {age:.6g}, before the maximum age of {end:.6g}"
                raise InputError(cause, self._where, "End the age range at the pole.")
        return end

    def breaks(self, parameters: Sequence[float], end: float) -> list[float]:
        return sorted({*self.profiles.breaks(parameters, end), *self.kernels.breaks(parameters, end)})

    def derived(self, parameters: Sequence[float], end: float) -> np.ndarray:
        if self._last_derived[0] != (key := self._derived.key(parameters, end)):
            self._last_derived = key, self._derived(parameters, end)
        return self._last_derived[1]


def has_pole(profiles: Profiles, constants: Sequence[float], end: float, age: float) -> np.ndarray:
    """Whether each profile grows without bound on the way up to `age`."""
    far, near = np.abs(profiles(constants, end, age - end * np.array([FAR, NEAR]))).T
    return (near > POLE_GROWTH * far) & (far > 0)


def initial_profiles(model: Model, values: Values, start: float) -> tuple[Profiles, list[float]]:
    """The initial densities, and the constants that they take."""
    fixed = tuple(name for name in model.states if name in values)
    constants = [start, *parameter_vector(model, values), *(values[name] for name in fixed)]
    return model.derive(_initial_profiles, fixed), constants


def _initial_profiles(model: Model, fixed: tuple[str, ...]) -> Profiles:
    assert model.age
    inputs = {name: sp.Dummy() for name in fixed}
    initial = dict(zip(model.states, model.initial_given(inputs), strict=True))
    constants = [T, *model.free_symbols, *inputs.values()]
    return Profiles(model.age.variable, constants, [initial[name] for name in model.densities])


def check_coefficients(model: Model, start: float) -> None:
    """Refuses a kernel that cannot be computed, a pole inside the age range, and values out of range at some age."""
    lowering, parameters = Lowering(model), parameter_vector(model)
    age, constants = lowering.age, [start, *parameters]
    for quantity in (*model.equations.values(), *age.boundaries.values(), *model.outputs.values()):
        try:
            lowering(model.expand(quantity.expression))
        except InputError as error:
            raise InputError(error.cause, quantity.where, error.remedy) from None
    coefficients = Coefficients(lowering)
    end = coefficients.max_age(parameters)
    initial = dict(zip(model.states, model.initial, strict=True))
    varying = [p for p in model.parameters.values() if varies_with_age(model, p.symbol)]
    for quantity in (*varying, *(model.states[name] for name in model.densities)):
        expression = initial.get(quantity.name, model.expand(quantity.symbol))
        profile = Profiles(age.variable, [T, *model.free_symbols], [expression])
        edges = np.union1d(np.linspace(0, end, SAMPLES + 1), profile.breaks(constants, end))
        ages = panel_rule(edges, 1)[0]
        found = profile(constants, end, ages, ages.T if expression.has(age.other) else 0.0)[0]
        outside = ~((quantity.min <= found) & (found <= quantity.max) & np.isfinite(found))
        for row, column in np.argwhere(outside)[:1]:
            try:
                quantity.check(float(found[row, column]))
            except InputError as error:
                cause = f"at age {ages[row, 0]:.4g}, {error.cause}"
                raise InputError(cause, error.where, error.remedy) from None
    coefficients.last_age(parameters)
