"""Every non-negative root of a rational system, by elimination in exact arithmetic.

Equations are factored and each factor is followed as a branch; a factor whose terms share a sign cannot
vanish unless its variables do. Variables are then eliminated, linear ones first and by resultants last.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hivsim.algebra.numbers import to_fraction
from hivsim.algebra.polynomials import Polynomial, Ring, coefficients, eliminated, hidden_linear, variables_of
from hivsim.algebra.real_roots import Stage, lift
from hivsim.dynamics.steady.roots import Root
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.parallel.time_limit import TooHard

MAX_WORK = 150_000  # terms factored, over all branches: about a second
MAX_RESULTANT_DEGREE = 150
MAX_RESULTANT_SIZE = 20_000  # the dense size of a resultant, in terms
MAX_NONLINEAR_UNKNOWNS = 16  # with more, the polynomials soon outgrow the other limits
CONTINUUM_TRIES = 100


@dataclass(frozen=True)
class _Branch:
    equations: tuple[Polynomial, ...]
    nonzero: tuple[Polynomial, ...] = ()
    stages: tuple[Stage, ...] = ()


def exact_roots(field: SymbolicField) -> list[Root]:
    """All non-negative equilibria, with one point for each continuum; raises `TooHard` if that is out of reach."""
    form = field.system.polynomial_form
    if form is None:
        raise TooHard
    ring = Ring([*field.system.unknowns, *form.reciprocals])
    try:
        equations = [ring.polynomial(equation, field.constants) for equation in form.equations]
        for law, total in zip(field.exact_laws, field.total_formulas, strict=True):
            conserved = sum(to_fraction(w) * x for w, x in zip(law, ring.gens, strict=False))
            equations.append(conserved - field.constants(total))
        denominators = [ring.polynomial(d, field.constants) for d in form.reciprocals.values()]
    except ArithmeticError:
        raise TooHard from None
    solver = _Solver(ring, {int(k) for k in np.flatnonzero(field.signed)})
    for k, denominator in enumerate(denominators, len(field.names)):
        if not (solver.has_one_sign(denominator) and denominator.leading_coefficient() > 0):
            solver.signed.add(k)
    roots = []
    for stages in solver.triangular(
        _Branch(tuple(equations), ring.gens[len(field.names) : len(ring.generators)])
    ):
        roots += _roots_of(stages, equations, solver, field)
    return roots


def _roots_of(
    stages: tuple[Stage, ...], equations: list[Polynomial], solver: _Solver, field: SymbolicField
) -> list[Root]:
    size, total = len(field.names), len(solver.ring.generators)
    free = sorted(set(range(total)) - {stage.variable for stage in stages})
    if not free:
        return [Root(point[:size]) for point in lift(stages, {}, equations, solver.signed, total)]
    draw, scale = np.random.default_rng(0), field.scale
    guesses = [[field.initial[k] if k < size else 1 / scale for k in free]]
    guesses += (scale * 10 ** draw.uniform(-6, 1, (CONTINUUM_TRIES, len(free)))).tolist()
    for guess in guesses:
        if points := lift(stages, dict(zip(free, guess, strict=True)), equations, solver.signed, total):
            return [Root(points[0][:size], continuum=True)]
    raise TooHard


class _Solver:
    def __init__(self, ring: Ring, signed: set[int]) -> None:
        self.ring, self.signed = ring, signed
        self.work = 0

    def has_one_sign(self, polynomial: Polynomial) -> bool:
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
                terms = [self.ring.context.term(1, monomial) for monomial in equation.monoms()]
                return [replace(branch, equations=(*terms, *(e for e in equations if e is not equation)))]
        if any(equation.total_degree() == 1 for equation in equations):
            return [branch]
        if products := [k for k, factors in enumerate(choices) if len(factors) > 1]:
            factors, rest = choices[products[0]], equations[: products[0]] + equations[products[0] + 1 :]
            return [
                _Branch((f, *rest), (*nonzero, *factors[:j]), branch.stages) for j, f in enumerate(factors)
            ]
        if combined := hidden_linear(equations, len(self.ring.generators)):
            return [replace(branch, equations=tuple(combined))]
        return self.eliminate(branch)

    def factors(self, polynomial: Polynomial) -> list[Polynomial]:
        self.work += 5 + len(polynomial)
        if self.work > MAX_WORK:
            raise TooHard
        return [factor for factor, _ in polynomial.factor()[1]]

    def is_positive(self, factor: Polynomial, nonzero: list[Polynomial]) -> bool:
        """Whether an irreducible polynomial is known not to vanish."""
        return factor in nonzero or (
            self.has_one_sign(factor)
            and any(all(self.ring.gens[k] in nonzero for k, e in enumerate(m) if e) for m in factor.monoms())
        )

    def eliminate(self, branch: _Branch) -> list[_Branch]:
        if len({k for equation in branch.equations for k in variables_of(equation)}) > MAX_NONLINEAR_UNKNOWNS:
            raise TooHard
        nonzero = list(branch.nonzero)
        options: list[tuple[bool, int, int, Polynomial, int]] = []
        for equation in branch.equations:
            for variable in (k for k, degree in enumerate(equation.degrees()) if degree == 1):
                rest, slope = coefficients(equation, variable)
                uses = sum(
                    len(e) * max(e.degrees()[variable], 0) for e in branch.equations if e is not equation
                )
                growth = uses * (len(rest) + len(slope)) * max(rest.total_degree(), slope.total_degree() + 1)
                options.append((not self.has_one_sign(slope), growth, len(options), equation, variable))
        if not options:
            return [self.by_resultants(branch)]
        *_, equation, variable = min(options)
        rest, slope = coefficients(equation, variable)
        branches = [self.solved_for(replace(branch, nonzero=(*nonzero, slope)), equation, variable)]
        if not all(self.is_positive(factor, nonzero) for factor in self.factors(slope)):
            others = [other for other in branch.equations if other is not equation]
            branches.append(replace(branch, equations=(*others, slope, rest)))
        return branches

    def solved_for(self, branch: _Branch, equation: Polynomial, variable: int) -> _Branch:
        rest, slope = coefficients(equation, variable)
        return _Branch(
            tuple(eliminated(e, variable, -rest, slope) for e in branch.equations if e is not equation),
            tuple(eliminated(p, variable, -rest, slope) for p in branch.nonzero),
            (*branch.stages, Stage(variable, (equation,), is_linear=True)),
        )

    def by_resultants(self, branch: _Branch) -> _Branch:
        def holding(variable: int) -> list[Polynomial]:
            return sorted(
                (e for e in branch.equations if e.degrees()[variable] > 0),
                key=lambda e: e.degrees()[variable],
            )

        variables = sorted({k for equation in branch.equations for k in variables_of(equation)})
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
