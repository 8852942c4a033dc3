"""The stiff method in generated code: Rodas5P, a Rosenbrock method of order 5 (Steinebach, 2023).

It needs no iteration, so all lanes do the same work. The coefficients are those of OrdinaryDiffEq.jl.
"""

import contextlib

from hivsim.compiler.llvm.lanes import Array, Lanes, combination
from hivsim.dynamics.ode.ensemble.method import Method, TimeStep

GAMMA = 0.21193756319429014
# fmt: off
_B = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
      0.030198172008377946, 1.0, 1.0, 1.0)
_A = (
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _B[:5], _B[:6], _B[:7],
)
_C = (
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627),
)
_SHARES = (0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0)
_DRIFTS = (GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0, 0, 0)
_DENSE = (
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
# fmt: on


class Rodas(Method):
    ERROR_ORDER = 5
    FACTORS = ("x", "1-x", "x", "x")

    def attempt(self, step: TimeStep) -> Lanes:
        code, equations, h = self.code, self.equations, step.h
        per_step = 1.0 / h
        self._factorise(step.time(0.0), per_step * (1 / GAMMA))
        k, (point, drift) = self.arrays(len(_B)), self.arrays(2)
        equations.write("drift", step.time(0.0), self.y, drift)
        for s, stage in enumerate(k):
            if s:
                for i in code.each(self.size):
                    point[i] = self.y[i] + combination(_A[s - 1], k, i)
                equations.rates(step.time(_SHARES[s]), point, stage)
            for i in code.each(self.size):
                stage[i] = stage[i] + per_step * combination(_C[s - 1], k, i) if s else self.f[i]
                if _DRIFTS[s] and not equations.is_autonomous:
                    stage[i] += h * _DRIFTS[s] * drift[i].finite_or_zero()
            self._solve(stage)
        for i in code.each(self.size):
            self.F[0][i] = combination(_B, k, i)
            self.y_new[i] = self.y[i] + self.F[0][i]
            for array, weights in zip(self.F[1:], _DENSE, strict=True):
                array[i] = combination(weights, k, i)
        equations.rates(step.time(1.0), self.y_new, self.f_new)
        midway, error = self._error_midway(step, per_step), code.variable(0.0)
        for i in code.each(self.size):
            weight = self.weight(i)
            for term in (k[-1][i] * weight, midway[i] * weight):
                error.value += term * term
            error.value += (self.y_new[i] + self.f_new[i]) * 0.0  # NaN, if either is not finite
        return error.value

    def _error_midway(self, step: TimeStep, per_step: Lanes) -> Array:
        """The interpolant's error, from its defect: a stiff step can be exact at its end and poor within."""
        half, (point, slope, defect) = self.code.constant(0.5), self.arrays(3)
        for i in self.code.each(self.size):
            point[i], slope[i] = self.interpolate(half, i)
        self.equations.rates(step.time(0.5), point, defect)
        for i in self.code.each(self.size):
            defect[i] -= slope[i] * per_step
        self._solve(defect)
        return defect

    def _factorise(self, t: Lanes, shift: Lanes) -> None:
        """LU factors of shift - Jacobian, with the pivots inverted.

        There is no pivoting: a poor pivot shows in the error estimate, and a shorter step cures it.
        """
        code, n = self.code, self.size
        W = self._W = code.array(n * n)
        self.equations.write("jacobian", t, self.y, W)
        for i in code.each(n):
            for j in code.each(n):
                entry = W[i * n + j]
                W[i * n + j] = entry.is_finite().choose(-entry, 0.0)
            W[i * n + i] += shift
        for p in code.each(n):
            inverse = W[p * n + p] = 1.0 / W[p * n + p]
            for i in code.each(n, p + 1):
                factor = W[i * n + p] = W[i * n + p] * inverse
                with contextlib.nullcontext() if code.unrolled else code.if_any(~factor.equals(0.0)):
                    for j in code.each(n, p + 1):
                        W[i * n + j] -= factor * W[p * n + j]

    def _solve(self, x: Array) -> None:
        code, n, W = self.code, self.size, self._W
        for p in code.each(n):
            known = x[p]
            for i in code.each(n, p + 1):
                x[i] -= W[i * n + p] * known
        for back in code.each(n):
            p = n - 1 - back
            known = x[p] = x[p] * W[p * n + p]
            for i in code.each(p):
                x[i] -= W[i * n + p] * known
