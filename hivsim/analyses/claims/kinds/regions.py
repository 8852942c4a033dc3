"""Claims about inequalities: that they hold, or describe a region that is invariant or attracting."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import sympy as sp

from hivsim.algebra.inequalities import conjuncts, is_equation, margin
from hivsim.algebra.interval_arithmetic import Point, middle
from hivsim.algebra.numbers import to_rational
from hivsim.analyses.claims.decide import decide, decide_if_possible, is_proved, supported
from hivsim.analyses.claims.kinds.extinction import reached_in_finite_time
from hivsim.analyses.claims.kinds.formulas import place_of
from hivsim.analyses.claims.kinds.long_runs import long_runs
from hivsim.analyses.claims.reading.claim import Claim, Entry, Place
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import ALWAYS, Condition, Goal, Identity
from hivsim.analyses.claims.statements.statement import Statement, Vacuous
from hivsim.analyses.claims.verdicts import Finding, Undecided, worst
from hivsim.analyses.claims.witnesses.numeric_samples import at_place
from hivsim.analyses.claims.wording import formula_text
from hivsim.compiler.evaluate import Function
from hivsim.language import functions as fn

ARRIVED = 1e-5  # how far outside a region a long run may end, relative to the terms of the inequality


def check_holds(claim: Claim, family: ModelFamily) -> Finding:
    findings = []
    for entry in claim.entries:
        is_equality = is_equation(entry.value)
        goal: Goal = (
            Identity([f"one side of {entry.text}"], entry.value.args, existential=False)
            if is_equality
            else Condition.of(entry.value, entry.text)
        )
        findings.append(_settled(Statement(family, goal, place_of(claim, family), claim.given), entry))
    return worst(findings)


def _settled(statement: Statement, entry: Entry) -> Finding:
    """Balls cannot show that the sides of a strict inequality are equal, but algebra can."""
    try:
        return decide(statement)
    except Vacuous:
        raise
    except Undecided:
        if not isinstance(entry.value, fn.Less):
            raise
        if not is_proved(dataclasses.replace(statement, goal=Identity([""], entry.value.args))):
            raise
    text = f"{entry.text} is false, as its two sides are equal"
    return decide(dataclasses.replace(statement, goal=Condition(sp.S.Zero, (), lambda: text)))


@dataclasses.dataclass(frozen=True)
class _Region:
    """The closure of a claim's region: `bounds` on the states, and `given`, the conditions on the rest."""

    claim: Claim
    family: ModelFamily
    place: Place | None
    bounds: Sequence[sp.Expr]
    given: Sequence[sp.Expr]

    @classmethod
    def of(cls, claim: Claim, family: ModelFamily) -> _Region:
        if not family.kind.is_vector_field:
            raise Undecided(f"Regions are not checked for {family.kind.name}.")
        parts, states = conjuncts(entry.value for entry in claim.entries), family.model.state_symbols
        bounds = [fn.LessEqual(*c.args) if isinstance(c, fn.Less) else c for c in parts if c.has(*states)]
        if not bounds or not all(isinstance(c, fn.LessEqual) or is_equation(c) for c in bounds):
            raise Undecided(
                "A region has to be a list of inequalities or equations in the states, without `or`."
            )
        given = [*claim.given, *(c for c in parts if not c.has(*states))]
        region = cls(claim, family, place_of(claim, family), bounds, given)
        decide(region.statement(Condition(sp.S.One, (), str), bounds))  # a region that is empty says nothing
        # A sum of non-negative states is non-negative as long as they are, so it adds no face.
        kept = [
            c for c in bounds if c in region.floors or not is_proved(Statement(family, Condition.of(c, "")))
        ]
        return dataclasses.replace(region, bounds=kept)

    @property
    def floors(self) -> list[sp.Expr]:
        spans = {x: self.family.span(x) for x in self.family.model.state_symbols}
        return [fn.LessEqual(to_rational(span.low), x) for x, span in spans.items() if span.low is not None]

    def statement(self, goal: Goal, conditions: Sequence[sp.Expr]) -> Statement:
        return Statement(self.family, goal, self.place, [*conditions, *self.given])

    def text(self, bound: sp.Expr) -> str:
        named = {written: name for name, written in self.claim.names.items() if not written.is_Atom}
        return formula_text(bound.xreplace(named)) or "one of its inequalities"

    def face(self, bound: sp.Expr, others: Sequence[sp.Expr]) -> Finding:
        """Nagumo's condition: on the face, the flow does not point outwards."""
        gap = bound.args[1] - bound.args[0]
        slope, edge = self.family.rate_of(gap), fn.Equal(*bound.args)
        inwards = Condition(
            fn.LessEqual(0, slope),
            [-slope],
            lambda speed: (
                f"a solution crosses the boundary of {self.text(bound)} outwards, at the rate {speed}"
            ),
        )
        goal: Goal = (
            Identity([f"the rate at which {self.text(bound)} drifts"], [sp.S.Zero, slope], existential=False)
            if is_equation(bound)
            else inwards
        )
        finding = decide_if_possible(self.statement(goal, [edge, *(c for c in others if c != bound)]))
        if self.jumps_on(gap, slope):
            return Finding(
                "undecided",
                f"The rates jump on the boundary of {self.text(bound)}, so their value there does not decide.",
            )
        normal = [gap.diff(x) for x in self.family.model.state_symbols]
        if finding.verdict == "confirmed" and sp.Tuple(*normal).has(*self.family.model.state_symbols):
            smooth = Condition.of(
                fn.Some(*(fn.Less(0, side * part) for part in normal for side in (1, -1))), ""
            )
            if not is_proved(self.statement(smooth, [edge, *others])):
                return Finding(
                    "undecided",
                    f"The flow never points out of {self.text(bound)}, "
                    "but that boundary may have corners where this does not decide.",
                )
        return finding

    def jumps_on(self, gap: sp.Expr, slope: sp.Expr) -> bool:
        """Whether a condition in the rates changes on a face that solutions can be on both sides of."""
        states, tests = self.family.model.state_symbols, slope.atoms(fn.Less, fn.LessEqual, fn.Equal)
        if not tests or any(gap == floor.args[1] - floor.args[0] for floor in self.floors):
            return False
        return any(not sp.cancel((test.args[0] - test.args[1]) / gap).has(*states) for test in tests)

    def stays_non_negative(self, within: Sequence[sp.Expr]) -> bool:
        return all(
            self.face(floor, within).verdict == "confirmed" for floor in self.floors if floor not in within
        )


def check_invariant(claim: Claim, family: ModelFamily) -> Finding:
    region, findings = _Region.of(claim, family), list[Finding]()
    for bound in region.bounds:
        findings.append(region.face(bound, region.bounds))
        if findings[-1].verdict == "refuted":
            return findings[-1]
    if findings and worst(findings).verdict == "undecided":
        return worst(findings)
    for bound in conjuncts(entry.value for entry in claim.entries):
        is_open = isinstance(bound, fn.Less) and bound.has(*family.model.state_symbols)
        if is_open and (reached := reached_in_finite_time(region.statement(ALWAYS, region.bounds), bound)):
            return reached
    samples = sum(finding.samples for finding in findings)
    if any(finding.verdict == "supported" for finding in findings):
        return supported(samples, "seeded samples on the boundary")
    if not region.stays_non_negative(region.bounds):
        raise Undecided(
            "No solution leaves the region while its states are non-negative, "
            "but they were not shown to stay so. List the inequalities for that too."
        )
    return Finding("confirmed", "Proved: on no face of the region does the flow point outwards.")


def check_attracting(claim: Claim, family: ModelFamily) -> Finding:
    region = _Region.of(claim, family)
    family.need_equilibria()
    places: tuple[Place, ...] = ("endemic", "disease-free") if family.model.infected else ("any",)
    for place in () if claim.has_stars else places:
        for bound in region.bounds:
            if (finding := _equilibrium_outside(region, bound, place)).verdict == "refuted":
                return finding
    if _is_trapping(region):
        return Finding(
            "confirmed",
            "Proved: solutions stay non-negative and bounded, "
            "and outside each inequality in turn they move towards it.",
        )
    inside = margin(fn.All(*(entry.value for entry in claim.entries)))
    symbols = list(sp.ordered(inside.free_symbols))
    distance = Function.of(symbols, [inside])

    def arrived(point: Point, end: dict[sp.Symbol, float]) -> bool:
        # A state that has all but vanished counts as zero.
        ends = {
            x: 0.0 if abs(value) < ARRIVED**2 * abs(middle(point[x])) else value for x, value in end.items()
        }
        return distance([ends[s] if s in ends else middle(point[s]) for s in symbols])[0] >= -ARRIVED

    if inside.has(*(set(family.model.state_symbols) - set(family.states))):
        raise Undecided("The region bounds a state that only accumulates.")
    return long_runs(family, region.place, region.given, arrived)


def _equilibrium_outside(region: _Region, bound: sp.Expr, place: Place) -> Finding:
    family = region.family

    def review(point: Point, finding: Finding) -> Finding | None:
        # Without infection a solution may rest anywhere; that counts only if others are drawn there too.
        found = at_place(family.equilibria_at(finding.witness.parameters if finding.witness else {}), place)
        return finding if place != "disease-free" or any(e.stability == "stable" for e in found) else None

    name = "an equilibrium" if place == "any" else f"the {place} state"
    goal = Condition.of(bound.xreplace(family.stars), f"{name} lies outside the region: {region.text(bound)}")
    given = [condition.xreplace(family.stars) for condition in region.given]
    return decide_if_possible(Statement(family, goal, place, given, review))


def _is_trapping(region: _Region) -> bool:
    """A first inequality bounds every state; on a limit set, which is then compact, none can be broken."""
    states, reached = region.family.model.state_symbols, list[sp.Expr]()
    pending = [c for c in region.bounds if c not in region.floors]
    if (
        len(region.floors) < len(states)
        or any(map(is_equation, pending))
        or not region.stays_non_negative([])
    ):
        return False

    def is_approached(bound: sp.Expr) -> bool:
        gap = bound.args[1] - bound.args[0]
        weights = [gap.diff(x) for x in states]
        if not reached and sp.Tuple(*weights).has(*states):
            return False
        slope = region.family.rate_of(gap)
        useful = [c for c in reached if c.free_symbols & set(states) <= slope.free_symbols]
        conditions = [fn.Less(0, slope), *(fn.Less(w, 0) for w in weights if not reached)]
        return is_proved(region.statement(Condition.of(fn.All(*conditions), ""), [fn.Less(gap, 0), *useful]))

    while pending and (bound := next(filter(is_approached, pending), None)) is not None:
        pending.remove(bound)
        reached.append(bound)
    return not pending
