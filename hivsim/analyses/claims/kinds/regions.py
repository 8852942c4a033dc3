"""Claims that a region is invariant or attracting."""

from collections.abc import Sequence

import sympy as sp
from flint import arb

from hivsim.algebra.inequalities import conjuncts, is_equation, margin
from hivsim.algebra.interval_arithmetic import Point, evaluate, interval, middle
from hivsim.algebra.numbers import to_rational
from hivsim.analyses.claims.decide import decide, decide_if_possible
from hivsim.analyses.claims.proofs import implies, is_proved
from hivsim.analyses.claims.reading.claim import Claim, Place
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.statement import ALWAYS, Condition, Goal, Identity, Statement
from hivsim.analyses.claims.verdicts import Finding, Undecided, supported, worst
from hivsim.analyses.claims.witnesses.long_runs import long_runs
from hivsim.analyses.claims.witnesses.numeric_samples import samples
from hivsim.analyses.claims.wording import formula_text
from hivsim.compiler.evaluate import Function
from hivsim.language import functions as fn
from hivsim.language.expressions import T

SLACK = 1e-5  # how far outside a region a long run may end, relative to the terms of the inequality
EXTINCTION_SAMPLES = 12
TINY, TINIER = arb("1e-30"), arb("1e-60")
LIPSCHITZ = 0.999  # a loss that goes as a lower power of what is left uses it up in finite time


class _Region:
    """The closure of a claim's region: `bounds` on the states, and `given`, the conditions on the rest."""

    def __init__(self, claim: Claim, family: ModelFamily) -> None:
        if not family.kind.is_vector_field:
            raise Undecided(f"Regions are not checked for {family.kind.name}.")
        parts, states = conjuncts(entry.value for entry in claim.entries), family.model.state_symbols
        bounds = [fn.LessEqual(*c.args) if isinstance(c, fn.Less) else c for c in parts if c.has(*states)]
        if not bounds or not all(isinstance(c, fn.LessEqual) or is_equation(c) for c in bounds):
            raise Undecided(
                "A region has to be a list of inequalities or equations in the states, without `or`."
            )
        self.claim, self.family, self.place, self.states = claim, family, family.place_of(claim), states
        self.given = [*claim.given, *(c for c in parts if not c.has(*states))]
        lows = {x: family.span(x).low for x in states}
        self.floors = [fn.LessEqual(to_rational(low), x) for x, low in lows.items() if low is not None]
        decide(self.statement(ALWAYS, bounds))  # a region that is empty says nothing
        # A sum of non-negative states is non-negative as long as they are, so it adds no face.
        self.bounds = [c for c in bounds if c in self.floors or not implies(family, None, (), c)]

    def statement(self, goal: Goal, conditions: Sequence[sp.Expr]) -> Statement:
        return Statement(self.family, goal, self.place, [*conditions, *self.given])

    def text(self, bound: sp.Expr) -> str:
        named = {written: name for name, written in self.claim.names.items() if not written.is_Atom}
        return formula_text(bound.xreplace(named)) or "one of its inequalities"

    def face(self, bound: sp.Expr, others: Sequence[sp.Expr]) -> Finding:
        """Nagumo's condition: on the face, the flow does not point outwards."""
        gap = bound.args[1] - bound.args[0]
        slope, edge, text = self.family.rate_of(gap), fn.Equal(*bound.args), self.text(bound)
        if self.jumps_on(gap, slope):
            detail = f"The rates jump on the boundary of {text}, so their value there does not decide."
            return Finding("undecided", detail)
        goal: Goal = Identity([f"the rate at which {text} drifts"], [sp.S.Zero, slope], existential=False)
        if not is_equation(bound):
            crosses = f"a solution crosses the boundary of {text} outwards, at the rate"
            goal = Condition(fn.LessEqual(0, slope), [-slope], lambda speed: f"{crosses} {speed}")
        finding = decide_if_possible(self.statement(goal, [edge, *(c for c in others if c != bound)]))
        normal = [gap.diff(x) for x in self.states]
        if finding.verdict == "confirmed" and sp.Tuple(*normal).has(*self.states):
            smooth = fn.Some(*(fn.Less(0, side * part) for part in normal for side in (1, -1)))
            if not is_proved(self.statement(Condition(smooth), [edge, *others])):
                corners = "that boundary may have corners where this does not decide"
                return Finding("undecided", f"The flow never points out of {text}, but {corners}.")
        return finding

    def jumps_on(self, gap: sp.Expr, slope: sp.Expr) -> bool:
        """Whether a condition in the rates changes on a face that solutions can be on both sides of."""
        tests = slope.atoms(fn.Less, fn.LessEqual, fn.Equal)
        if not tests or any(gap == floor.args[1] - floor.args[0] for floor in self.floors):
            return False
        return any(not sp.cancel((test.args[0] - test.args[1]) / gap).has(*self.states) for test in tests)

    def stays_non_negative(self, within: Sequence[sp.Expr]) -> bool:
        faces = (self.face(floor, within) for floor in self.floors if floor not in within)
        return all(finding.verdict == "confirmed" for finding in faces)


def check_invariant(claim: Claim, family: ModelFamily) -> Finding:
    region, findings = _Region(claim, family), list[Finding]()
    for bound in region.bounds:
        findings.append(region.face(bound, region.bounds))
        if findings[-1].is_refuted:
            return findings[-1]
    if findings and worst(findings).verdict == "undecided":
        return worst(findings)
    for bound in conjuncts(entry.value for entry in claim.entries):
        is_open = isinstance(bound, fn.Less) and bound.has(*family.model.state_symbols)
        if is_open and (reached := _reached_in_finite_time(region.statement(ALWAYS, region.bounds), bound)):
            return reached
    if any(finding.verdict == "supported" for finding in findings):
        return supported(sum(finding.samples for finding in findings), "seeded samples on the boundary")
    if not region.stays_non_negative(region.bounds):
        raise Undecided(
            "No solution leaves the region while its states are non-negative, "
            "but they were not shown to stay so. List the inequalities for that too."
        )
    return Finding("confirmed", "Proved: on no face of the region does the flow point outwards.")


def check_attracting(claim: Claim, family: ModelFamily) -> Finding:
    region = _Region(claim, family)
    family.need_equilibria()
    places: tuple[Place, ...] = ("endemic", "disease-free") if family.model.infected else ("any",)
    counters = set(family.model.state_symbols) - set(family.states)  # they have no equilibrium
    for place in () if claim.has_stars else places:
        for bound in (bound for bound in region.bounds if not bound.has(*counters)):
            if (finding := _equilibrium_outside(region, bound, place)).is_refuted:
                return finding
    if _is_trapping(region):
        bounded = "Proved: solutions stay non-negative and bounded, and"
        return Finding("confirmed", f"{bounded} outside each inequality in turn they move towards it.")
    inside = margin(fn.All(*(entry.value for entry in claim.entries)))
    symbols = list(sp.ordered(inside.free_symbols))
    distance = Function.of(symbols, [inside])

    def arrived(point: Point, end: dict[sp.Symbol, float]) -> bool:
        # A state that has all but vanished counts as zero.
        ends = {x: 0.0 if abs(y) < SLACK**2 * abs(middle(point[x])) else y for x, y in end.items()}
        return distance([ends[s] if s in ends else middle(point[s]) for s in symbols])[0] >= -SLACK

    if inside.has(*counters):
        raise Undecided("The region bounds a state that only accumulates.")
    return long_runs(family, region.place, region.given, arrived)


def _equilibrium_outside(region: _Region, bound: sp.Expr, place: Place) -> Finding:
    family = region.family

    def review(point: Point, finding: Finding) -> Finding | None:
        # Without infection a solution may rest anywhere; that counts only if others are drawn there too.
        found = family.at_place(place, finding.changes)
        return finding if place != "disease-free" or any(e.stability == "stable" for e in found) else None

    name = "an equilibrium" if place == "any" else f"the {place} state"
    goal = Condition.of(bound.xreplace(family.stars), f"{name} lies outside the region: {region.text(bound)}")
    given = [condition.xreplace(family.stars) for condition in region.given]
    return decide_if_possible(Statement(family, goal, place, given, review))


def _is_trapping(region: _Region) -> bool:
    """A first inequality bounds every state; on a limit set, which is then compact, none can be broken."""
    states, reached = region.states, list[sp.Expr]()
    pending = [c for c in region.bounds if c not in region.floors]
    has_floors = len(region.floors) == len(states)
    if not has_floors or any(map(is_equation, pending)) or not region.stays_non_negative([]):
        return False

    def is_approached(bound: sp.Expr) -> bool:
        gap = bound.args[1] - bound.args[0]
        weights = [gap.diff(x) for x in states]
        if not reached and sp.Tuple(*weights).has(*states):
            return False
        slope = region.family.rate_of(gap)
        useful = [c for c in reached if c.free_symbols & set(states) <= slope.free_symbols]
        conditions = [fn.Less(0, slope), *(fn.Less(w, 0) for w in weights if not reached)]
        return is_proved(region.statement(Condition(fn.All(*conditions)), [fn.Less(gap, 0), *useful]))

    while pending and (bound := next(filter(is_approached, pending), None)) is not None:
        pending.remove(bound)
        reached.append(bound)
    return not pending


def _reached_in_finite_time(region: Statement, bound: sp.Expr) -> Finding | None:
    """Whether solutions reach the edge of a strict `bound` such as I > 0, which takes rates that are not Lipschitz.

    None if the bound is as safe as its closure. `region` ranges over that closure.
    """
    family, gap = region.family, bound.args[1] - bound.args[0]
    slope, states = family.rate_of(gap), family.model.state_symbols
    plain = region.but(goal=ALWAYS, given=[c for c in region.given if not c.has(*states)])
    for _, (point, *_) in samples(plain, EXTINCTION_SAMPLES) if gap in states else ():
        typical = {x: interval(abs(family.typical[x])) for x in states}
        start = {**point, T: interval(family.problem.start), **typical}
        for shrinking in ([gap], states):
            if _is_used_up(region, slope, start, shrinking):
                text = f"a small {gap} falls to 0 in finite time, as it is not lost in proportion to itself"
                if len(shrinking) == 1:
                    return plain.refutation(point, text)
                raise Undecided(f"If all states are small, {gap} may fall to 0 in finite time.")
    rough = [e for e in slope.atoms(fn.If, fn.Switch, sp.log, sp.Pow) if e.has(*states)]
    rough = [e for e in rough if not e.is_Pow or not (e.exp.is_Number and (e.exp.is_Integer or e.exp > 1))]
    if (
        all(e.is_Pow and not e.base.has(*states) for e in rough)
        or implies(family, region.place, region.given, fn.LessEqual(0, slope))
        or implies(family, region.place, [*region.given, fn.Equal(*bound.args)], fn.Less(0, slope))
        or (gap in states and not any(e.has(gap) and _may_be_rough_at_zero(e, gap) for e in rough))
    ):
        return None
    raise Undecided(
        f"No solution crosses the boundary of {formula_text(bound)}, but the rates are not smooth, so one may reach "
        "it in finite time. Use <= if that is allowed."
    )


def _may_be_rough_at_zero(e: sp.Expr, x: sp.Symbol) -> bool:
    """A switch elsewhere, such as at x = 100, has no bearing on extinction."""
    if e.is_Pow or isinstance(e, sp.log):
        return True
    return isinstance(e, fn.Less | fn.LessEqual | fn.Equal) and (e.args[0] - e.args[1]).xreplace({x: 0}) == 0


def _scaled(start: Point, shrinking: Sequence[sp.Expr], factor: arb) -> Point:
    return {**start, **{x: start[x] * factor for x in shrinking}}


def _is_used_up(region: Statement, slope: sp.Expr, start: Point, shrinking: Sequence[sp.Expr]) -> bool:
    """Whether that happens inside the region; where the typical states lie outside, smaller ones are tried."""
    near, nearer = (evaluate([slope], _scaled(start, shrinking, factor))[0] for factor in (TINY, TINIER))
    is_lost = near < 0 and nearer < 0 and (nearer / near).log() / (TINIER / TINY).log() < LIPSCHITZ
    starts = (_scaled(start, region.family.model.state_symbols, arb(size)) for size in (1, 0.1, 1e-3))
    return is_lost and any(region.applies(_scaled(point, shrinking, TINY)) for point in starts)
