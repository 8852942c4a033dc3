"""Explicit Runge-Kutta methods in generated code."""

import sys
from collections.abc import Sequence

from hivsim.compiler.llvm.lanes import Array, Index, Lanes, Mask, combination
from hivsim.dynamics.ode.ensemble.method import Method, TimeStep

# The method is stable to about 6.1, but its error estimate holds a stiff problem well below that.
STIFF_PRODUCT = 3.0
# Near the limit of stability a step can be accurate at its end and 10,000 times worse within. This share of
# the interpolant's last coefficient estimates that error.
LAST_TERM = 5e-4


class _Explicit(Method):
    k: list[Array]

    def stage(self, step: TimeStep, weights: Sequence[float], share: float, point: Array, out: Array) -> None:
        for i in self.code.each(self.size):
            point[i] = self.y[i] + step.h * combination(weights, self.k, i)
        self.equations.rates(step.time(float(share)), point, out)
        self.k.append(out)

    def fit_cubic(self, h: Lanes, i: Index | int) -> None:
        change = self.F[0][i] = self.y_new[i] - self.y[i]
        self.F[1][i] = h * self.f[i] - change
        self.F[2][i] = change + change - h * (self.f[i] + self.f_new[i])


class DormandPrince(_Explicit):
    """The pair of order 8 with an interpolant of order 7 (DOP853); the coefficients are SciPy's."""

    ERROR_ORDER = 8
    FACTORS = ("x", "1-x", "x", "1-x", "x", "1-x", "x")

    def attempt(self, step: TimeStep) -> Lanes:
        from scipy.integrate import DOP853

        code, self.k = self.code, [self.f]
        (point,) = self.arrays(1)
        for weights, share in zip(DOP853.A[1:], DOP853.C[1:], strict=True):
            self.stage(step, weights, share, point, *self.arrays(1))
        self.stage(step, DOP853.B, 1.0, self.y_new, self.f_new)
        last_stage = self.k[-2]
        for weights, share in zip(DOP853.A_EXTRA, DOP853.C_EXTRA, strict=True):
            self.stage(step, weights, share, *self.arrays(2))
        fifth, third, within, self._rate_gap, self._state_gap = (code.variable(0.0) for _ in range(5))
        for i in code.each(self.size):
            self.fit_cubic(step.h, i)
            for array, weights in zip(self.F[3:], DOP853.D, strict=True):
                array[i] = step.h * combination(weights, self.k, i)
            weight = self.weight(i)
            scaled = weight * step.h
            for total, term in (
                (fifth, combination(DOP853.E5, self.k, i) * scaled),
                (third, combination(DOP853.E3, self.k, i) * scaled),
                (within, self.F[-1][i] * weight * LAST_TERM),
                (self._rate_gap, (self.f_new[i] - last_stage[i]) * scaled),
                (self._state_gap, (self.y_new[i] - point[i]) * weight),
            ):
                total.value += term * term
        both = fifth.value + third.value * 0.01 + sys.float_info.min
        is_sound = (both + self._rate_gap.value + self._state_gap.value).is_finite()
        # The eighth-order estimate is extrapolated from the other two, which holds only for smooth rates.
        error = fifth.value if self.equations.is_rough else fifth.value * (fifth.value / both)
        return is_sound.choose(error + within.value, float("inf"))

    def looks_stiff(self) -> Mask:
        # The last two stages are at the same time, so their differences give h times the largest eigenvalue.
        return self._rate_gap.value > self._state_gap.value * STIFF_PRODUCT**2


class ClassicalRungeKutta(_Explicit):
    """RK4 in fixed steps, for scenarios that ask for it; it has no error estimate."""

    ERROR_ORDER = 0
    FACTORS = ("x", "1-x", "x")

    def attempt(self, step: TimeStep) -> Lanes:
        self.k = [self.f]
        for weights, share in (([0.5], 0.5), ([0, 0.5], 0.5), ([0, 0, 1], 1.0)):
            self.stage(step, weights, share, *self.arrays(2))
        self.stage(step, [1 / 6, 1 / 3, 1 / 3, 1 / 6], 1.0, self.y_new, self.f_new)
        nothing = self.code.variable(0.0)  # or NaN, if a value is not finite
        for i in self.code.each(self.size):
            self.fit_cubic(step.h, i)
            nothing.value += (self.y_new[i] + self.f_new[i]) * 0.0
        return nothing.value
