"""Functions of age that hold no state, such as a death rate or a survival curve, with their integrals."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.jumps import SWITCHES, Jumps
from hivsim.language import functions as fn
from hivsim.language.arithmetic import substitute

PANELS = 256  # of equal width, besides the edges at breaks
NODES = 8  # Gauss nodes in a panel: exact to rounding for a rate that changes e-fold across it
HALVINGS = 36  # panels shrink by halves towards a break, where a root or a pole may sit
MAX_GRADED_BREAKS = 12  # more than these come from a table, which is straight between them


@functools.cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of the Gauss-Legendre rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panel_rule(edges: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes and weights between neighbouring edges, panels by nodes."""
    nodes, weights = gauss(count)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


def _outer_integrals(expression: sp.Basic) -> list[sp.Expr]:
    """The integrals and mixes in an expression that stand inside no other."""
    if isinstance(expression, fn.AgeIntegral | fn.Mix):
        return [expression]
    if not expression.has(fn.AgeIntegral, fn.Mix):
        return []
    return list(dict.fromkeys(found for arg in expression.args for found in _outer_integrals(arg)))


def _as_integral(mix: sp.Expr) -> sp.Expr:
    """A mix whose kernel does not vary with the first age, as the integral that it is."""
    kernel, mixed, age, other = mix.args
    return fn.AgeIntegral(kernel.xreplace({other: age}) * mixed, age)


class Profiles:
    """Evaluates expanded expressions of `constants` and the two ages; integrals in them are found by quadrature."""

    def __init__(
        self, age: sp.Symbol, constants: Sequence[sp.Symbol], expressions: Iterable[sp.Expr]
    ) -> None:
        self._age, self._constants = age, tuple(constants)
        self.expressions = [sp.S.One * expression for expression in expressions]
        used = sp.Tuple(*self.expressions).free_symbols
        self._used = [k for k, constant in enumerate(constants) if constant in used]
        self._last_breaks: tuple[list[float], list[float]] = [], []
        found = _outer_integrals(sp.Tuple(*self.expressions))
        integrals = [_as_integral(e) if isinstance(e, fn.Mix) else e for e in found]
        stand_ins = {e: sp.Dummy() for e in found}
        self._integrals = [
            (Profiles(age, constants, e.args[:1]), Profiles(age, constants, e.args[2:])) for e in integrals
        ]
        symbols = [age, fn.other_age(age), *constants, *stand_ins.values()]
        self._function = Function.of(symbols, [substitute(e, stand_ins) for e in self.expressions])

    def __call__(
        self,
        constants: Sequence[float],
        end: float,
        ages: np.ndarray | float = 0.0,
        others: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """The expressions, on the first axis, at these ages; `end` is the maximum age."""
        totals = []
        for integrand, limits in self._integrals:
            bounds = limits(constants, end, ages, others) if limits.expressions else np.array([0.0, end])
            low, high = integrand.antiderivative(constants, end, bounds)[0]
            totals.append(np.where(bounds[1] < bounds[0], 0.0, high - low))
        return self._function.bulk([ages, others, *constants, *totals])

    def antiderivative(self, constants: Sequence[float], end: float, ages: np.ndarray) -> np.ndarray:
        """The integral of each expression from 0 to these ages, which count as no more than `end`."""
        within = np.clip(np.nan_to_num(ages), 0.0, end)
        edges = np.union1d(self.panels(constants, end), within)
        nodes, weights = panel_rule(edges[edges <= within.max(initial=0.0)], NODES)
        with np.errstate(all="ignore"):
            sums = (self(constants, end, nodes) * weights).sum(axis=-1).cumsum(axis=-1)
        found = np.pad(sums, ((0, 0), (1, 0)))[:, np.searchsorted(edges, within)]
        return np.where(np.isnan(ages), np.nan, found)

    def panels(self, constants: Sequence[float], end: float) -> np.ndarray:
        """Edges between which a Gauss rule integrates these expressions to near rounding."""
        breaks = self.breaks(constants, end)
        graded = np.array([0.0, *(breaks if len(breaks) <= MAX_GRADED_BREAKS else ()), end])
        offsets = end * 0.5 ** np.arange(1, HALVINGS + 1)
        near = (graded[:, None] + np.concatenate([offsets, -offsets])).ravel()
        edges = np.concatenate([np.linspace(0, end, PANELS + 1), breaks, near])
        return np.unique(edges[(edges >= 0) & (edges <= end)])

    def breaks(self, constants: Sequence[float], end: float) -> list[float]:
        """The ages inside the range at which an expression jumps or kinks."""
        key = self.key(constants, end)
        if self._last_breaks[0] != key:
            found = {age for jumps in self._jumps for age in jumps.between(0.0, end, constants)}
            self._last_breaks = key, sorted(found)
        return self._last_breaks[1]

    def key(self, constants: Sequence[float], end: float) -> list[float]:
        """The numbers that these expressions depend on; a sweep mostly leaves them as they are."""
        return [end, *(constants[k] for k in self._used)]

    @functools.cached_property
    def _jumps(self) -> list[Jumps]:
        switches = sorted(sp.Tuple(*self.expressions).atoms(*SWITCHES), key=sp.default_sort_key)
        switches = [switch for switch in switches if not switch.has(fn.AgeIntegral, fn.Mix)]
        ages = (self._age, fn.other_age(self._age))
        return [Jumps(switches, self._constants, age) for age in ages if sp.Tuple(*switches).has(age)]
