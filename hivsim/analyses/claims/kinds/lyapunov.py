"""Claims that a function is least at the equilibrium, and does not rise along solutions."""

import sympy as sp

from hivsim.algebra.interval_arithmetic import evaluate, truth
from hivsim.analyses.claims.decide import decide, decide_if_possible
from hivsim.analyses.claims.kinds.stability import local_finding
from hivsim.analyses.claims.proofs.prove import is_non_negative, proved
from hivsim.analyses.claims.reading.claim import Claim, Place, readings_among
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.statement import Condition, Identity, Statement
from hivsim.analyses.claims.verdicts import UNKNOWN, Finding, Undecided, worst
from hivsim.analyses.claims.witnesses.numeric_samples import points_at
from hivsim.analyses.claims.wording import place_name
from hivsim.language import functions as fn


def check_lyapunov(claim: Claim, family: ModelFamily) -> Finding:
    if not family.kind.is_vector_field:
        raise Undecided(f"Lyapunov functionals of {family.kind.name} are not checked.")
    V, place = claim.entries[0].value, family.place_of(claim)
    if not V.has(*family.model.state_symbols):
        raise Undecided("The function does not depend on the states.")
    slope = family.rate_of(V)
    goal = Condition(fn.LessEqual(slope, 0), [slope], "V' is {}, which is positive".format)
    falls = Statement(family, goal, place, claim.given)
    if (second := decide(falls)).is_refuted:
        return second
    if (first := _non_negative(V, falls)).is_refuted:
        return first
    if any(jump.has(*family.model.state_symbols) for jump in V.atoms(fn.If, fn.Switch)):
        raise Undecided("V may jump, which its derivative does not show. Write it with min, max or abs.")
    words = [
        f"{name} is proved." if f.verdict == "confirmed" else f"{name}: {f.detail[0].lower()}{f.detail[1:]}"
        for name, f in (("V >= 0", first), ("V' <= 0", second))
    ]
    finding = worst([first, second]).but(detail=" ".join(words))
    if place and finding.holds:
        finding = _about_the_equilibrium(claim, falls, place, finding)
    if not finding.holds:
        return finding
    has_every_state = set(family.states) <= V.free_symbols & slope.free_symbols
    may_be_definite = has_every_state or family.laws or falls.equalities
    start = "Where V or V' is only semidefinite," if may_be_definite else "V or V' is only semidefinite, so"
    return finding.noting(f"{start} this alone shows no stability: LaSalle's step remains.")


def _about_the_equilibrium(claim: Claim, falls: Statement, place: Place, finding: Finding) -> Finding:
    """S + I is non-negative and never rises in any epidemic. To count, V has to be least at a stable state."""
    family, V, name = falls.family, claim.entries[0].value, place_name(place)
    is_thin = len(falls.equalities) > len(family.laws)
    local = UNKNOWN if is_thin else local_finding(claim.but(kind="stable", place=place), family)
    at_rest = Statement(family, Identity(["V"], [sp.S.Zero, V.xreplace(family.stars)]), place)
    if decide_if_possible(at_rest).is_refuted:
        least = _non_negative(_shifted(V, family), falls)
        if least.is_refuted and local.is_refuted:
            return local.noting(f"V is not least at the {name}, so it is no Lyapunov function for it.")
        if not least.holds:
            raise Undecided(
                f"{finding.detail} But V was not shown to be least at the {name}, so it shows nothing of its "
                "stability. Add a `region` on which it is, or leave out the equilibrium."
            )
        finding = worst([finding, least.but(detail=finding.detail)])
        finding = finding.noting(f"V lacks the constant that would make it zero at the {name}.")
    if local.is_refuted:
        raise Undecided(
            f"{finding.detail} But V is only semidefinite, and the {name} is not always stable. "
            f"{local.detail} Add the condition for its stability under `when`."
        )
    return finding


def less_its_constant(V: sp.Expr, family: ModelFamily, place: Place) -> sp.Expr | None:
    """V less its value at the equilibrium; None if that is zero or undefined at the scenario's values."""
    constant = V.xreplace(family.stars)
    points = points_at(family, family.centre, place, readings_among(V.free_symbols))
    is_zero = points and not any(truth(evaluate([constant], point)[0]) for point in points)
    return None if constant == 0 or is_zero else _shifted(V, family)


def _shifted(V: sp.Expr, family: ModelFamily) -> sp.Expr:
    """With logarithms of ratios, in which Volterra's terms can be told."""
    u = sp.Dummy()
    for x, s in family.stars.items():
        if not V.xreplace({sp.log(x): u}).diff(u).has(u, *family.states):
            V = V.xreplace({sp.log(x): sp.log(x / s)})
    return V - V.xreplace(family.stars)


def _non_negative(V: sp.Expr, falls: Statement) -> Finding:
    goal = Condition(fn.LessEqual(0, V), [V], lambda x: f"V is {x}, which is negative")
    statement = falls.but(goal=goal)
    return proved(statement) if is_non_negative(V, falls.family, falls.place) else decide(statement)
