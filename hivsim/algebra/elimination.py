"""Every non-negative root of a rational system, by elimination in exact arithmetic.

Equations are factored and each factor is followed as a branch; a factor whose terms share a sign cannot
vanish unless its variables do. Variables are then eliminated, linear ones first and by resultants last.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from hivsim.algebra.polynomials import Cleared, Poly, coefficients, hidden_linear, variables_of
from hivsim.algebra.rational_functions import FACTORABLE, replaced, work_limit
from hivsim.algebra.real_roots import Root, Stage, lift
from hivsim.algebra.ring import Ring
from hivsim.parallel.time_limit import TooHard

MAX_WORK = 150_000  # terms factored, over all branches: about a second
MAX_RESULTANT_DEGREE = 150
MAX_RESULTANT_SIZE = 20_000  # the dense size of a resultant, in terms
MAX_NONLINEAR_UNKNOWNS = 16  # with more, the polynomials soon outgrow the other limits
CONTINUUM_TRIES = 100


@dataclass(frozen=True)
class _Branch:
    equations: tuple[Poly, ...]
    nonzero: tuple[Poly, ...] = ()
    stages: tuple[Stage, ...] = ()


@work_limit(limits=FACTORABLE)
def exact_roots(
    system: Cleared,
    unknowns: Sequence[sp.Symbol],
    signed: np.ndarray,
    constant: Callable[[sp.Expr], Any],
    guess: Callable[[], np.ndarray],
) -> list[Root]:
    """Only the unknowns that `signed` marks may be negative. `constant` gives the value of what holds no unknown.

    A continuum has one point, as near to `guess()` as it allows. Raises `TooHard` if that is out of reach.
    """
    ring, size = Ring.of([*unknowns, *system.reciprocals]), len(unknowns)
    try:
        equations = ring.polynomials(system.equations, constant)
        denominators = ring.polynomials(system.reciprocals.values(), constant)
    except ArithmeticError:
        raise TooHard from None
    solver, roots = _Solver(ring.context, set(np.flatnonzero(signed).tolist())), []
    for k, denominator in enumerate(denominators, size):
        if not (solver.has_one_sign(denominator) and denominator.leading_coefficient() > 0):
            solver.signed.add(k)

    def on_continuum(stages: tuple[Stage, ...], free: list[int]) -> Root:
        start, draw = guess(), np.random.default_rng(0)
        scale = np.abs(start).max() or 1.0
        first = [start[k] if k < size else 1 / scale for k in free]
        for values in [first, *scale * 10 ** draw.uniform(-6, 1, (CONTINUUM_TRIES, len(free)))]:
            if points := lift(stages, dict(zip(free, values, strict=True)), equations, solver.signed):
                return Root(points[0][:size], continuum=True)
        raise TooHard

    for stages in solver.triangular(_Branch(tuple(equations), solver.gens[size:])):
        if free := sorted(ring.spans.keys() - {stage.variable for stage in stages}):
            roots.append(on_continuum(stages, free))
        else:
            roots += [Root(point[:size]) for point in lift(stages, {}, equations, solver.signed)]
    return roots


class _Solver:
    def __init__(self, context: Any, signed: set[int]) -> None:
        self.context, self.gens, self.signed, self.work = context, context.gens(), signed, 0

    def has_one_sign(self, polynomial: Poly) -> bool:
        same = len({c > 0 for c in polynomial.coeffs()}) == 1
        return same and not self.signed.intersection(variables_of(polynomial))

    def triangular(self, branch: _Branch) -> Iterator[tuple[Stage, ...]]:
        """Triangular systems whose roots, together, include every non-negative root."""
        pending = [branch]
        while pending:
            branch = pending.pop()
            equations = [equation for equation in branch.equations if not equation.is_zero()]
            if any(e.is_constant() for e in equations) or any(p.is_zero() for p in branch.nonzero):
                continue
            if equations:
                pending += self.simpler(replace(branch, equations=tuple(sorted(equations, key=len))))
            else:
                yield branch.stages

    def simpler(self, branch: _Branch) -> list[_Branch]:
        equations = branch.equations
        for equation in equations:
            is_linear = equation.total_degree() == 1
            if is_linear and (len(equation) == 1 or not self.has_one_sign(equation)):
                return [self.solved_for(branch, equation, variables_of(equation)[-1])]
        nonzero = [factor for polynomial in branch.nonzero for factor in self.factors(polynomial)]
        choices = [[f for f in self.factors(e) if not self.is_positive(f, nonzero)] for e in equations]
        if not all(choices):
            return []
        # Each equation that has one factor left becomes that factor.
        equations = tuple(c[0] if len(c) == 1 else e for c, e in zip(choices, equations, strict=True))
        branch = replace(branch, equations=equations, nonzero=tuple(nonzero))
        for equation in equations:
            if len(equation) > 1 and self.has_one_sign(equation):
                terms = [self.context.term(1, monomial) for monomial in equation.monoms()]
                return [replace(branch, equations=(*terms, *(e for e in equations if e is not equation)))]
        if any(equation.total_degree() == 1 for equation in equations):
            return [branch]
        if products := [k for k, factors in enumerate(choices) if len(factors) > 1]:
            factors, rest = choices[products[0]], equations[: products[0]] + equations[products[0] + 1 :]
            return [
                _Branch((f, *rest), (*nonzero, *factors[:j]), branch.stages) for j, f in enumerate(factors)
            ]
        if combined := hidden_linear(equations, len(self.gens)):
            return [replace(branch, equations=tuple(combined))]
        return self.eliminate(branch)

    def factors(self, polynomial: Poly) -> list[Poly]:
        self.work += 5 + len(polynomial)
        if self.work > MAX_WORK:
            raise TooHard
        return [factor for factor, _ in polynomial.factor()[1]]

    def is_positive(self, factor: Poly, nonzero: list[Poly]) -> bool:
        """Whether an irreducible polynomial is known not to vanish."""
        return factor in nonzero or (
            self.has_one_sign(factor)
            and any(all(self.gens[k] in nonzero for k, e in enumerate(m) if e) for m in factor.monoms())
        )

    def eliminate(self, branch: _Branch) -> list[_Branch]:
        variables = sorted({k for equation in branch.equations for k in variables_of(equation)})
        if len(variables) > MAX_NONLINEAR_UNKNOWNS:
            raise TooHard
        nonzero = list(branch.nonzero)
        options: list[tuple[bool, int, int, Poly, int]] = []
        for equation in branch.equations:
            for variable in (k for k, degree in enumerate(equation.degrees()) if degree == 1):
                rest, slope = coefficients(equation, variable)
                uses = sum(
                    len(e) * max(e.degrees()[variable], 0) for e in branch.equations if e is not equation
                )
                growth = uses * (len(rest) + len(slope)) * max(rest.total_degree(), slope.total_degree() + 1)
                options.append((not self.has_one_sign(slope), growth, len(options), equation, variable))
        if not options:
            return [self.by_resultants(branch, variables)]
        *_, equation, variable = min(options)
        rest, slope = coefficients(equation, variable)
        branches = [self.solved_for(replace(branch, nonzero=(*nonzero, slope)), equation, variable)]
        if not all(self.is_positive(factor, nonzero) for factor in self.factors(slope)):
            others = [other for other in branch.equations if other is not equation]
            branches.append(replace(branch, equations=(*others, slope, rest)))
        return branches

    def solved_for(self, branch: _Branch, equation: Poly, variable: int) -> _Branch:
        rest, slope = coefficients(equation, variable)
        return _Branch(
            tuple(replaced(e, variable, -rest, slope) for e in branch.equations if e is not equation),
            tuple(replaced(p, variable, -rest, slope) for p in branch.nonzero),
            (*branch.stages, Stage(variable, (equation,), is_linear=True)),
        )

    def by_resultants(self, branch: _Branch, variables: list[int]) -> _Branch:
        def holding(variable: int) -> list[Poly]:
            found = [e for e in branch.equations if e.degrees()[variable] > 0]
            return sorted(found, key=lambda e: e.degrees()[variable])

        variable = min(variables, key=lambda k: (len(holding(k)), holding(k)[0].degrees()[k]))
        first, *others = holding(variable)
        remaining = [e for e in branch.equations if e.degrees()[variable] <= 0]
        for other in others:
            degree = int(first.total_degree() * other.total_degree())
            dimension = len({*variables_of(first), *variables_of(other)}) - 1
            if degree > MAX_RESULTANT_DEGREE or degree**dimension > MAX_RESULTANT_SIZE:
                raise TooHard
            remaining.append(first.resultant(other, variable))
        nonzero = tuple(p for p in branch.nonzero if p.degrees()[variable] <= 0)
        return _Branch(tuple(remaining), nonzero, (*branch.stages, Stage(variable, (first, *others))))
