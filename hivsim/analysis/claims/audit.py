"""From claims to findings."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence

import flint
import sympy as sp

from hivsim.analysis.bounded import bounded
from hivsim.analysis.claims import formulas, linear, regions, stability
from hivsim.analysis.claims.balls import PRECISION, evaluate, truth
from hivsim.analysis.claims.cases import parameters_at, points_at, readings_at
from hivsim.analysis.claims.claim import Claim, Entry, initial, star
from hivsim.analysis.claims.equilibrium import check_equilibrium
from hivsim.analysis.claims.global_stability import check_global_stability
from hivsim.analysis.claims.goals import ALWAYS, agreement
from hivsim.analysis.claims.lyapunov import check_lyapunov
from hivsim.analysis.claims.matrices import blocks
from hivsim.analysis.claims.quadrature import with_limits
from hivsim.analysis.claims.ratio import Span
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.solutions import check_solution
from hivsim.analysis.claims.statement import Statement
from hivsim.analysis.claims.trends import check_trend
from hivsim.analysis.claims.verdicts import Finding, Undecided
from hivsim.analysis.claims.wording import apart, sentence
from hivsim.errors import HivsimError
from hivsim.model import functions as fn
from hivsim.model.measures import THRESHOLDS, Reading
from hivsim.progress import Progress, silent

CLAIM_SECONDS = 40.0  # of processor time; a last guard, as every search is bounded by counts

_CHECKS: Mapping[str, Callable[[Claim, Setting], Finding]] = {
    "R0": formulas.check_r0,
    "equilibrium": check_equilibrium,
    "measure": formulas.check_measure,
    "equations": formulas.check_equations,
    "jacobian": linear.check_jacobian,
    "next_generation": linear.check_next_generation,
    "charpoly": linear.check_charpoly,
    "characteristic": linear.check_characteristic,
    "eigenvalues": linear.check_eigenvalues,
    "solution": check_solution,
    "holds": regions.check_holds,
    "exists": stability.check_exists,
    "stable": stability.check_stability,
    "unstable": stability.check_stability,
    "globally_stable": check_global_stability,
    "invariant": regions.check_invariant,
    "attracting": regions.check_attracting,
    "lyapunov": check_lyapunov,
    "trend": check_trend,
}


def audit(claims: Sequence[Claim], progress: Progress = silent) -> tuple[Finding, ...]:
    """A finding for each claim. Claims in the same setting share its equilibria and charts."""
    setting_of = functools.cache(lambda problem, spans: Setting(problem, dict(spans)))
    findings: list[Finding] = []
    for claim in claims:
        progress("claims", len(findings), len(claims))
        with flint.ctx.workprec(PRECISION):
            finding = bounded(functools.partial(_finding, claim, setting_of), CLAIM_SECONDS)
        finding = finding or Finding("undecided", "It is too large to decide within the limits of work.")
        findings.append(
            dataclasses.replace(
                finding,
                id=claim.id,
                source=claim.source,
                printed=claim.printed,
                description=claim.description,
            )
        )
    return tuple(findings)


def _finding(claim: Claim, setting_of: Callable[..., Setting]) -> Finding:
    is_numeric = claim.entries and len(formulas.number_entries(claim)) == len(claim.entries)
    setting = setting_of(claim.problem, () if is_numeric else _spans_in_play(claim))
    try:
        claim = _in_the_parameters(claim, setting)
        thresholds = _threshold_formulas(claim, setting)
        explicit = _with_formulas(claim, thresholds)
        finding = _CHECKS[claim.kind](explicit, setting)
        if finding.witness and not _agree(setting, thresholds, finding.witness.parameters):
            finding = _CHECKS[claim.kind](claim, setting)
        return finding.noting(_about_the_condition(explicit, setting, finding), *setting.notes)
    except Undecided as reason:
        return Finding("undecided", str(reason))
    except HivsimError as error:
        return Finding("undecided", sentence(f"a computation failed: {error.cause}"))
    except ArithmeticError:
        return Finding("undecided", "An expression in it is undefined, as by a division by zero.")


def _spans_in_play(claim: Claim) -> tuple[tuple[sp.Symbol, Span], ...]:
    """Without the parameters that nothing reads, which would only clutter a witness."""
    model = claim.problem.model
    if model.age or claim.problem.events:
        return tuple(claim.spans.items())
    used = claim.symbols | set(claim.drivers) | sp.Tuple(*claim.variables.values()).free_symbols
    used |= sp.Tuple(*map(model.expand, model.roots())).free_symbols
    return tuple((symbol, span) for symbol, span in claim.spans.items() if symbol in used)


def _in_the_parameters(claim: Claim, setting: Setting) -> Claim:
    """With initial values and the limits of integrals written out."""
    model = setting.model
    if model.age:
        if any(symbol in claim.symbols for symbol in map(initial, model.states)):
            raise Undecided("initial() is not available for age-structured models.")
        oldest = model.expand(model.age.max.expression)
        return claim if claim.kind == "equations" else claim.mapped(lambda e: with_limits(e, oldest))
    for name in model.states:
        if star(name) in claim.symbols and sp.Symbol(name) not in setting.states:
            raise Undecided(f"{name} only accumulates, so it has no equilibrium.")
    starts = {s: value for s, value in setting.starts.items() if s not in map(initial, claim.open_starts)}
    return claim.mapped(lambda e: e.xreplace(starts))


def _threshold_formulas(claim: Claim, setting: Setting) -> dict[Reading, sp.Expr]:
    """R0, the growth rate and the doubling time in the parameters, where the claim uses them and they have formulas."""
    used = [reading for reading in map(Reading, THRESHOLDS) if reading.symbol in claim.symbols]
    if not used:
        return {}
    result = setting.reproduction
    if result.value is None:
        raise Undecided(result.note)
    known = {Reading("R0"): result.formula}
    if result.F_formula is not None and result.V_formula is not None:
        losses = blocks((-result.V_formula).tolist())
        cycles = [
            block for block in blocks((result.F_formula - result.V_formula).tolist()) if block not in losses
        ]
        if len(cycles) == 1 and len(cycles[0]) <= 2:
            (a, *b), (*c, d) = cycles[0][0], cycles[0][-1]
            growth = (a + d + sp.sqrt((a - d) ** 2 + 4 * b[0] * c[0])) / 2 if b else a
            known |= {Reading("growth_rate"): growth, Reading("doubling_time"): sp.log(2) / growth}
    return {reading: known[reading] for reading in used if known.get(reading) is not None}


def _with_formulas(claim: Claim, thresholds: Mapping[Reading, sp.Expr]) -> Claim:
    claim = claim.mapped(lambda e: e.xreplace({reading.symbol: f for reading, f in thresholds.items()}))
    doubling = thresholds.get(Reading("doubling_time"))
    if doubling is None or formulas.number_entries(claim):
        return claim
    return dataclasses.replace(claim, region=(*claim.region, Entry("", "", fn.Less(0, doubling / sp.log(2)))))


def _agree(setting: Setting, thresholds: Mapping[Reading, sp.Expr], changes: Mapping[str, float]) -> bool:
    """Whether the formulas are valid at a witness: R0 may not apply there, or lie on another branch."""
    numeric = readings_at(setting, list(thresholds), changes)[0]
    values = evaluate(
        list(thresholds.values()), parameters_at(setting, {sp.Symbol(n): x for n, x in changes.items()})
    )
    return all(
        agreement(x, numeric[r.symbol] * flint.arb(1, 1e-6)) for r, x in zip(thresholds, values, strict=True)
    )


def _about_the_condition(claim: Claim, setting: Setting, finding: Finding) -> str:
    """Whether a theorem says anything at the scenario's values."""
    conditions = [entry.value for entry in claim.when]
    statement = Statement(setting.fixed, ALWAYS, claim.place if claim.has_stars else None, conditions)
    if not conditions or statement.loose or (finding.witness and not finding.witness.parameters):
        return ""
    try:
        (point, *_) = points_at(setting.fixed, {}, statement.place, statement.readings)
    except (HivsimError, ValueError):
        return ""
    holds = [truth(x) for x in evaluate(conditions, point)]
    if None in holds:
        return ""
    shown = conditions[holds.index(False)] if False in holds else conditions[-1]
    sides = apart(*evaluate(shown.args, point)) if isinstance(shown, fn.Less | fn.LessEqual) else ()
    if False not in holds:
        return f"At the scenario's values the condition holds{' ({} < {})'.format(*sides) if sides else ''}."
    because = " ({} is not below {})".format(*sides) if sides else ""
    return f"At the scenario's values the condition fails{because}, so the claim is silent there."
