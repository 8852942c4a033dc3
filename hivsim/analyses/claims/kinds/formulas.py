"""Claims that a quantity or an equilibrium equals a printed number or formula, or meets an inequality."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import sympy as sp

from hivsim.algebra.inequalities import is_equation
from hivsim.algebra.interval_arithmetic import evaluate, middle
from hivsim.analyses.claims.decide import decide, decide_if_possible
from hivsim.analyses.claims.kinds.corrections import corrected
from hivsim.analyses.claims.proofs import is_proved
from hivsim.analyses.claims.reading.claim import R0, Claim, Entry, Place
from hivsim.analyses.claims.reading.digits import unrounded
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.statement import Condition, Identity, Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided, Vacuous, Witness, worst
from hivsim.analyses.claims.witnesses.numeric_samples import points_at
from hivsim.analyses.claims.wording import listing, place_name
from hivsim.language import functions as fn
from hivsim.model.piecewise.guards import without_guards
from hivsim.model.piecewise.switches import switches_of


def _subjects(entries: Sequence[Entry]) -> Identity:
    """That each entry equals its subject."""
    return Identity([e.label for e in entries], [*(e.value for e in entries), *(e.subject for e in entries)])


def decide_numbers(statement: Statement) -> Finding:
    """An identity at the scenario's values, with the roundings of the inputs carried through to first order."""
    family, goal = statement.family, statement.goal
    if family.roundings and isinstance(goal, Identity) and not statement.ranging:

        def gaps(values: dict[sp.Symbol, float]) -> np.ndarray:
            points = points_at(family, values, statement.place, statement.readings)
            sides = [goal.sides(evaluate(statement.expressions, point)) for point in points]
            return np.array([[middle(computed - printed) for printed, computed in pairs] for pairs in sides])

        here = gaps({})
        moved = (gaps({s: family.defaults[s] + unit}) for s, unit in family.roundings.items())
        changes = np.nan_to_num([there - here for there in moved if there.shape == here.shape])
        if changes.size:
            # Of several equilibria, the one that is nearest to the printed values.
            shifts, radii = unrounded(changes[:, np.nan_to_num(np.abs(here)).sum(axis=1).argmin()])
            leeway = zip(shifts.sum(axis=0).tolist(), radii.sum(axis=0).tolist(), strict=True)
            statement = statement.but(goal=goal.but(leeway=dict(enumerate(leeway))))
    return decide(statement).confirmed_as("Equal to its printed digits at the scenario's values.")


def compare(
    claim: Claim,
    family: ModelFamily,
    place: Place | None,
    goal_of: Callable[[Sequence[Entry]], Identity] = _subjects,
) -> Finding:
    """Numbers at the scenario's values, and formulas across the ranges."""
    numbers, findings = claim.numbers, []

    def stating(over: ModelFamily, entries: Sequence[Entry], with_digits: Sequence[Entry]) -> Statement:
        units = {k: e.unit or sp.S.Zero for k, e in enumerate(entries) if e in with_digits}
        goal = goal_of(entries).but(units=units)
        return Statement(over, goal, place, claim.given, principal=claim.kind == "measure")

    if formulas := [entry for entry in claim.entries if entry not in numbers]:
        statement = stating(family, formulas, formulas if claim.is_general else ())
        finding = decide(statement.but(review=functools.partial(corrected, claim, statement)))
        detail = "An identity across the parameters' ranges."
        findings.append(finding.confirmed_as(detail) if family.spans else finding)
    if numbers and not any(finding.is_refuted for finding in findings):
        # The formulas come along, as one equilibrium has to fit them and the numbers.
        findings.append(decide_numbers(stating(family.fixed, claim.entries, numbers)))
    finding = worst(findings)
    if len(claim.entries) == 1:
        computed = finding.computed
        if not finding.is_refuted and not computed:
            here = decide_if_possible(Statement(family.fixed, goal_of(claim.entries), place, claim.given))
            computed = here.computed if here.verdict == "confirmed" else ""
        computed = computed.removeprefix(f"{claim.entries[0].label} = ")
        finding = finding.but(computed=computed.partition("; ")[0])
    is_assumed = place in ("disease-free", "endemic") and not claim.place
    return finding.noting(f"Checked at the {place} state." if is_assumed else "")


def check_measure(claim: Claim, family: ModelFamily) -> Finding:
    return compare(claim, family, family.place_of(claim))


def check_r0(claim: Claim, family: ModelFamily) -> Finding:
    place: Place | None = "disease-free" if claim.has_stars else None
    finding, (entry,) = compare(claim, family, place), claim.entries
    if finding.verdict == "confirmed" and family.spans and switches_of(family.model):
        # R0's formula is that of one piece of the rates, and other values may put the state on another.
        numeric = Statement(family, _subjects([entry.but(subject=R0)]), place, claim.given)
        if (sampled := decide_if_possible(numeric)).is_refuted:
            return sampled
    return finding


def check_equations(claim: Claim, family: ModelFamily) -> Finding:
    model = family.model
    entries = [
        e.but(value=without_guards(model, e.value), subject=family.rate_of(e.subject)) for e in claim.entries
    ]
    if domain := family.domain:
        claim = claim.but(region=(*claim.region, Entry(fn.Less(domain.variable, domain.end))))
        entries = [entry.but(value=model.expand(entry.value)) for entry in entries]
    if any(side.has(fn.AgeIntegral, fn.Mix) for entry in entries for side in (entry.value, entry.subject)):
        gaps = [sp.expand(entry.value - entry.subject) for entry in entries]
        if sp.Tuple(*gaps).has(fn.AgeIntegral, fn.Mix):
            raise Undecided("The two sides differ in terms with integrals over age, which cannot be sampled.")
        entries = [
            Entry(sp.S.Zero, "0", f"gap in {e.label}", -gap) for e, gap in zip(entries, gaps, strict=True)
        ]
    return compare(claim.but(entries=tuple(entries)), family, family.place_of(claim))


def check_equilibrium(claim: Claim, family: ModelFamily) -> Finding:
    family.need_equilibria()
    listed = [e.value == 0 for e in claim.entries if e.subject in claim.infected]
    if claim.place or (listed and sum(listed) == len(family.model.infected)):
        return _equilibrium_at(claim, family, claim.place or "disease-free")
    if family.model.infected and not claim.is_numeric:
        # If it gives a value to what is empty without infection, or reads that, it would say 0 = 0 there.
        empty = claim.infected.union(family.disease_free_zeros or ())
        if any(e.value != 0 and (e.subject in empty or e.value.free_symbols & empty) for e in claim.entries):
            return _equilibrium_at(claim, family, "endemic")
    finding = _equilibrium_at(claim, family, place := family.usual_place() if family.spans else "any")
    if not finding.holds and place == "endemic":
        healthy = _equilibrium_at(claim, family, "disease-free")
        return healthy if healthy.holds else finding
    return finding


def _equilibrium_at(claim: Claim, family: ModelFamily, place: Place) -> Finding:
    try:
        finding = _on_its_own_branch(claim, family, place)
    except Vacuous as vacuous:
        if family.lacks(place) and (family.spans or not claim.given):
            return absence(family, place)
        return vacuous.finding
    is_sampled = finding.verdict == "supported" and family.kind.is_algebraic
    if is_sampled and _solves_the_equations(claim, family, place):
        detail = "The formulas solve the equations of equilibrium identically, and give"
        return Finding("confirmed", f"{detail} the {place} state in every sample where there is one.")
    return finding


def absence(family: ModelFamily, place: Place) -> Finding:
    where = "in the parameters' ranges" if family.spans else "at the scenario's values"
    return Finding("refuted", f"The model has no {place_name(place)} {where}.", "none", Witness())


def _on_its_own_branch(claim: Claim, family: ModelFamily, place: Place) -> Finding:
    """Formulas for one strain, or for an immune response, say nothing of the endemic states without it."""
    refutations = []
    for conditions in branches(claim, family) if place == "endemic" else ():
        with contextlib.suppress(Undecided):
            finding = compare(claim.but(region=(*claim.region, *conditions)), family, place)
            finding = finding.noting(f"That is the one with {listing([c.text for c in conditions])}.")
            if not finding.is_refuted:
                return finding
            refutations.append(finding)
    return refutations[0] if refutations else compare(claim, family, place)


def branches(claim: Claim, family: ModelFamily) -> Iterator[tuple[Entry, ...]]:
    """Where endemic states differ in which states are empty: what sets apart each kind that the claim may mean."""
    if not family.spans or not family.kind.is_algebraic:
        return
    kinds = dict.fromkeys(chart.zero for chart in family.charts("endemic") or ())
    differing = {x: s for x, s in family.stars.items() if len({s in zero for zero in kinds}) > 1}
    for zero in sorted(kinds, key=len) if differing else ():
        stated = [e for e in claim.entries if e.subject in differing.values() and claim.kind != "trend"]
        if all((e.value == 0) == (e.subject in zero) for e in stated):
            yield tuple(
                Entry(fn.Equal(s, 0), f"{x} = 0") if s in zero else Entry(fn.Less(0, s), f"{x} > 0")
                for x, s in differing.items()
            )


def _solves_the_equations(claim: Claim, family: ModelFamily, place: Place) -> bool:
    """For a root of a quadratic, say, which is not an identity on a chart that holds both roots."""
    formulas = dict.fromkeys(claim.infected if place == "disease-free" else (), sp.S.Zero)
    formulas |= {entry.subject: entry.value for entry in claim.entries}
    rates = sp.Tuple(*family.equations)
    for _ in formulas:
        rates = rates.xreplace(formulas)
    if rates.free_symbols & set(family.stars.values()) or not set(formulas) <= set(family.stars.values()):
        return False
    zero = Identity([""] * len(rates), [*rates, *[sp.S.Zero] * len(rates)])
    return is_proved(Statement(family, zero, None, claim.given))


def check_holds(claim: Claim, family: ModelFamily) -> Finding:
    return worst([_holds(entry, claim, family) for entry in claim.entries])


def _holds(entry: Entry, claim: Claim, family: ModelFamily) -> Finding:
    equal = Identity([f"one side of {entry.text}"], entry.value.args, existential=False)
    goal = equal if is_equation(entry.value) else Condition.of(entry.value, entry.text)
    statement = Statement(family, goal, family.place_of(claim), claim.given)
    try:
        return decide(statement)
    except Undecided as reason:
        # Intervals cannot show that the sides of a strict inequality are equal, but algebra can.
        is_strict = isinstance(entry.value, fn.Less)
        if isinstance(reason, Vacuous) or not is_strict or not is_proved(statement.but(goal=equal)):
            raise
    text = f"{entry.text} is false, as its two sides are equal"
    return decide(statement.but(goal=Condition(sp.S.Zero, (), lambda: text)))
