"""Whether solutions reach the edge of an open region such as I > 0, which takes rates that are not Lipschitz."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import sympy as sp
from flint import arb

from hivsim.algebra.interval_arithmetic import Point, ball, evaluate, truth
from hivsim.analyses.claims.decide import is_proved
from hivsim.analyses.claims.statements.goals import ALWAYS, Condition, Outcome
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding
from hivsim.analyses.claims.witnesses.numeric_samples import samples
from hivsim.analyses.claims.wording import formula_text
from hivsim.language import functions as fn
from hivsim.language.expressions import T

SAMPLES = 12
TINY, TINIER = arb("1e-30"), arb("1e-60")
LIPSCHITZ = 0.999  # a loss that goes as a lower power of what is left uses it up in finite time


def reached_in_finite_time(region: Statement, bound: sp.Expr) -> Finding | None:
    """None if the strict `bound` is as safe as its closure. `region` ranges over that closure."""
    family, gap = region.family, bound.args[1] - bound.args[0]
    slope, states = family.rate_of(gap), family.model.state_symbols
    plain = dataclasses.replace(region, goal=ALWAYS, given=[c for c in region.given if not c.has(*states)])
    for _, (point, *_) in samples(plain, SAMPLES) if gap in states else ():
        start = {
            **point,
            T: ball(family.problem.start),
            **{x: ball(abs(family.typical[x])) for x in states},
        }
        for shrinking in ([gap], states):
            if _is_used_up(slope, start, shrinking) and _is_inside(region, start, shrinking):
                text = f"a small {gap} falls to 0 in finite time, as it is not lost in proportion to itself"
                if len(shrinking) == 1:
                    return plain.refutation(point, Outcome(False, text))
                return Finding("undecided", f"If all states are small, {gap} may fall to 0 in finite time.")
    rough = [e for e in slope.atoms(fn.If, fn.Switch, sp.log, sp.Pow) if e.has(*states)]
    if all(
        e.is_Pow and (not e.base.has(*states) or (e.exp.is_Number and (e.exp.is_Integer or e.exp > 1)))
        for e in rough
    ):
        return None
    inwards = Condition.of(fn.Less(0, slope), "")
    if is_proved(dataclasses.replace(region, goal=Condition.of(fn.LessEqual(0, slope), ""))) or is_proved(
        dataclasses.replace(region, goal=inwards, given=[*region.given, fn.Equal(*bound.args)])
    ):
        return None
    if gap in states and not any(e.has(gap) and _may_be_rough_at_zero(e, gap) for e in rough):
        return None
    return Finding(
        "undecided",
        f"No solution crosses the boundary of {formula_text(bound)}, but the rates are not smooth, so one may reach "
        "it in finite time. Use <= if that is allowed.",
    )


def _may_be_rough_at_zero(e: sp.Expr, x: sp.Symbol) -> bool:
    """A switch elsewhere, such as at x = 100, has no bearing on extinction."""
    if e.is_Pow or isinstance(e, sp.log):
        return not (e.is_Pow and e.exp.is_Number and (e.exp.is_Integer or e.exp > 1))
    return isinstance(e, fn.Less | fn.LessEqual | fn.Equal) and (e.args[0] - e.args[1]).xreplace({x: 0}) == 0


def _scaled(start: Point, shrinking: Sequence[sp.Expr], factor: arb) -> Point:
    return {**start, **{x: start[x] * factor for x in shrinking}}


def _is_used_up(slope: sp.Expr, start: Point, shrinking: Sequence[sp.Expr]) -> bool:
    near, nearer = (evaluate([slope], _scaled(start, shrinking, factor))[0] for factor in (TINY, TINIER))
    return bool(near < 0 and nearer < 0 and (nearer / near).log() / (TINIER / TINY).log() < LIPSCHITZ)


def _is_inside(region: Statement, start: Point, shrinking: Sequence[sp.Expr]) -> bool:
    """Whether the region has such states; where the typical ones lie outside, smaller ones are tried."""
    states = region.family.model.state_symbols
    points = (_scaled(_scaled(start, states, arb(size)), shrinking, TINY) for size in (1, 0.1, 1e-3))
    return any(all(map(truth, evaluate(region.inequalities, point))) for point in points)
