"""The check of a claim on one interpretation, by its kind."""

from collections.abc import Callable, Mapping

import sympy as sp
from flint import arb

from hivsim.algebra.integrals import NoValue, with_limits
from hivsim.algebra.interval_arithmetic import evaluate
from hivsim.algebra.matrices import blocks
from hivsim.algebra.rational_functions import Span
from hivsim.analyses.claims.kinds import formulas, linear, regions, spectra, stability
from hivsim.analyses.claims.kinds.global_stability import check_global_stability, check_lyapunov
from hivsim.analyses.claims.kinds.solutions import check_solution
from hivsim.analyses.claims.kinds.trends import check_trend
from hivsim.analyses.claims.reading.claim import Claim, Entry, by_symbol, initial, star
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.statement import agreement
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.witnesses.numeric_samples import parameters_at, readings_at
from hivsim.analyses.claims.wording import sentence
from hivsim.dynamics.registry import kind_of
from hivsim.errors import HivsimError
from hivsim.language import functions as fn
from hivsim.model.measures import THRESHOLDS, Reading

_CHECKS: Mapping[str, Callable[[Claim, ModelFamily], Finding]] = {
    "R0": formulas.check_r0,
    "equilibrium": formulas.check_equilibrium,
    "measure": formulas.check_measure,
    "equations": formulas.check_equations,
    "jacobian": linear.check_jacobian,
    "next_generation": linear.check_next_generation,
    "charpoly": spectra.check_charpoly,
    "characteristic": spectra.check_characteristic,
    "eigenvalues": spectra.check_eigenvalues,
    "solution": check_solution,
    "holds": formulas.check_holds,
    "exists": stability.check_exists,
    "stable": stability.check_stability,
    "unstable": stability.check_stability,
    "globally_stable": check_global_stability,
    "invariant": regions.check_invariant,
    "attracting": regions.check_attracting,
    "lyapunov": check_lyapunov,
    "trend": check_trend,
}


def check(claim: Claim) -> Finding:
    family, checker = family_of(claim), _CHECKS[claim.kind]
    try:
        written = _in_the_parameters(claim, family)
        thresholds = _threshold_formulas(written, family)
        finding = checker(_with_formulas(written, thresholds), family)
        if finding.witness and not _agree(family, thresholds, finding.changes):
            return checker(written, family)
        return finding
    except Undecided as reason:
        return reason.finding
    except NoValue as reason:
        return Finding("undecided", str(reason))
    except HivsimError as error:
        return Finding("undecided", sentence(f"a computation failed: {error.cause}"))
    except ArithmeticError:
        return Finding("undecided", "An expression in it is undefined, as by a division by zero.")


def family_of(claim: Claim) -> ModelFamily:
    problem, fixed = claim.problem, None
    for spans in ((), () if claim.is_numeric else _spans_in_play(claim)):
        if (key := (problem.model, problem.start, problem.end, problem.events, spans)) not in claim.families:
            claim.families[key] = ModelFamily(problem, dict(spans), fixed)
        fixed = claim.families[key]
    return claim.families[key].of(claim)


def explicit(claim: Claim, family: ModelFamily) -> Claim:
    """With all that has a formula in the parameters written out."""
    written = _in_the_parameters(claim, family)
    return _with_formulas(written, _threshold_formulas(written, family))


def _spans_in_play(claim: Claim) -> tuple[tuple[sp.Symbol, Span], ...]:
    """Without the parameters that nothing reads, which would only clutter a witness."""
    model = claim.model
    if not kind_of(model).is_algebraic or claim.problem.events:
        return tuple(claim.spans.items())
    used = claim.symbols | set(claim.drivers) | sp.Tuple(*claim.variables.values()).free_symbols
    used |= sp.Tuple(*map(model.expand, model.roots())).free_symbols
    return tuple((symbol, span) for symbol, span in claim.spans.items() if symbol in used)


def _in_the_parameters(claim: Claim, family: ModelFamily) -> Claim:
    """With initial values and the limits of integrals written out."""
    model = family.model
    if domain := family.domain:
        if any(symbol in claim.symbols for symbol in map(initial, model.states)):
            raise Undecided(f"initial() is not available for {family.kind.name}.")
        return claim if claim.kind == "equations" else claim.mapped(lambda e: with_limits(e, domain.end))
    for name in model.states:
        if star(name) in claim.symbols and sp.Symbol(name) not in family.states:
            raise Undecided(f"{name} only accumulates, so it has no equilibrium.")
    starts = {s: value for s, value in family.starts.items() if s not in map(initial, claim.open_starts)}
    return claim.substituting(starts)


def _threshold_formulas(claim: Claim, family: ModelFamily) -> dict[Reading, sp.Expr]:
    """R0, the growth rate and the doubling time in the parameters, where the claim uses them and they have formulas."""
    used = [reading for reading in map(Reading, THRESHOLDS) if reading.symbol in claim.symbols]
    if not used:
        return {}
    result = family.reproduction
    if result.value is None:
        raise Undecided(result.note)
    known = {Reading("R0"): result.formula}
    if result.F_formula is not None and result.V_formula is not None:
        losses = blocks((-result.V_formula).tolist())
        cycles = [b for b in blocks((result.F_formula - result.V_formula).tolist()) if b not in losses]
        if len(cycles) == 1 and len(cycles[0]) <= 2:
            (a, *b), (*c, d) = cycles[0][0], cycles[0][-1]
            growth = (a + d + sp.sqrt((a - d) ** 2 + 4 * b[0] * c[0])) / 2 if b else a
            known |= {Reading("growth_rate"): growth, Reading("doubling_time"): sp.log(2) / growth}
    return {reading: known[reading] for reading in used if known.get(reading) is not None}


def _with_formulas(claim: Claim, thresholds: Mapping[Reading, sp.Expr]) -> Claim:
    claim = claim.substituting({reading.symbol: f for reading, f in thresholds.items()})
    doubling = thresholds.get(Reading("doubling_time"))
    if doubling is None or claim.numbers:
        return claim
    return claim.but(region=(*claim.region, Entry(fn.Less(0, doubling / sp.log(2)))))


def _agree(family: ModelFamily, thresholds: Mapping[Reading, sp.Expr], changes: Mapping[str, float]) -> bool:
    """Whether the formulas are valid at a witness: R0 may not apply there, or lie on another branch."""
    numeric = readings_at(family, list(thresholds), changes)
    values = evaluate(list(thresholds.values()), parameters_at(family, by_symbol(changes)))
    pairs = zip(thresholds, values, strict=True)
    return all(agreement(x, numeric[reading.symbol] * arb(1, 1e-6)) for reading, x in pairs)
